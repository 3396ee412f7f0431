# Python values to the kernel's integers. The usual ones take no Python call, and calls.hpp reads the others.

cdef extern from "<string.h>":
    size_t strnlen(const char*, size_t)


cdef inline int64_t to_amount(object value, int64_t limit, str name, bint may_be_missing=False) except -1:
    cdef double scaled
    cdef long long whole
    cdef int overflow = 0
    if PyFloat_Check(value):
        scaled = PyFloat_AS_DOUBLE(value) * core.kScale
        if 0 <= scaled < limit - 0.5:
            return core.nearest(scaled)
    elif PyLong_CheckExact(value):
        whole = PyLong_AsLongLongAndOverflow(value, &overflow)
        if 0 <= whole < core.kSizeLimit // core.kScale and whole * core.kScale < limit:
            return whole * core.kScale
    return core.read_amount(value, limit, name, may_be_missing)


def price_e6(value, name="price"):
    """Dollars as millionths."""
    return to_amount(value, core.kPriceLimit, name)


def size_e6(value, name="size"):
    """Shares as millionths."""
    return to_amount(value, core.kSizeLimit, name)


def price_text(uint64_t price):
    """Millionths as dollars, with two decimals or as many as it needs."""
    cdef char spelt[32]
    cdef int start = sizeof(spelt), end = sizeof(spelt)
    while price != 0 or end - start < 8:
        start -= 1
        if end - start == 7:
            spelt[start] = c'.'
        else:
            spelt[start], price = c'0' + price % 10, price // 10
    while spelt[end - 1] == c'0' and <size_t>end > sizeof(spelt) - 4:
        end -= 1
    return spelt[start:end].decode("ascii")


cdef inline int to_symbol(object value, core.Symbol* symbol) except -1:
    symbol.words[0] = symbol.words[1] = 0
    if not core.copy_ascii(value, symbol, sizeof(core.Symbol)):
        return refuse_symbol(value)
    return 0


# Whatever is rare has a function of its own, so that the compiler will inline the rest.
cdef int refuse_symbol(object value) except -1:
    raise bad_symbol(value)


def symbol_bytes(value):
    """A symbol as the kernel stores it."""
    cdef core.Symbol symbol
    to_symbol(value, &symbol)
    symbol = core.standard_symbol(symbol)
    if symbol.empty():
        raise bad_symbol(value)
    return (<char*>&symbol)[:strnlen(<char*>&symbol, sizeof(symbol))]


cdef inline int to_conditions(object value, uint32_t* conditions) except -1:
    conditions[0] = 0
    if value is None or (core.copy_ascii(value, conditions, 4) and core.are_usual_conditions(conditions[0])):
        return 0
    return unusual_conditions(value, conditions)


cdef int unusual_conditions(object value, uint32_t* conditions) except -1:
    if not core.read_conditions(value, conditions[0]):
        raise DataError(f"conditions {value!r} are not text, or a list, of at most four sale condition letters")
    return 0


cdef inline char to_exchange(object value) except 0:
    cdef char letter = 0
    if core.copy_ascii(value, &letter, 1) and c'A' <= letter <= c'Z':
        return letter
    return exchange_by_name(value)


cdef char exchange_by_name(object value) except 0:
    try:
        return ord(exchange_letter(value))
    except ValueError as error:
        raise DataError(str(error)) from None


cdef inline int to_facility(object value) except -1:
    cdef char letter = 0
    if value is None:
        return 0
    if core.copy_ascii(value, &letter, 1) and (letter == 0) | (letter == c' ') | (<unsigned>(letter - c'A') < 26):
        return letter
    return unusual_facility(value)


cdef int unusual_facility(object value) except -1:
    cdef char letter = 0
    if not core.read_facility(value, letter):
        raise DataError(f"facility {value!r} is not a letter")
    return letter


cdef inline int to_id(object value, uint64_t* id) except -1:
    cdef int overflow = 1
    if PyLong_CheckExact(value):
        id[0] = <uint64_t>PyLong_AsLongLongAndOverflow(value, &overflow)
    if overflow:
        id[0] = trade_id(value)
    return 0


cdef object trade_id(value):
    """An id as 64 unsigned bits. CTS references are signed, so negative ids wrap."""
    try:
        number = int(value) if isinstance(value, str) else operator.index(value)
    except (TypeError, ValueError):
        number = None
    if number is None or not -(2**63) <= number < 2**64:
        raise DataError(f"id {value!r} is not a 64-bit integer")
    return number % 2**64
