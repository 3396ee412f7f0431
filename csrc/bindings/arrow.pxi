# Arrow batches, as text for the parser or as codes for the kernel.

cdef extern from "arrow.hpp" namespace "pyocp::arrow" nogil:
    cppclass CSchema "pyocp::arrow::Schema"
    cppclass CArray "pyocp::arrow::Array"
    const char kArrowDelimiter "pyocp::arrow::Column::kDelimiter"

    cppclass CBatch "pyocp::arrow::Batch":
        CBatch(const CSchema&, const CArray&)
        void select(int64_t) except +translate_exception
        string lines(int64_t, int64_t) except +translate_exception
        bint factorize(uint16_t*, vector[core.Symbol]&) except +translate_exception
        int64_t strings()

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

    def factorize(self):
        """The strings of the first column or its dictionary, as codes and values; None if they are long or many."""
        codes = np.empty(deref(self.batch).strings(), np.uint16)
        cdef uint16_t* out = <uint16_t*>packed(codes, 2, len(codes), True)
        cdef vector[core.Symbol] distinct
        cdef bint done
        with nogil:
            done = deref(self.batch).factorize(out, distinct)
        if not done:
            return None
        return codes, np.frombuffer((<char*>distinct.data())[:distinct.size() * sizeof(core.Symbol)], "S16")
