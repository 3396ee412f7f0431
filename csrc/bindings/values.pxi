# Python values to the kernel's integers. The usual types take no Python call.

cdef extern from "<string.h>":
    size_t strnlen(const char*, size_t)


cdef inline int64_t to_amount(object value, int64_t limit, str name) except -1:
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
    return amount_from_text(value, limit, name)


cdef inline int64_t to_side(object value, str name) except -1:
    if value is None or (PyFloat_Check(value) and PyFloat_AS_DOUBLE(value) != PyFloat_AS_DOUBLE(value)):
        return 0
    if type(value) is str and not value:
        return 0
    return to_amount(value, core.kPriceLimit, name)


cdef int64_t amount_from_text(object value, int64_t limit, str name) except -1:
    cdef bytes spelt = str(value).strip().encode("ascii", "replace")
    cdef int64_t amount = 0
    cdef text.Problem problem = text.parse_millionths(text.string_view(spelt, len(spelt)), limit, amount)
    if problem == text.Problem.none:
        return amount
    why = PROBLEMS[<int>problem]
    if why == "too_precise" and PyFloat_Check(value):  # it rounds up to the limit
        why = "too_large"
    raise DataError(f"{name} {value!r} {amount_problem(why, limit)}")


@cython.boundscheck(False)
def scale(const double[::1] values, int64_t limit):
    """Floats as millionths; None if any is out of range."""
    scaled = np.empty(values.shape[0], np.int64)
    cdef int64_t[::1] out = scaled
    cdef size_t row
    cdef double value
    cdef bint good = True
    with nogil:
        for row in range(<size_t>values.shape[0]):
            value = values[row] * core.kScale
            good = 0 <= value < limit - 0.5
            if not good:
                break
            out[row] = core.nearest(value)
    return scaled if good else None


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


cdef object bad_symbol(object value):
    return DataError(f"symbol {value!r} is not {SYMBOL_FORM}")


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
    if value is None or core.copy_ascii(value, conditions, 4):
        return 0
    return spaced_conditions(value, conditions)


cdef int spaced_conditions(object value, uint32_t* conditions) except -1:
    letters = value
    if isinstance(value, (list, tuple, np.ndarray)) and all([isinstance(one, str) and len(one) < 2 for one in value]):
        letters = "".join(value)
    if isinstance(letters, str) and core.copy_ascii(letters.replace(" ", ""), conditions, 4):
        return 0
    raise DataError(f"conditions {value!r} are not text, or a list, of at most four sale condition letters")


def conditions_bytes(value):
    """Sale conditions as the kernel stores them."""
    cdef uint32_t conditions
    to_conditions(value, &conditions)
    return (<char*>&conditions)[:4]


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
    return lower_case_facility(value)


cdef int lower_case_facility(object value) except -1:
    cdef char letter = 0
    if core.copy_ascii(value, &letter, 1) and c'a' <= letter <= c'z':
        return letter - c'a' + c'A'
    raise DataError(f"facility {value!r} is not a letter")


def facility_bytes(value):
    """A reporting facility as the kernel stores it."""
    return bytes([to_facility(value)])


cdef inline int to_id(object value, uint64_t* id) except -1:
    cdef int overflow = 1
    if PyLong_CheckExact(value):
        id[0] = <uint64_t>PyLong_AsLongLongAndOverflow(value, &overflow)
    if overflow:
        id[0] = trade_id(value)
    return 0


cpdef object trade_id(value):
    """An id as 64 unsigned bits. CTS references are signed, so negative ids wrap."""
    try:
        number = int(value) if isinstance(value, str) else operator.index(value)
    except (TypeError, ValueError):
        number = None
    if number is None or not -(2**63) <= number < 2**64:
        raise DataError(f"id {value!r} is not a 64-bit integer")
    return number % 2**64


def factorize(values):
    """The distinct values of a sequence, and for each item the index of its value."""
    cdef dict indexes = {}
    codes = np.empty(len(values), np.uint32)
    cdef uint32_t[::1] out = codes
    cdef Py_ssize_t row
    for row in range(out.shape[0]):
        value = values[row]
        out[row] = indexes.setdefault(value, len(indexes))
    return codes, list(indexes)
