# One security's facts as plain numbers. NumPy takes longer to start on a column than the rules take over these.

cdef struct NumberField:
    size_t offset
    char size
    bint flag, signed


@cython.final
cdef class Numbers:
    """Reads the integer and boolean fields of a record into a dict."""

    cdef vector[NumberField] fields
    cdef list names
    cdef size_t itemsize

    def __cinit__(self, dtype):
        self.names, self.itemsize = [], dtype.itemsize
        for name, (field, offset) in dtype.fields.items():
            if field.kind in "biu":
                self.names.append(sys.intern(name))
                self.fields.push_back(NumberField(offset, field.itemsize, field.kind == "b", field.kind == "i"))

    cdef int read_row(self, table, size_t row, dict values) except -1:
        cdef Py_buffer view
        PyObject_GetBuffer(table, &view, PyBUF_C_CONTIGUOUS)
        try:
            if <size_t>view.itemsize != self.itemsize or <size_t>view.len < (row + 1) * self.itemsize:
                raise TypeError("the table has no such row")
            return self.read(<const char*>view.buf + row * self.itemsize, values, False)
        finally:
            PyBuffer_Release(&view)

    cdef int read(self, const char* record, dict values, bint zeros) except -1:
        cdef const NumberField* field
        cdef const char* at
        cdef int64_t value
        cdef size_t number
        for number in range(self.fields.size()):
            field = &self.fields[number]
            at = record + field.offset
            if field.size == 1:
                value = (<const int8_t*>at)[0] & (-1 if field.signed else 0xff)
            else:
                value = (<const int64_t*>at)[0] if field.size == 8 else (<const int*>at)[0]
            if value != 0 or zeros:
                values[self.names[number]] = value != 0 if field.flag else <object>value
        return 0


@cython.final
cdef class OneSecurity:
    """Joins a security's row of reference data, which has this dtype, to its facts. The `others` are zero."""

    cdef Numbers reference, facts
    cdef dict blank  # most fields are zero, and copying a dict is quicker than filling one

    def __cinit__(self, dtype, others):
        self.reference, self.facts = Numbers(dtype), Numbers(sys.modules[__name__].FACTS_DTYPE)
        self.blank = dict.fromkeys([*others, "latest", "ran_until"], 0)
        self.reference.read(bytes(dtype.itemsize), self.blank, True)
        self.facts.read(bytes(sizeof(core.Facts)), self.blank, True)

    def values(self, book, uint32_t index, table, int64_t as_of, uint32_t impaired, char alternate):
        """By name, with the book's `latest` and `ran_until`."""
        cdef dict values = self.blank.copy()
        self.reference.read_row(table, index, values)
        cdef int64_t prior_close = values["prior_close"]
        cdef core.Facts facts
        cdef core.Moment moment = core.shared_book_of(book).facts(
            &index, 1, as_of, &impaired, &alternate, &prior_close, &facts
        )
        values["latest"], values["ran_until"] = moment.latest, moment.ran_until
        self.facts.read(<const char*>&facts, values, False)
        return values
