"""What NYSE Arca learns of a security from the rest of the market."""

from typing import Any

from pyocp import _kernel
from pyocp.engine import Engine
from pyocp.errors import CallError
from pyocp.market import clock
from pyocp.market.clock import DateLike
from pyocp.market.exchanges import ARCA
from pyocp.venues.arca_pricing import CORE_OPEN, EARLY_OPEN, IPO
from pyocp.venues.orders import Amount


def _millionths(value: Amount | None, name: str) -> int:
    return 0 if value is None else _kernel.price_e6(value, name)


def reference_data(engine: Engine | None, date: DateLike, symbol: str) -> dict[str, Any]:
    if engine is None:
        return {"listing": ARCA, "prior_close": None, "round_lot": 100}
    if engine.date != clock.to_date(date):
        raise CallError(f"the engine is of {engine.date}, not {clock.to_date(date)}")
    try:
        return engine.reference_data(symbol)
    except KeyError:
        raise CallError(f"the engine has not heard of {symbol}: call its add_security first") from None


class Reference:
    """With an engine, the last sale and the short sale test are those of its tape, as of each moment."""

    def __init__(
        self, symbol: str, engine: Engine | None, prior_close: Amount | None, ipo_price: Amount | None
    ) -> None:
        self._symbol, self.engine, self.last_sale = symbol, engine, 0
        self._prior_close = _millionths(prior_close, "prior_close")
        self._ipo_price = _millionths(ipo_price, "ipo_price")
        self.restricted_from: int | None = None

    def price(self, auction: str, midpoint: int, time: int) -> int:
        """The Auction Reference Price, or 0."""
        if auction == IPO:
            return self._ipo_price
        if auction in (EARLY_OPEN, CORE_OPEN):
            return (midpoint if auction == CORE_OPEN else 0) or self._prior_close
        if self.engine is not None:
            return _millionths(self.engine.last_sale(self._symbol, as_of=time), "last sale") or self._prior_close
        return self.last_sale or self._prior_close

    def learn_restriction(self) -> bool:
        """Whether the engine has news of a Short Sale Period, which may start later."""
        if self.restricted_from is not None or self.engine is None:
            return False
        status = self.engine.short_sale(self._symbol)
        if status.restricted:
            self.restricted_from = 0 if status.carried else clock.to_nanoseconds(status.triggered_at, None)
        return status.restricted
