"""What an impaired exchange must tell the public, under NYSE Rule 123C(1)(e)(iv) and its like elsewhere."""

import datetime as dt
import textwrap
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pyocp.market import clock, flaws
from pyocp.market.exchanges import AMERICAN, NYSE, exchange_name
from pyocp.market.findings import notice
from pyocp.market.symbol_lists import is_range
from pyocp.rules.impairments import Impairment, choose_alternate, effective, has_alternate
from pyocp.rules.rulebook import Basis, hierarchy_in_force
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
    """The first step of the contingency: `alternate_close`, `vwap`, or `last_sale` under a rule that had neither."""
    alternate: str | None
    vwap_from: dt.datetime | None
    """The start of the VWAP's window, or None under a rule that had no VWAP."""
    closing_orders_cancelled: bool
    """Whether the rule has the exchange cancel them. It is false under a rule that did not say."""
    rule: str

    def __str__(self) -> str:
        steps, terms = [], []
        if self.closing_orders_cancelled:
            terms.append(
                f"All open interest designated for the {self.exchange} close in those securities is cancelled."
            )
        if self.alternate:
            steps.append(f"the official closing price on {self.alternate}, the alternate exchange")
        elif self.method == "vwap":
            terms.append("No alternate exchange is designated.")
        if self.vwap_from is not None:
            steps.append(
                f"the VWAP of consolidated last-sale eligible trades from {self.vwap_from:%H:%M:%S} ET to the close"
            )
        steps.append("the last consolidated last-sale eligible trade of regular hours")
        steps.append("the prior day's Official Closing Price")
        return "\n".join(
            [
                f"{self.exchange}: no closing auction on {self.date}",
                "",
                f"At {self.determined_at:%H:%M:%S} ET, {self.exchange} determined that it cannot conduct a closing "
                f"transaction in {_in_words(self.securities)}",
                *terms,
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
    in_force: Sequence[Impairment], session: Session, listings: Mapping[bytes, str | None]
) -> list[Announcement]:
    """`listings` has the listing market of each symbol that is named, where that is known.

    An exchange announces neither what it has announced before, nor a symbol that another is known to list.
    """
    found = []
    for impairment in filter(None, effective(in_force)):
        own = frozenset(one for one in impairment.symbols or () if listings[one] in (None, impairment.exchange))
        securities = None if impairment.symbols is None else tuple(impairment._replace(symbols=own).entries())
        if securities != ():
            found.append(_announcement(impairment, securities, choose_alternate(impairment, in_force), session))
    return found


def _announcement(
    impairment: Impairment, securities: tuple[str, ...] | None, alternate: str | None, session: Session
) -> Announcement:
    exchange, name = impairment.exchange, exchange_name(impairment.exchange)
    period = hierarchy_in_force(exchange, session.rules_date, impaired=True)
    if period.basis is Basis.UNKNOWN:
        text = f"pyocp does not have {name}'s rule for this date, so its announcement follows the nearest that it has"
        notice(flaws.UNSURE_ANNOUNCEMENT, text)
    elif period.note == "rule_may_not_be_live":
        notice(flaws.UNSURE_ANNOUNCEMENT, f"{name} announces a contingency that was approved, but may not yet be live")
    # The paragraph about announcements and open interest came into the rule with the alternate exchange.
    is_announced_by_rule = has_alternate(exchange, session)
    if not is_announced_by_rule:
        rule = period.cite(exchange)
    else:
        rule = f"{name} Rule 123C(1)(e)(iv)" if exchange in (NYSE, AMERICAN) else f"{name} closing contingency"
    return Announcement(
        exchange=name,
        date=session.date,
        determined_at=clock.to_datetime(impairment.time),
        securities=securities,
        method=next(step for step in period.steps if alternate or step != "alternate_close"),
        alternate=alternate and exchange_name(alternate),
        vwap_from=clock.to_datetime(session.window) if "vwap" in period.steps else None,
        closing_orders_cancelled=is_announced_by_rule,
        rule=rule,
    )
