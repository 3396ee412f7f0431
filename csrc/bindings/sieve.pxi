# Sieves serve pyocp.official_closes, whose books no other caller can reach, so they take no lock.

@cython.final
cdef class NamedTrades:
    """The trades that these batches bust or correct; given none, every trade whose id is not 0."""

    cdef unique_ptr[core.NamedTrades] named

    def __cinit__(self, batches=None):
        cdef vector[core.Batch] lent
        if batches is None:
            self.named.reset(new core.NamedTrades())
            return
        for ticks in batches:
            lent.push_back(batch_of(ticks))
        self.named.reset(new core.NamedTrades(lent))


@cython.final
cdef class Sieve:
    """Passes to a book only the ticks that can bear on its closes as of one time."""

    cdef Book book
    cdef NamedTrades named
    cdef unique_ptr[core.Sieve] sieve

    def __cinit__(self, Book book not None, NamedTrades named not None, int64_t as_of):
        self.book, self.named = book, named
        self.sieve.reset(new core.Sieve(book.book().unguarded(), deref(named.named), as_of))

    def sift(self, ticks, size_t begin, size_t end):
        cdef core.Batch batch = batch_of(ticks)
        cdef core.Refusal refusal
        with nogil:
            refusal = deref(self.sieve).sift(batch, begin, min(end, batch.rows))
        raise_refusal(refusal, ticks)

    def other_day(self):
        return deref(self.sieve).other_day()


def drain(Book book not None, list sieves not None):
    """Empties a book's sieves into it. They are in input order, and of no further use."""
    cdef vector[core.Sieve*] lent
    cdef core.Book* into = &book.book().unguarded()
    held = tuple(sieves)
    for sieve in held:
        if not isinstance(sieve, Sieve) or (<Sieve>sieve).book is not book:
            raise TypeError("expected sieves of this book")
        lent.push_back((<Sieve>sieve).sieve.get())
    with nogil:
        core.drain(deref(into), lent)
