// Writes ordinary JSON objects as the lines that the text parser reads, and lists where the others are.
// Each line means just what the one that Python would make of that object means.
#pragma once

#include <algorithm>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "json_shape.hpp"
#include "json_syntax.hpp"

namespace pyocp::json {

// A stretch of the input. A message that is no tick gets none.
struct Item {
  enum class Kind : std::uint32_t { written, object, text };  // the last is a whole line or document, perhaps bad
  std::size_t offset;                                         // in the output, where its line is or would be
  std::uint32_t begin, end;
  std::uint32_t line;    // from 0, on which its top-level value starts
  std::uint32_t number;  // from 1, in its list; 0 if it is in none
  Kind kind;
};

// Objects mostly repeat their keys in one order, so the key that came next last time is tried first, by its bytes.
class KeyReader {
 public:
  explicit KeyReader(const Keys& keys) noexcept : keys_(keys) {}
  KeyReader(const KeyReader&) = delete;

  struct Seen {
    std::uint64_t words[3]{1}, masks[3]{};  // at first nothing matches
    std::uint32_t size = 0, number = 0;
    Seen* next = this;
  };

  Seen* start() noexcept { return &start_; }

  // The key after `last`, up to its colon; null if there is none.
  [[gnu::always_inline]] Seen* read(Cursor& cursor, Seen* last) noexcept {
    cursor.skip_spaces();
    Seen* const guess = last->next;
    const auto differs = [&](int i) {
      return (text::load_word(cursor.at + 8 * i) & guess->masks[i]) ^ guess->words[i];
    };
    if (cursor.end - cursor.at >= kLongest && (differs(0) | differs(1) | differs(2)) == 0) {
      cursor.at += guess->size;
      return guess;
    }
    const Cursor before = cursor;
    std::string_view key;
    if (!cursor.key(key)) return nullptr;
    Seen& seen = seen_[Keys::hash(key) % std::size(seen_)];
    const std::ptrdiff_t size = cursor.at - before.at;
    const bool fits = size <= kLongest && before.end - before.at >= kLongest && cursor.line == before.line;
    for (int i = 0; i < 3; ++i) {
      const auto bytes = static_cast<std::size_t>(std::max<std::ptrdiff_t>(size - 8 * i, 0));
      seen.masks[i] = !fits ? 0 : bytes < 8 ? text::low_bytes(bytes) : ~std::uint64_t{0};
      seen.words[i] = !fits ? 1 : text::load_word(before.at + 8 * i) & seen.masks[i];
    }
    seen.size = static_cast<std::uint32_t>(size);
    seen.number = static_cast<std::uint32_t>(keys_.find(key));
    return last->next = &seen;
  }

 private:
  static constexpr std::ptrdiff_t kLongest = 24;

  const Keys& keys_;
  Seen start_, seen_[128];
};

// For one text, which must be followed by a NUL.
class Scanner {
 public:
  Scanner(const Shape& shape, char delimiter, std::string_view json)
      : shape_(shape), delimiter_(delimiter), json_(json), cursor_{json.data(), json.data() + json.size()} {
    if (json.size() >> 32 != 0) throw std::invalid_argument("the JSON is too long");
  }

  void lines() {
    for (; cursor_.at < cursor_.end; ++cursor_.at, ++cursor_.line) {
      values();
      if (cursor_.at == cursor_.end) break;
    }
  }

  void document() {
    cursor_.over_lines = true;
    values();
  }

  // One list of objects that starts at `begin`. The output means nothing if it returns false.
  bool list(std::size_t begin) {
    cursor_.over_lines = true;
    cursor_.at += std::min(begin, json_.size());
    return objects();
  }

  std::string_view output() const noexcept { return {output_.data(), written_}; }
  const std::vector<Item>& items() const noexcept { return items_; }
  std::size_t position() const noexcept { return static_cast<std::size_t>(cursor_.at - json_.data()); }
  std::size_t line_ends() const noexcept { return cursor_.line; }

 private:
  using Kind = Value::Kind;
  using Verdict = Shape::Verdict;

  static std::uint32_t narrow(std::size_t number) noexcept { return static_cast<std::uint32_t>(number); }

