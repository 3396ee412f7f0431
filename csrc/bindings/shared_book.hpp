// A live book that Python threads and native ones share. Each method is one consistent step.
#pragma once

#include <Python.h>

#include <atomic>
#include <exception>
#include <memory>
#include <mutex>
#include <pyocp/batches/ingest.hpp>
#include <pyocp/book/snapshot.hpp>
#include <pyocp/book/verdicts.hpp>
#include <pyocp/embed.hpp>
#include <pyocp/facts.hpp>
#include <pyocp/live_book.hpp>
#include <pyocp/sip/replay.hpp>
#include <span>
#include <string>
#include <thread>
#include <vector>

namespace pyocp::bindings {

// No thread ever waits for the GIL while it holds the mutex, so a native caller may take that with or without the GIL.
class Guard {
 public:
  // While every user holds the GIL, that is lock enough, and a tick is spared an atomic instruction.
  template <class Step>
  void briefly(Step step) {
    if (without_gil_ != 0) [[unlikely]] {
      std::unique_lock lock(mutex_, std::try_to_lock);
      return lock ? step() : at_length(step);
    }
    step();
  }

  template <class Step>
  [[gnu::noinline]] void at_length(Step step) {
    without_gil([&] { natively(step); });
  }

  // No destructor takes the GIL back, since that may end a daemon thread by unwinding it.
  template <class Work>
  void without_gil(Work work) {
    std::exception_ptr error;
    ++without_gil_;
    PyThreadState* const state = PyEval_SaveThread();
    try {
      work();
    } catch (const std::exception&) {
      error = std::current_exception();
    }
    PyEval_RestoreThread(state);
    --without_gil_;
    if (error) std::rethrow_exception(error);
  }

  // From then on, natively() may be called from any thread.
  void admit_natives() noexcept { ++without_gil_; }

  template <class Step>
  void natively(Step step) {
    std::unique_lock lock(mutex_, std::defer_lock);
    // A thread that steps in a loop would win the mutex again before a sleeper had woken, so it gives way a little.
    for (int turn = 0; turn < 1000 && waiting_.load(std::memory_order_relaxed) != 0; ++turn) std::this_thread::yield();
    if (!lock.try_lock()) {
      ++waiting_;
      lock.lock();
      --waiting_;
    }
    step();
  }

 private:
  std::mutex mutex_;
  std::atomic<int> waiting_ = 0;
  long without_gil_ = 0;  // users; the GIL guards this
};

struct Description {
  Symbol symbol;
  char listing;
  bool seen, on_tape_c;
};

class SharedBook {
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
  SharedBook(const Session& session, const VwapRule& rule, bool dedupe) : live_(session, dedupe), rule_(rule) {}

  // Only for a book that no other thread can reach.
  Book& unguarded() { return live_.book(); }
  const VwapRule& rule() const noexcept { return rule_; }

  Fault add(const Tick& tick) {
    return brief([&] { return live_.add(tick); });
  }

  sip::PacketFault packet(Feed feed, sip::LineId line, const void* datagram, std::size_t size) {
    return brief([&] { return take_packet(feed, line, datagram, size); });
  }

  // All of them or none. `at` is left at the batch that was refused.
  Refusal ingest(const std::vector<Batch>& batches, std::size_t& at) {
    return lengthy([&] {
      for (at = 0; at < batches.size() && batches.size() > 1; ++at) {
        if (const Refusal refusal = check(live_.book(), batches[at])) return refusal;
      }
      for (at = 0; at < batches.size(); ++at) {
        if (const Refusal refusal = pyocp::ingest(live_.book(), batches[at])) return refusal;
      }
      return Refusal{};
    });
  }

  sip::Replay::Stop replay(sip::Replay& replay, Time start, Time end, const unsigned char* bytes, std::size_t size) {
    std::int64_t passed = 0;
    return lengthy([&] { return replay.run(&live_, start, end, {bytes, size}, passed); });
  }
  void meet(const sip::Replay& replay) {
    guard_.briefly([&] { replay.introduce(live_); });
  }

  void reserve(std::size_t trades, std::size_t symbols) {
    guard_.at_length([&] { live_.book().reserve(trades, symbols); });
  }

