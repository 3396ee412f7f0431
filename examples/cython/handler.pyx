# distutils: language = c++
"""A feed handler's inner loops, with no Python call for a tick, a packet or a question."""

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from pyocp.embed cimport Action, EngineHandle, Prices, ShortSaleState, Status, Tick, conditions_of, symbol_of


cdef class Handler:
    cdef EngineHandle engine

    def __cinit__(self, engine):
        self.engine.open(engine)

    def trades(self, const char* symbol, int64_t time, const int64_t[:] prices_e6):
        """A round lot at each price."""
        cdef Tick tick
        cdef Status status = Status.ok
        cdef Py_ssize_t row
        memset(&tick, 0, sizeof(tick))
        tick.symbol, tick.conditions, tick.exchange = symbol_of(symbol), conditions_of("F"), c'P'
        tick.time, tick.size, tick.action = time, 100_000_000, Action.trade
        with nogil:
            for row in range(prices_e6.shape[0]):
                tick.price, tick.id = prices_e6[row], row + 1
                status = self.engine.add(tick)
                if status != Status.ok:
                    break
        if status != Status.ok:
            raise ValueError(f"the engine refused row {row}")

    def packet(self, const unsigned char[::1] datagram, uint64_t line, bint is_cts):
        """Whether the engine took it."""
        if is_cts:
            return self.engine.cts_packet(&datagram[0], datagram.shape[0], line) == Status.ok
        return self.engine.utdf_packet(&datagram[0], datagram.shape[0], line) == Status.ok

    def may_sell_short(self, const char* symbol, int64_t limit_e6, int64_t best_bid_e6):
        """Under a restriction, a short order must be priced above the national best bid. Any doubt is taken for one."""
        cdef ShortSaleState state
        cdef Status status
        with nogil:
            status = self.engine.short_sale(symbol_of(symbol), &state)
        return (status == Status.ok and not state.restricted and not state.doubtful) or limit_e6 > best_bid_e6

    def last_sale_e6(self, const char* symbol):
        cdef Prices prices
        if self.engine.prices(symbol_of(symbol), &prices) != Status.ok:
            raise KeyError(symbol)
        return prices.last_sale
