// Adds a batch to a book: the same outcome as one tick at a time, sooner.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>

#include "batch.hpp"
#include "batch_check.hpp"
#include "batch_lookup.hpp"
#include "book.hpp"

namespace pyocp {

class BatchWriter {
 public:
  BatchWriter(Book& book, const Batch& batch) noexcept : book_(book), batch_(batch) {}

  Refusal run() {
    auto symbols = lookup<Symbol>(batch_.symbol, [&](const Symbol& symbol) { return book_.intern(symbol); });
    // Symbols given by name are looked up once, in the pass that checks them.
    const auto named = std::make_unique_for_overwrite<SymbolIndex[]>(batch_.symbol.coded() ? 0 : batch_.rows);
    const bool all_spelt_right =
        batch_.symbol.coded() && std::ranges::all_of(batch_.symbol.entries<Symbol>(), &Symbol::valid);
    const BatchCheck check(batch_);
    for (std::size_t first = 0; first < batch_.rows; first += kSlab) {
      const std::size_t count = std::min(kSlab, batch_.rows - first);
      if (const Refusal refusal = check.slab(first, count)) return refusal;
      if (all_spelt_right) continue;
      symbols.read(first, count, securities_);
      for (std::size_t i = 0; i < count; ++i) {
        if (securities_[i] == nullptr) return {Fault::symbol, first + i};
        if (!batch_.symbol.coded()) named[first + i] = securities_[i]->index;
      }
    }

    auto conditions = lookup<Conditions>(batch_.conditions, [&](Conditions set) { return book_.log_.code(set); });
    for (std::size_t first = 0; first < batch_.rows; first += kSlab) {
      const std::size_t count = std::min(kSlab, batch_.rows - first);
      slab_.load(batch_, first, count);
      conditions.read(first, count, codes_);
      if (batch_.symbol.coded()) {
        symbols.read(first, count, securities_);
      } else {
        for (std::size_t i = 0; i < count; ++i) securities_[i] = &book_.securities_[named[first + i]];
      }
      locate_streams(count);
      for (std::size_t i = add_routine(0, count); i < count; i = add_routine(i + 1, count)) {
        book_.add_checked(*securities_[i], batch_.tick(first + i));
      }
    }
    return {};
  }

 private:
  // Also flags the rows that add_routine() must leave alone for a reason that it does not test.
  void locate_streams(std::size_t count) noexcept {
    for (std::size_t i = 0; i < count; ++i) {
      streams_[i] = &securities_[i]->streams[venue_of(slab_.exchange[i], slab_.facility[i])];
      __builtin_prefetch(streams_[i], 1);
    }
    for (std::size_t i = 0; i < count; ++i) {
      codes_[i].bits |= slab_.action[i] != Action::trade ? ConditionCode::kUnusual : 0;
    }
    if (batch_.tape.data == nullptr) return;
    for (std::size_t i = 0; i < count; ++i) {
      if ((slab_.tape[i] == 'C') & !securities_[i]->on_tape_c) codes_[i].bits |= ConditionCode::kUnusual;
    }
  }

  // Adds rows from `i` on while they are routine, and returns the first that it did not add.
  std::size_t add_routine(std::size_t i, std::size_t count) {
    TradeLog& log = book_.log_;
    const Session session = book_.session_;
    auto [slot, room] = log.spare();
    const std::size_t start = i, stop = std::min(count, i + room);
    Position position = log.size();
    Time latest = 0;
    for (; i < stop; ++i) {
      Stream& stream = *streams_[i];
      const Time time = slab_.time[i];
      const Price price = slab_.price[i];
      const Size size = slab_.size[i];
      const TradeId id = slab_.id[i];
      const ConditionCode code = codes_[i];
      // A routine trade is no earlier than its stream's last, so not before the day began.
      if (!Book::is_routine(stream, time, price, size, id, code) || time >= session.end) break;
      if (TradeLog::needs_mark(stream)) break;
      Book::add_routine(session, *securities_[i], stream, *slot++, position++, time, price, size, id, code);
      latest = std::max(latest, time);
    }
    log.commit(i - start);
    book_.note_time(latest);
    return i;
  }

  Book& book_;
  const Batch& batch_;
  Slab slab_;
  Security* securities_[kSlab];
  Stream* streams_[kSlab];
  ConditionCode codes_[kSlab];
};

// A refused batch adds none of its ticks.
[[nodiscard]] inline Refusal ingest(Book& book, const Batch& batch) { return BatchWriter(book, batch).run(); }

}  // namespace pyocp
