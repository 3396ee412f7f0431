# NumPy dtypes and limits, taken from the C++ definitions so that the two cannot drift apart.

PRICE_LIMIT = core.kPriceLimit
SIZE_LIMIT = core.kSizeLimit
FIRST_TIME = core.kFirstTime
TIME_LIMIT = core.kTimeLimit
MAX_SYMBOL_LENGTH = sizeof(core.Symbol)


cdef object struct_dtype(const void* start, size_t size, list fields):
    names, formats, addresses = zip(*fields)
    offsets = [address - <size_t>start for address in addresses]
    return np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": size})


cdef object tick_dtype():
    cdef core.Tick t
    return struct_dtype(&t, sizeof(t), [
        ("time", "i8", <size_t>&t.time),
        ("price_e6", "i8", <size_t>&t.price),
        ("size_e6", "i8", <size_t>&t.size),
        ("id", "u8", <size_t>&t.id),
        ("new_id", "u8", <size_t>&t.new_id),
        ("symbol", f"S{sizeof(t.symbol)}", <size_t>&t.symbol),
        ("conditions", "S4", <size_t>&t.conditions),
        ("exchange", "S1", <size_t>&t.exchange),
        ("facility", "S1", <size_t>&t.facility),
        ("action", "u1", <size_t>&t.action),
        ("tape", "S1", <size_t>&t.tape),
    ])


cdef object facts_dtype():
    cdef core.Facts f
    return struct_dtype(&f, sizeof(f), [
        ("auction_price", "i8", <size_t>&f.auction_price),
        ("auction_size", "i8", <size_t>&f.auction_size),
        ("auction_time", "i8", <size_t>&f.auction_time),
        ("listing_last_sale", "i8", <size_t>&f.listing_last_sale),
        ("published", "i8", <size_t>&f.published),
        ("alternate_auction_price", "i8", <size_t>&f.alternate_auction_price),
        ("alternate_auction_size", "i8", <size_t>&f.alternate_auction_size),
        ("alternate_published", "i8", <size_t>&f.alternate_published),
        ("last_sale", "i8", <size_t>&f.last_sale),
        ("vwap", "i8", <size_t>&f.vwap),
        ("first_trade", "i8", <size_t>&f.first_trade),
        ("high", "i8", <size_t>&f.high),
        ("lifted", "i8", <size_t>&f.lifted),
        ("low_since_lift", "i8", <size_t>&f.low_since_lift),
        ("low", "i8", <size_t>&f.low),
        ("withdrawn_low", "i8", <size_t>&f.withdrawn_low),
        ("unmatched", "i8", <size_t>&f.unmatched),
        ("unknown_conditions", "i8", <size_t>&f.unknown_conditions),
        ("sip_prior_close", "i8", <size_t>&f.reference.prior_close),
        ("sip_round_lot", "i8", <size_t>&f.reference.round_lot),
        ("sip_etp", "?", <size_t>&f.reference.etp),
        ("sip_not_etp", "?", <size_t>&f.reference.not_etp),
        ("sip_test", "?", <size_t>&f.reference.test),
        ("listing", "u1", <size_t>&f.listing),
        ("tapes", "u1", <size_t>&f.tapes),
        ("restriction", "u1", <size_t>&f.restriction),
        ("seen", "?", <size_t>&f.seen),
        ("halted", "?", <size_t>&f.halted),
        ("published_by_summary", "?", <size_t>&f.published_by_summary),
        ("repeats_closing_print", "?", <size_t>&f.repeats_closing_print),
        ("disputed", "?", <size_t>&f.disputed),
        ("feed_has_gap", "?", <size_t>&f.feed_has_gap),
        ("window_has_volume", "?", <size_t>&f.window_has_volume),
        ("closing_prints_left_out", "?", <size_t>&f.closing_prints_left_out),
        ("quoted", "?", <size_t>&f.quoted),
        ("window_is_quoted", "?", <size_t>&f.window_is_quoted),
        ("quotes_start_late", "?", <size_t>&f.quotes_start_late),
        ("venues_start_late", "?", <size_t>&f.venues_start_late),
        ("quotes_stop_early", "?", <size_t>&f.quotes_stop_early),
        ("may_lack_nbbo", "?", <size_t>&f.may_lack_nbbo),
        ("midpoint", "i8", <size_t>&f.midpoint),
        ("midpoint_rest", "i8", <size_t>&f.midpoint_rest),
        ("midpoint_divisor", "i8", <size_t>&f.midpoint_divisor),
        ("last_sale_time", "i8", <size_t>&f.last_sale_time),
        ("listing_odd_lot", "i8", <size_t>&f.listing_odd_lot),
    ])


cdef object description_dtype():
    cdef shared.Description d
    return struct_dtype(&d, sizeof(d), [
        ("symbol", f"S{sizeof(d.symbol)}", <size_t>&d.symbol),
        ("listing", "u1", <size_t>&d.listing),
        ("seen", "?", <size_t>&d.seen),
    ])


cdef object coded_row_dtype():
    cdef text.CodedRow c
    return struct_dtype(&c, sizeof(c), [
        ("tick", TICK_DTYPE, <size_t>&c.tick),
        ("sequence", "u8", <size_t>&c.sequence),
        ("row", "intp", <size_t>&c.row),
        ("code", "intc", <size_t>&c.code),
    ])


TICK_DTYPE = tick_dtype()
CODED_ROW_DTYPE = coded_row_dtype()
DESCRIPTION_DTYPE = description_dtype()
FACTS_DTYPE = facts_dtype()

# In the order of the C++ enums.
FAULTS = ("", "time", "price_e6", "size_e6", "symbol", "exchange", "action", "conditions", "facility", "tape")
PROBLEMS = (
    "", "empty", "unreadable", "negative", "too_large", "too_precise", "too_long", "no_date", "ambiguous",
    "other_decimal_mark", "cell_count", "unclosed_quote", "line_too_long",
)
RESTRICTIONS = ("unsaid", "lifted", "triggered", "carried", "in_effect")
ROUNDINGS = ("half_up", "half_even", "down")


cdef struct Buffer:
    char* data
    Py_ssize_t count, stride


cdef Buffer buffer_of(object array, size_t itemsize, bint writable=False) except *:
    """Where a one-dimensional NumPy array keeps its items. The caller keeps the array alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_STRIDED if writable else PyBUF_STRIDED_RO)
    try:
        if view.ndim != 1 or <size_t>view.itemsize != itemsize:
            raise TypeError(f"expected one dimension of {itemsize}-byte items")
        return Buffer(<char*>view.buf, view.shape[0], view.strides[0])
    finally:
        PyBuffer_Release(&view)


cdef char* packed(object array, size_t itemsize, Py_ssize_t count, bint writable=False) except? NULL:
    cdef Buffer found = buffer_of(array, itemsize, writable)
    if found.count < count or (found.count > 1 and <size_t>found.stride != itemsize):
        raise TypeError(f"expected {count} contiguous items")
    return found.data
