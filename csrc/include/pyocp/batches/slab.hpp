// A slab is up to kSlab rows of a batch, made ready for a tight loop.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "../containers/prefetch.hpp"
#include "../market/conditions.hpp"
#include "../market/exchanges.hpp"
#include "../market/session.hpp"
#include "check.hpp"
#include "columns.hpp"
#include "lookup.hpp"

namespace pyocp {

// A column of one-byte values, read through a table so that one-byte codes need no decoding pass.
class ByteColumn {
 public:
  explicit ByteColumn(const Column& column) noexcept : column_(column), by_table_(column.code_bytes == 1) {
    for (std::size_t i = 0; i < table_.size(); ++i) table_[i] = static_cast<char>(i);
    if (!by_table_) return;
    std::ranges::copy(column.entries<char>().first(std::min(column.dictionary_size, table_.size())), table_.begin());
    column_ = {column.data, 1};
  }

  void load(std::size_t first, std::size_t count) noexcept {
    raw_ = column_.data == nullptr ? scratch_ : column_.read(first, count, scratch_);
  }

  char operator[](std::size_t i) const noexcept { return table_[raw_[i]]; }
  const std::uint8_t* raw() const noexcept { return raw_; }
  char value_of(std::uint8_t raw) const noexcept { return table_[raw]; }

  // The values side by side, in `scratch` if need be.
  const char* values(std::size_t count, char* scratch) const noexcept {
    if (!by_table_) return reinterpret_cast<const char*>(raw_);
#pragma GCC unroll 4
    for (std::size_t i = 0; i < count; ++i) scratch[i] = (*this)[i];
    return scratch;
  }

  // False only if every value is 0.
  bool may_have_any(std::size_t count) const noexcept {
    const std::uint8_t usual = raw_[0];
    if (table_[usual] != 0) return true;
    std::uint8_t differs = 0;
    for (const std::uint8_t raw : std::span(raw_, count)) differs |= raw ^ usual;
    return differs != 0;
  }

  // Visits each row whose value is not 0. It is quick when there is none.
  template <class Visit>
  void each_set(std::size_t count, Visit visit) const {
    if (!may_have_any(count)) return;
    for (std::size_t i = 0; i < count; ++i) {
      if ((*this)[i] != 0) visit(i);
    }
  }

 private:
  Column column_;
  bool by_table_;
  const std::uint8_t* raw_ = nullptr;
  std::array<char, 256> table_;
  std::uint8_t scratch_[kSlab]{};
};

class Slab {
 public:
  Slab(const Batch& batch, ConditionTable& table)
      : exchange(batch.exchange),
        facility(batch.facility),
        action(batch.action),
        tape(batch.tape),
        batch_(batch),
        conditions_(batch.conditions, {table}) {
    for (std::size_t raw = 0; raw < 256; ++raw)
      tape_bits_[raw] = tape_bit(tape.value_of(static_cast<std::uint8_t>(raw)));
  }

  // The rows must have passed BatchCheck. Those that are no trade or another day's get an unusual
  // code, so that one test sends them all the long way round. Outside regular hours, no code is `always`.
  void load(const Session& session, std::size_t first, std::size_t count) {
    first_ = first;
    time = batch_.time.read(first, count, time_);
    price = batch_.price.read(first, count, price_);
    size = batch_.size.read(first, count, size_);
    id = batch_.id.read(first, count, id_);
    for (ByteColumn* column : {&exchange, &facility, &action, &tape}) column->load(first, count);
    const auto after = [](const void* column) { return reinterpret_cast<std::uintptr_t>(column) + 8 * kSlab; };
    next_ = {after(time), after(price), after(size), after(id)};
    conditions_.read(first, count, codes);
    action.each_set(count, [&](std::size_t i) { flag(i); });
    if (session.regular(time[0]) && session.regular(time[count - 1]) && in_order(count)) {
      latest = time[count - 1];
      return;
    }
    latest = 0;
    for (std::size_t i = 0; i < count; ++i) {
      if (!session.regular(time[i])) codes[i].bits &= ConditionCode::kNumber | ConditionCode::kUnusual;
      if (session.holds(time[i])) {
        latest = std::max(latest, time[i]);
      } else {
        flag(i);
      }
    }
  }

  // Called for each row of a loop, it fetches the next slab's wide columns while this one's are worked on.
  void fetch_next(std::size_t i) const noexcept {
    prefetch<Use::later>(reinterpret_cast<const void*>(next_[i % 4] + 8 * i));
  }

  // Visits the day's rows whose tape is not yet among their symbol's `known` ones.
  template <class Visit>
  void each_new_tape(const Session& session, std::size_t count, const SymbolIndex* indexes, const TapeSet* known,
                     Visit visit) const {
    if (!tape.may_have_any(count)) return;
    const auto news = [&, raw = tape.raw()](std::size_t i) { return tape_bits_[raw[i]] & ~known[indexes[i]]; };
    // The tape changes from row to row at random, so the search has no branch.
    int any = 0;
#pragma GCC unroll 4
    for (std::size_t i = 0; i < count; ++i) any |= news(i);
    for (std::size_t i = 0; i < count && any != 0; ++i) {
      if (news(i) != 0 && session.holds(time[i])) visit(indexes[i], static_cast<TapeSet>(news(i)));
    }
  }

  void flag(std::size_t i) noexcept { codes[i].bits = ConditionCode::kNumber | ConditionCode::kUnusual; }

  // All but the symbol.
  Tick tick(std::size_t i) const noexcept {
    const auto kind = static_cast<Action>(action[i]);
    const TradeId new_id = kind == Action::correct ? batch_.new_id.at<TradeId>(first_ + i) : 0;
    return {time[i],     price[i],    size[i], id[i],  new_id, {}, batch_.conditions.at<Conditions>(first_ + i),
            exchange[i], facility[i], kind,    tape[i]};
  }

  Time latest = 0;  // of the day's ticks among them
  const Time* time = nullptr;
  const Price* price = nullptr;
  const Size* size = nullptr;
  const TradeId* id = nullptr;
  ByteColumn exchange, facility, action, tape;
  ConditionCode codes[kSlab];

 private:
  bool in_order(std::size_t count) const noexcept {
    const Time* const times = time;
    Time steps = 0;
#pragma GCC unroll 4
    for (std::size_t i = 1; i < count; ++i) steps |= times[i] - times[i - 1];
    return steps >= 0;
  }

  const Batch& batch_;
  Lookup<Conditions, ConditionCode, LookUpConditions> conditions_;
  std::size_t first_ = 0;
  std::array<std::uintptr_t, 4> next_{};
  TapeSet tape_bits_[256];
  Time time_[kSlab];
  Price price_[kSlab];
  Size size_[kSlab];
  TradeId id_[kSlab];
};

}  // namespace pyocp
