# embed.hpp for Cython: `from pyocp.embed cimport EngineHandle`, with pyocp.get_include() on both include paths.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libcpp cimport bool as cbool


cdef extern from "pyocp/tick.hpp" namespace "pyocp" nogil:
    enum class Action(uint8_t):
        trade, bust, correct

    struct Symbol:
        uint64_t words[2]

    struct Tick:
        int64_t time, price, size
        uint64_t id, new_id
        Symbol symbol
        uint32_t conditions
        char exchange, facility
        Action action
        char tape

    Symbol symbol_of "pyocp::Symbol::of"(const char*)
    uint32_t conditions_of(const char*)

cdef extern from "pyocp/quote.hpp" namespace "pyocp" nogil:
    struct Quote:
        int64_t time, bid, ask
        Symbol symbol

cdef extern from "pyocp/embed.hpp" namespace "pyocp":
    enum class Status(int32_t):
        ok, bad_tick, bad_packet, no_memory, over_limit
        forked
        unknown_symbol

    struct ShortSaleState:
        cbool restricted, doubtful
        int64_t trigger_price, triggered_at

    struct Prices:
        int64_t last_sale, vwap, auction, published

    cppclass EngineHandle:
        int open(object engine) except -1
        void close()
        Status add(const Tick& tick) nogil
        Status ingest(const Tick* ticks, size_t count) nogil
        Status quote(const Quote& quote) nogil
        Status ingest_quotes(const Quote* quotes, size_t count) nogil
        Status cts_packet(const void* datagram, size_t size, uint64_t line) nogil
        Status utdf_packet(const void* datagram, size_t size, uint64_t line) nogil
        Status short_sale(const Symbol& symbol, ShortSaleState* out) nogil
        Status prices(const Symbol& symbol, Prices* out) nogil
