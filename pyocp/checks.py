"""Warns of what a day's run set aside or could not settle."""

from pyocp.errors import counted, some, warn
from pyocp.exchanges import NASDAQ, exchange_name, market_letter
from pyocp.loading import DayLoader
from pyocp.request import Request
from pyocp.results import DayCloses

_COUNTS = (
    ("unmatched_busts", "bust", "matched no trade"),
    ("unmatched_corrections", "correction", "matched no trade"),
    ("unknown_conditions", "tick", "had an unknown sale condition, and could not set a price"),
    ("zero_prices", "tick", "had a price of zero, and could not set a price"),
)


def checked_closes(loader: DayLoader, request: Request) -> DayCloses:
    engine = loader.engine

    def report(symbols: list[str], what: str) -> None:
        if symbols:
            warn(f"{loader.date}: {what}: {some(symbols)}")

    securities = engine._securities()
    wanted = request.symbols
    if wanted is not None:
        present = set(securities["symbol"].astype(str).tolist())
        report([symbol for symbol in wanted if symbol not in present], "no ticks and no reference data for")
        wanted = [symbol for symbol in wanted if symbol in present]
    closes = engine._day_closes(wanted, loader.as_of)

    stats = engine.stats()
    for name, noun, what in _COUNTS:
        if stats[name]:
            warn(f"{loader.date}: {counted(stats[name], noun)} {what}")
    unknown = closes.symbol[closes.listing == ""].astype(str).tolist()
    report(
        unknown,
        f"no price for {counted(len(unknown), 'security', 'securities')} of unknown listing market "
        "(give --securities or --listing)",
    )
    at_odds = securities["on_tape_c"] & (securities["listing"] != ord(NASDAQ))
    report(securities["symbol"][at_odds].astype(str).tolist(), "on tape C, but not Nasdaq-listed by the reference data")
    if request.impaired_symbols and request.is_impaired_on(loader.date):
        impaired = [market_letter(exchange) for exchange in request.impaired]
        listed = {symbol.decode() for symbol, listing, *_ in securities.tolist() if chr(listing) in impaired}
        names = " or ".join(map(exchange_name, impaired))
        report(
            [s for s in request.impaired_symbols if s not in listed], f"named as impaired, but not listed on {names}"
        )
    return closes
