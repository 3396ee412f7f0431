"""What NYSE Arca learns of a security from the rest of the market."""

from pyocp import Engine, _kernel
from pyocp.venues.arca_pricing import CORE_OPEN, EARLY_OPEN, IPO
from pyocp.venues.orders import Amount


def _millionths(value: Amount | None, name: str) -> int:
    return 0 if value is None else _kernel.price_e6(value, name)


class Reference:
    """With an engine, the last sale and the short sale test are those of its tape, as of each moment."""

    def __init__(
        self, symbol: str, engine: Engine | None, prior_close: Amount | None, ipo_price: Amount | None
    ) -> None:
        if prior_close is None and engine is not None:
            prior_close = engine.prior_close(symbol)
        self._symbol, self.engine = symbol, engine
        self._prior_close, self._ipo_price = (
            _millionths(prior_close, "prior_close"),
            _millionths(ipo_price, "ipo_price"),
        )
        self.last_sale, self.restricted = 0, False

    def price(self, auction: str, midpoint: int, time: int) -> int:
        """The Auction Reference Price, or 0."""
        if auction == IPO:
            return self._ipo_price
        if auction in (EARLY_OPEN, CORE_OPEN):
            return (midpoint if auction == CORE_OPEN else 0) or self._prior_close
        if self.engine is not None:
            return _millionths(self.engine.last_sale(self._symbol, as_of=time), "last sale") or self._prior_close
        return self.last_sale or self._prior_close

    def restricts_short_sales(self, time: int) -> bool:
        if not self.restricted and self.engine is not None:
            self.restricted = self.engine.short_sale(self._symbol, as_of=time).restricted
        return self.restricted
