// Steps through the text of one cell.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "../market/spelling.hpp"
#include "numbers.hpp"

namespace pyocp::text {

// `word` is in upper case.
constexpr bool spells(std::string_view text, std::string_view word) noexcept {
  return std::ranges::equal(text, word, {}, upper);
}

class Cursor {
 public:
  explicit Cursor(std::string_view text) noexcept : text_(text) {}
  bool done() const noexcept { return text_.empty(); }
  std::string_view rest() const noexcept { return text_; }

  bool take(char c) noexcept { return take_any({&c, 1}); }

  bool take_any(std::string_view choices) noexcept {
    if (done() || std::ranges::find(choices, text_[0]) == choices.end()) return false;
    text_.remove_prefix(1);
    return true;
  }

  // In any case; `word` is in upper case.
  bool take_word(std::string_view word) noexcept {
    if (!spells(text_.substr(0, word.size()), word)) return false;
    text_.remove_prefix(word.size());
    return true;
  }

  void skip_spaces() noexcept {
    while (take(' ') || take_word("\xc2\xa0") || take_word("\xe2\x80\xaf") || take('\xa0')) continue;
  }

  std::string_view letters() noexcept {
    std::size_t count = 0;
    while (count < text_.size() && upper(text_[count]) >= 'A' && upper(text_[count]) <= 'Z') ++count;
    const std::string_view taken = text_.substr(0, count);
    text_.remove_prefix(count);
    return taken;
  }

  // Takes from `least` to `most` digits, and returns how many; 0 if there are too few.
  std::size_t digits(std::size_t least, std::size_t most, std::int64_t& value) noexcept {
    std::size_t count = 0;
    for (value = 0; count < most && count < text_.size() && is_digit(text_[count]); ++count) {
      value = value * 10 + (text_[count] - '0');
    }
    if (count < least) return 0;
    text_.remove_prefix(count);
    return count;
  }

 private:
  std::string_view text_;
};

}  // namespace pyocp::text
