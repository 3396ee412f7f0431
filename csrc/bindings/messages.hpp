// Reads a trade or a quote from a decoded message of a vendor's stream. It runs no Python code, and raises nothing.
#pragma once

#include <Python.h>

#include <bit>
#include <cstdint>
#include <cstring>
#include <pyocp/quote.hpp>
#include <pyocp/text/json_shape.hpp>
#include <pyocp/text/utc_time.hpp>
#include <string_view>

#include "cell_text.hpp"
#include "support.hpp"

namespace pyocp::bindings {

// A trade's shape has these cells, in this order. A quote's has its bid and ask after the symbol, each with its size,
// and then its tape.
enum MessageField { kTime, kSymbol, kPrice, kSize, kConditions, kExchange, kFacility, kId, kCorrection, kTape };

class Message {
 public:
  using Verdict = json::Shape::Verdict;

  Message(const json::Shape& shape, PyObject* dict) noexcept : shape_(shape) {
    [[maybe_unused]] const Unchanging held(dict);
    PyObject *key, *value;
    for (Py_ssize_t next = 0; PyDict_Next(dict, &next, &key, &value);) {
      std::string_view name;
      const std::size_t at = ascii(key, name) ? shape.keys.find(name) : json::Keys::kOther;
      present_ |= std::uint64_t{1} << at;
      values_[at] = value;
    }
    // With no GIL, another thread may replace a value in the dict while this one reads it.
    if constexpr (kFreeThreaded) each_value([](PyObject* one) { Py_INCREF(one); });
  }
  Message(const Message&) = delete;
  ~Message() {
    if constexpr (kFreeThreaded) each_value([](PyObject* one) { Py_DECREF(one); });
  }

  // Whatever is in any doubt is unusual, and so is all that is wrong.
  Verdict read(Tick& tick) const noexcept {
    if (const Verdict verdict = by_keys(); verdict != Verdict::trade) return verdict;
    tick = {};
    const bool good = value_of(kCorrection) == Py_None && time(tick.time) &&
                      copy_ascii(value_of(kSymbol), &tick.symbol, sizeof tick.symbol) &&
                      amount(kPrice, kPriceLimit, tick.price) && amount(kSize, kSizeLimit, tick.size) &&
                      conditions(tick.conditions) && letter(kExchange, tick.exchange) &&
                      letter(kFacility, tick.facility) && letter(kTape, tick.tape) && tick.tape <= 'C' && id(tick);
    return good ? Verdict::trade : Verdict::unusual;
  }

  Verdict read(Quote& quote, char& tape) const noexcept {
    if (const Verdict verdict = by_keys(); verdict != Verdict::trade) return verdict;
    quote = {};
    tape = 0;
    const bool good = time(quote.time) && copy_ascii(value_of(kSymbol), &quote.symbol, sizeof quote.symbol) &&
                      side(kSymbol + 1, quote.bid) && side(kSymbol + 3, quote.ask) &&
                      letter(MessageField(kSymbol + 5), tape) && tape <= 'C';
    return good ? Verdict::trade : Verdict::unusual;
  }

 private:
  void each_value(auto visit) const noexcept {
    for (std::uint64_t keys = present_; keys != 0; keys &= keys - 1) visit(values_[std::countr_zero(keys)]);
  }

  Verdict by_keys() const noexcept {
    std::string_view tag;
    if ((present_ & shape_.barred) != 0 || !ascii(value_of(shape_.tag), tag)) return Verdict::unusual;
    if (const Verdict verdict = shape_.of_tag(tag); verdict != Verdict::trade) return verdict;
    for (std::uint64_t keys = shape_.required; keys != 0; keys &= keys - 1) {
      if (value_of(static_cast<std::size_t>(std::countr_zero(keys))) == Py_None) return Verdict::unusual;
    }
    return Verdict::trade;
  }

  bool side(int cell, Price& price) const noexcept {
    const auto given = [&](int at, std::int64_t limit, std::int64_t& value) {
      return value_of(MessageField(at)) == Py_None || amount(MessageField(at), limit, value);
    };
    Size size = 1;
    const bool good = given(cell, kPriceLimit, price) && given(cell + 1, kSizeLimit, size);
    if (size == 0) price = 0;
    return good;
  }

  static bool ascii(PyObject* value, std::string_view& text) noexcept {
    if (!PyUnicode_CheckExact(value) || !PyUnicode_IS_ASCII(value)) return false;
    text = {static_cast<const char*>(PyUnicode_DATA(value)), static_cast<std::size_t>(PyUnicode_GET_LENGTH(value))};
    return true;
  }

  static bool natural(PyObject* value, std::uint64_t& number) noexcept {
    int overflow = 0;
    const long long whole = PyLong_CheckExact(value) ? PyLong_AsLongLongAndOverflow(value, &overflow) : -1;
    number = static_cast<std::uint64_t>(whole);
    return whole >= 0;
  }

  PyObject* value_of(std::size_t key) const noexcept { return present_ >> key & 1 ? values_[key] : Py_None; }
  PyObject* value_of(MessageField field) const noexcept { return value_of(shape_.cells[field]); }

