// Adds a batch to a book: the same outcome as one tick at a time, sooner.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>

#include "../book/book.hpp"
#include "../containers/prefetch.hpp"
#include "../containers/stop.hpp"
#include "check.hpp"
#include "columns.hpp"
#include "lookup.hpp"
#include "slab.hpp"

namespace pyocp {

// Whether a batch may hold ticks of other days, which are then only counted.
enum class Days : std::uint8_t { any, this_one };

class BatchWriter {
 public:
  BatchWriter(Book& book, const Batch& batch, const Stop& stop)
      : book_(book), batch_(batch), stop_(stop), slab_(batch, book.log_.conditions()) {
    const auto offset = [](Venue venue) { return static_cast<std::uint16_t>(venue * StreamTile::kSymbols); };
    for (std::size_t raw = 0; raw < 256; ++raw) {
      const char exchange = slab_.exchange.value_of(static_cast<std::uint8_t>(raw));
      const char facility = slab_.facility.value_of(static_cast<std::uint8_t>(raw));
      offsets_[raw] = {offset(venue_of(exchange, 0)), 0, offset(venue_of(kFinra, facility))};
      if (exchange == kFinra) offsets_[raw] = {0, 0xffff, offsets_[raw].reported};
    }
  }

  Refusal check(Days days) {
    const bool all_spelt_right = coded_ && symbols_.none_is(kNoSymbol);
    const BatchCheck checker =
        days == Days::any ? BatchCheck(batch_) : BatchCheck(batch_, day_start_, book_.session_.end);
    for (std::size_t first = 0; first < batch_.rows; first += kSlab) {
      const std::size_t count = std::min(kSlab, batch_.rows - first);
      stop_.check();
      if (const Refusal refusal = checker.slab(first, count)) return refusal;
      if (all_spelt_right) continue;
      SymbolIndex* const found = &indexes_[coded_ ? 0 : first];
      symbols_.read(first, count, found);
      if (const Refusal refusal = check_symbols(found, first, count)) return refusal;
    }
    return {};
  }

  // Only after check() has passed.
  void write() {
    book_.make_room(batch_.rows);
    for (std::size_t first = 0; first < batch_.rows; first += kSlab) {
      const std::size_t count = std::min(kSlab, batch_.rows - first);
      stop_.check();
      slab_.load(book_.session_, first, count);
      if (coded_) symbols_.read(first, count, indexes_.get());
      add_slab(&indexes_[coded_ ? 0 : first], count);
    }
  }

 private:
  // A stream is a cache miss, so it is fetched while this many earlier rows are written.
  static constexpr std::size_t kAhead = 32;

  void add_slab(const SymbolIndex* indexes, std::size_t count) {
    locate_streams(indexes, count);
    book_.changes_.touch({indexes, count});
    if (batch_.tape.data != nullptr) {
      slab_.each_new_tape(book_.session_, count, indexes, book_.tapes_.data(),
                          [&](SymbolIndex index, TapeSet tape) { book_.note_tapes(index, tape); });
    }
    note_times(count);
    for (std::size_t i = 0; i < count; ++i) {
      const std::size_t start = i;
      const auto [slots, room] = book_.log_.spare();
      i = write_routine(indexes, slots, i, std::min(count, i + room));
      book_.log_.commit(i - start);
      if (slab_.latest >= book_.session_.window) sum_window(indexes, start, i);
      if (i == count) break;
      prefetch<Use::write>(streams_[i + kAhead]);
      book_.add_checked(indexes[i], slab_.tick(i));
    }
  }

  // A batch may be in any order, so its latest time is trusted, unless one row alone takes a busy day past the close.
  // A batch of one row has no order, and is judged as a single tick is.
  void note_times(std::size_t count) noexcept {
    TapeClock& clock = book_.clock_;
    const auto arrival = [&](std::size_t row) { return static_cast<Position>(book_.log_.size() + row + 1); };
    if (batch_.rows == 1 && clock.leaps(slab_.latest)) return clock.leap(slab_.latest, arrival(0));
    if (clock.leaps(slab_.latest) && book_.log_.size() + count > Book::kBusyTape) {
      Time others = clock.trusted;
      std::size_t latest_rows = 0, row = 0;
      for (std::size_t i = 0; i < count; ++i) {
        if (slab_.time[i] == slab_.latest) {
          ++latest_rows;
          row = i;
        } else if (book_.session_.holds(slab_.time[i])) {
          others = std::max(others, slab_.time[i]);
        }
      }
      clock.trust(others);
      if (latest_rows == 1 && others < book_.session_.closing_time() && clock.leaps(slab_.latest)) {
        return clock.leap(slab_.latest, arrival(row));
      }
    }
    clock.trust(slab_.latest);
  }

