# The native reader of delimited text.

PADDING = text.kPadding
MAX_LINE = text.kMaxLine
ZONE_FIRST_SUNDAY = text.kFirstSunday
ZONE_WEEKS = text.kWeeks

# In the order of the C++ enums.
FIELDS = (
    "date", "time", "symbol", "suffix", "action", "price", "size", "conditions", "exchange", "facility",
    "id", "new_id", "correction", "sequence", "source", "tape",
)
INSTRUCTION_SETS = tuple([
    name for number, name in enumerate(("portable", "sse2", "avx2")) if text.supported(<text.InstructionSet><int>number)
])


cdef text.EasternZone zone_of(bytes zone) except *:
    if <size_t>len(zone) != text.kWeeks:
        raise ValueError(f"expected {text.kWeeks} weekly offsets")
    return text.EasternZone(<const int8_t*><const char*>zone)


cdef int to_day(object day) except -2:
    if day is not None and not FIRST_TIME <= day * 86_400 * 10**9 < TIME_LIMIT:
        raise ValueError(f"day {day} is out of range")
    return -1 if day is None else day


def parse_time(bytes spelt not None, day, bytes zone not None):
    """A time's epoch nanoseconds, and the problem with it, if any."""
    cdef int64_t time = 0
    problem = text.parse_time(text.string_view(spelt, len(spelt)), to_day(day), False, zone_of(zone), time)
    return time, PROBLEMS[<int>problem]


@cython.final
cdef class Parser:
    """Parses lines of one layout. Several threads may use it at once."""

    cdef text.Layout layout
    cdef text.InstructionSet instruction_set
    cdef bytes zone
    cdef list outputs

    def __cinit__(
        self, *, delimiter, cells, columns, day, packed_clock, read_ids, zone, exchange_names, instruction_set
    ):
        if not all([0 <= column < cells for column in columns.values()]):
            raise ValueError("a column lies outside the line")
        self.zone = zone
        self.instruction_set = <text.InstructionSet><int>INSTRUCTION_SETS.index(instruction_set)
        self.layout.delimiter = ord(delimiter)
        self.layout.cells = cells
        for number, field in enumerate(FIELDS):
            self.layout.columns[<size_t>number] = columns.get(field, -1)
        self.layout.day = to_day(day)
        self.layout.packed_clock = packed_clock
        self.layout.read_ids = read_ids
        self.layout.zone = zone_of(self.zone)
        for name, letter in exchange_names.items():
            self.layout.exchange_names.push_back(pair[string, char](name.upper().encode(), ord(letter)))
        self.outputs = [
            name for name in TICK_DTYPE.names
            if (name != "action" or name in columns) and (name != "new_id" or (name in columns and read_ids))
        ]

    @cython.boundscheck(False)
    def parse(self, const unsigned char[::1] chunk, size_t begin, size_t end, size_t capacity):
        """Parse chunk[begin:end] until it ends, a line is bad, or `capacity` rows are done."""
        if not (begin < end and end + text.kPadding <= <size_t>chunk.shape[0] and chunk[end - 1] == c'\n'):
            raise ValueError("expected whole lines, and padding after them")
        cdef dict columns = {name: np.empty(capacity, TICK_DTYPE[name]) for name in self.outputs}
        cdef text.Output out
        cdef text.Outcome outcome
        out.capacity = capacity
        out.time = <int64_t*>output(columns, "time")
        out.price = <int64_t*>output(columns, "price_e6")
        out.size = <int64_t*>output(columns, "size_e6")
        out.id = <uint64_t*>output(columns, "id")
        out.new_id = <uint64_t*>output(columns, "new_id")
        out.symbol = <core.Symbol*>output(columns, "symbol")
        out.conditions = <uint32_t*>output(columns, "conditions")
        out.exchange = output(columns, "exchange")
        out.facility = output(columns, "facility")
        out.action = <core.Action*>output(columns, "action")
        out.tape = output(columns, "tape")
        with nogil:
            outcome = text.parse_lines(self.instruction_set, self.layout, out, <const char*>&chunk[begin], end - begin)
        return {
            "columns": {name: values[:outcome.rows] for name, values in columns.items()},
            "rows": outcome.rows,
            "lines": outcome.lines,
            "end": begin + outcome.bytes,
            "span": (outcome.earliest, outcome.latest),
            "coded_rows": coded_rows(outcome.coded_rows),
            "problem": PROBLEMS[<int>outcome.problem],
            "column": outcome.column,
        }


cdef char* output(dict columns, str name) except? NULL:
    values = columns.get(name)
    if values is None:
        return NULL
    return packed(values, values.itemsize, 0, True)


cdef object coded_rows(vector[text.CodedRow]& rows):
    table = np.empty(rows.size(), CODED_ROW_DTYPE)
    if rows.size():
        memcpy(packed(table, sizeof(text.CodedRow), rows.size(), True), rows.data(), table.nbytes)
    return table
