// Integers as LEB128, which is what a snapshot is made of.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "errors.hpp"

namespace pyocp {

class VarintWriter {
 public:
  template <class... Values>
  void put(Values... values) {
    char bytes[10 * sizeof...(values)];
    char* end = bytes;
    for (std::uint64_t value : {static_cast<std::uint64_t>(values)...}) {
      for (; value >= 0x80; value >>= 7) *end++ = static_cast<char>(value | 0x80);
      *end++ = static_cast<char>(value);
    }
    bytes_.append(bytes, static_cast<std::size_t>(end - bytes));
  }

  void put_text(std::string_view text) {
    put(text.size());
    bytes_ += text;
  }

  std::size_t size() const noexcept { return bytes_.size(); }
  std::string take() noexcept { return std::move(bytes_); }

 private:
  std::string bytes_;
};

class VarintReader {
 public:
  explicit VarintReader(std::string_view bytes) noexcept : bytes_(bytes) {}
  bool done() const noexcept { return bytes_.empty(); }

  std::uint64_t get() {
    std::uint64_t value = 0;
    for (int shift = 0; shift < 64 && !done(); shift += 7) {
      const auto byte = static_cast<unsigned char>(bytes_.front());
      bytes_.remove_prefix(1);
      value |= std::uint64_t{byte & 0x7fu} << shift;
      if (byte < 0x80) return value;
    }
    throw Damaged("a number is cut short");
  }

  template <class T>
  T get_below(std::uint64_t limit) {
    const std::uint64_t value = get();
    if (value >= limit) throw Damaged("a number is out of range");
    return static_cast<T>(value);
  }

  std::string_view get_text(std::size_t longest) {
    const std::size_t size = get_below<std::size_t>(longest + 1);
    if (size > bytes_.size()) throw Damaged("a name is cut short");
    const std::string_view text = bytes_.substr(0, size);
    bytes_.remove_prefix(size);
    return text;
  }

 private:
  std::string_view bytes_;
};

// So that a small step either way is a small number.
constexpr std::uint64_t zigzag(std::uint64_t step) noexcept { return step << 1 ^ (0 - (step >> 63)); }
constexpr std::uint64_t unzigzag(std::uint64_t code) noexcept { return code >> 1 ^ (0 - (code & 1)); }

}  // namespace pyocp
