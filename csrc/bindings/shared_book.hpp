// A live book that Python threads and native ones share. Each method is one consistent step.
#pragma once

#include <Python.h>

#include <memory>
#include <optional>
#include <pyocp/batches/ingest.hpp>
#include <pyocp/book/snapshot.hpp>
#include <pyocp/book/verdicts.hpp>
#include <pyocp/embed.hpp>
#include <pyocp/facts.hpp>
#include <pyocp/live_book.hpp>
#include <pyocp/quotes/quote_facts.hpp>
#include <pyocp/quotes/saved_quotes.hpp>
#include <pyocp/sip/replay.hpp>
#include <pyocp/sip/summaries.hpp>
#include <span>
#include <string>
#include <vector>

#include "guard.hpp"
#include "interrupts.hpp"

namespace pyocp::bindings {

struct Description {
  Symbol symbol;
  char listing;
  bool seen;
};

// Of the whole book, at the moment of a query.
struct Moment {
  Time latest, ran_until;
  SymbolIndex symbols;
};

struct Counts {
  SymbolIndex symbols, seen;
  std::size_t renames;
};

struct Saving : Snapshot {
  SavedQuotes quotes;
  std::shared_ptr<char> under_way;
};

class SharedBook {
  // Less than this is done well within a second.
  static constexpr std::size_t kLongRows = 1 << 19, kLongBytes = 1 << 22;

  template <class Step>
  auto brief(Step step) {
    decltype(step()) result{};
    guard_.briefly([&] { result = step(); });
    return result;
  }

  template <class Step>
  auto lengthy(Step step) {
    decltype(step()) result{};
    guard_.at_length([&] { result = step(); });
    return result;
  }

  template <class Ask>
  auto view(SymbolIndex index, Time as_of, ExchangeSet impaired, Ask ask) {
    return brief([&] { return ask(View(live_.book(), security(index), as_of, impaired)); });
  }

 public:
  SharedBook(const Session& session, const VwapRule& rule, bool dedupe, Time quote_window)
      : live_(session, dedupe, quote_window), rule_(rule) {}

  // Only for a book that no other thread can reach.
  Book& unguarded() { return live_.book(); }
  const VwapRule& rule() const noexcept { return rule_; }

  template <class Question>
  auto ask(Question question) {
    return brief([&] { return question(live_.book()); });
  }

  Fault add(const Tick& tick) {
    return brief([&] { return live_.add(tick); });
  }

  Fault quote(const Quote& quote, char tape = 0) {
    return brief([&] { return live_.quote(quote, tape); });
  }

  // Calls `use` with the live book and what its quotes show, under the lock.
  template <class Use>
  auto with_quotes(Use use, bool briefly = true) {
    const auto step = [&] { return use(live_, quote_facts_); };
    return briefly ? brief(step) : lengthy(step);
  }

  // For a bust or correction. Returns the fault, and whether it found its trade.
  std::pair<Fault, bool> amend(const Tick& tick) {
    return brief([&] {
      const Fault fault = live_.add(tick);
      return std::pair{fault, fault == Fault::none && live_.book().matched(tick)};
    });
  }

  sip::PacketFault packet(Feed feed, sip::LineId line, const void* datagram, std::size_t size) {
    return brief([&] { return take_packet(feed, line, datagram, size); });
  }

  // All of them or none. `at` is left at the batch that was refused.
  Refusal ingest(const std::vector<Batch>& batches, std::size_t& at, bool other_days) {
    const auto add = [&](const Stop& stop) {
      return pyocp::ingest(live_.book_to_feed(), batches, at, other_days ? Days::any : Days::this_one, stop);
    };
    std::size_t rows = 0;
    for (const Batch& batch : batches) rows += batch.rows;
    if (rows < kLongRows) return lengthy([&] { return add({}); });
    Refusal refusal;
    interruptibly(guard_, [&](const Stop& stop) {
      if (saving_.use_count() > 1) return void(refusal = add({}));  // its book must not be made anew
      // Undoing takes long too, so it is left to whoever next uses the book, if anyone does.
      std::function<void()> undo = [this, before = Snapshot(live_)]() mutable { before.restore(live_); };
      try {
        refusal = add(stop);
        stop.check();
      } catch (const std::exception&) {
        if (stop.requested()) guard_.owe(std::move(undo));
        throw;
      }
    });
    return refusal;
  }

