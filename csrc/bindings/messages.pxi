# The ordinary trades and quotes of vendors' streams, from a decoded message to the book with no Python frame between.

cdef extern from "messages.hpp" namespace "pyocp::bindings":
    JsonVerdict read_message(const CShape&, object, core.Tick&)
    JsonVerdict read_quote(const CShape&, object, core.Quote&, char&)
    bint is_plain_method(object, object, object)

cdef extern from "pyocp/text/cells.hpp" namespace "pyocp::text":
    text.Problem parse_correction(text.string_view, unsigned char&)

# In the order of the C++ enum.
MESSAGE_FIELDS = ("time", "symbol", "price", "size", "conditions", "exchange", "facility", "id", "correction", "tape")
QUOTE_MESSAGE_FIELDS = ("time", "symbol", "bid", "bid_size", "ask", "ask_size", "tape")
cdef object PLAIN_TRADE = Intake.__new__(Intake).trade, PLAIN_QUOTE = Intake.__new__(Intake).quote


def correction_code(bytes cell not None):
    """As the parser reads it; None if it is none."""
    cdef unsigned char code = 0
    return code if parse_correction(trimmed(cell), code) == text.Problem.none else None


@cython.final
cdef class Feeder:
    """`shapes` are those of the vendors' streams, of which the first whose tag a message has is tried.

    `quote_shapes` are the same vendors'.
    """

    cdef list tags, shapes, quote_shapes

    def __cinit__(self, shapes, quote_shapes):
        self.tags = [shape.tag for shape in shapes]
        self.shapes = [JsonShape(shape, MESSAGE_FIELDS) for shape in shapes]
        self.quote_shapes = [JsonShape(shape, QUOTE_MESSAGE_FIELDS) for shape in quote_shapes]

    def feed(self, engine, day, message, otherwise):
        """Returns how many ticks there were. From the first unusual message on, they go to `otherwise`."""
        cdef Py_ssize_t at = 0, count = 0, taken
        if not (isinstance(engine, Intake) and is_plain_method(engine.trade, engine, PLAIN_TRADE)):
            return otherwise(engine, day, message)
        cdef Intake intake = <Intake>engine
        if intake.end == 0:
            intake.start, intake.end, intake.takes_quotes = day.session.start, day.session.end, day.takes_quotes
        if intake.takes_quotes and not is_plain_method(engine.quote, engine, PLAIN_QUOTE):
            return otherwise(engine, day, message)
        if type(message) is not list:
            taken = self.take(intake, message)
            return otherwise(engine, day, message) if taken < 0 else taken
        for one in <list>message:
            taken = self.take(intake, one)
            if taken < 0:
                return count + otherwise(engine, day, message[at:])
            at, count = at + 1, count + taken
        return count

    cdef int take(self, Intake engine, object message) except -2:
        """How many ticks it was, or -1 if it is unusual."""
        cdef core.Tick tick
        cdef Py_ssize_t at
        if type(message) is not dict:
            return -1
        for at in range(len(self.tags)):
            if self.tags[at] in <dict>message:
                break
        else:
            return -1
        cdef core.Quote quote
        cdef char tape = 0
        cdef JsonVerdict verdict = JsonVerdict.no_tick
        if engine.takes_quotes:  # most of its messages are
            verdict = read_quote((<JsonShape>self.quote_shapes[at]).shape, message, quote, tape)
        if verdict != JsonVerdict.no_tick:
            try:
                taken = verdict == JsonVerdict.trade and engine.book().quote(quote, tape) == core.Fault.none
                return 1 if taken else -1
            except DataError:
                return -1
        verdict = read_message((<JsonShape>self.shapes[at]).shape, message, tick)
        if verdict == JsonVerdict.no_tick:
            return 0
        # The book would drop the tape of another day's tick.
        if verdict == JsonVerdict.unusual or not engine.start <= tick.time < engine.end:
            return -1
        try:
            return 1 if engine.book().add(tick) == core.Fault.none else -1
        except DataError:
            return -1
