# The native scanner of JSON.

cdef extern from "pyocp/text/json_scanner.hpp" namespace "pyocp::json" nogil:
    cppclass JsonText "std::string_view":
        JsonText()
        JsonText(const char*, size_t)
        const char* data()
        size_t size()

    cppclass JsonKeys "pyocp::json::Keys":
        size_t add(JsonText) except +translate_exception
        size_t find(JsonText)

    enum class JsonRule "pyocp::json::Rule"(unsigned char):
        copy, name, milliseconds, code, letters, numbers, id_or_sequence, id_with_terms

    enum class JsonVerdict "pyocp::json::Shape::Verdict"(unsigned char):
        trade, no_tick, unusual

    cppclass JsonCell "pyocp::json::Cell":
        JsonRule rule
        vector[size_t] keys
        string table
        char letter(uint64_t)

    cppclass CShape "pyocp::json::Shape":
        JsonKeys keys
        vector[JsonCell] cells
        uint64_t required, barred
        size_t tag
        vector[string] ticks
        JsonCell sequence, exchange, price, size
        char shared_ids
        JsonVerdict of_tag(JsonText)

    cppclass JsonItem "pyocp::json::Item":
        pass

    cppclass CScanner "pyocp::json::Scanner":
        CScanner(const CShape&, char, JsonText) except +translate_exception
        void lines() except +translate_exception
        void document() except +translate_exception
        bint list(size_t) except +translate_exception
        JsonText output()
        const vector[JsonItem]& items()
        size_t position()
        size_t line_ends()

# In the order of the C++ enum and struct.
JSON_RULES = ("copy", "name", "milliseconds", "code", "letters", "numbers", "id_or_sequence", "id_with_terms")
JSON_ITEM_DTYPE = np.dtype(
    [("offset", np.uintp), *[(name, "u4") for name in ("begin", "end", "line", "number", "kind")]], align=True
)
assert JSON_ITEM_DTYPE.itemsize == sizeof(JsonItem)


@cython.final
cdef class JsonShape:
    """Reads the objects of one shape as lines of `fields`. Several threads may use it at once."""

    cdef CShape shape

    def __cinit__(self, shape, fields):
        """`shape` is a pyocp.readers.formats.Shape."""
        for field in fields:
            self.shape.cells.push_back(self.cell(shape, field))
        self.shape.sequence = self.cell(shape, "sequence")
        self.shape.exchange = self.cell(shape, "exchange")
        self.shape.price = self.cell(shape, "price")
        self.shape.size = self.cell(shape, "size")
        self.shape.shared_ids = ord(shape.shared_ids or "\0")
        for key in shape.required:
            self.shape.required |= <uint64_t>1 << self.number(key)
        for key in shape.barred:
            self.shape.barred |= <uint64_t>1 << self.number(key)
        if shape.ticks:
            self.shape.tag = self.number(shape.tag)
        for tick in shape.ticks:
            self.shape.ticks.push_back(<bytes>tick.encode())

    cdef size_t number(self, str key) except? 0:
        cdef bytes spelt = key.encode("utf-8", "surrogatepass")
        return self.shape.keys.add(JsonText(spelt, len(spelt)))

    cdef JsonCell cell(self, object shape, str field) except *:
        cdef JsonCell cell
        cell.rule = <JsonRule><int>JSON_RULES.index(shape.rules.get(field, "copy"))
        cell.table = <bytes>shape.tables.get(field, "").encode()
        if cell.rule == JsonRule.name and cell.table.size() > sizeof(core.Symbol):
            raise ValueError("a default name is too long")
        for key in shape.keys.get(field, ()):
            cell.keys.push_back(self.number(key))
        return cell

    def scan(self, bytes data not None, bint document):
        """The lines that it writes, the items, where it stopped, and how many line ends it passed."""
        cdef unique_ptr[CScanner] scanner
        scanner.reset(new CScanner(self.shape, kArrowDelimiter, JsonText(data, len(data))))
        with nogil:
            if document:
                scanner.get().document()
            else:
                scanner.get().lines()
        return scanned(scanner.get())

    def scan_list(self, bytes data not None, size_t begin):
        """The same of one list of plain objects; None if no such list starts there."""
        cdef unique_ptr[CScanner] scanner
        cdef bint good
        scanner.reset(new CScanner(self.shape, kArrowDelimiter, JsonText(data, len(data))))
        with nogil:
            good = scanner.get().list(begin)
        return scanned(scanner.get()) if good else None


cdef tuple scanned(CScanner* scanner):
    items = copied(scanner.items().data(), scanner.items().size(), JSON_ITEM_DTYPE)
    return scanner.output().data()[:scanner.output().size()], items, scanner.position(), scanner.line_ends()