  sip::Replay::Stop replay(sip::Replay& replay, Time start, Time end, const unsigned char* bytes, std::size_t size) {
    std::int64_t passed = 0;
    return lengthy([&] { return replay.run(&live_, start, end, {bytes, size}, passed); });
  }
  void meet(const sip::Replay& replay) {
    guard_.briefly([&] { replay.introduce(live_); });
  }

  // What the next query would do first, but without the GIL.
  void catch_up() {
    guard_.at_length([&] { live_.book(); });
  }

  void reserve(std::size_t trades, std::size_t symbols) {
    guard_.at_length([&] { live_.book().reserve(trades, symbols); });
  }

  // Numbers symbols, and sets the listing of each whose letter is not 0; a dash withdraws it. Returns the first that is
  // invalid, if any is, and then changes nothing.
  std::size_t list(const char* symbols, const char* listings, std::size_t count, SymbolIndex* indexes) {
    return brief([&] {
      Book& book = live_.book();
      const SymbolIndex known = book.symbols().size();
      try {
        for (std::size_t row = 0; row < count; ++row) {
          indexes[row] = book.index_of(Symbol::of({symbols + row * sizeof(Symbol), sizeof(Symbol)}));
          if (indexes[row] == kNoSymbol) return book.forget_symbols(known), row;
        }
      } catch (...) {
        book.forget_symbols(known);
        throw;
      }
      for (std::size_t row = 0; row < count; ++row) {
        if (listings[row] == 0) continue;
        book.set_listing(*book.intern(book.symbols()[indexes[row]]), listings[row] == '-' ? '\0' : listings[row]);
      }
      return count;
    });
  }
  void set_default_listing(char exchange) {
    guard_.briefly([&] { live_.book().set_default_listing(exchange); });
  }
  void note_time(Time time) {
    guard_.briefly([&] { live_.book_to_feed().note_time(time); });
  }
  void advance_to(Time time) {
    guard_.briefly([&] { live_.book().advance_to(time); });
  }
  void note_tape(const Symbol& symbol, char tape) {
    guard_.briefly([&] {
      if (Security* found = live_.book().intern(symbol)) live_.book().note_tapes(found->index, tape_bit(tape));
    });
  }

  SymbolIndex find(const Symbol& symbol) {
    return brief([&] { return live_.book().symbols().find(symbol); });
  }
  SymbolIndex symbol_count() {
    return brief([&] { return live_.book().symbols().size(); });
  }
  SymbolIndex seen_count() {
    return brief([&] { return live_.book().seen_count(); });
  }
  Counts counts() {
    return brief([&] {
      const Book& book = live_.book();
      return Counts{book.symbols().size(), book.seen_count(), book.notices().renames().size()};
    });
  }
  Stats stats() {
    return brief([&] { return live_.book().stats(); });
  }
  sip::PacketStats packet_stats() {
    return brief([&] { return live_.receiver().stats(); });
  }
  std::vector<sip::Gap> gaps() {
    return brief([&] { return live_.receiver().lines().gaps(); });
  }
  std::vector<Rename> renames(std::size_t start) {
    return brief([&] {
      const std::span<const Rename> all = live_.book().notices().renames();
      const std::span<const Rename> later = all.subspan(std::min(start, all.size()));
      return std::vector(later.begin(), later.end());
    });
  }
  std::pair<Time, char> tape() {
    return brief([&] { return std::pair{live_.book().latest(), live_.book().sole_exchange()}; });
  }

