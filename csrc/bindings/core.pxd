# The kernel's headers, as Cython sees them.

from cpython.object cimport PyObject
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libcpp cimport bool as cbool
from libcpp.vector cimport vector


cdef extern from "pyocp/tick.hpp" namespace "pyocp" nogil:
    const int64_t kScale, kPriceLimit, kSizeLimit, kFirstTime, kTimeLimit

    cppclass Sum:
        pass

    enum class Action(uint8_t):
        trade, bust, correct

    enum class Fault(uint8_t):
        none, time, price, size, symbol, exchange, action, conditions, facility, tape

    cppclass Symbol:
        uint64_t words[2]
        cbool empty()
        cbool operator==(const Symbol&)

    cppclass Tick:
        int64_t time, price, size
        uint64_t id, new_id
        Symbol symbol
        uint32_t conditions
        char exchange, facility
        Action action
        char tape

    cbool valid_time(int64_t)

cdef extern from "pyocp/quote.hpp" namespace "pyocp" nogil:
    cppclass Quote:
        int64_t time, bid, ask
        Symbol symbol

cdef extern from "pyocp/market/spelling.hpp" namespace "pyocp" nogil:
    Symbol standard_symbol(const Symbol&)

cdef extern from "support.hpp" namespace "pyocp::bindings":
    PyObject* data_error
    cbool copy_ascii(object, void*, Py_ssize_t)
    int64_t nearest(double) nogil
    void translate_exception()
    uint64_t high_word(Sum)
    uint64_t low_word(Sum)

cdef extern from "pyocp/book/book.hpp" namespace "pyocp" nogil:
    const int64_t kEndOfTime
    const uint32_t kNoSymbol

    struct Session:
        int64_t start, open, window, cutoff, end, close

    struct Stats:
        int64_t trades, busts, corrections, other_day, duplicates
        int64_t unmatched_busts, unmatched_corrections, unknown_conditions, zero_prices

    cppclass Totals:
        Sum notional, volume

    enum Feed:
        kCts, kUtdf

    cppclass Book:
        pass

    struct Reference:
        int64_t prior_close, round_lot
        cbool etp, not_etp, test

cdef extern from "pyocp/facts.hpp" namespace "pyocp" nogil:
    enum class Rounding(uint8_t):
        half_up, half_even, down

    cppclass VwapRule:
        int64_t step
        Rounding rounding
        cbool with_closing_prints

    cppclass Auction:
        int64_t price, size

    struct Facts:
        int64_t auction_price, auction_size, auction_time, listing_last_sale, published
        int64_t alternate_auction_price, alternate_auction_size, alternate_published
        int64_t last_sale, vwap, first_trade, high, lifted, low_since_lift, low, withdrawn_low
        int64_t unmatched, unknown_conditions
        Reference reference
        char listing
        uint8_t tapes, restriction
        cbool seen, halted, published_by_summary, repeats_closing_print
        cbool disputed, feed_has_gap, window_has_volume, closing_prints_left_out
        cbool quoted, window_is_quoted, quotes_start_late, venues_start_late, quotes_stop_early, may_lack_nbbo
        int64_t midpoint, midpoint_rest, midpoint_divisor, last_sale_time, listing_odd_lot

    int64_t rounded_vwap(const Totals&, const VwapRule&)

cdef extern from "pyocp/batches/ingest.hpp" namespace "pyocp" nogil:
    cppclass Column:
        const void* data
        ptrdiff_t stride
        int code_bytes
        const void* dictionary
        size_t dictionary_size

    cppclass Batch:
        size_t rows
        Column time, price, size, id, new_id, symbol, conditions, exchange, facility, action, tape

    cppclass Refusal:
        Fault fault
        size_t row

cdef extern from "pyocp/batches/draining.hpp" namespace "pyocp" nogil:
    cppclass NamedTrades:
        NamedTrades()
        NamedTrades(const vector[Batch]&) except +translate_exception

    cppclass Sieve:
        Sieve(Book&, const NamedTrades&, int64_t) except +translate_exception
        Refusal sift(const Batch&, size_t, size_t) except +translate_exception
        int64_t other_day()

    void drain "pyocp::Drain::run"(Book&, const vector[Sieve*]&) except +translate_exception
