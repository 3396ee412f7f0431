# A security's judged trades, as arrays.

# In the order of the C++ enum.
VERDICTS = (
    "eligible", "busted", "zero_price", "condition", "unknown_condition", "outside_hours", "impaired_print",
    "not_first", "sold_last",
)


cdef list terms_fields(str prefix, shared.Terms* terms):
    return [
        (f"{prefix}price", "i8", <size_t>&terms.price),
        (f"{prefix}size", "i8", <size_t>&terms.size),
        (f"{prefix}conditions", "S4", <size_t>&terms.conditions),
    ]


cdef object copied(const void* items, size_t count, object dtype):
    table = np.empty(count, dtype)
    if count:
        memcpy(packed(table, dtype.itemsize, count, True), items, table.nbytes)
    return table


def judge(Book book not None, uint32_t index, int64_t as_of, uint32_t impaired):
    """A security's trades with their verdicts, and the busts and corrections of them."""
    cdef shared.Verdicts found = book.book().judge(index, as_of, impaired)
    cdef shared.Judged t
    cdef shared.Change c
    trade = struct_dtype(&t, sizeof(t), [
        ("time", "i8", <size_t>&t.time),
        ("changed", "i8", <size_t>&t.changed),
        ("id", "u8", <size_t>&t.id),
        ("exchange", "S1", <size_t>&t.exchange),
        ("facility", "S1", <size_t>&t.facility),
        ("verdict", "u1", <size_t>&t.verdict),
        ("letter", "S1", <size_t>&t.letter),
        ("closing_print", "?", <size_t>&t.closing_print),
        ("about_close", "?", <size_t>&t.about_close),
    ] + terms_fields("", &t.terms))
    change = struct_dtype(&c, sizeof(c), [
        ("time", "i8", <size_t>&c.time),
        ("trade", "intp", <size_t>&c.trade),
        ("bust", "?", <size_t>&c.bust),
    ] + terms_fields("old_", &c.before) + terms_fields("", &c.after))
    return (
        copied(found.trades.data(), found.trades.size(), trade),
        copied(found.changes.data(), found.changes.size(), change),
    )


def is_symbol(symbols, symbol):
    """For each of an array of symbols, whether it is a spelling of this one."""
    cdef Buffer names = buffer_of(symbols, sizeof(core.Symbol))
    cdef core.Symbol wanted, one
    cdef char first = ord(symbol[0])
    cdef Py_ssize_t row
    to_symbol(symbol, &wanted)
    found = np.zeros(names.count, bool)
    cdef char* out = packed(found, 1, names.count, True)
    with nogil:
        for row in range(names.count):
            memcpy(&one, names.data + row * names.stride, sizeof(one))
            if (<char*>&one)[0] | 32 == first | 32:  # only then is it worth respelling
                out[row] = one == wanted or core.standard_symbol(one) == wanted
    return found