  char listing(SymbolIndex index) {
    return brief([&] { return security(index).listing; });
  }
  Price last_sale(SymbolIndex index, Time as_of, ExchangeSet impaired, char exchange) {
    return view(index, as_of, impaired, [&](const View& one) { return one.last_sale(exchange); });
  }
  Totals window(SymbolIndex index, Time as_of, ExchangeSet impaired) {
    return view(index, as_of, impaired, [&](const View& one) { return one.window(rule_.with_closing_prints); });
  }
  Totals between(SymbolIndex index, Time as_of, ExchangeSet impaired, Time start, Time end) {
    return view(index, as_of, impaired,
                [&](const View& one) { return one.between(start, end, rule_.with_closing_prints); });
  }
  Auction closing_auction(SymbolIndex index, Time as_of, char exchange) {
    return view(index, as_of, 0, [&](const View& one) { return one.closing_auction(exchange); });
  }
  Price published_close(SymbolIndex index, Time as_of, char exchange) {
    return view(index, as_of, 0, [&](const View& one) { return one.published_close(exchange); });
  }

  void describe(const SymbolIndex* indexes, std::size_t count, Description* out) {
    guard_.briefly([&] {
      for (std::size_t row = 0; row < count; ++row) {
        const Security& one = security(indexes[row]);
        out[row] = {live_.book().symbols()[one.index], one.listing, one.seen};
      }
    });
  }

  Moment facts(const SymbolIndex* indexes, std::size_t count, Time as_of, const ExchangeSet* impaired,
               const char* alternates, const Price* prior_closes, Facts* out) {
    const auto gather = [&] {
      const Book& book = live_.book();
      const sip::LineTable& lines = live_.receiver().lines();
      const std::array<bool, 2> gaps = note_losses().gaps;
      std::optional<bool> quotes_stop_early;
      for (std::size_t row = 0; row < count; ++row) {
        if (row + 1 < count) prefetch_facts(book, security(indexes[row + 1]));
        const Security& one = security(indexes[row]);
        out[row] = gather_facts(book, one, as_of, impaired[row], alternates[row], rule_, prior_closes[row]);
        out[row].feed_has_gap = gaps[one.feed()];
        if (gaps[kCts] || gaps[kUtdf])
          sip::fill_from_summaries(out[row], lines, book, one, as_of, impaired[row], alternates[row]);
        if (live_.quotes().size() == 0) continue;
        quote_facts_.add(out[row], book, live_.quotes(), one, as_of);
        if (!out[row].quoted) continue;
        if (!quotes_stop_early) quotes_stop_early = quote_facts_.stop_early(book, live_.quotes(), as_of);
        out[row].quotes_stop_early |= *quotes_stop_early;
      }
      return Moment{std::max(book.latest(), live_.quotes().tally().latest), book.ran_until(), book.symbols().size()};
    };
    return count > 100 ? lengthy(gather) : brief(gather);
  }

  Facts price_test_facts(SymbolIndex index, Time as_of, ExchangeSet impaired, Price prior_close) {
    return brief([&] { return detail::price_test_facts(live_.book(), security(index), as_of, impaired, prior_close); });
  }

  // With the book's `ran_until`.
  std::pair<Changed, Time> changes(std::uint64_t since) {
    return brief([&] {
      Book& book = live_.book();
      note_losses();
      const std::uint32_t stage = quote_facts_.stage(book, live_.quotes());
      if (std::exchange(quote_stage_, stage) != stage) book.changes().touch_all();
      return std::pair{book.changes().since(since, book.symbols().size()), book.ran_until()};
    });
  }

  Verdicts judge(SymbolIndex index, Time as_of, ExchangeSet impaired) {
    return lengthy([&] { return pyocp::judge(live_.book(), security(index), as_of, impaired); });
  }