  // Those of a line or a document: all, or else none.
  void values() {
    const std::size_t begin = position(), line = cursor_.line, count = items_.size(), written = written_;
    if (json_.substr(begin).starts_with("\xef\xbb\xbf")) cursor_.at += 3;
    do {
      cursor_.skip_spaces();
      if (cursor_.at == cursor_.end || *cursor_.at == '\n') return;
    } while (*cursor_.at == '[' ? objects() : object(cursor_.line, 0));
    const std::size_t end = cursor_.over_lines ? json_.size() : std::min(json_.find('\n', begin), json_.size());
    cursor_.at = json_.data() + end;
    items_.resize(count);
    written_ = written;
    items_.push_back({written, narrow(begin), narrow(end), narrow(line), 0, Item::Kind::text});
  }

  bool objects() {
    const std::size_t line = cursor_.line;
    std::size_t number = 0;
    return cursor_.list([&] { return object(line, ++number); });
  }

  [[gnu::noinline, gnu::flatten]] bool object(std::size_t line, std::size_t number) {
    cursor_.skip_spaces();
    const std::size_t begin = position(), offset = written_;
    Cursor cursor = cursor_;  // so that it stays in registers
    std::uint64_t present = 0;
    KeyReader::Seen* key = keys_.start();
    const bool flat = cursor.object([&] {
      if (key = keys_.read(cursor, key); key == nullptr) return false;
      present |= std::uint64_t{1} << key->number;
      return cursor.value(values_[key->number]);
    });
    cursor_ = cursor;
    present_ = present;
    if (!flat) return false;
    if (const Verdict verdict = judge(); verdict != Verdict::no_tick) {
      const Item::Kind kind = verdict == Verdict::trade && write() ? Item::Kind::written : Item::Kind::object;
      items_.push_back({offset, narrow(begin), narrow(position()), narrow(line), narrow(number), kind});
    }
    return true;
  }

  const Value& value_of(std::size_t key) const noexcept { return present_ >> key & 1 ? values_[key] : kNull; }

  const Value& value_of(const Cell& cell) const noexcept {
    if (cell.keys.size() == 1) return value_of(cell.keys[0]);
    const Value* found = &kNull;
    for (const std::size_t key : cell.keys) {
      if (found = &value_of(key); !is_false(*found)) break;
    }
    return *found;
  }

  // To Python. Lists and booleans are left out, since a cell of several keys refuses them.
  static bool is_false(const Value& value) noexcept {
    return value.kind == Kind::natural ? value.text[0] == '0' : value.is_scalar() && value.text.empty();
  }

  Verdict judge() const noexcept {
    if (present_ & shape_.barred) return Verdict::unusual;
    if (shape_.tag != Keys::kOther) {
      const Value& tag = value_of(shape_.tag);
      const Verdict verdict = tag.kind == Kind::string ? shape_.of_tag(tag.text) : Verdict::unusual;
      if (verdict != Verdict::trade) return verdict;
    }
    for (std::uint64_t keys = shape_.required; keys != 0; keys &= keys - 1) {
      if (value_of(static_cast<std::size_t>(std::countr_zero(keys))).kind == Kind::null) return Verdict::unusual;
    }
    return Verdict::trade;
  }

  bool write() {
    const std::size_t cells = shape_.cells.size(), room = written_ + cells * (kLongestCell + 1);
    if (output_.size() < room) output_.resize(room + std::min(room, std::size_t{1} << 16));
    char* const start = output_.data() + written_;
    char* out = start;
    for (const Cell& cell : shape_.cells) {
      if (!cell.keys.empty() && !write(cell, out)) return false;
      *out++ = delimiter_;
    }
    if (out == start + cells) return false;  // the parser would take it for a blank line
    out[-1] = '\n';
    written_ += static_cast<std::size_t>(out - start);
    return true;
  }

  bool write(const Cell& cell, char*& out) const noexcept {
    const Value& value = value_of(cell);
    if (value.kind == Kind::other || value.text.size() > kLongestCell) return false;
    if (value.kind == Kind::list) return cell.keys.size() == 1 && write_list(cell, value, out);
    std::uint64_t number = 0;
    switch (cell.rule) {
      case Rule::copy:
        return copy(value, out);
      case Rule::name:
        return is_false(value) ? !cell.table.empty() && put(cell.table, out) : copy(value, out);
      case Rule::milliseconds:
        if (!natural(value, number) || number == 0) return false;
        return copy(value, out) && (number >= static_cast<std::uint64_t>(kFirstTime) || put("000000", out));
      case Rule::code:
        if (value.kind == Kind::null) return true;
        if (!natural(value, number) || (*out = cell.letter(number)) == '?') return false;
        out += *out != ' ';
        return true;
      case Rule::letters:
      case Rule::numbers:
        return value.kind == Kind::null;
      case Rule::id_or_sequence:
      case Rule::id_with_terms:
        return write_id(cell.rule, value, out);
    }
    return false;
  }

