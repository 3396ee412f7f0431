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
  explicit VarintReader(std::string_view bytes) noexcept : at_(bytes.data()), end_(at_ + bytes.size()) {}
  bool done() const noexcept { return at_ == end_; }

  [[gnu::always_inline]] std::uint64_t get() {
    std::uint64_t value = 0;
    for (int shift = 0; shift < 64 && !done(); shift += 7) {
      const auto byte = static_cast<unsigned char>(*at_++);
      value |= std::uint64_t{byte & 0x7fu} << shift;
      if (byte < 0x80) return value;
    }
    refuse("a number is cut short");
  }

  // The same as get(), with no branch on the number's length. That is quicker where lengths vary at random.
  [[gnu::always_inline]] std::uint64_t get_wide() {
    std::uint64_t word = 0;
    if (std::endian::native != std::endian::little || left() < sizeof word) [[unlikely]] {
      return get();
    }
    std::memcpy(&word, at_, sizeof word);
    const std::uint64_t last_bytes = ~word & 0x8080808080808080;
    if (last_bytes == 0) [[unlikely]] {
      return get();
    }
    at_ += static_cast<unsigned>(std::countr_zero(last_bytes)) / 8 + 1;
    word &= 0x7f7f7f7f7f7f7f7f & (last_bytes ^ (last_bytes - 1));
    // Each step closes the gaps between pairs of neighbours: of 7 bits, then of 14, then of 28.
    word -= (word & 0xff00ff00ff00ff00) >> 1;
    word -= 3 * ((word & 0xffff0000ffff0000) >> 2);
    return static_cast<std::uint32_t>(word) | (word >> 32) << 28;
  }

  template <class T>
  [[gnu::always_inline]] T get_below(std::uint64_t limit) {
    return below<T>(get(), limit);
  }
  template <class T>
  [[gnu::always_inline]] T get_wide_below(std::uint64_t limit) {
    return below<T>(get_wide(), limit);
  }

  [[gnu::always_inline]] std::string_view get_bytes(std::size_t size) {
    if (size > left()) refuse("a part is cut short");
    return {std::exchange(at_, at_ + size), size};
  }

  std::string_view get_text(std::size_t longest) { return get_bytes(get_below<std::size_t>(longest + 1)); }

 private:
  [[noreturn, gnu::noinline]] static void refuse(const char* reason) { throw Damaged(reason); }

  template <class T>
  [[gnu::always_inline]] static T below(std::uint64_t value, std::uint64_t limit) {
    if (value >= limit) refuse("a number is out of range");
    return static_cast<T>(value);
  }

  std::size_t left() const noexcept { return static_cast<std::size_t>(end_ - at_); }

  const char *at_, *end_;
};

// So that a small step either way is a small number.
constexpr std::uint64_t zigzag(std::uint64_t step) noexcept { return step << 1 ^ (0 - (step >> 63)); }
constexpr std::uint64_t unzigzag(std::uint64_t code) noexcept { return code >> 1 ^ (0 - (code & 1)); }

}  // namespace pyocp
