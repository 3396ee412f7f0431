# The text reader's headers, as Cython sees them.

from core cimport Action, Symbol, Tick, translate_exception
from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libcpp cimport bool as cbool
from libcpp.pair cimport pair
from libcpp.string cimport string
from libcpp.vector cimport vector


cdef extern from "<string_view>" namespace "std" nogil:
    cppclass string_view:
        string_view()
        string_view(const char*, size_t)

cdef extern from "pyocp/market/quote_codes.hpp" namespace "pyocp" nogil:
    enum class QuoteKind(uint8_t):
        nbbo

cdef extern from "pyocp/text/parser.hpp" namespace "pyocp::text" nogil:
    const size_t kPadding, kFields
    const size_t kMaxLine "pyocp::text::Separators::kMaxBytes"
    const int32_t kFirstDay, kDayLimit

    enum class InstructionSet(uint8_t):
        portable, sse2, avx2

    enum class Problem(uint8_t):
        none

    enum class Digits(uint8_t):
        epoch

    enum class DecimalMark(uint8_t):
        point

    enum class ConditionStyle(uint8_t):
        letters

    struct Zone:
        const int8_t* quarter_hours

    cppclass TimeStyle:
        Zone zone, eastern
        unsigned date_orders
        Digits digits

    cppclass Layout:
        char delimiter
        size_t cells
        int* columns
        int32_t day
        Symbol symbol
        TimeStyle time_style
        DecimalMark decimal_mark
        int price_exponent, size_exponent
        ConditionStyle condition_style
        string condition_letters
        vector[pair[string, char]] exchange_names, facility_names
        cbool read_ids, text_ids, quotes
        QuoteKind quote_kind

    struct QuoteOutput:
        int64_t* bid
        int64_t* ask
        uint64_t* sequence
        QuoteKind* kind

    struct Output:
        size_t capacity
        int64_t* time
        int64_t* price
        int64_t* size
        uint64_t* id
        uint64_t* new_id
        Symbol* symbol
        uint32_t* conditions
        char* exchange
        char* facility
        Action* action
        char* tape
        QuoteOutput quotes

    cppclass CodedRow:
        Tick tick
        uint64_t sequence
        size_t row
        int code

    cppclass Outcome:
        size_t rows, lines, bytes
        Problem problem
        int column
        int64_t earliest, latest
        vector[CodedRow] coded_rows

    cbool supported(InstructionSet)
    Problem parse_millionths(string_view, int64_t, int64_t&)
    Problem parse_amount(string_view, DecimalMark, int, int64_t, int64_t&)
    Problem parse_date(string_view, unsigned, int32_t&)
    Problem parse_time(string_view, int32_t, const TimeStyle&, int64_t&)
    Problem parse_id(string_view, cbool, uint64_t&)
    string_view trim(string_view)
    cbool is_null(string_view)
    Outcome parse_lines(
        InstructionSet, const Layout&, const Output&, const char*, size_t
    ) except +translate_exception
