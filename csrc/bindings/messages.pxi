# The ordinary trades and quotes of vendors' streams, from a decoded message to the book with no Python frame between.

cdef extern from "messages.hpp" namespace "pyocp::bindings":
    cppclass CShape "pyocp::json::Shape"

    enum class JsonVerdict "pyocp::json::Shape::Verdict"(unsigned char):
        trade, no_tick, unusual

    const CShape* json_shape_of(object) except +translate_exception
    JsonVerdict read_message(const CShape&, object, core.Tick&)
    JsonVerdict read_quote(const CShape&, object, core.Quote&, char&)
    bint is_plain_method(object, object, object)

ctypedef const CShape* ShapePointer

# In the order of the C++ enum.
cdef tuple MESSAGE_FIELDS = (
    "time", "symbol", "price", "size", "conditions", "exchange", "facility", "id", "correction", "tape",
)
cdef tuple QUOTE_MESSAGE_FIELDS = ("time", "symbol", "bid", "bid_size", "ask", "ask_size", "tape")
cdef object PLAIN_TRADE = Intake.__new__(Intake).trade, PLAIN_QUOTE = Intake.__new__(Intake).quote


@cython.final
cdef class Feeder:
    """`shapes` are those of the vendors' streams, of which the first whose tag a message has is tried.

    `quote_shapes` are the same vendors'.
    """

    cdef list tags, owners
    cdef vector[ShapePointer] shapes, quote_shapes

    def __cinit__(self, shapes, quote_shapes):
        self.tags = [shape.tag for shape in shapes]
        self.owners = []
        for shape, quote_shape in zip(shapes, quote_shapes, strict=True):
            self.shapes.push_back(self.native(shape, MESSAGE_FIELDS))
            self.quote_shapes.push_back(self.native(quote_shape, QUOTE_MESSAGE_FIELDS))

    cdef ShapePointer native(self, shape, fields) except NULL:
        self.owners.append(sys.modules[__name__].JsonShape(shape, fields))
        return json_shape_of(self.owners[-1])

    def feed(self, engine, day, message, otherwise):
        """Returns how many ticks there were. From the first unusual message on, they go to `otherwise`."""
        cdef Py_ssize_t at = 0, count = 0, taken
        if not (isinstance(engine, Intake) and is_plain_method(engine.trade, engine, PLAIN_TRADE)):
            return otherwise(engine, day, message)
        cdef Intake intake = <Intake>engine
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
            verdict = read_quote(self.quote_shapes[at][0], message, quote, tape)
        if verdict != JsonVerdict.no_tick:
            try:
                taken = verdict == JsonVerdict.trade and engine.book().quote(quote, tape) == core.Fault.none
                return 1 if taken else -1
            except DataError:
                return -1
        verdict = read_message(self.shapes[at][0], message, tick)
        if verdict == JsonVerdict.no_tick:
            return 0
        if verdict == JsonVerdict.unusual:
            return -1
        try:
            return 1 if engine.book().add(tick) == core.Fault.none else -1
        except DataError:
            return -1
