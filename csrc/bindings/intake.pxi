# The base class of pyocp.Engine, so that a tick or packet reaches C++ with no Python frame between.

cdef void release_capsule(object capsule) noexcept:
    Py_XDECREF(<PyObject*>PyCapsule_GetContext(capsule))


@cython.no_gc_clear
cdef class Intake:
    """Feeds one book, whose day runs from `start` to `end`. With `takes_quotes`, a Feeder gives it quotes too."""

    # These never change after __init__, so threads share them with no lock.
    cdef object owner
    cdef core.SharedBook* fed
    cdef int64_t start, length
    cdef bint takes_quotes

    def __init__(self, book, int64_t start, int64_t end, bint takes_quotes):
        if self.fed != NULL:
            raise RuntimeError("an engine cannot be initialised twice")
        self.owner, self.fed, self.takes_quotes = book, core.shared_book_of(book), takes_quotes
        self.start, self.length = start, end - start

    @cython.final
    cdef inline core.SharedBook* book(self) except NULL:
        if self.fed == NULL:
            raise RuntimeError("the engine has not been initialised")
        return self.fed

    def trade(self, symbol, time, price, size, conditions, exchange, id=0, facility=None):
        """Record a trade. `facility` is the FINRA reporting facility, for exchange D."""
        cdef core.Tick tick
        tick.action = core.Action.trade
        tick.new_id = 0
        self.fill_terms(tick, price, size, conditions)
        self.fill(tick, symbol, time, exchange, id, facility)
        if self.book().add(tick) != core.Fault.none:  # all else was checked
            raise bad_symbol(symbol)

    def bust(self, symbol, time, exchange, id, facility=None):
        """Remove a trade as of `time`. False if it matched none: it is kept, and applies if its trade comes."""
        cdef core.Tick tick
        memset(&tick, 0, sizeof(tick))
        tick.action = core.Action.bust
        return self.amend(tick, symbol, time, exchange, id, facility)

    def correct(self, symbol, time, price, size, conditions, exchange, id, new_id=0, facility=None):
        """Replace a trade's price, size and conditions as of `time`. It then answers to `new_id` too.

        Returns whether it matched a trade, as `bust` does.
        """
        cdef core.Tick tick
        tick.action = core.Action.correct
        to_id(0 if new_id is None else new_id, &tick.new_id)
        self.fill_terms(tick, price, size, conditions)
        return self.amend(tick, symbol, time, exchange, id, facility)

    def quote(self, symbol, time, bid, ask):
        """Record a security's NBBO. A side that is 0, None or NaN is absent."""
        cdef core.Quote quote
        quote.bid = to_amount(bid, core.kPriceLimit, "bid", True)
        quote.ask = to_amount(ask, core.kPriceLimit, "ask", True)
        quote.time = self.to_time(time)
        to_symbol(symbol, &quote.symbol)
        if self.book().quote(quote) != core.Fault.none:  # all else was checked
            raise bad_symbol(symbol)

    @cython.final
    cdef inline int64_t to_time(self, time) except -1:
        cdef int overflow = 0
        cdef int64_t nanoseconds = PyLong_AsLongLongAndOverflow(time, &overflow) if PyLong_CheckExact(time) else 0
        return nanoseconds if self.holds(nanoseconds) else self.unusual_time(time, nanoseconds)

    @cython.final
    cdef inline bint holds(self, int64_t time) noexcept:
        return <uint64_t>time - <uint64_t>self.start < <uint64_t>self.length

    cdef int64_t unusual_time(self, time, int64_t nanoseconds) except -1:
        self.book()  # It raises if the engine has no day yet.
        if not core.valid_time(nanoseconds):
            nanoseconds = self._nanoseconds(time)
        if not self.holds(nanoseconds):
            self._warn_of_other_days(nanoseconds)
        return nanoseconds

    @cython.final
    cdef bint amend(self, core.Tick& tick, symbol, time, exchange, id, facility) except -1:
        self.fill(tick, symbol, time, exchange, id, facility)
        outcome = self.book().amend(tick)
        if outcome.first != core.Fault.none:
            raise bad_symbol(symbol)
        return outcome.second

    @cython.final
    cdef inline int fill_terms(self, core.Tick& tick, price, size, conditions) except -1:
        tick.price = to_amount(price, core.kPriceLimit, "price")
        tick.size = to_amount(size, core.kSizeLimit, "size")
        return to_conditions(conditions, &tick.conditions)

    @cython.final
    cdef inline int fill(self, core.Tick& tick, symbol, time, exchange, id, facility) except -1:
        tick.time = self.to_time(time)
        to_symbol(symbol, &tick.symbol)
        to_id(id, &tick.id)
        tick.exchange = to_exchange(exchange)
        tick.facility = to_facility(facility)
        tick.tape = 0
        return 0

    def cts_packet(self, datagram, uint64_t line):
        """Take one CTS datagram. A line's A and B streams and its retransmissions share a number of your choosing."""
        self.packet(core.kCts, datagram, line)

    def utdf_packet(self, datagram, uint64_t line):
        """Take one UTDF datagram. A line's A and B streams and its retransmissions share a number of your choosing."""
        self.packet(core.kUtdf, datagram, line)

    @cython.final
    cdef inline int packet(self, core.Feed feed, datagram, uint64_t line) except -1:
        cdef Py_buffer view
        PyObject_GetBuffer(datagram, &view, PyBUF_SIMPLE)
        try:
            if self.book().packet(feed, line, view.buf, <size_t>view.len):
                self._warn_of_other_days(None)
        finally:
            PyBuffer_Release(&view)
        return 0

    def is_restricted(self, symbol):
        """Whether the short sale price test restricts a security now. This is the quickest way to ask.

        `symbol` is in any spelling, and one that the engine has never heard of is a KeyError. The answer is that of
        `short_sale(symbol).restricted`, which also says whether it can be relied on.
        """
        cdef core.Symbol name
        to_symbol(symbol, &name)
        cdef int answer = self.book().is_restricted(name)
        return self.short_sale(symbol).restricted if answer < 0 else answer == 1

    def capsule(self):
        """A native extension feeds and asks this engine through it, and it keeps the engine alive. See embed.hpp."""
        capsule = PyCapsule_New(self.book().api(), core.kCapsuleName, <PyCapsule_Destructor>release_capsule)
        PyCapsule_SetContext(capsule, <void*>self)
        Py_INCREF(self)
        return capsule
