# Single cells, read as the parser reads them. Each function returns a value and its problem, if any.

FIRST_DAY = text.kFirstDay
DAY_LIMIT = text.kDayLimit

# In the order of the C++ enums.
DECIMAL_MARKS = ("point", "comma", "likely_point", "either")
DATE_ORDERS = ("mdy", "dmy", "ymd")
TIME_DIGITS = ("epoch", "packed_clock", "milliseconds")
CONDITION_STYLES = ("letters", "one_letter", "ids", "hex_mask")


cdef text.string_view trimmed(bytes cell) except *:
    return text.trim(text.string_view(cell, len(cell)))


cdef text.Zone zone_of(bytes zone) except *:
    if len(zone) != DAY_LIMIT - FIRST_DAY:
        raise ValueError("expected an offset for each day")
    return text.Zone(<const int8_t*><const char*>zone)


cdef int to_day(object day) except -2:
    if day is not None and not FIRST_DAY <= day < DAY_LIMIT:
        raise ValueError(f"day {day} is out of range")
    return -1 if day is None else day


cdef unsigned order_bits(object orders) except? 0:
    return sum([1 << DATE_ORDERS.index(order) for order in set(orders)])


def parse_time(bytes cell not None, day, bytes eastern not None):
    cdef int64_t time = 0
    cdef text.TimeStyle style
    style.zone = style.eastern = zone_of(eastern)
    problem = text.parse_time(trimmed(cell), to_day(day), style, time)
    return time, PROBLEMS[<int>problem]


def parse_date(bytes cell not None, orders):
    cdef int day = 0
    problem = text.parse_date(trimmed(cell), order_bits(orders), day)
    return day, PROBLEMS[<int>problem]


def parse_amount(bytes cell not None, mark, int64_t limit):
    cdef int64_t amount = 0
    problem = text.parse_amount(trimmed(cell), <text.DecimalMark><int>DECIMAL_MARKS.index(mark), 0, limit, amount)
    return amount, PROBLEMS[<int>problem]


def text_id(bytes cell not None):
    """An id that is any text, as 64 bits; 0 if it is missing."""
    cdef uint64_t id = 0
    text.parse_id(trimmed(cell), True, id)
    return id


def is_null(bytes cell not None):
    return text.is_null(trimmed(cell))
