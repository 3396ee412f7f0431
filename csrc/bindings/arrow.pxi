# Arrow batches, as text for the parser or as ticks.

cdef extern from "arrow_ticks.hpp" namespace "pyocp::arrow" nogil:
    cppclass CSchema "pyocp::arrow::Schema"
    cppclass CArray "pyocp::arrow::Array"
    const char kArrowDelimiter "pyocp::arrow::Column::kDelimiter"

    cppclass CBatch "pyocp::arrow::Batch":
        CBatch(const CSchema&, const CArray&)
        void select(int64_t) except +translate_exception
        string lines(int64_t, int64_t) except +translate_exception
        int64_t rows()

    cppclass TickReader:
        TickReader(const CBatch&, const text.Layout&) except +translate_exception
        text.Outcome read(int64_t, const text.Output&) except +translate_exception
        bint has_ids()
        vector[int64_t] amending_rows() except +translate_exception

ARROW_DELIMITER = chr(kArrowDelimiter)


@cython.final
cdef class ArrowColumns:
    """Some columns of an Arrow record batch, chosen one by one."""

    cdef object owner
    cdef unique_ptr[CBatch] batch

    def __cinit__(self, batch):
        """`batch` is nanoarrow's. It is read in place: nanoarrow 0.9 corrupts memory in exporting string views."""
        self.owner = batch
        cdef size_t schema = batch.schema._addr(), array = batch._addr()
        self.batch.reset(new CBatch(deref(<CSchema*>schema), deref(<CArray*>array)))

    def select(self, int64_t column):
        deref(self.batch).select(column)

    def lines(self, int64_t begin, int64_t end):
        """Those rows as padded text."""
        cdef string spelt
        with nogil:
            spelt = deref(self.batch).lines(begin, end)
        return <bytes>spelt


@cython.final
cdef class ArrowTicks:
    """Reads ticks from columns that were selected in the order of a parser's layout. For one thread."""

    cdef ArrowColumns columns
    cdef Parser parser
    cdef unique_ptr[TickReader] reader

    def __cinit__(self, ArrowColumns columns not None, Parser parser not None):
        self.columns, self.parser = columns, parser
        self.reader.reset(new TickReader(deref(columns.batch), parser.layout))

    def read(self, int64_t begin, size_t capacity):
        """As Parser.parse, from a row on. It stops early, naming no problem, at a row that must be read as text."""
        if not 0 <= begin <= deref(self.columns.batch).rows():
            raise ValueError("the row is not in the batch")
        cdef text.Output out
        cdef text.Outcome outcome
        columns = self.parser.new_output(out, capacity)
        with nogil:
            outcome = deref(self.reader).read(begin, out)
        if not deref(self.reader).has_ids():
            del columns["id"]
        outcome.lines = outcome.bytes = outcome.rows
        return parsed(columns, outcome, begin)

    def amending_rows(self):
        cdef vector[int64_t] rows
        with nogil:
            rows = deref(self.reader).amending_rows()
        return rows
