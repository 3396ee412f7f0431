// Reads the columns of an Arrow batch through the C data interface, with no Arrow library.
#pragma once

#include <algorithm>
#include <charconv>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <memory>
#include <pyocp/text/numbers.hpp>
#include <pyocp/tick.hpp>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "cell_text.hpp"

namespace pyocp::arrow {

using namespace cell_text;

// The interface fixes the layout of these three.
struct Schema {
  const char *format, *name, *metadata;
  std::int64_t flags, n_children;
  Schema **children, *dictionary;
  void (*release)(Schema*);
  void* private_data;
};
struct Array {
  std::int64_t length, null_count, offset, n_buffers, n_children;
  const void** buffers;
  Array **children, *dictionary;
  void (*release)(Array*);
  void* private_data;
};
struct Stream {
  int (*get_schema)(Stream*, Schema*);
  int (*get_next)(Stream*, Array*);
  const char* (*get_last_error)(Stream*);
  void (*release)(Stream*);
  void* private_data;
};

class Column {
 public:
  // `skip` is the offset of the batch that holds it.
  Column(const Schema& schema, const Array& array, std::int64_t skip = 0)
      : array_(array), format_(schema.format), offset_(array.offset + skip), length_(array.length - skip) {
    if (schema.dictionary != nullptr) values_ = std::make_unique<Column>(*schema.dictionary, *array.dictionary);
    if (format_ == "+l" || format_ == "+L") items_ = std::make_unique<Column>(*schema.children[0], *array.children[0]);
    if (format_.starts_with("d:")) {
      const char* const end = format_.data() + format_.size();
      const char* const next = std::from_chars(format_.data() + format_.find(',') + 1, end, scale_).ptr;
      if (next != end) std::from_chars(next + 1, end, bits_);
    }
    if (format_.starts_with("w:")) std::from_chars(format_.data() + 2, format_.data() + format_.size(), width_);
    const bool plain = format_.size() == 1 && std::strchr("nbcCsSiIlLfguUzZ", format_[0]) != nullptr;
    const bool temporal = format_.size() >= 3 && format_[0] == 't' && format_[1] != 'i';
    if (!plain && !temporal && !items_ && format_[0] != 'v' && format_[0] != 'w' &&
        !(format_[0] == 'd' && bits_ <= 128)) {
      throw std::invalid_argument("its Arrow type, " + std::string(format_) + ", holds nothing that pyocp can read");
    }
  }

  bool is_null(std::int64_t row) const noexcept {
    return format_[0] == 'n' || (array_.null_count != 0 && array_.buffers[0] != nullptr && !bit(0, row));
  }

  const Column* dictionary() const noexcept { return values_.get(); }
  std::int64_t length() const noexcept { return length_; }
  std::string_view format() const noexcept { return format_; }
  bool may_have_nulls() const noexcept {
    return format_[0] == 'n' || (array_.null_count != 0 && array_.buffers[0] != nullptr);
  }
  int scale() const noexcept { return scale_; }  // of a decimal
  int bits() const noexcept { return bits_; }
  std::int64_t width() const noexcept { return width_; }  // of bytes with a fixed size

  // Its values, offsets or views, which need not be aligned; and the text that the offsets are into.
  template <class T>
  const char* items() const noexcept {
    return static_cast<const char*>(array_.buffers[1]) + offset_ * std::int64_t{sizeof(T)};
  }
  const char* fixed_items() const noexcept { return static_cast<const char*>(array_.buffers[1]) + offset_ * width_; }
  const char* text() const noexcept { return static_cast<const char*>(array_.buffers[2]); }

  // Only of a column of strings.
  std::string_view string(std::int64_t row) const noexcept {
    const auto chars = [&](std::int64_t buffer) { return static_cast<const char*>(array_.buffers[buffer]); };
    if (format_[0] == 'w') {  // NumPy pads such bytes with zeros.
      const std::string_view padded(fixed_items() + row * width_, static_cast<std::size_t>(width_));
      return padded.substr(0, padded.find_last_not_of('\0') + 1);
    }
    if (format_[0] != 'v') {
      const auto [begin, end] = bounds(row, format_[0] < 'a');
      return {chars(2) + begin, static_cast<std::size_t>(end - begin)};
    }
    struct View {
      std::uint32_t length, prefix, buffer, start;
    };
    const auto view = at<View>(row);
    return {view.length <= 12 ? chars(1) + 16 * (offset_ + row) + 4 : chars(2 + view.buffer) + view.start, view.length};
  }

  // Appends a value as the text reader reads it; nothing for a null.
  void write(std::int64_t row, std::string& out) const {
    if (is_null(row)) return;
    if (values_) return values_->write(integer(row), out);
    switch (format_[0]) {
      case 'b':
        return void(out += bit(1, row) ? "TRUE" : "FALSE");
      case 'L':
        return write_number(at<std::uint64_t>(row), out);
      case 'f':
        return std::isnan(at<float>(row)) ? void() : write_number(at<float>(row), out);
      case 'g':
        return write_double(at<double>(row), out);
      case 'd':
        return write_decimal(bits_ == 32   ? at<std::int32_t>(row)
                             : bits_ == 64 ? at<std::int64_t>(row)
                                           : at<Wide>(row),
                             scale_, out);
      case 't':
        return write_temporal(row, out);
      case '+':
        return write_list(row, out);
      case 'u':
      case 'U':
      case 'z':
      case 'Z':
      case 'v':
      case 'w':
        return write_string(string(row), out);
      default:
        return write_number(integer(row), out);
    }
  }

