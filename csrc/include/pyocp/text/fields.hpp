// Says which function reads the cells of each field that trades and quotes share.
//
// A Reader holds a slab of rows, as text or as Arrow columns. It has a quick loop for the usual cells of each field,
// and gives any other cell, as trimmed text, to the rule that it is handed. It must offer:
//
//   rows()                        How many rows are good. It falls to the first row that a rule refuses.
//   refuse(row, field, problem)   Makes that the first bad row.
//   cell(row, field)              The trimmed text of one cell.
//   few<field>(values, rule)      For a field with few distinct cells. The rule takes (text, value).
//   coded<field>(values, rule)    The same, but no cell is taken for a usual one, since any may be a vendor's code.
//   codes(field, letters, rule)   The same as `few`, for the one-letter codes of quotes.
//   times(times, days, rule)      These three rules take (row, text, value).
//   amounts(field, values, exponent, limit, rule)
//   ids(field, ids, rule)
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "amounts.hpp"
#include "cells.hpp"
#include "codes.hpp"
#include "layout.hpp"
#include "times.hpp"

namespace pyocp::text {

// The most rows that a reader holds at once.
inline constexpr std::size_t kSlabRows = 1024;

// Calls `visit` with each row whose flag is not 0. Nearly always there is none.
template <class Reader, class Visit>
void each_flagged(const Reader& reader, const std::uint8_t* flags, Visit visit) {
  std::uint8_t any = 0;
  for (std::size_t row = 0, rows = reader.rows(); row < rows; ++row) any |= flags[row];
  for (std::size_t row = 0; any != 0 && row < reader.rows(); ++row) {
    if (flags[row] != 0) visit(row);
  }
}

// Each method fills one field's values for the slab. Where the layout has no such column, they are zeros.
template <class Reader>
class Fields {
 public:
  Fields(Reader& slab_reader, const Layout& table_layout) noexcept : reader(slab_reader), layout(table_layout) {}

  Reader& reader;
  const Layout& layout;

  std::size_t rows() const noexcept { return reader.rows(); }
  bool has(Field field) const noexcept { return layout.column(field) >= 0; }
  std::string_view cell(std::size_t row, Field field) {
    return has(field) ? reader.cell(row, field) : std::string_view{};
  }

  template <Field kField, class T, class Rule>
  void few(T* values, Rule rule) {
    has(kField) ? reader.template few<kField>(values, rule) : clear(values);
  }

  void times(Time* times) {
    if (!has(Field::time)) return clear(times);
    Day days[kSlabRows];
    const bool dated = has(Field::date);
    if (dated) {
      few<Field::date>(
          days, [&](std::string_view text, Day& day) { return parse_date(text, layout.time_style.date_orders, day); });
    }
    reader.times(times, dated ? days : nullptr, [&](std::size_t row, std::string_view text, Time& time) {
      return parse_time(text, dated ? days[row] : layout.day, layout.time_style, time);
    });
    if (layout.starts_on_eve) move_to_eve(times, dated ? days : nullptr);
  }

  void symbols(Symbol* symbols) {
    const bool named = has(Field::symbol);
    if (named) {
      few<Field::symbol>(symbols, [](std::string_view text, Symbol& symbol) { return parse_symbol(text, {}, symbol); });
    } else {
      std::fill_n(symbols, rows(), layout.symbol);
    }
    // A symbol that is given for every row is their root, unless it has a suffix already.
    if (!has(Field::suffix) || (!named && layout.symbol.text().find(' ') != std::string_view::npos)) return;
    std::uint8_t suffixed[kSlabRows];
    few<Field::suffix>(suffixed, [](std::string_view text, std::uint8_t& flag) {
      flag = !is_null(text);
      return Problem::none;
    });
    each_flagged(reader, suffixed, [&](std::size_t row) {
      const Problem problem =
          parse_symbol(named ? cell(row, Field::symbol) : layout.symbol.text(), cell(row, Field::suffix), symbols[row]);
      if (problem != Problem::none) reader.refuse(row, Field::suffix, problem);
    });
  }

  // `if_missing(row)` gives what a missing value stands for, or nothing if the row must have one.
  template <class IfMissing>
  void prices(Field field, Price* values, IfMissing if_missing) {
    amounts(field, values, layout.price_exponent, kPriceLimit, if_missing);
  }
  template <class IfMissing>
  void sizes(Field field, Size* values, IfMissing if_missing) {
    amounts(field, values, layout.size_exponent, kSizeLimit, if_missing);
  }

  void exchanges(char* letters) {
    few_or_coded<Field::exchange>(letters, layout.exchange_codes, [&](std::string_view text, char& letter) {
      return parse_exchange(text, layout.exchange_names, letter);
    });
  }

  void actions(Action* actions) { few_or_coded<Field::action>(actions, layout.action_codes, parse_action); }

  void conditions(Conditions* values) {
    few<Field::conditions>(values, [&](std::string_view text, Conditions& value) {
      if (!layout.condition_codes.empty()) return parse_coded_conditions(text, layout.condition_codes, value);
      return parse_conditions(text, layout.condition_style, layout.condition_letters, value);
    });
  }

  void codes(Field field, char* letters) { has(field) ? reader.codes(field, letters, parse_code) : clear(letters); }

  // A missing id is 0, unless `is_needed(row)`. A sequence number is never text.
  template <class IsNeeded>
  void ids(Field field, TradeId* ids, IsNeeded is_needed) {
    if (ids == nullptr || !has(field)) return clear(ids);
    const bool may_be_text = layout.text_ids && field != Field::sequence;
    reader.ids(field, ids, [&](std::size_t row, std::string_view text, TradeId& id) {
      const Problem problem = parse_id(text, may_be_text, id);
      return problem == Problem::empty && !is_needed(row) ? Problem::none : problem;
    });
  }

  template <class T>
  void clear(T* values) noexcept {
    if (values != nullptr) std::fill_n(values, rows(), T{});
  }

 private:
  template <Field kField, class T, class Rule>
  void few_or_coded(T* values, const Codes& table, Rule rule) {
    if (table.empty() || !has(kField)) return few<kField>(values, rule);
    reader.template coded<kField>(values, [&](std::string_view text, T& value) {
      const std::string* const meaning = meaning_of_code(text, table);
      return meaning == nullptr ? Problem::unreadable : rule(*meaning, value);
    });
  }

  // Clocks change early on a Sunday, so the evening before a trading day is always 24 hours before its own.
  void move_to_eve(Time* times, const Day* days) noexcept {
    constexpr Time kEvening = 21 * 3600 * kSecond;
    for (std::size_t row = 0, count = rows(); row < count; ++row) {
      const Day day = days != nullptr ? days[row] : layout.day;
      if (day == kNoDay) continue;
      const Time clock = times[row] - layout.time_style.eastern.midnight(day);
      if (clock >= kEvening && clock < kEvening + kDay && valid_time(times[row] - kDay)) times[row] -= kDay;
    }
  }

  template <class IfMissing>
  void amounts(Field field, std::int64_t* values, int exponent, std::int64_t limit, IfMissing if_missing) {
    if (!has(field)) return clear(values);
    reader.amounts(field, values, exponent, limit, [&](std::size_t row, std::string_view text, std::int64_t& value) {
      if (field == Field::size && has(Field::whole_size) && is_null(text)) text = cell(row, Field::whole_size);
      const std::optional<std::int64_t> stand_in = if_missing(row);
      value = stand_in.value_or(0);
      return stand_in && is_null(text) ? Problem::none
                                       : parse_amount(text, layout.decimal_mark, exponent, limit, value);
    });
  }
};

}  // namespace pyocp::text
