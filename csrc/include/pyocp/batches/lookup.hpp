// Turns a batch's symbols and conditions into numbers: once per dictionary entry where it has one.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "../containers/symbol_table.hpp"
#include "../market/conditions.hpp"
#include "columns.hpp"

namespace pyocp {

// `Look` numbers one value with operator(), and a run of them with all().
template <class Value, class Number, class Look>
class Lookup {
 public:
  Lookup(const Column& column, Look look) : column_(column), look_(look) {
    if (!column.coded()) return;
    numbers_.reserve(column.dictionary_size);
    for (const Value& value : column.entries<Value>()) numbers_.push_back(look_(value));
  }

  bool none_is(Number number) const noexcept { return std::ranges::find(numbers_, number) == numbers_.end(); }

  // Writes the numbers of up to kSlab rows.
  void read(std::size_t first, std::size_t count, Number* numbers) {
    if (column_.coded()) {
      column_.recoded(numbers_.data()).read(first, count, numbers);
    } else {
      Value scratch[kSlab];
      look_.all(column_.read(first, count, scratch), count, numbers);
    }
  }

 private:
  const Column& column_;
  Look look_;
  std::vector<Number> numbers_;
};

struct LookUpConditions {
  ConditionTable& table;
  ConditionCode operator()(Conditions conditions) const noexcept { return table.code(conditions); }
  void all(const Conditions* sets, std::size_t count, ConditionCode* codes) const noexcept {
    std::transform(sets, sets + count, codes, *this);
  }
};

// `intern` adds a symbol if need be, and returns its number.
template <class Intern, class Table = SymbolTable>
struct LookUpSymbols {
  Table& table;
  Intern intern;
  SymbolIndex operator()(const Symbol& symbol) const { return intern(symbol); }
  void all(const Symbol* symbols, std::size_t count, SymbolIndex* indexes) const {
    table.find_all(symbols, count, indexes, intern);
  }
};

}  // namespace pyocp
