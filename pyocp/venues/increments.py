"""The minimum price variation of Regulation NMS Rule 612, in millionths of a dollar."""

DOLLAR = 10**6


def tick_at(price: int) -> int:
    return 10_000 if price >= DOLLAR else 100


def tick_above(price: int) -> int:
    return (price // tick_at(price) + 1) * tick_at(price)


def tick_below(price: int) -> int:
    return (price - 1) // tick_at(price - 1) * tick_at(price - 1)
