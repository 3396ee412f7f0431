"""What an impaired exchange must tell the public, under NYSE Rule 123C(1)(e)(iv) and its like elsewhere."""

import datetime as dt
import textwrap
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pyocp.market import clock
from pyocp.market.exchanges import AMERICAN, NYSE, exchange_name
from pyocp.market.symbol_lists import is_range
from pyocp.rules.impairments import Impairment, choose_alternate, effective
from pyocp.rules.session import Session

_WIDTH = 100  # of the lines of a long list of symbols
_INLINE = 40  # A list of up to this many characters stays in its sentence.


class Announcement(NamedTuple):
    """`str()` gives it as text."""

    exchange: str
    date: dt.date
    determined_at: dt.datetime
    securities: tuple[str, ...] | None
    """The impaired ranges, such as `A..K`, and then the single symbols; or None for all that the exchange lists."""
    method: str
    """The first step of the contingency: `alternate_close` or `vwap`."""
    alternate: str | None
    vwap_from: dt.datetime
    closing_orders_cancelled: bool
    rule: str

    def __str__(self) -> str:
        steps = [
            *([f"the official closing price on {self.alternate}, the alternate exchange"] if self.alternate else []),
            f"the VWAP of consolidated last-sale eligible trades from {self.vwap_from:%H:%M:%S} ET to the close",
            "the last consolidated last-sale eligible trade of regular hours",
            "the prior day's Official Closing Price",
        ]
        return "\n".join(
            [
                f"{self.exchange}: no closing auction on {self.date}",
                "",
                f"At {self.determined_at:%H:%M:%S} ET, {self.exchange} determined that it cannot conduct a closing "
                f"transaction in {_in_words(self.securities)}",
                f"All open interest designated for the {self.exchange} close in those securities is cancelled.",
                *([] if self.alternate else ["No alternate exchange is designated."]),
                "The Official Closing Price will be the first of these that exists:",
                *(f"  {number}. {step}" for number, step in enumerate(steps, 1)),
                "",
                f"({self.rule})",
            ]
        )


def _in_words(securities: Sequence[str] | None) -> str:
    """The end of the sentence that says which securities are impaired."""
    if securities is None:
        return "any security that it lists."
    ranges = [entry.split("..") for entry in securities if is_range(entry)]
    symbols = [entry for entry in securities if not is_range(entry)]
    if not ranges and len(inline := ", ".join(symbols)) <= _INLINE:
        return f"{inline}."
    lines = [
        f"all that it lists whose symbols start with {last}"
        if first == last
        else f"all that it lists with symbols from {first} through {last}, including those that start with {last}"
        for first, last in ranges
    ]
    # A line must not break at the space inside a symbol like BRK B.
    unbroken = ", ".join(symbol.replace(" ", "\0") for symbol in symbols)
    lines += [line.replace("\0", " ") for line in textwrap.wrap(unbroken, _WIDTH, break_on_hyphens=False)]
    return "\n  ".join(["these securities:", *lines])


def announce(
    in_force: Sequence[Impairment], session: Session, listing_of: Callable[[bytes], str | None]
) -> list[Announcement]:
    """An exchange announces neither what it has announced before, nor a symbol that another is known to list."""

    def securities(impairment: Impairment) -> tuple[str, ...] | None:
        if impairment.symbols is None:
            return None
        own = (symbol for symbol in impairment.symbols if listing_of(symbol) in (None, impairment.exchange))
        return *map(str, impairment.ranges), *sorted(map(bytes.decode, own))

    def one(impairment: Impairment) -> Announcement:
        name, alternate = exchange_name(impairment.exchange), choose_alternate(impairment, in_force)
        return Announcement(
            exchange=name,
            date=session.date,
            determined_at=clock.to_datetime(impairment.time),
            securities=securities(impairment),
            method="vwap" if alternate is None else "alternate_close",
            alternate=alternate and exchange_name(alternate),
            vwap_from=clock.to_datetime(session.window),
            closing_orders_cancelled=True,
            rule=f"{name} Rule 123C(1)(e)(iv)"
            if impairment.exchange in (NYSE, AMERICAN)
            else f"{name} closing contingency",
        )

    return [made for made in map(one, filter(None, effective(in_force))) if made.securities != ()]
