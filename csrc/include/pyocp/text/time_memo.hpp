// Remembers the date and zone around a clock time, which the next row nearly always shares.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "numbers.hpp"
#include "times.hpp"

namespace pyocp::text {

// H:MM:SS or HH:MM:SS, with up to nine decimals, as time since midnight. Needs padding after the text.
inline bool quick_clock(const char* at, std::size_t length, Time& clock) noexcept {
  const bool short_hour = at[1] == ':';
  const std::size_t whole = 8 - short_hour, decimals = length - whole - 1;
  const std::uint64_t word = load_word(at);
  const std::uint64_t values = (short_hour ? word << 8 | '0' : word) ^ 0x30303a30303a3030;
  const std::uint64_t pairs = values * 10 + (values >> 8);
  const std::uint64_t h = pairs & 0xff, m = pairs >> 24 & 0xff, s = pairs >> 48 & 0xff;
  std::uint64_t fraction = 0;
  if (length != whole) {
    if (decimals - 1 > 8 || at[whole] != '.' || !quick_long_digits(at + whole + 1, decimals, fraction)) return false;
    fraction *= kPowersOfTen[9 - decimals];
  }
  clock = static_cast<Time>((h * 3600 + m * 60 + s) * kSecond + fraction);
  return ((non_digits(values) | (values & 0x0000ff0000ff0000)) == 0) & (h < 24) & (m < 60) & (s < 60);
}

// It learns from parse_time(), so it knows nothing of dates or zones itself. Cells must be followed by padding.
class TimeMemo {
 public:
  // `day` is the one that parse_time() would be given.
  bool recall(const char* at, std::size_t length, Day day, Time& time) const noexcept {
    if (length < before_ + after_ + 7 || day != day_) return false;
    const std::uint64_t differs = ((load_word(at) ^ head_) & head_mask_) | ((load_word(at + 8) ^ neck_) & neck_mask_) |
                                  ((load_word(at + length - after_) ^ tail_) & tail_mask_);
    return differs == 0 && quick_clock(at + before_, length - before_ - after_, time) && valid_time(time += midnight_);
  }

  // Only the plainest forms, where no digits but the clock's could be taken for it.
  void remember(std::string_view cell, Day day, Time time) noexcept {
    const std::size_t quote = cell.starts_with('"');
    const std::string_view text = cell.substr(quote);
    const bool dated = text.size() > 11 && text[4] == '-' && text[7] == '-' && (text[10] == 'T' || text[10] == ' ');
    const std::size_t before = quote + (dated ? 11 : text.starts_with("0D") ? 2 : 0);
    const std::size_t end = std::min(cell.find_first_not_of("0123456789:.", before), cell.size());
    const std::string_view zone = cell.substr(end);
    Time clock = 0;
    if (zone.size() > 7 || zone.find_first_not_of("0123456789:+-ZUTC \"\r") != zone.npos ||
        !quick_clock(cell.data() + before, end - before, clock)) {
      return;
    }
    before_ = before, after_ = zone.size(), day_ = day, midnight_ = time - clock;
    head_ = load_word(cell.data()), head_mask_ = dated ? ~std::uint64_t{0} : low_bytes(before);
    neck_ = load_word(cell.data() + 8), neck_mask_ = dated ? low_bytes(before - 8) : 0;
    tail_ = load_word(zone.data()), tail_mask_ = low_bytes(after_);
  }

 private:
  std::size_t before_ = std::size_t{1} << 32, after_ = 0;  // the bytes around the clock
  std::uint64_t head_ = 0, neck_ = 0, tail_ = 0, head_mask_ = 0, neck_mask_ = 0, tail_mask_ = 0;
  Day day_ = kNoDay;
  Time midnight_ = 0;
};

}  // namespace pyocp::text
