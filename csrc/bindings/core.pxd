# What the tick path needs of the kernel's headers, as Cython sees it.

from cpython.object cimport PyObject
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libcpp cimport bool as cbool
from libcpp.pair cimport pair


cdef extern from "pyocp/tick.hpp" namespace "pyocp" nogil:
    const int64_t kScale, kPriceLimit, kSizeLimit

    enum class Action(uint8_t):
        trade, bust, correct

    enum class Fault(uint8_t):
        none

    cppclass Symbol:
        uint64_t words[2]
        cbool empty()

    cppclass Tick:
        int64_t time, price, size
        uint64_t id, new_id
        Symbol symbol
        uint32_t conditions
        char exchange, facility
        Action action
        char tape

    cbool valid_time(int64_t)

cdef extern from "pyocp/quote.hpp" namespace "pyocp" nogil:
    cppclass Quote:
        int64_t time, bid, ask
        Symbol symbol

cdef extern from "pyocp/market/spelling.hpp" namespace "pyocp" nogil:
    Symbol standard_symbol(const Symbol&)

cdef extern from "support.hpp" namespace "pyocp::bindings":
    PyObject* data_error
    cbool copy_ascii(object, void*, Py_ssize_t)
    int64_t nearest(double) nogil
    void translate_exception()
    void add_bindings(object) except +translate_exception

cdef extern from "calls.hpp" namespace "pyocp::bindings":
    cbool are_usual_conditions "pyocp::text::are_usual_conditions"(uint32_t)
    int64_t read_amount(object, int64_t, object, cbool) except +translate_exception
    cbool read_conditions(object, uint32_t&) except +translate_exception
    cbool read_facility(object, char&) except +translate_exception

cdef extern from "shared_book.hpp" namespace "pyocp":
    const char* kCapsuleName "pyocp::EngineApi::kCapsuleName"

    enum Feed:
        kCts, kUtdf

    # Its fields are read through FACTS_DTYPE.
    cppclass Facts:
        pass

cdef extern from "shared_book.hpp" namespace "pyocp::bindings":
    struct Moment:
        int64_t latest, ran_until

    cppclass SharedBook:
        void* api()
        Fault add(const Tick&) except +translate_exception
        Fault quote(const Quote&) except +translate_exception
        Fault quote(const Quote&, char) except +translate_exception
        pair[Fault, cbool] amend(const Tick&) except +translate_exception
        cbool packet(Feed, uint64_t, const void*, size_t) except +translate_exception
        int is_restricted(const Symbol&) except +translate_exception
        Moment facts(
            const uint32_t*, size_t, int64_t, const uint32_t*, const char*, const int64_t*, Facts*
        ) except +translate_exception

    SharedBook* shared_book_of(object) except +translate_exception