  // Only None and plain text are sure to be told false or true without running code.
  PyObject* value_of(const json::Cell& cell) const noexcept {
    for (const std::size_t& key : cell.keys) {
      PyObject* const value = value_of(key);
      if (&key == &cell.keys.back()) return value;
      if (value != Py_None) return PyUnicode_CheckExact(value) && PyUnicode_GET_LENGTH(value) > 0 ? value : Py_Ellipsis;
    }
    return Py_None;
  }

  bool time(Time& time) const noexcept {
    if (std::string_view text; ascii(value_of(kTime), text)) return text::quick_utc_time(text, time);
    std::uint64_t number = 0;
    if (!natural(value_of(kTime), number)) return false;
    time = static_cast<Time>(number);
    if (shape_.cells[kTime].rule == json::Rule::milliseconds && time < kTimeLimit / 1'000'000) time *= 1'000'000;
    return valid_time(time);
  }

  bool amount(MessageField field, std::int64_t limit, std::int64_t& millionths) const noexcept {
    PyObject* const value = value_of(field);
    if (PyFloat_CheckExact(value)) {
      const double scaled = PyFloat_AS_DOUBLE(value) * kScale;
      return scaled >= 0 && scaled < static_cast<double>(limit) - 0.5 && (millionths = nearest(scaled), true);
    }
    if (std::uint64_t whole = 0; natural(value, whole)) {
      millionths = static_cast<std::int64_t>(whole * kScale);
      return whole < static_cast<std::uint64_t>(limit / kScale);
    }
    char padded[32]{};
    return copy_ascii(value, padded, 16) &&
           text::quick_millionths(padded, static_cast<std::size_t>(PyUnicode_GET_LENGTH(value)), millionths);
  }

  bool conditions(Conditions& set) const noexcept {
    PyObject* const list = value_of(kConditions);
    if (!PyList_CheckExact(list)) return list == Py_None;
    const json::Cell& cell = shape_.cells[kConditions];
    json::Letters letters;
    [[maybe_unused]] const Unchanging held(list);
    for (Py_ssize_t at = 0; at < PyList_GET_SIZE(list); ++at) {
      PyObject* const one = PyList_GET_ITEM(list, at);
      std::string_view text;
      std::uint64_t number = 0;
      const bool good = cell.rule == json::Rule::numbers ? natural(one, number) && letters.add(cell, number)
                                                         : ascii(one, text) && letters.add(text);
      if (!good) return false;
    }
    return letters.usual(set);
  }

  // A capital, or 0 for none.
  bool letter(MessageField field, char& letter) const noexcept {
    PyObject* const value = value_of(field);
    if (value == Py_None) return true;
    if (const json::Cell& cell = shape_.cells[field]; cell.rule == json::Rule::code) {
      std::uint64_t number = 0;
      if (!natural(value, number)) return false;
      if (cell.letter(number) == ' ') return true;
      letter = cell.letter(number);
    } else if (std::string_view text; ascii(value, text) && text.size() == 1) {
      letter = text[0];
    }
    return letter >= 'A' && letter <= 'Z';
  }

  // A bust's id is hashed from its cell, so a trade's text must be the same as its cell for the two to match.
  static bool id_of(PyObject* value, TradeId& id) noexcept {
    if (std::string_view text; ascii(value, text)) {
      id = json::id_of(text);
      return cell_text::is_unchanged(text);
    }
    return value == Py_None || natural(value, id);
  }

  bool id(Tick& tick) const noexcept {
    if (!id_of(value_of(kId), tick.id)) return false;
    const json::Rule rule = shape_.cells[kId].rule;
    if (rule == json::Rule::id_or_sequence && tick.id == 0) {
      if (!id_of(value_of(shape_.sequence), tick.id)) return false;
      tick.id = json::id_of_sequence(tick.id);
    } else if (rule == json::Rule::id_with_terms && tick.id != 0 && tick.exchange == shape_.shared_ids) {
      tick.id = json::id_with_terms(tick.id, tick.price, tick.size);
    }
    return true;
  }

  const json::Shape& shape_;
  std::uint64_t present_ = 0;
  PyObject* values_[json::Keys::kMost + 1];  // They are borrowed, if there is a GIL.
};

inline Message::Verdict read_message(const json::Shape& shape, PyObject* dict, Tick& tick) noexcept {
  return Message(shape, dict).read(tick);
}

inline Message::Verdict read_quote(const json::Shape& shape, PyObject* dict, Quote& quote, char& tape) noexcept {
  return Message(shape, dict).read(quote, tape);
}

// The shape inside a pyocp._kernel.JsonShape.
const json::Shape* json_shape_of(PyObject* shape);

// Whether a method is bound to `owner`, and is the same C function as `plain`.
inline bool is_plain_method(PyObject* method, PyObject* owner, PyObject* plain) noexcept {
  return PyCFunction_Check(method) && PyCFunction_GET_SELF(method) == owner &&
         PyCFunction_GET_FUNCTION(method) == PyCFunction_GET_FUNCTION(plain);
}

}  // namespace pyocp::bindings
