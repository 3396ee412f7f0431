// Binds the numbers that a monitor wants of a book, besides its counts of ticks and packets.
#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <tuple>
#include <vector>

#include "binding.hpp"
#include "shared_book.hpp"

namespace pyocp::bindings {

namespace {
struct LineHealth {
  Feed feed;
  sip::LineId id;
  Time last_message;
  std::uint64_t gaps = 0, missing_messages = 0;
};

LineHealth health_of(Feed feed, sip::LineId id, const sip::Line& line) {
  LineHealth health{feed, id, line.heard};
  for (const sip::Numbering& numbering : line.numberings) {
    if (!numbering.today) continue;
    health.last_message = std::max(health.last_message, numbering.latest);
    sip::Sequence end = 0;
    numbering.each_gap(0, [&](sip::Range range, Time) {
      health.gaps += range.first != end;  // Ranges that adjoin are one gap.
      health.missing_messages += range.second - range.first;
      end = range.second;
      return true;
    });
  }
  return health;
}

// Each as its feed, its number, the time of its last message, its count of gaps, and the messages that they lack.
py::list health_of_lines(SharedBook& shared) {
  const std::vector<LineHealth> found = shared.briefly([](LiveBook& live) {
    std::vector<LineHealth> all;
    for (const Feed feed : {kCts, kUtdf}) {
      for (const auto& [id, line] : live.reception().lines.of(feed)) all.push_back(health_of(feed, id, line));
    }
    return all;
  });
  py::list rows;
  for (const LineHealth& one : found) {
    rows.append(
        py::make_tuple(one.feed == kCts ? "cts" : "utdf", one.id, one.last_message, one.gaps, one.missing_messages));
  }
  return rows;
}

// The bytes of the ticks, of the securities with their notices, and of the quotes.
std::tuple<std::size_t, std::size_t, std::size_t> memory(SharedBook& shared) {
  return shared.briefly([](LiveBook& live) {
    const Book& book = live.book_to_feed();
    std::size_t quotes = 0;
    for (SymbolIndex index = 0; index < live.quotes().size(); ++index) {
      if (const Quoted* quoted = live.quotes().find(index)) quotes += quoted->bytes();
    }
    return std::tuple{book.log().bytes() + book.amendments().bytes(), book.securities_bytes() + book.notices().bytes(),
                      quotes};
  });
}
}  // namespace

void bind_health(BookClass& book) {
  book.def("lines", &health_of_lines);
  book.def("memory", &memory);
}

}  // namespace pyocp::bindings
