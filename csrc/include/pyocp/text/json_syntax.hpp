// Reads the plainest JSON: objects of scalars and of lists of scalars, in ASCII with no escapes.
// All that it takes is valid JSON. What it refuses may be too, and is left to a full parser.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "numbers.hpp"

namespace pyocp::json {

inline constexpr std::size_t kLongestCell = 200;  // where pyocp.readers.text.cells cuts a value

struct Value {
  enum class Kind : std::uint8_t { null, natural, number, string, list, other };  // a natural is digits alone
  Kind kind = Kind::null;
  std::string_view text;  // without a string's quotes, but with a list's brackets

  bool is_scalar() const noexcept { return kind < Kind::list; }
};

// The text must be followed by a NUL, which ends every token. After a refusal, `at` is anywhere up to that.
struct Cursor {
  const char *at, *end;
  bool over_lines = false;  // whether a line end is a space
  std::size_t line = 0;     // how many it has passed

  [[gnu::always_inline]] void skip_spaces() noexcept {
    for (; *at <= ' '; ++at) {
      if (*at == '\n' && over_lines) {
        ++line;
      } else if (*at != ' ' && *at != '\t' && *at != '\r') {
        return;
      }
    }
  }

  [[gnu::always_inline]] bool take(char wanted) noexcept {
    if (*at != wanted) skip_spaces();
    return *at == wanted && (++at, true);
  }

  // Calls `element()` with the cursor before each.
  template <class Element>
  [[gnu::always_inline]] bool list(Element element) {
    return sequence('[', ']', element);
  }

  // Calls `member()` with the cursor before each key.
  template <class Member>
  [[gnu::always_inline]] bool object(Member member) {
    return sequence('{', '}', member);
  }

  // With its colon.
  [[gnu::always_inline]] bool key(std::string_view& found) noexcept {
    return take('"') && rest_of_string(found) && take(':');
  }

  [[gnu::always_inline]] bool value(Value& found) noexcept {
    skip_spaces();
    if (*at != '[') return scalar(found);
    const char* const start = at;
    if (!list([&] { return skip_spaces(), scalar(found); })) return false;
    found = {Value::Kind::list, {start, at}};
    return true;
  }

  // After any spaces.
  [[gnu::always_inline]] bool scalar(Value& found) noexcept {
    const char* const start = at;
    if (*at == '"') {
      ++at;
      found.kind = Value::Kind::string;
      return rest_of_string(found.text);
    }
    const bool negative = *at == '-';
    at += negative;
    if (!text::is_digit(*at)) return !negative && word(found);
    found.kind = negative ? Value::Kind::number : Value::Kind::natural;
    *at == '0' ? void(++at) : void(digits());
    if (*at == '.') {
      found.kind = Value::Kind::number;
      if (++at; !digits()) return false;
    }
    if ((*at | ' ') == 'e') {
      found.kind = Value::Kind::number;
      at += at[1] == '+' || at[1] == '-' ? 2 : 1;
      if (!digits()) return false;
    }
    found.text = {start, at};
    return found.text.size() <= kLongestCell && !(negative && found.text == "-0");  // Python drops that sign
  }

 private:
  template <class Step>
  [[gnu::always_inline]] bool sequence(char open, char close, Step step) {
    if (!take(open)) return false;
    if (take(close)) return true;
    do {
      if (!step()) return false;
    } while (take(','));
    return take(close);
  }

  bool word(Value& found) noexcept {
    for (const std::string_view known : {"null", "true", "false"}) {
      if (!std::string_view(at, end).starts_with(known)) continue;
      found = {known == "null" ? Value::Kind::null : Value::Kind::other, {}};
      at += known.size();
      return true;
    }
    return false;
  }

  // `stops(word)` has the top bit set in the first byte that ends the run, and in none before it.
  template <class Stops>
  [[gnu::always_inline]] void skip_until(Stops stops) noexcept {
    for (; end - at >= 8; at += 8) {
      if (const std::uint64_t found = stops(text::load_word(at))) {
        at += std::countr_zero(found) / 8;
        return;
      }
    }
    while ((stops(std::uint64_t{static_cast<unsigned char>(*at)}) & 0x80) == 0) ++at;
  }

  [[gnu::always_inline]] bool digits() noexcept {
    const char* const start = at;
    skip_until([](std::uint64_t bytes) { return text::non_digits(bytes ^ text::repeat('0')); });
    return at != start;
  }

  [[gnu::always_inline]] bool rest_of_string(std::string_view& found) noexcept {
    using text::repeat;
    const char* const start = at;
    skip_until([](std::uint64_t bytes) {
      const std::uint64_t quotes = (bytes ^ repeat('"')) - repeat(1), escapes = (bytes ^ repeat('\\')) - repeat(1);
      return (quotes | escapes | (bytes - repeat(' ')) | bytes) & repeat(0x80);
    });
    found = {start, at};
    return *at == '"' && (++at, true);
  }
};

}  // namespace pyocp::json
