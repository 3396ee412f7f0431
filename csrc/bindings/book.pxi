# The kernel's book, for the Python layer.

cdef object INDEX = np.dtype(np.uint32)


cdef object to_int(core.Sum value):
    return (<object>core.high_word(value) << 64) | <object>core.low_word(value)


cdef bytes unpadded(const core.Symbol& symbol):
    return (<const char*>&symbol)[:sizeof(core.Symbol)].rstrip(b"\0")


cdef core.Session session_of(object times) except *:
    cdef core.Session session
    session.start, session.open, session.window, session.cutoff, session.end, session.close = times
    return session


@cython.final
cdef class Book:
    """One trading day of the tape."""

    cdef unique_ptr[shared.SharedBook] owned

    def __cinit__(self, session, vwap_step, vwap_rounding, vwap_with_closing_prints, bint dedupe, int64_t quote_window):
        cdef core.VwapRule rule
        if vwap_step < 1:
            raise ValueError("the VWAP's step must be positive")
        rule.step = vwap_step
        rule.rounding = <core.Rounding><int>ROUNDINGS.index(vwap_rounding)
        rule.with_closing_prints = vwap_with_closing_prints
        self.owned.reset(new shared.SharedBook(session_of(session), rule, dedupe, quote_window))

    cdef inline shared.SharedBook* book(self) noexcept:
        return self.owned.get()

    def ingest(self, list batches, bint other_days=True):
        """Add them all, or none. Without `other_days`, return False at a time that is not of this day."""
        cdef vector[core.Batch] lent
        cdef size_t at = 0
        for ticks in batches:
            lent.push_back(batch_of(ticks))
        cdef core.Refusal refusal = self.book().ingest(lent, at, other_days)
        if refusal.fault == core.Fault.time and not other_days:
            return False
        if at < lent.size():
            raise_refusal(refusal, batches[at])
        return True

    def catch_up(self):
        self.book().catch_up()

    def reserve(self, size_t trades, size_t symbols):
        self.book().reserve(trades, symbols)

    def number(self, symbols, listings):
        """Number valid symbols, and set the listing of each whose letter is not 0. A dash withdraws it."""
        cdef Py_ssize_t rows = len(symbols)
        indexes = np.empty(rows, np.uint32)
        cdef Py_ssize_t done = self.book().list(
            packed(symbols, sizeof(core.Symbol), rows), packed(listings, 1, rows), rows,
            <uint32_t*>packed(indexes, 4, rows, True),
        )
        if done < rows:
            raise bad_symbol(symbols[done])
        return indexes

    def set_default_listing(self, exchange):
        self.book().set_default_listing(to_exchange(exchange))

    def note_time(self, int64_t time):
        self.book().note_time(time)

    def advance_to(self, int64_t time):
        self.book().advance_to(time)

    def note_tape(self, symbol, str tape):
        cdef core.Symbol name
        to_symbol(symbol, &name)
        self.book().note_tape(name, ord(tape))

    def find(self, symbol):
        """A symbol's number, or None."""
        cdef core.Symbol name
        to_symbol(symbol, &name)
        cdef uint32_t index = self.book().find(name)
        return None if index == core.kNoSymbol else index

    def symbol_count(self):
        return self.book().symbol_count()

    def seen_count(self):
        """How many of the symbols the tape has named."""
        return self.book().seen_count()

    def counts(self):
        """Of the symbols, of those that the tape has named, and of the renames."""
        cdef shared.Counts counts = self.book().counts()
        return counts.symbols, counts.seen, counts.renames

    def stats(self):
        return self.book().stats()

    def packet_stats(self):
        return self.book().packet_stats()

    def gaps(self):
        """Each as its feed, line, session, first number and last."""
        cdef vector[shared.Gap] gaps = self.book().gaps()
        return [
            (
                FEEDS[<int>gap.feed], gap.line, (<const char*>&gap.session)[:10].decode("latin-1").strip("\0 "),
                gap.range.first, gap.range.second - 1,
            )
            for gap in gaps
        ]

    def renames(self, size_t start):
        """Each new symbol with its old one, as the SIPs gave them, from number `start` on in order of arrival."""
        cdef vector[shared.Rename] renames = self.book().renames(start)
        return [(unpadded(one.symbol), unpadded(one.old_symbol)) for one in renames]

    def tape(self):
        """The time of the latest tick, and the exchange that reported every trade, if one did."""
        cdef pair[int64_t, char] tape = self.book().tape()
        return tape.first, chr(tape.second) if tape.second else None

    def listing(self, uint32_t index):
        cdef char letter = self.book().listing(index)
        return chr(letter) if letter else None

    def last_sale(self, uint32_t index, int64_t as_of, uint32_t impaired, char exchange):
        return self.book().last_sale(index, as_of, impaired, exchange)

    def window(self, uint32_t index, int64_t as_of, uint32_t impaired, tuple span=None):
        """The rounded VWAP, and its sums of price x size and of size: of the closing window, or a start and end."""
        cdef core.Totals totals
        if span is None:
            totals = self.book().window(index, as_of, impaired)
        else:
            totals = self.book().between(index, as_of, impaired, span[0], span[1])
        return core.rounded_vwap(totals, self.book().rule()), to_int(totals.notional), to_int(totals.volume)

    def closing_auction(self, uint32_t index, int64_t as_of, char exchange):
        cdef core.Auction auction = self.book().closing_auction(index, as_of, exchange)
        return auction.price, auction.size

    def published_close(self, uint32_t index, int64_t as_of, char exchange):
        return self.book().published_close(index, as_of, exchange)

    def describe(self, indexes):
        """For each numbered symbol: its name, its listing and whether it has ticks."""
        cdef Py_ssize_t rows = len(indexes)
        table = np.empty(rows, DESCRIPTION_DTYPE)
        self.book().describe(
            <uint32_t*>packed(indexes, 4, rows), rows,
            <shared.Description*>packed(table, sizeof(shared.Description), rows, True),
        )
        return table

    def facts(self, indexes, int64_t as_of, impaired, alternates, prior_closes):
        """The facts of each numbered symbol, and the book's `latest`, `ran_until` and `symbols`, all at once."""
        cdef Py_ssize_t rows = len(indexes)
        facts = np.empty(rows, FACTS_DTYPE)
        return facts, self.book().facts(
            <uint32_t*>packed(indexes, 4, rows), rows, as_of, <uint32_t*>packed(impaired, 4, rows),
            packed(alternates, 1, rows), <int64_t*>packed(prior_closes, 8, rows),
            <core.Facts*>packed(facts, sizeof(core.Facts), rows, True),
        )

    def changes(self, uint64_t since):
        """The numbers of the securities whose facts may have changed since a version, or None if any may have; the
        present version; and `ran_until`. Version 0 gives None. A change that time alone makes is not among them.
        """
        cdef pair[shared.Changed, int64_t] found = self.book().changes(since)
        indexes = None if found.first.all else copied(found.first.indexes.data(), found.first.indexes.size(), INDEX)
        return indexes, found.first.version, found.second

    def load_state(self, bytes part not None, unsigned version):
        self.book().load_state(part, len(part), version)

    def load_ticks(self, bytes part not None):
        self.book().load_ticks(part, len(part))


@cython.final
cdef class Snapshot:
    """A book at the moment that this is made, though it may be fed meanwhile."""

    cdef Book book
    cdef unique_ptr[shared.Saving] snapshot

    def __cinit__(self, Book book not None):
        self.book = book
        self.snapshot.reset(book.book().begin_snapshot())

    def state(self):
        return deref(self.snapshot).state()

    def next_ticks(self):
        """Empty after the last."""
        cdef string ticks = self.book.book().next_ticks(deref(self.snapshot))
        return ticks

    def next_quotes(self):
        """Empty after the last."""
        cdef string quotes = self.book.book().next_quotes(deref(self.snapshot))
        return quotes
