// Integers as LEB128, which is what a snapshot is made of.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <utility>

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
  std::string take() noexcept { return std::exchange(bytes_, {}); }

 private:
  std::string bytes_;
};

class VarintReader {
 public:
  explicit VarintReader(std::string_view bytes) noexcept : bytes_(bytes) {}
  bool done() const noexcept { return bytes_.empty(); }

  [[gnu::always_inline]] std::uint64_t get() {
    std::uint64_t value = 0;
    for (int shift = 0; shift < 64 && !done(); shift += 7) {
      const auto byte = static_cast<unsigned char>(bytes_.front());
      bytes_.remove_prefix(1);
      value |= std::uint64_t{byte & 0x7fu} << shift;
      if (byte < 0x80) return value;
    }
    refuse("a number is cut short");
  }

  // The same as get(), with no branch on the number's length. That is quicker where lengths vary at random.
  [[gnu::always_inline]] std::uint64_t get_wide() {
    std::uint64_t word = 0;
    if (std::endian::native != std::endian::little || bytes_.size() < sizeof word) return get();
    std::memcpy(&word, bytes_.data(), sizeof word);
    const std::uint64_t last_bytes = ~word & 0x8080808080808080;
    if (last_bytes == 0) return get();
    bytes_.remove_prefix(static_cast<std::size_t>(std::countr_zero(last_bytes)) / 8 + 1);
    word &= last_bytes ^ (last_bytes - 1);
    // Each step closes the gaps between pairs of neighbours: of 7 bits, then of 14, then of 28.
    word = (word & 0x007f007f007f007f) | (word & 0x7f007f007f007f00) >> 1;
    word = (word & 0x00003fff00003fff) | (word & 0x3fff00003fff0000) >> 2;
    return (word & 0x000000000fffffff) | (word >> 32) << 28;
  }

  template <class T>
  [[gnu::always_inline]] T get_below(std::uint64_t limit) {
    return below<T>(get(), limit);
  }
  template <class T>
  [[gnu::always_inline]] T get_wide_below(std::uint64_t limit) {
    return below<T>(get_wide(), limit);
  }

  std::string_view get_text(std::size_t longest) {
    const std::size_t size = get_below<std::size_t>(longest + 1);
    if (size > bytes_.size()) throw Damaged("a name is cut short");
    const std::string_view text = bytes_.substr(0, size);
    bytes_.remove_prefix(size);
    return text;
  }

 private:
  [[noreturn, gnu::noinline]] static void refuse(const char* reason) { throw Damaged(reason); }

  template <class T>
  [[gnu::always_inline]] static T below(std::uint64_t value, std::uint64_t limit) {
    if (value >= limit) refuse("a number is out of range");
    return static_cast<T>(value);
  }

  std::string_view bytes_;
};

// So that a small step either way is a small number.
constexpr std::uint64_t zigzag(std::uint64_t step) noexcept { return step << 1 ^ (0 - (step >> 63)); }
constexpr std::uint64_t unzigzag(std::uint64_t code) noexcept { return code >> 1 ^ (0 - (code & 1)); }

}  // namespace pyocp
