// The other spellings of the symbols that have any. Python matches reference data to the tape's spelling, and only when
// it is asked something. Until then, this says which securities such a match may change.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <set>
#include <utility>

#include "../book/book.hpp"

namespace pyocp {

class Spellings {
 public:
  void add(const Symbol& spelling, SymbolIndex owner) { owners_.emplace(key(spelling), owner); }

  // Visits the number of each symbol that could be spelt in this way.
  template <class Visit>
  void each_owner(const Symbol& spelling, Visit visit) const {
    const auto last = owners_.upper_bound({key(spelling), kNoSymbol});
    for (auto entry = owners_.lower_bound({key(spelling), 0}); entry != last; ++entry) visit(entry->second);
  }

  // Python has matched the first `seen` symbols that the tape named, and followed the first `renames` of the SIPs'.
  void note_matched(SymbolIndex seen, std::size_t renames) noexcept {
    awaiting_.clear();
    seen_ = seen;
    renames_ = renames;
  }

  // The securities whose reference data may change when Python next looks.
  const std::set<SymbolIndex>& awaiting(const Book& book) {
    if (seen_ != book.seen_count() || renames_ != book.notices().renames().size()) [[unlikely]] {
      catch_up(book);
    }
    return awaiting_;
  }

 private:
  using Key = std::array<std::uint64_t, 2>;
  static Key key(const Symbol& symbol) noexcept { return {symbol.words[0], symbol.words[1]}; }

  [[gnu::noinline]] void catch_up(const Book& book) {
    for (; seen_ < book.seen_count(); ++seen_) {
      const SymbolIndex index = book.in_order_seen()[seen_];
      each_owner(book.symbols()[index], [&](SymbolIndex owner) {
        awaiting_.insert({index, owner});
        // The owner's data may have gone to a third spelling, which would now lose it.
        each_owner(book.symbols()[owner], [&](SymbolIndex third) { awaiting_.insert(third); });
      });
    }
    for (; renames_ < book.notices().renames().size(); ++renames_) {
      const Rename& rename = book.notices().renames()[renames_];
      for (const Symbol& symbol : {rename.symbol, rename.old_symbol}) {
        if (const Security* security = book.find(symbol)) awaiting_.insert(security->index);
      }
    }
  }

  std::set<std::pair<Key, SymbolIndex>> owners_;
  std::set<SymbolIndex> awaiting_;
  SymbolIndex seen_ = 0;
  std::size_t renames_ = 0;
};

}  // namespace pyocp