  [[gnu::noinline]] void locate_streams(const SymbolIndex* indexes, std::size_t count) noexcept {
    const std::uint8_t *exchanges = slab_.exchange.raw(), *facilities = slab_.facility.raw();
#pragma GCC unroll 4
    for (std::size_t i = 0; i < count; ++i) {
      const Offsets offsets = offsets_[exchanges[i]];
      streams_[i] = book_.first_stream(indexes[i]) + (offsets.own | (offsets_[facilities[i]].reported & offsets.finra));
    }
    for (std::size_t i = 0; i < kAhead; ++i) prefetch<Use::write>(streams_[i]);
  }

  // Writes rows from `i` on while they are routine, and returns the first that it did not write.
  [[gnu::noinline]] std::size_t write_routine(const SymbolIndex* indexes, TradeLog::Record* slot, std::size_t i,
                                              std::size_t stop) noexcept {
    const Time* const times = slab_.time;
    const Price* const prices = slab_.price;
    const Size* const sizes = slab_.size;
    const TradeId* const ids = slab_.id;
    QuickRange* const ranges = book_.quick_ranges_.data();
    const std::size_t base = book_.log_.size() - i;
    for (; i < stop; ++i) {
      Stream& stream = *streams_[i];
      const ConditionCode code = slab_.codes[i];
      if (code.unusual() || !TradeLog::fits(stream, times[i], prices[i], sizes[i], ids[i])) [[unlikely]] {
        break;
      }
      if (TradeLog::needs_mark(stream)) [[unlikely]] {
        if (!book_.log_.try_mark(stream)) break;
      }
      prefetch<Use::write>(streams_[i + kAhead]);
      prefetch_ahead<Use::write>(slot, 1024);
      slab_.fetch_next(i);
      ranges[indexes[i]].firm_trades += code.always();
      if (ranges[indexes[i]].lacks(prices[i])) [[unlikely]] {
        if (code.always()) ranges[indexes[i]].widen(prices[i]);
      }
      TradeLog::write(*slot++, static_cast<Position>(base + i), stream, day_start_, times[i], prices[i], sizes[i],
                      ids[i], code, code.always());
    }
    return i;
  }

  void sum_window(const SymbolIndex* indexes, std::size_t begin, std::size_t end) noexcept {
    const Time window = book_.session_.window;
    std::uint16_t rows[kSlab];
    std::size_t count = 0;
    for (std::size_t i = begin; i < end; ++i) {
      rows[count] = static_cast<std::uint16_t>(i);
      count += slab_.codes[i].always() & (slab_.time[i] >= window);
    }
    for (const std::size_t i : std::span(rows, count)) {
      book_.securities_[indexes[i]].window.add(slab_.price[i], slab_.size[i]);
    }
  }

  // From a symbol's first stream to a venue's, by a ByteColumn's raw value.
  struct alignas(8) Offsets {
    std::uint16_t own, finra, reported;  // `finra` is a mask
  };

  struct Intern {
    Book& book;
    SymbolIndex operator()(const Symbol& symbol) const { return book.index_of(symbol); }
  };

  Book& book_;
  const Batch& batch_;
  const Stop& stop_;
  Time day_start_ = book_.session_.start;
  Lookup<Symbol, SymbolIndex, LookUpSymbols<Intern>> symbols_{batch_.symbol, {book_.symbols_, {book_}}};
  // Symbols given by name are looked up once, in the pass that checks them.
  bool coded_ = batch_.symbol.coded();
  std::unique_ptr<SymbolIndex[]> indexes_ = std::make_unique_for_overwrite<SymbolIndex[]>(coded_ ? kSlab : batch_.rows);
  Slab slab_;
  Stream* streams_[kSlab + kAhead]{};
  Offsets offsets_[256];
};

// If any batch is refused, the book is as it was, and `at` says which. Nearly all the memory that a batch needs is
// allocated first; if the rest runs out, its first rows stay, and the book's stats say how many. So they do
// after a stop.
[[nodiscard]] inline Refusal ingest(Book& book, std::span<const Batch> batches, std::size_t& at, Days days,
                                    const Stop& stop = {}) {
  const SymbolIndex symbols = book.symbols().size();
  std::optional<BatchWriter> writer;
  try {
    for (at = 0; at < batches.size(); ++at) {
      if (const Refusal refusal = writer.emplace(book, batches[at], stop).check(days)) {
        book.forget_symbols(symbols);
        return refusal;
      }
    }
  } catch (...) {
    book.forget_symbols(symbols);
    throw;
  }
  for (const Batch& batch : batches) {
    if (batches.size() > 1) writer.emplace(book, batch, stop).check(days);  // which numbers its symbols
    writer->write();
  }
  return {};
}

[[nodiscard]] inline Refusal ingest(Book& book, const Batch& batch) {
  std::size_t at = 0;
  return ingest(book, {&batch, 1}, at, Days::any);
}

}  // namespace pyocp