  bool write_list(const Cell& cell, const Value& list, char*& out) const noexcept {
    Cursor cursor{list.text.data(), cursor_.end, true};
    Letters letters;
    bool first = true;
    if (cell.rule == Rule::copy) *out++ = '[';
    const bool good = cursor.list([&] {
      Value one;
      std::uint64_t number = 0;
      cursor.skip_spaces();
      cursor.scalar(one);
      if (cell.rule == Rule::numbers) return natural(one, number) && letters.add(cell, number);
      if (cell.rule == Rule::letters) return one.kind == Kind::string && letters.add(one.text);
      if (!first) *out++ = ',';
      first = false;
      return one.kind != Kind::other && put(one.text, out);
    });
    if (cell.rule == Rule::copy) return good && put("]", out);
    Conditions conditions = 0;
    const bool of_conditions = cell.rule == Rule::numbers || cell.rule == Rule::letters;
    return good && of_conditions && letters.usual(conditions) && put({letters.text, letters.size}, out);
  }

  bool write_id(Rule rule, const Value& value, char*& out) const noexcept {
    TradeId id = 0;
    const bool is_digits = value.kind == Kind::natural || (value.kind == Kind::string && !value.text.starts_with('0'));
    const bool as_written =
        is_digits && is_padded(value.text) && text::quick_long_digits(value.text.data(), value.text.size(), id);
    if (!as_written) id = id_of(value.text);
    if (rule == Rule::id_or_sequence && id == 0) {
      const Value& sequence = value_of(shape_.sequence);
      if (!sequence.is_scalar()) return false;
      id = id_of_sequence(id_of(sequence.text));
    } else if (rule == Rule::id_with_terms && id != 0 &&
               value_of(shape_.exchange).text == std::string_view(&shape_.shared_ids, 1)) {
      std::int64_t price = 0, size = 0;
      if (!amount(shape_.price, kPriceLimit, price) || !amount(shape_.size, kSizeLimit, size)) return false;
      id = id_with_terms(id, price, size);
    } else if (as_written) {
      return copy(value, out);
    }
    out = std::to_chars(out, out + 20, id).ptr;
    return true;
  }

  // The quick parsers and copies read past a value, which the end of the input does not allow.
  bool is_padded(std::string_view value) const noexcept {
    return !value.empty() && cursor_.end - value.data() >= static_cast<std::ptrdiff_t>(value.size() + 32);
  }

  bool natural(const Value& value, std::uint64_t& number) const noexcept {
    if (value.kind != Kind::natural) return false;
    if (value.text.size() == 1) return number = value.text[0] & 0xf, true;
    if (is_padded(value.text)) return text::quick_long_digits(value.text.data(), value.text.size(), number);
    return text::parse_digits(value.text, number) == text::Problem::none;
  }

  bool amount(const Cell& cell, std::int64_t limit, std::int64_t& millionths) const noexcept {
    const std::string_view spelt = value_of(cell).text;
    return (is_padded(spelt) && text::quick_millionths(spelt.data(), spelt.size(), millionths)) ||
           text::parse_millionths(spelt, limit, millionths) == text::Problem::none;
  }

  bool copy(const Value& value, char*& out) const noexcept {
    if (value.text.size() > 32 || !is_padded(value.text)) return value.text.empty() || put(value.text, out);
    std::memcpy(out, value.text.data(), 32);
    out += value.text.size();
    return true;
  }

  static bool put(std::string_view cell, char*& out) noexcept {
    out = std::ranges::copy(cell, out).out;
    return true;
  }

  static constexpr Value kNull{};

  const Shape& shape_;
  const char delimiter_;
  const std::string_view json_;
  Cursor cursor_;
  KeyReader keys_{shape_.keys};
  std::uint64_t present_ = 0;  // the keys of the object in hand
  Value values_[Keys::kMost + 1];
  std::string output_;
  std::size_t written_ = 0;
  std::vector<Item> items_;
};

}  // namespace pyocp::json