  Saving* begin_snapshot() {
    return lengthy([&] { return new Saving{Snapshot(live_), SavedQuotes(live_.quotes()), saving_}; });
  }
  std::string next_ticks(Snapshot& snapshot) {
    std::string ticks;
    guard_.without_gil([&] { ticks = snapshot.next_ticks([&](auto step) { guard_.natively([&] { step(live_); }); }); });
    return ticks;
  }
  std::string next_quotes(Saving& saving) {
    std::string quotes;
    guard_.without_gil([&] {
      if ((quotes = saving.quotes.next()).empty()) guard_.natively([&] { saving.quotes.release(); });
    });
    return quotes;
  }
  void load_state(const char* bytes, std::size_t size, unsigned version) {
    guard_.at_length([&] { Snapshot::load_state(live_, {bytes, size}, version); });
  }
  void load_ticks(const char* bytes, std::size_t size) {
    const auto load = [&](const Stop& stop) { Snapshot::load_ticks(live_, {bytes, size}, stop); };
    size < kLongBytes ? guard_.at_length([&] { load({}); }) : interruptibly(guard_, load);
  }

  EngineApi* api() noexcept {
    if (api_.version != 0) return &api_;
    guard_.add_native();
    api_ = {EngineApi::kVersion,
            this,
            [](void* self, const Tick* tick) noexcept {
              return native(self, Status::bad_tick,
                            [&](SharedBook& book) { return book.live_.add(*tick) == Fault::none; });
            },
            [](void* self, const Tick* ticks, std::size_t count) noexcept {
              return native(self, Status::bad_tick, [&](SharedBook& book) {
                return !pyocp::ingest(book.live_.book_to_feed(), Batch::of({ticks, count}));
              });
            },
            native_packet<kCts>,
            native_packet<kUtdf>,
            [](void* self, const Quote* quote) noexcept {
              return native(self, Status::bad_tick,
                            [&](SharedBook& book) { return book.live_.quote(*quote) == Fault::none; });
            },
            [](void* self, const Quote* quotes, std::size_t count) noexcept {
              return native(self, Status::bad_tick, [&](SharedBook& book) { return book.take_all({quotes, count}); });
            }};
    return &api_;
  }

 private:
  const Security& security(SymbolIndex index) {
    if (index >= live_.book().symbols().size()) throw std::out_of_range("no symbol has this number");
    return live_.book().security(index);
  }

  // Whatever reads the gaps calls this, so a gap is a change if anyone saw it, and the many brief ones are not.
  const sip::Losses& note_losses() {
    if (sip::Losses now = live_.receiver().lines().losses(); now != losses_) {
      losses_ = std::move(now);
      live_.book().changes().touch_all();
    }
    return losses_;
  }

  bool take_all(std::span<const Quote> quotes) {
    const auto sound = [](const Quote& one) {
      return check(one) == Fault::none && !standard_symbol(one.symbol).empty();
    };
    return std::ranges::all_of(quotes, sound) &&
           std::ranges::all_of(quotes, [&](const Quote& one) { return live_.quote(one) == Fault::none; });
  }

  sip::PacketFault take_packet(Feed feed, sip::LineId line, const void* datagram, std::size_t size) {
    const sip::Bytes bytes(static_cast<const unsigned char*>(datagram), size);
    return feed == kCts ? live_.cts(line, bytes) : live_.utdf(line, bytes);
  }

  template <class Step>
  static Status native(void* self, Status refused, Step step) noexcept {
    SharedBook& book = *static_cast<SharedBook*>(self);
    bool taken = false;
    try {
      book.guard_.natively([&] { taken = step(book); });
    } catch (const std::bad_alloc&) {
      return Status::no_memory;
    } catch (const std::length_error&) {
      return Status::over_limit;
    } catch (const std::runtime_error&) {
      return Status::forked;
    }
    return taken ? Status::ok : refused;
  }

  template <Feed kFeed>
  static Status native_packet(void* self, const void* datagram, std::size_t size, std::uint64_t line) noexcept {
    return native(self, Status::bad_packet, [&](SharedBook& book) {
      return book.take_packet(kFeed, line, datagram, size) == sip::PacketFault::none;
    });
  }

  LiveBook live_;
  sip::Losses losses_;
  QuoteFacts quote_facts_;
  std::uint32_t quote_stage_ = 0;
  VwapRule rule_;
  std::shared_ptr<char> saving_ = std::make_shared<char>();  // shared with each snapshot that is under way
  Guard guard_;
  EngineApi api_{};
};

}  // namespace pyocp::bindings
