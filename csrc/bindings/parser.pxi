# The native reader of delimited text.

PADDING = text.kPadding
MAX_LINE = text.kMaxLine

# In the order of the C++ enums.
FIELDS = (
    "date", "time", "symbol", "suffix", "action", "price", "size", "whole_size", "conditions", "exchange",
    "facility", "id", "new_id", "correction", "sequence", "source", "tape",
)
QUOTE_FIELDS = (
    "bid", "bid_size", "ask", "ask_size", "own_bid", "own_ask", "quote_condition", "indicator", "luld", "status",
)
INSTRUCTION_SETS = tuple([
    name for number, name in enumerate(("portable", "sse2", "avx2")) if text.supported(<text.InstructionSet><int>number)
])


cdef vector[pair[string, char]] names_of(object letters) except *:
    cdef vector[pair[string, char]] names
    for name, letter in letters.items():
        names.push_back(pair[string, char](name.upper().encode(), ord(letter) if letter else 0))
    return names


@cython.final
cdef class Parser:
    """Parses lines of one layout. Several threads may use it at once."""

    cdef text.Layout layout
    cdef text.InstructionSet instruction_set
    cdef tuple zones
    cdef dict outputs

    def __cinit__(self, layout, *, read_ids, zone, eastern, instruction_set):
        """`layout` is a pyocp.readers.layout.Layout."""
        format, columns = layout.format, layout.columns
        if not all([0 <= column < layout.cells for column in columns.values()]):
            raise ValueError("a column lies outside the line")
        if not (-6 <= layout.price_exponent <= 0 and -6 <= layout.size_exponent <= 0):
            raise ValueError("an exponent is out of range")
        self.zones = zone, eastern
        self.instruction_set = <text.InstructionSet><int>INSTRUCTION_SETS.index(instruction_set)
        self.layout.delimiter = ord(layout.delimiter)
        self.layout.cells = layout.cells
        for number, field in enumerate(FIELDS + QUOTE_FIELDS):
            self.layout.columns[<size_t>number] = columns.get(field, -1)
        self.layout.day = to_day(layout.day_number)
        if "symbol" not in columns:
            to_symbol(layout.symbol, &self.layout.symbol)
        self.layout.time_style.zone = zone_of(zone)
        self.layout.time_style.eastern = zone_of(eastern)
        self.layout.time_style.date_orders = order_bits(layout.date_orders)
        self.layout.time_style.digits = <text.Digits><int>TIME_DIGITS.index(format.time_digits)
        self.layout.decimal_mark = <text.DecimalMark><int>DECIMAL_MARKS.index(layout.decimal_mark)
        self.layout.price_exponent = layout.price_exponent
        self.layout.size_exponent = layout.size_exponent
        self.layout.condition_style = <text.ConditionStyle><int>CONDITION_STYLES.index(format.condition_style)
        self.layout.condition_letters = <bytes>format.condition_letters.encode()
        self.layout.exchange_names = names_of(format.exchanges)
        self.layout.facility_names = names_of(format.facilities)
        self.layout.read_ids = read_ids
        self.layout.text_ids = format.text_ids
        self.outputs = {
            name: TICK_DTYPE[name] for name in TICK_DTYPE.names
            if (name != "action" or name in columns) and (name != "new_id" or (name in columns and read_ids))
        }
        if format.quotes:
            if "action" in columns:
                raise ValueError("quotes have no action")
            self.layout.quotes, self.layout.read_ids = True, True
            self.layout.quote_kind = <text.QuoteKind><int>QUOTE_KINDS.index(format.quotes)
            self.outputs = {name: QUOTE_DTYPE[name] for name in QUOTE_DTYPE.names}

    @cython.boundscheck(False)
    def parse(self, const unsigned char[::1] chunk, size_t begin, size_t end, size_t capacity):
        """Parse chunk[begin:end] until it ends, a line is bad, or `capacity` rows are done."""
        if not (begin < end and end + text.kPadding <= <size_t>chunk.shape[0] and chunk[end - 1] == c'\n'):
            raise ValueError("expected whole lines, and padding after them")
        cdef text.Output out
        cdef text.Outcome outcome
        columns = self.new_output(out, capacity)
        with nogil:
            outcome = text.parse_lines(self.instruction_set, self.layout, out, <const char*>&chunk[begin], end - begin)
        return parsed(columns, outcome, begin)

    cdef dict new_output(self, text.Output& out, size_t capacity):
        cdef dict columns = {name: np.empty(capacity, dtype) for name, dtype in self.outputs.items()}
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
        out.quotes.bid = <int64_t*>output(columns, "bid_e6")
        out.quotes.ask = <int64_t*>output(columns, "ask_e6")
        out.quotes.sequence = <uint64_t*>output(columns, "sequence")
        out.quotes.kind = <text.QuoteKind*>output(columns, "kind")
        return columns


cdef dict parsed(dict columns, text.Outcome& outcome, size_t begin):
    return {
        "columns": {name: values[:outcome.rows] for name, values in columns.items()},
        "rows": outcome.rows,
        "lines": outcome.lines,
        "end": begin + outcome.bytes,
        "span": (outcome.earliest, outcome.latest),
        "coded_rows": copied(outcome.coded_rows.data(), outcome.coded_rows.size(), CODED_ROW_DTYPE),
        "problem": PROBLEMS[<int>outcome.problem],
        "column": outcome.column,
    }


cdef char* output(dict columns, str name) except? NULL:
    values = columns.get(name)
    if values is None:
        return NULL
    return packed(values, values.itemsize, 0, True)