  // Numbers symbols, and sets the listing of each whose letter is not 0. Returns how many were valid.
  std::size_t list(const char* symbols, const char* listings, std::size_t count, SymbolIndex* indexes) {
    return brief([&] {
      for (std::size_t row = 0; row < count; ++row) {
        Security* found = live_.book().intern(Symbol::of({symbols + row * sizeof(Symbol), sizeof(Symbol)}));
        if (found == nullptr) return row;
        if (listings[row] != 0) live_.book().set_listing(*found, listings[row]);
        indexes[row] = found->index;
      }
      return count;
    });
  }
  void set_default_listing(char exchange) {
    guard_.briefly([&] { live_.book().set_default_listing(exchange); });
  }
  void note_time(Time time) {
    guard_.briefly([&] { live_.book().note_time(time); });
  }
  void note_tape_c(const Symbol& symbol) {
    guard_.briefly([&] {
      if (Security* found = live_.book().intern(symbol)) live_.book().note_tape_c(*found);
    });
  }

  SymbolIndex find(const Symbol& symbol) {
    return brief([&] { return live_.book().symbols().find(symbol); });
  }
  SymbolIndex symbol_count() {
    return brief([&] { return live_.book().symbols().size(); });
  }
  Stats stats() {
    return brief([&] { return live_.book().stats(); });
  }
  sip::PacketStats packet_stats() {
    return brief([&] { return live_.receiver().stats(); });
  }
  std::vector<sip::Gap> gaps() {
    return brief([&] { return live_.receiver().gaps(); });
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
        out[row] = {live_.book().symbols()[one.index], one.listing, one.seen, one.on_tape_c};
      }
    });
  }

  // Returns the time of the latest tick.
  Time facts(const SymbolIndex* indexes, std::size_t count, Time as_of, const ExchangeSet* impaired,
             const char* alternates, const Price* prior_closes, Facts* out) {
    const auto gather = [&] {
      const Book& book = live_.book();
      const std::array<bool, 2> gaps = live_.receiver().has_gaps();
      for (std::size_t row = 0; row < count; ++row) {
        if (row + 1 < count) prefetch_facts(book, security(indexes[row + 1]));
        const Security& one = security(indexes[row]);
        out[row] = gather_facts(book, one, as_of, impaired[row], alternates[row], rule_, prior_closes[row]);
        out[row].feed_has_gap = gaps[one.feed()];
      }
      return book.latest();
    };
    return count > 100 ? lengthy(gather) : brief(gather);
  }

  Verdicts judge(SymbolIndex index, Time as_of, ExchangeSet impaired) {
    return lengthy([&] { return pyocp::judge(live_.book(), security(index), as_of, impaired); });
  }

  Snapshot* begin_snapshot() {
    return lengthy([&] { return new Snapshot(live_); });
  }
  std::string next_ticks(Snapshot& snapshot) {
    std::string ticks;
    guard_.without_gil([&] { ticks = snapshot.next_ticks([&](auto step) { guard_.natively([&] { step(live_); }); }); });
    return ticks;
  }
  void load(bool is_state, const char* bytes, std::size_t size) {
    guard_.at_length([&] { (is_state ? Snapshot::load_state : Snapshot::load_ticks)(live_, {bytes, size}); });
  }

  EngineApi* api() noexcept {
    if (api_.version != 0) return &api_;
    guard_.admit_natives();
    api_ = {
        EngineApi::kVersion,
        this,
        [](void* self, const Tick* tick) noexcept {
          return native(self, Status::bad_tick, [&](SharedBook& book) { return book.live_.add(*tick) == Fault::none; });
        },
        [](void* self, const Tick* ticks, std::size_t count) noexcept {
          return native(self, Status::bad_tick,
                        [&](SharedBook& book) { return !pyocp::ingest(book.live_.book(), Batch::of({ticks, count})); });
        },
        native_packet<kCts>,
        native_packet<kUtdf>};
    return &api_;
  }

 private:
  const Security& security(SymbolIndex index) {
    if (index >= live_.book().symbols().size()) throw std::out_of_range("no symbol has this number");
    return live_.book().security(index);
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
  VwapRule rule_;
  Guard guard_;
  EngineApi api_{};
};

}  // namespace pyocp::bindings
