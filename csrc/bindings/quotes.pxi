# Quotes into a book, and what it shows of them.

cdef extern from "quotes.hpp" namespace "pyocp" nogil:
    struct MidpointRule:
        int64_t start, end, interval, max_spread

    struct QuoteSpan:
        int64_t time, bid, ask, weight
        char verdict

    struct QuoteTally "pyocp::QuoteBook::Tally":
        int64_t quotes, other_day, latest

    struct QuoteColumns:
        size_t rows
        const int64_t* time
        const int64_t* bid
        const int64_t* ask
        const core.Symbol* symbol
        const uint64_t* sequence
        const char* exchange
        const char* tape
        const text.QuoteKind* kind

    cppclass CQuoteSieve "pyocp::QuoteSieve":
        CQuoteSieve(const core.Session&, int64_t)
        void sift(const QuoteColumns&) except +translate_exception

ctypedef CQuoteSieve* QuoteSievePointer

cdef extern from "quotes.hpp" namespace "pyocp::bindings":
    bint c_set_midpoint_rule "pyocp::bindings::set_midpoint_rule"(
        shared.SharedBook&, char, const MidpointRule&
    ) except +translate_exception
    bint take_quotes(shared.SharedBook&, const vector[QuoteSievePointer]&) except +translate_exception
    bint note_trade(shared.SharedBook&, int64_t) except +translate_exception
    QuoteTally quote_tally(shared.SharedBook&) except +translate_exception
    vector[QuoteSpan] spans(shared.SharedBook&, uint32_t, int64_t) except +translate_exception
    bint load_quotes(shared.SharedBook&, const char*, size_t) except +translate_exception

# In the order of the C++ enums.
QUOTE_KINDS = ("nbbo", "appended", "venue", "sides")
QUOTE_VERDICTS = ("counted", "unquoted", "empty", "one_sided", "crossed", "wide")
QUOTE_DTYPE = np.dtype([
    ("time", "i8"), ("bid_e6", "i8"), ("ask_e6", "i8"), ("sequence", "u8"), ("symbol", TICK_DTYPE["symbol"]),
    ("exchange", "S1"), ("tape", "S1"), ("kind", "u1"),
])


@cython.final
cdef class QuoteSieve:
    """Keeps what bears on a day's closes of one stretch of quotes. For one thread."""

    cdef unique_ptr[CQuoteSieve] sieve

    def __cinit__(self, session, int64_t quote_window):
        self.sieve.reset(new CQuoteSieve(session_of(session), quote_window))

    def sift(self, quotes):
        """`quotes` has every column of QUOTE_DTYPE, each contiguous."""
        cdef QuoteColumns lent
        cdef Py_ssize_t rows = quotes.rows
        cdef dict columns = quotes.columns
        lent.rows = rows
        lent.time = <int64_t*>packed(columns["time"], 8, rows)
        lent.bid = <int64_t*>packed(columns["bid_e6"], 8, rows)
        lent.ask = <int64_t*>packed(columns["ask_e6"], 8, rows)
        lent.symbol = <core.Symbol*>packed(columns["symbol"], sizeof(core.Symbol), rows)
        lent.sequence = <uint64_t*>packed(columns["sequence"], 8, rows)
        lent.exchange = packed(columns["exchange"], 1, rows)
        lent.tape = packed(columns["tape"], 1, rows)
        lent.kind = <text.QuoteKind*>packed(columns["kind"], 1, rows)
        with nogil:
            deref(self.sieve).sift(lent)


@cython.final
cdef class Quotes:
    """The quotes of a book."""

    cdef Book book

    def __cinit__(self, Book book not None):
        self.book = book

    def set_rule(self, listing, int64_t start, int64_t end, int64_t interval, int64_t max_spread):
        """How a listing market weighs midpoints."""
        cdef MidpointRule rule = MidpointRule(start, end, interval, max_spread)
        c_set_midpoint_rule(deref(self.book.book()), to_exchange(listing), rule)

    def take(self, list sieves not None):
        """Empties the sieves, whose days and windows are the book's, in their order."""
        cdef vector[QuoteSievePointer] lent
        for sieve in sieves:
            lent.push_back((<QuoteSieve?>sieve).sieve.get())
        take_quotes(deref(self.book.book()), lent)

    def note_trade(self, int64_t time):
        note_trade(deref(self.book.book()), time)

    def tally(self):
        """The counts `quotes` and `other_day`, and the time `latest`."""
        return quote_tally(deref(self.book.book()))

    def spans(self, uint32_t index, int64_t as_of):
        """A security's NBBOs in its listing market's window, each with its weight and verdict."""
        cdef vector[QuoteSpan] found = spans(deref(self.book.book()), index, as_of)
        cdef QuoteSpan s
        return copied(found.data(), found.size(), struct_dtype(&s, sizeof(s), [
            ("time", "i8", <size_t>&s.time),
            ("bid", "i8", <size_t>&s.bid),
            ("ask", "i8", <size_t>&s.ask),
            ("weight", "i8", <size_t>&s.weight),
            ("verdict", "u1", <size_t>&s.verdict),
        ]))

    def load(self, bytes part not None):
        load_quotes(deref(self.book.book()), part, len(part))
