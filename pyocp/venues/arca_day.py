"""Where NYSE Arca's day stands in one security: its session, its next auction, and which orders have a future."""

import datetime as dt

from pyocp.market import clock
from pyocp.venues.arca_orders import CONTINUOUS, ON_CLOSE, ON_OPEN, takes_part
from pyocp.venues.arca_pricing import CLOSING, CORE_OPEN, EARLY_OPEN, HALT, IPO
from pyocp.venues.arca_rules import ArcaRules
from pyocp.venues.orders import Order

PHASES = ("before", "early", "core", "late", "over")
ENDS_WITH = {"before": EARLY_OPEN, "early": CORE_OPEN, "core": CLOSING}


class Day:
    def __init__(
        self,
        date: dt.date,
        close: int,
        rules: ArcaRules,
        *,
        listed: bool,
        designated: bool,
        ipo: bool,
        only: str | None,
    ) -> None:
        starts = (clock.at(date, dt.time(4)), clock.at(date, dt.time(9, 30)), close, close + 4 * clock.HOUR)
        self.starts = dict(zip(PHASES[1:], starts, strict=True))
        self.times = dict(zip(ENDS_WITH.values(), starts[:3], strict=True))
        lengths = (rules.early_open_freeze, rules.core_open_freeze, rules.closing_freeze)
        self.freezes = {
            auction: time - clock.duration(length)
            for (auction, time), length in zip(self.times.items(), lengths, strict=True)
        }
        self.phase, self.halted, self.awaits_ipo, self.only = "before", False, ipo, only
        self.eligible = {*(self.times if listed or designated else ()), *((HALT, IPO) if listed else ())}

    def next_auction(self) -> str | None:
        auction = IPO if self.awaits_ipo else HALT if self.halted else ENDS_WITH.get(self.phase)
        if self.only in self.times:
            auction = self.only if self.starts.get(self.phase, 0) < self.times[self.only] else None
        too_late = self.phase == "over" or (auction == IPO and self.phase == "late")
        return auction if auction in self.eligible and self.only in (None, auction) and not too_late else None

    def is_trading(self) -> bool:
        return self.phase in PHASES[1:-1] and not (self.halted or self.awaits_ipo or self.only)

    def trades(self, order: Order) -> bool:
        return order.type in CONTINUOUS and self.phase in order.sessions

    def dead_end(self, order: Order) -> str | None:
        """Why an order can never trade, if that is so."""
        auction, remaining = self.next_auction(), PHASES[PHASES.index(self.phase) :]
        if self.only in self.times and auction is None:
            return f"the {self.only} auction is over"
        if order.type not in CONTINUOUS and not self.eligible:
            return "the security is listed elsewhere, and is not designated for auctions"
        if order.type in ON_OPEN:
            if auction not in (HALT, IPO) and self.phase not in PHASES[:2]:
                return "no opening or re-opening auction is to come"
        elif not any(session in remaining for session in order.sessions):
            return "the closing auction is over" if order.type in ON_CLOSE else "its sessions are over"
        if self.only and auction and not takes_part(order, auction, self.phase):
            return f"it takes no part in the {auction} auction"
        return None
