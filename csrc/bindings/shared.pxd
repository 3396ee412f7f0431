# shared_book.hpp and the SIP headers, as Cython sees them.

from core cimport (Auction, Batch, Book, Facts, Fault, Feed, Quote, Refusal, Session, Stats, Symbol, Tick, Totals,
                   VwapRule, translate_exception)
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libcpp cimport bool as cbool
from libcpp.optional cimport optional
from libcpp.pair cimport pair
from libcpp.string cimport string
from libcpp.vector cimport vector


cdef extern from "pyocp/sip/replay.hpp" namespace "pyocp::sip" nogil:
    cppclass Bytes:
        Bytes()
        Bytes(const unsigned char*, size_t)
        const unsigned char* data()
        size_t size()

    enum class PacketFault(uint8_t):
        none

    struct PacketStats:
        int64_t packets, bad_packets, messages, repeated_messages, bad_messages, prior_day, other_day
        int64_t after_end_of_day, last_sale_checks, last_sale_disagreements, bonds

    cppclass Gap:
        Feed feed
        uint64_t line
        char session
        pair[uint64_t, uint64_t] range

    const size_t kMaxRecord "pyocp::sip::CaptureReader::kMaxRecord"

    cppclass Stop "pyocp::sip::Replay::Stop":
        size_t bytes
        int64_t time
        PacketFault fault

    cppclass LiveBook "pyocp::LiveBook"

    optional[unsigned] pillar_line(uint32_t, uint16_t)

    cppclass Sorter:
        int64_t foreign, cqs, uqdf

    cppclass Replay:
        int64_t packets
        Sorter sorter
        void start_file()
        void end_file() except +translate_exception
        Stop run(LiveBook*, int64_t, int64_t, Bytes, int64_t&) except +translate_exception

cdef extern from "shared_book.hpp" namespace "pyocp":
    const char* kCapsuleName "pyocp::EngineApi::kCapsuleName"

    cppclass Rename:
        Symbol symbol, old_symbol

    cppclass Changed:
        vector[uint32_t] indexes
        cbool all
        uint64_t version

    struct Terms:
        int64_t price, size
        uint32_t conditions

    cppclass Judged:
        int64_t time, changed
        Terms terms
        uint64_t id
        char exchange, facility, verdict, letter
        cbool closing_print, about_close

    cppclass Change:
        int64_t time
        size_t trade
        Terms before, after
        cbool bust

    cppclass Verdicts:
        vector[Judged] trades
        vector[Change] changes

cdef extern from "shared_book.hpp" namespace "pyocp::bindings":
    cppclass Description:
        Symbol symbol
        char listing
        cbool seen

    cppclass Saving:
        const string& state()

    struct Counts:
        uint32_t symbols, seen
        size_t renames

    struct Moment:
        int64_t latest, ran_until
        uint32_t symbols

    cppclass SharedBook:
        SharedBook(const Session&, const VwapRule&, cbool, int64_t) except +translate_exception
        Book& unguarded()
        const VwapRule& rule()
        void* api()
        Fault add(const Tick&) except +translate_exception
        Fault quote(const Quote&) except +translate_exception
        Fault quote(const Quote&, char) except +translate_exception
        pair[Fault, cbool] amend(const Tick&) except +translate_exception
        PacketFault packet(Feed, uint64_t, const void*, size_t) except +translate_exception
        Refusal ingest(const vector[Batch]&, size_t&, cbool) except +translate_exception
        Stop replay(Replay&, int64_t, int64_t, const unsigned char*, size_t) except +translate_exception
        void meet(const Replay&) except +translate_exception
        void catch_up() except +translate_exception
        void reserve(size_t, size_t) except +translate_exception
        size_t list(const char*, const char*, size_t, uint32_t*) except +translate_exception
        void set_default_listing(char) except +translate_exception
        void advance_to(int64_t) except +translate_exception
        void note_tape(const Symbol&, char) except +translate_exception
        uint32_t find(const Symbol&) except +translate_exception
        uint32_t symbol_count() except +translate_exception
        uint32_t seen_count() except +translate_exception
        Stats stats() except +translate_exception
        PacketStats packet_stats() except +translate_exception
        vector[Gap] gaps() except +translate_exception
        vector[Rename] renames(size_t) except +translate_exception
        pair[int64_t, char] tape() except +translate_exception
        char listing(uint32_t) except +translate_exception
        int64_t last_sale(uint32_t, int64_t, uint32_t, char) except +translate_exception
        Totals window(uint32_t, int64_t, uint32_t) except +translate_exception
        Totals between(uint32_t, int64_t, uint32_t, int64_t, int64_t) except +translate_exception
        Auction closing_auction(uint32_t, int64_t, char) except +translate_exception
        int64_t published_close(uint32_t, int64_t, char) except +translate_exception
        void describe(const uint32_t*, size_t, Description*) except +translate_exception
        Counts counts() except +translate_exception
        Facts price_test_facts(uint32_t, int64_t, uint32_t, int64_t) except +translate_exception
        Moment facts(
            const uint32_t*, size_t, int64_t, const uint32_t*, const char*, const int64_t*, Facts*
        ) except +translate_exception
        pair[Changed, int64_t] changes(uint64_t) except +translate_exception
        Verdicts judge(uint32_t, int64_t, uint32_t) except +translate_exception
        void note_time(int64_t) except +translate_exception
        Saving* begin_snapshot() except +translate_exception
        string next_ticks(Saving&) except +translate_exception
        string next_quotes(Saving&) except +translate_exception
        void load_state(const char*, size_t, unsigned) except +translate_exception
        void load_ticks(const char*, size_t) except +translate_exception