 private:
  template <class T>
  T at(std::int64_t row) const noexcept {
    T value;
    std::memcpy(&value, static_cast<const char*>(array_.buffers[1]) + (offset_ + row) * std::int64_t{sizeof(T)},
                sizeof(T));
    return value;
  }

  bool bit(int buffer, std::int64_t row) const noexcept {
    return static_cast<const std::uint8_t*>(array_.buffers[buffer])[(offset_ + row) / 8] >> (offset_ + row) % 8 & 1;
  }

  std::pair<std::int64_t, std::int64_t> bounds(std::int64_t row, bool large) const noexcept {
    if (large) return {at<std::int64_t>(row), at<std::int64_t>(row + 1)};
    return {at<std::int32_t>(row), at<std::int32_t>(row + 1)};
  }

  std::int64_t integer(std::int64_t row) const noexcept {
    switch (format_[0]) {
      case 'c':
        return at<std::int8_t>(row);
      case 'C':
        return at<std::uint8_t>(row);
      case 's':
        return at<std::int16_t>(row);
      case 'S':
        return at<std::uint16_t>(row);
      case 'i':
        return at<std::int32_t>(row);
      case 'I':
        return at<std::uint32_t>(row);
      default:
        return at<std::int64_t>(row);
    }
  }

  void write_list(std::int64_t row, std::string& out) const {
    const auto [begin, end] = bounds(row, format_[1] == 'L');
    out += '[';
    for (std::int64_t item = begin; item < end; ++item) {
      if (item != begin) out += ',';
      items_->write(item, out);
    }
    out += ']';
  }

  void write_temporal(std::int64_t row, std::string& out) const {
    const char kind = format_[1], unit = format_[2];
    const bool narrow = unit == 'D' || (kind == 't' && (unit == 's' || unit == 'm'));
    const Time each = unit == 'D' ? kDay : unit == 's' ? kSecond : unit == 'm' ? 1'000'000 : unit == 'u' ? 1'000 : 1;
    Time time = 0;
    if (!narrow && at<std::int64_t>(row) == INT64_MIN) return;  // pandas' NaT
    if (__builtin_mul_overflow(narrow ? at<std::int32_t>(row) : at<std::int64_t>(row), each, &time) || time < 0 ||
        (kind == 's' && !valid_time(time))) {
      return void(out += "out of range");
    }
    if (kind == 's' && format_.size() > 4) return write_number(time, out);  // it has a zone, so it is UTC
    if (kind == 's' || kind == 'd') {
      const std::chrono::year_month_day date{std::chrono::sys_days{std::chrono::days{time / kDay}}};
      write_number(int{date.year()}, out);
      write_number(unsigned{date.month()}, out += '-', 2);
      write_number(unsigned{date.day()}, out += '-', 2);
      if (kind == 'd') return;
      out += ' ';
      time %= kDay;
    }
    write_number(time / kSecond / 3600, out, 2);
    write_number(time / kSecond / 60 % 60, out += ':', 2);
    write_number(time / kSecond % 60, out += ':', 2);
    write_number(time % kSecond, out += '.', 9);
  }

  const Array& array_;
  std::string_view format_;
  std::int64_t offset_, length_, width_ = 0;
  std::unique_ptr<Column> values_, items_;  // of a dictionary; of lists
  int scale_ = 0, bits_ = 128;
};

class Batch {
 public:
  Batch(const Schema& schema, const Array& array) : schema_(schema), array_(array) {
    if (std::string_view(schema.format) != "+s" || schema.n_children != array.n_children) {
      throw std::invalid_argument("the Arrow batch is no table");
    }
  }

  void select(std::int64_t column) {
    if (column < 0 || column >= array_.n_children) throw std::invalid_argument("it is not in the batch");
    if (array_.children[column]->length < array_.offset + array_.length)
      throw std::invalid_argument("it is shorter than its batch");
    columns_.emplace_back(*schema_.children[column], *array_.children[column], array_.offset);
  }

  // Some rows of the selected columns as lines, with the padding that the text reader needs.
  std::string lines(std::int64_t begin, std::int64_t end) const {
    std::string out;
    for (std::int64_t row = begin; row < std::min(end, array_.length); ++row) {
      for (const Column& column : columns_) {
        if (!is_null(row)) column.write(row, out);
        out += &column == &columns_.back() ? '\n' : kDelimiter;
      }
    }
    return out.append(text::kPadding, '\0');
  }

  const Column& column(int number) const { return columns_.at(static_cast<std::size_t>(number)); }
  std::int64_t rows() const noexcept { return array_.length; }

  // A whole row may be null, whatever its columns hold. Its line is written with empty cells.
  bool may_have_nulls() const noexcept { return array_.null_count != 0 && array_.buffers[0] != nullptr; }
  bool is_null(std::int64_t row) const noexcept {
    const std::int64_t at = array_.offset + row;
    return may_have_nulls() && (static_cast<const std::uint8_t*>(array_.buffers[0])[at / 8] >> at % 8 & 1) == 0;
  }

 private:
  const Schema& schema_;
  const Array& array_;
  std::vector<Column> columns_;
};

}  // namespace pyocp::arrow
