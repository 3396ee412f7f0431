// A live book that Python threads and native ones share. Each call is one consistent step, taken under the book's lock.
//
// The steps of the tick path are here, so that Cython inlines them. The others are written where pybind11 binds them.
#pragma once

#include <Python.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <pyocp/answers/standing.hpp>
#include <pyocp/book/live.hpp>
#include <pyocp/embed.hpp>
#include <pyocp/facts.hpp>
#include <pyocp/quotes/quote_facts.hpp>
#include <stdexcept>
#include <type_traits>
#include <utility>
#include <vector>

#include "guard.hpp"

namespace pyocp::bindings {

// What holds for the whole book at the moment of a query.
struct Moment {
  Time latest, ran_until;
  SymbolIndex symbols;
};

struct Alarm;  // wakers.cpp defines it.

class SharedBook {
  template <class Lock, class Step>
  auto under(Lock lock, Step step) {
    if constexpr (std::is_void_v<decltype(step(live))>) {
      lock([&] { step(live); });
    } else {
      decltype(step(live)) result{};
      lock([&] { result = step(live); });
      return result;
    }
  }

 public:
  SharedBook(const Session& session, const VwapRule& rule, const Thresholds& percents, bool dedupe, Time quote_window)
      : live(session, dedupe, quote_window), vwap_rule(rule), thresholds(percents) {}

  // These two return `step(live)`. The second releases the GIL, so its step may not touch a Python object.
  template <class Step>
  auto briefly(Step step) {
    return under([&](auto locked) { guard.briefly(locked); }, step);
  }
  template <class Step>
  auto at_length(Step step) {
    return under([&](auto locked) { guard.at_length(locked); }, step);
  }

  Fault add(const Tick& tick) {
    return briefly([&](LiveBook& book) { return book.add(tick); });
  }

  Fault quote(const Quote& quote, char tape = 0) {
    return briefly([&](LiveBook& book) { return book.quote(quote, tape); });
  }

  // For a bust or correction. Returns the fault, and whether it found its trade.
  std::pair<Fault, bool> amend(const Tick& tick) {
    return briefly([&](LiveBook& book) {
      const Fault fault = book.add(tick);
      return std::pair{fault, fault == Fault::none && book.book().matched(tick)};
    });
  }

  // Returns 1 or 0. It returns -1 if the symbol is unknown, or if Python has a new spelling or symbol to look at first.
  int is_restricted(const Symbol& symbol) {
    return briefly([&](LiveBook&) {
      const Book& book = live.book();
      const SymbolIndex index = briefing.spellings.awaiting(book).empty() ? briefing.find(book, symbol) : kNoSymbol;
      return index == kNoSymbol ? -1 : int{pyocp::is_restricted(live, briefing, index)};
    });
  }

  // packets.cpp defines it. It raises a DataError if the packet is bad, and returns whether it is misdated.
  bool packet(Feed feed, std::uint64_t line, const void* datagram, std::size_t size);

  // book.cpp defines it. From the first call on, the book may be used without the GIL.
  EngineApi* api() noexcept;

  // queries.cpp defines it. gather_facts() says what each security's arguments mean.
  Moment facts(const SymbolIndex* indexes, std::size_t count, Time as_of, const ExchangeSet* impaired,
               const char* alternates, const Price* prior_closes, Facts* out);

  // All from here on is for use within a step, or on a book that no other thread can reach.
  const Security& security(SymbolIndex index) {
    if (index >= live.book().symbols().size()) throw std::out_of_range("no symbol has this number");
    return live.book().security(index);
  }

  // queries.cpp defines it. It marks every close as changed if a line's gaps have, if a line has been heard or has run
  // until `settles`, or if the quotes have reached another stage.
  void note_passing_of_time(Time settles);

  // answers.cpp defines it. It gives a book that has been made anew what the briefing had given the old one.
  // `was_matched` says that no security of the old one awaited a match.
  void brief_again(bool was_matched) noexcept;

  LiveBook live;
  Briefing briefing;
  const VwapRule vwap_rule;
  const Thresholds thresholds;
  QuoteFacts quote_facts;
  sip::Losses seen_losses;                                  // The gaps, as the last query saw them.
  std::uint32_t seen_quote_stage = 0;                       // How far the quotes had come at the last poll for changes.
  std::pair<int, int> seen_line_progress;                   // The same of the SIPs' lines.
  std::shared_ptr<char> saving = std::make_shared<char>();  // Each snapshot that is under way holds a copy.
  std::vector<Alarm*> alarms;
  std::uint64_t news_from_python = 0;  // It rises whenever Python changes something that bears on closes.
  Guard guard;

 private:
  std::once_flag api_is_made_;
  EngineApi api_{};
};

// The book inside a pyocp._kernel.Book.
SharedBook* shared_book_of(PyObject* book);

}  // namespace pyocp::bindings
