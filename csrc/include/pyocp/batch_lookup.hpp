// Turns a batch's symbols and conditions into numbers: once per dictionary entry where it has one.
#pragma once

#include <cstddef>
#include <vector>

#include "batch.hpp"

namespace pyocp {

template <class Value, class Number, class Look>
class Lookup {
 public:
  Lookup(const Column& column, Look look) : column_(column), look_(look) {
    if (!column.coded()) return;
    numbers_.reserve(column.dictionary_size);
    for (const Value& value : column.entries<Value>()) numbers_.push_back(look_(value));
  }

  // Writes the numbers of up to kSlab rows.
  void read(std::size_t first, std::size_t count, Number* numbers) {
    if (column_.coded()) {
      column_.recoded(numbers_.data()).read(first, count, numbers);
      return;
    }
    Value scratch[kSlab];
    const Value* values = column_.read(first, count, scratch);
    for (std::size_t i = 0; i < count; ++i) numbers[i] = look_(values[i]);
  }

 private:
  const Column& column_;
  Look look_;
  std::vector<Number> numbers_;
};

template <class Value, class Look>
auto lookup(const Column& column, Look look) {
  return Lookup<Value, decltype(look(Value{})), Look>(column, look);
}

}  // namespace pyocp
