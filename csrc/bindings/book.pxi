# The base class of pyocp.Engine, so that a tick reaches C++ with no Python frame between.

cdef object to_int(core.Sum value):
    return (<object>core.high_word(value) << 64) | <object>core.low_word(value)


cdef void release_capsule(object capsule) noexcept:
    Py_XDECREF(<PyObject*>PyCapsule_GetContext(capsule))


cdef class Book:
    """One trading day of the tape."""

    cdef unique_ptr[shared.SharedBook] owned

    def __init__(self, session, vwap_step, vwap_rounding, vwap_with_closing_prints, bint dedupe):
        cdef core.Session times
        cdef core.VwapRule rule
        if self.owned:
            raise RuntimeError("an engine cannot be initialised twice")
        if vwap_step < 1:
            raise ValueError("the VWAP's step must be positive")
        times.start, times.open, times.window, times.cutoff, times.end = session
        rule.step = vwap_step
        rule.rounding = <core.Rounding><int>ROUNDINGS.index(vwap_rounding)
        rule.with_closing_prints = vwap_with_closing_prints
        self.owned.reset(new shared.SharedBook(times, rule, dedupe))

    @cython.final
    cdef inline shared.SharedBook* book(self) except NULL:
        if not self.owned:
            raise RuntimeError("the engine has not been initialised")
        return self.owned.get()

    def trade(self, symbol, time, price, size, conditions, exchange, id=0, facility=None):
        """Record a trade. `facility` is the FINRA reporting facility, for exchange D."""
        cdef core.Tick tick
        tick.action = core.Action.trade
        tick.new_id = 0
        self.fill_terms(tick, price, size, conditions)
        self.add(tick, symbol, time, exchange, id, facility)

    def bust(self, symbol, time, exchange, id, facility=None):
        """Remove a trade as of `time`. A bust that matches no trade waits for one."""
        cdef core.Tick tick
        memset(&tick, 0, sizeof(tick))
        tick.action = core.Action.bust
        self.add(tick, symbol, time, exchange, id, facility)

    def correct(self, symbol, time, price, size, conditions, exchange, id, new_id=0, facility=None):
        """Replace a trade's price, size and conditions as of `time`. It then answers to `new_id` too."""
        cdef core.Tick tick
        tick.action = core.Action.correct
        to_id(0 if new_id is None else new_id, &tick.new_id)
        self.fill_terms(tick, price, size, conditions)
        self.add(tick, symbol, time, exchange, id, facility)

    @cython.final
    cdef inline int fill_terms(self, core.Tick& tick, price, size, conditions) except -1:
        tick.price = to_amount(price, core.kPriceLimit, "price")
        tick.size = to_amount(size, core.kSizeLimit, "size")
        return to_conditions(conditions, &tick.conditions)

    @cython.final
    cdef inline int add(self, core.Tick& tick, symbol, time, exchange, id, facility) except -1:
        cdef int overflow = 0
        tick.time = PyLong_AsLongLongAndOverflow(time, &overflow) if PyLong_CheckExact(time) else 0
        if not core.valid_time(tick.time):
            tick.time = self._nanoseconds(time)
        to_symbol(symbol, &tick.symbol)
        to_id(id, &tick.id)
        tick.exchange = to_exchange(exchange)
        tick.facility = to_facility(facility)
        tick.tape = 0
        if self.book().add(tick) != core.Fault.none:  # all else was checked above
            raise bad_symbol(symbol)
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
        cdef shared.PacketFault fault
        PyObject_GetBuffer(datagram, &view, PyBUF_SIMPLE)
        try:
            fault = self.book().packet(feed, line, view.buf, <size_t>view.len)
        finally:
            PyBuffer_Release(&view)
        if fault != shared.PacketFault.none:
            raise DataError(f"{FEEDS[<int>feed]} line {line}: {PACKET_FAULTS[<int>fault]}")
        return 0

    def capsule(self):
        """What a native extension feeds this engine through: see pyocp/embed.hpp. It keeps the engine alive."""
        capsule = PyCapsule_New(self.book().api(), shared.kCapsuleName, <PyCapsule_Destructor>release_capsule)
        PyCapsule_SetContext(capsule, <void*>self)
        Py_INCREF(self)
        return capsule

    def _ingest(self, list batches):
        """Add them all, or none."""
        cdef vector[core.Batch] lent
        cdef size_t at = 0
        for ticks in batches:
            lent.push_back(batch_of(ticks))
        cdef core.Refusal refusal = self.book().ingest(lent, at)
        if at < lent.size():
            raise_refusal(refusal, batches[at])

    def _reserve(self, size_t trades, size_t symbols):
        self.book().reserve(trades, symbols)

    def _list(self, symbols, listings):
        """Number valid symbols, and set the listing of each whose letter is not 0."""
        cdef Py_ssize_t rows = len(symbols)
        indexes = np.empty(rows, np.uint32)
        cdef Py_ssize_t done = self.book().list(
            packed(symbols, sizeof(core.Symbol), rows), packed(listings, 1, rows), rows,
            <uint32_t*>packed(indexes, 4, rows, True),
        )
        if done < rows:
            raise bad_symbol(symbols[done])
        return indexes

    def _set_default_listing(self, exchange):
        self.book().set_default_listing(to_exchange(exchange))

    def _note_time(self, int64_t time):
        self.book().note_time(time)

    def _note_tape_c(self, symbol):
        cdef core.Symbol name
        to_symbol(symbol, &name)
        self.book().note_tape_c(name)

    def _find(self, symbol):
        """A symbol's number, or None."""
        cdef core.Symbol name
        to_symbol(symbol, &name)
        cdef uint32_t index = self.book().find(name)
        return None if index == core.kNoSymbol else index

    def _symbol_count(self):
        return self.book().symbol_count()

    def _stats(self):
        return self.book().stats()

    def _packet_stats(self):
        return self.book().packet_stats()

    def _gaps(self):
        """Each as its feed, line, session, first number and last."""
        cdef vector[shared.Gap] gaps = self.book().gaps()
        return [
            (
                FEEDS[<int>gap.feed], gap.line, (<const char*>&gap.session)[:10].decode("latin-1").strip("\0 "),
                gap.range.first, gap.range.second - 1,
            )
            for gap in gaps
        ]

    def _tape(self):
        """The time of the latest tick, and the exchange that reported every trade, if one did."""
        cdef pair[int64_t, char] tape = self.book().tape()
        return tape.first, chr(tape.second) if tape.second else None

    def _listing(self, uint32_t index):
        cdef char letter = self.book().listing(index)
        return chr(letter) if letter else None

    def _last_sale(self, uint32_t index, int64_t as_of, uint32_t impaired, char exchange):
        return self.book().last_sale(index, as_of, impaired, exchange)

    def _window(self, uint32_t index, int64_t as_of, uint32_t impaired):
        """The rounded VWAP, and its sums of price x size and of size."""
        cdef core.Totals totals = self.book().window(index, as_of, impaired)
        return core.rounded_vwap(totals, self.book().rule()), to_int(totals.notional), to_int(totals.volume)

    def _closing_auction(self, uint32_t index, int64_t as_of, char exchange):
        cdef core.Auction auction = self.book().closing_auction(index, as_of, exchange)
        return auction.price, auction.size

    def _published_close(self, uint32_t index, int64_t as_of, char exchange):
        return self.book().published_close(index, as_of, exchange)

    def _describe(self, indexes):
        """For each numbered symbol: its name, its listing, whether it has ticks, and whether they are on tape C."""
        cdef Py_ssize_t rows = len(indexes)
        table = np.empty(rows, DESCRIPTION_DTYPE)
        self.book().describe(
            <uint32_t*>packed(indexes, 4, rows), rows,
            <shared.Description*>packed(table, sizeof(shared.Description), rows, True),
        )
        return table

    def _facts(self, indexes, int64_t as_of, impaired, alternates, prior_closes):
        """The facts of each numbered symbol, and the time of the latest tick, all from one moment."""
        cdef Py_ssize_t rows = len(indexes)
        facts = np.empty(rows, FACTS_DTYPE)
        return facts, self.book().facts(
            <uint32_t*>packed(indexes, 4, rows), rows, as_of, <uint32_t*>packed(impaired, 4, rows),
            packed(alternates, 1, rows), <int64_t*>packed(prior_closes, 8, rows),
            <core.Facts*>packed(facts, sizeof(core.Facts), rows, True),
        )

    def _load(self, bytes part not None, bint is_state):
        self.book().load(is_state, part, len(part))


@cython.final
cdef class Snapshot:
    """A book at the moment that this is made, though it may be fed meanwhile."""

    cdef Book book
    cdef unique_ptr[shared.Snapshot] snapshot

    def __cinit__(self, Book book not None):
        self.book = book
        self.snapshot.reset(book.book().begin_snapshot())

    def state(self):
        return deref(self.snapshot).state()

    def next_ticks(self):
        """Empty after the last."""
        cdef string ticks = self.book.book().next_ticks(deref(self.snapshot))
        return ticks
