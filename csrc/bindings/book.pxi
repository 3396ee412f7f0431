# The base class of pyocp.Engine, so that a tick reaches C++ with no Python frame between.

cdef object to_int(core.Sum value):
    return (<object>core.high_word(value) << 64) | <object>core.low_word(value)


cdef class Book:
    """One trading day of the tape. Every method takes the lock, and none calls Python while it holds it."""

    cdef unique_ptr[core.Book] book
    cdef core.Guard guard
    cdef core.Pipeline pipeline
    cdef core.VwapRule vwap_rule

    def __init__(self, session, vwap_step, vwap_rounding, vwap_with_closing_prints, bint dedupe):
        cdef core.Session times
        if self.book:
            raise RuntimeError("an engine cannot be initialised twice")
        if vwap_step < 1:
            raise ValueError("the VWAP's step must be positive")
        times.start, times.open, times.window, times.cutoff, times.end = session
        self.vwap_rule.step = vwap_step
        self.vwap_rule.rounding = <core.Rounding><int>ROUNDINGS.index(vwap_rounding)
        self.vwap_rule.with_closing_prints = vwap_with_closing_prints
        self.book.reset(new core.Book(times, dedupe))

    cdef inline core.Book* lock_unflushed(self, bint for_nogil) except NULL:
        if not self.book:
            raise RuntimeError("the engine has not been initialised")
        if for_nogil:
            self.guard.lock_for_nogil()
        else:
            self.guard.lock()
        return self.book.get()

    cdef core.Book* lock(self, bint for_nogil=False) except NULL:
        cdef core.Book* book = self.lock_unflushed(for_nogil)
        try:
            self.pipeline.flush(deref(book))
        except BaseException:
            self.guard.unlock()
            raise
        return book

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

    cdef inline int fill_terms(self, core.Tick& tick, price, size, conditions) except -1:
        tick.price = to_amount(price, core.kPriceLimit, "price")
        tick.size = to_amount(size, core.kSizeLimit, "size")
        return to_conditions(conditions, &tick.conditions)

    cdef inline int add(self, core.Tick& tick, symbol, time, exchange, id, facility) except -1:
        cdef int overflow = 0
        cdef core.Fault fault
        tick.time = PyLong_AsLongLongAndOverflow(time, &overflow) if PyLong_CheckExact(time) else 0
        if not core.valid_time(tick.time):
            tick.time = self._nanoseconds(time)
        to_symbol(symbol, &tick.symbol)
        to_id(id, &tick.id)
        tick.exchange = to_exchange(exchange)
        tick.facility = to_facility(facility)
        tick.tape = 0
        cdef core.Book* book = self.lock_unflushed(False)
        try:
            fault = self.pipeline.add(deref(book), tick)
        finally:
            self.guard.unlock()
        if fault != core.Fault.none:  # all else was checked above
            raise bad_symbol(symbol)
        return 0

    def _ingest(self, list batches):
        """Add them all, or none."""
        cdef vector[core.Batch] lent
        cdef core.Refusal refusal
        cdef size_t at = 0
        for ticks in batches:
            lent.push_back(batch_of(ticks))
        cdef core.Book* book = self.lock(for_nogil=True)
        try:
            with nogil:
                for at in range(lent.size() if lent.size() > 1 else 0):
                    refusal = core.check(deref(book), lent[at])
                    if refusal.fault != core.Fault.none:
                        break
                else:
                    for at in range(lent.size()):
                        refusal = core.ingest(deref(book), lent[at])
        finally:
            self.guard.unlock()
        if batches:
            raise_refusal(refusal, batches[at])

    def _note_tape_c(self, symbol):
        cdef core.Symbol name
        to_symbol(symbol, &name)
        cdef core.Security* security
        cdef core.Book* book = self.lock()
        try:
            security = book.intern(name)
            if security != NULL:
                book.note_tape_c(deref(security))
        finally:
            self.guard.unlock()

    def _tape(self):
        """The time of the latest tick, and the exchange that reported every trade, if one did."""
        cdef core.Book* book = self.lock()
        cdef int64_t latest = book.latest()
        cdef char letter = book.sole_exchange()
        self.guard.unlock()
        return latest, chr(letter) if letter else None

    def _reserve(self, size_t trades, size_t symbols):
        cdef core.Book* book = self.lock(for_nogil=True)
        try:
            with nogil:
                book.reserve(trades, symbols)
        finally:
            self.guard.unlock()

    def _list(self, symbols, listings):
        """Number valid symbols, and set the listing of each whose letter is not 0."""
        indexes = np.empty(len(symbols), np.uint32)
        cdef uint32_t[::1] out = indexes
        cdef const char* names = packed(symbols, sizeof(core.Symbol), out.shape[0])
        cdef const char* letters = packed(listings, 1, out.shape[0])
        cdef core.Symbol symbol
        cdef core.Security* security
        cdef Py_ssize_t row, done = 0
        cdef core.Book* book = self.lock()
        try:
            for row in range(out.shape[0]):
                memcpy(&symbol, names + row * sizeof(symbol), sizeof(symbol))
                security = book.intern(symbol)
                if security == NULL:
                    break
                if letters[row] != 0:
                    book.set_listing(deref(security), letters[row])
                out[row] = security.index
                done += 1
        finally:
            self.guard.unlock()
        if done < out.shape[0]:
            raise bad_symbol(symbols[done])
        return indexes

    def _set_default_listing(self, exchange):
        cdef char letter = to_exchange(exchange)
        cdef core.Book* book = self.lock()
        try:
            book.set_default_listing(letter)
        finally:
            self.guard.unlock()

    def _find(self, symbol):
        """A symbol's number, or None."""
        cdef core.Symbol name
        to_symbol(symbol, &name)
        cdef uint32_t index = self.lock().symbols().find(name)
        self.guard.unlock()
        return None if index == core.kNoSymbol else index

    def _symbol_count(self):
        cdef uint32_t count = self.lock().symbols().size()
        self.guard.unlock()
        return count

    def _stats(self):
        cdef core.Stats stats = self.lock().stats()
        self.guard.unlock()
        return stats

    cdef const core.Security* locked_security(self, uint32_t index) except NULL:
        cdef core.Book* book = self.lock()
        if index < book.symbols().size():
            return &book.security(index)
        self.guard.unlock()
        raise IndexError(index)

    def _listing(self, uint32_t index):
        cdef char letter = self.locked_security(index).listing
        self.guard.unlock()
        return chr(letter) if letter else None

    def _last_sale(self, uint32_t index, int64_t as_of, uint32_t impaired, char exchange):
        cdef const core.Security* security = self.locked_security(index)
        cdef int64_t price = core.View(deref(self.book), deref(security), as_of, impaired).last_sale(exchange)
        self.guard.unlock()
        return price

    def _window(self, uint32_t index, int64_t as_of, uint32_t impaired):
        """The rounded VWAP, and its sums of price x size and of size."""
        cdef const core.Security* security = self.locked_security(index)
        cdef core.Totals totals = core.View(deref(self.book), deref(security), as_of, impaired).window(
            self.vwap_rule.with_closing_prints
        )
        self.guard.unlock()
        return core.rounded_vwap(totals, self.vwap_rule), to_int(totals.notional), to_int(totals.volume)

    def _closing_auction(self, uint32_t index, int64_t as_of, char exchange):
        cdef const core.Security* security = self.locked_security(index)
        cdef core.Auction auction = core.View(deref(self.book), deref(security), as_of, 0).closing_auction(exchange)
        self.guard.unlock()
        return auction.price, auction.size

    def _published_close(self, uint32_t index, int64_t as_of, char exchange):
        cdef const core.Security* security = self.locked_security(index)
        cdef int64_t price = core.View(deref(self.book), deref(security), as_of, 0).published_close(exchange)
        self.guard.unlock()
        return price

    def _describe(self, const uint32_t[::1] indexes):
        """For each numbered symbol: its name, its listing, whether it has ticks, and whether they are on tape C."""
        cdef Py_ssize_t row, rows = indexes.shape[0]
        table = np.zeros(rows, [("symbol", "S16"), ("listing", "u1"), ("seen", "?"), ("on_tape_c", "?")])
        cdef char* out = packed(table, sizeof(core.Symbol) + 3, rows, True)
        cdef const core.Security* security
        self.check_indexes(indexes)
        cdef core.Book* book = self.lock()
        for row in range(rows):
            security = &book.security(indexes[row])
            memcpy(out, &book.symbols()[indexes[row]], sizeof(core.Symbol))
            out += sizeof(core.Symbol)
            out[0], out[1], out[2] = security.listing, security.seen, security.on_tape_c
            out += 3
        self.guard.unlock()
        return table

    @cython.boundscheck(False)
    def _facts(self, const uint32_t[::1] indexes, int64_t as_of, const uint32_t[::1] impaired, alternates):
        """The facts of each numbered symbol, and the time of the latest tick, all from one moment."""
        cdef Py_ssize_t row, rows = indexes.shape[0]
        facts = np.empty(rows, FACTS_DTYPE)
        cdef core.Facts* out = <core.Facts*>packed(facts, sizeof(core.Facts), rows, True)
        cdef const char* alternate = packed(alternates, 1, rows)
        cdef int64_t latest
        if impaired.shape[0] != rows:
            raise TypeError(f"expected {rows} sets of impaired exchanges")
        self.check_indexes(indexes)
        cdef core.Book* book = self.lock(for_nogil=True)
        with nogil:
            for row in range(rows):
                if row + 1 < rows:
                    core.prefetch_facts(deref(book), book.security(indexes[row + 1]))
                out[row] = core.gather_facts(
                    deref(book), book.security(indexes[row]), as_of, impaired[row], alternate[row], self.vwap_rule
                )
            latest = book.latest()
        self.guard.unlock()
        return facts, latest

    cdef int check_indexes(self, const uint32_t[::1] indexes) except -1:
        cdef uint32_t count = Book._symbol_count(self)
        cdef Py_ssize_t row
        for row in range(indexes.shape[0]):
            if indexes[row] >= count:
                raise IndexError(indexes[row])
        return 0
