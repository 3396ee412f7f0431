"""What an impaired exchange must tell the public, under NYSE Rule 123C(1)(e)(iv) and its like elsewhere."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

from pyocp.market import clock
from pyocp.market.exchanges import AMERICAN, NYSE, exchange_name
from pyocp.rules.impairments import Impairment, choose_alternate
from pyocp.rules.session import Session


class Announcement(NamedTuple):
    """`str()` gives it as text."""

    exchange: str
    date: dt.date
    determined_at: dt.datetime
    securities: tuple[str, ...] | None
    """The impaired securities, or None for all that the exchange lists."""
    method: str
    """The first step of the contingency: `alternate_close` or `vwap`."""
    alternate: str | None
    vwap_from: dt.datetime
    closing_orders_cancelled: bool
    rule: str

    def __str__(self) -> str:
        which = "any security that it lists" if self.securities is None else ", ".join(self.securities)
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
                f"transaction in {which}.",
                f"All open interest designated for the {self.exchange} close in those securities is cancelled.",
                *([] if self.alternate else ["No alternate exchange is designated."]),
                "The Official Closing Price will be the first of these that exists:",
                *(f"  {number}. {step}" for number, step in enumerate(steps, 1)),
                "",
                f"({self.rule})",
            ]
        )


def announce(in_force: Sequence[Impairment], session: Session) -> list[Announcement]:
    def one(impairment: Impairment) -> Announcement:
        name, alternate = exchange_name(impairment.exchange), choose_alternate(impairment, in_force)
        return Announcement(
            exchange=name,
            date=session.date,
            determined_at=clock.to_datetime(impairment.time),
            securities=None if impairment.symbols is None else tuple(sorted(map(bytes.decode, impairment.symbols))),
            method="vwap" if alternate is None else "alternate_close",
            alternate=alternate and exchange_name(alternate),
            vwap_from=clock.to_datetime(session.window),
            closing_orders_cancelled=True,
            rule=f"{name} Rule 123C(1)(e)(iv)"
            if impairment.exchange in (NYSE, AMERICAN)
            else f"{name} closing contingency",
        )

    return [one(impairment) for impairment in in_force]
