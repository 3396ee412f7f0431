// Makes trades, busts and corrections of the cells of a slab, whether a reader holds them as text or as Arrow columns.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "../market/conditions.hpp"
#include "fields.hpp"
#include "output.hpp"

namespace pyocp::text {

namespace detail {
// Visits the rows whose time is within one of the layout's `id_spans`.
template <class Visit>
void each_row_in_spans(const Layout& layout, std::span<const Time> times, Visit visit) {
  if (layout.id_spans.empty() || times.empty()) return;
  Outcome all;
  all.cover(times);
  // The spans lie in the afternoon, when the date is the same in New York as in UTC.
  for (auto day = static_cast<Day>(all.earliest / kDay); day <= all.latest / kDay && day < kDayLimit; ++day) {
    for (const auto& [from, until] : layout.id_spans) {
      const Time start = layout.time_style.eastern.midnight(std::max(day, kFirstDay)) + from;
      if (start > all.latest || start + (until - from) <= all.earliest) continue;
      for (std::size_t row = 0; row < times.size(); ++row) {
        if (static_cast<std::uint64_t>(times[row] - start) < static_cast<std::uint64_t>(until - from)) visit(row);
      }
    }
  }
}

template <class Reader>
void look_for_cancels(Fields<Reader>& fields, Outcome& done) {
  std::uint8_t cancels[kSlabRows];
  fields.template few<Field::unread_action>(cancels, [](std::string_view text, std::uint8_t& flag) {
    flag = speaks_of_cancelling(text);
    return Problem::none;
  });
  each_flagged(fields.reader, cancels, [&](std::size_t) { done.has_unread_cancels = true; });
}

template <class Reader>
void read_trade_ids(Fields<Reader>& fields, const Output& out) {
  if (fields.layout.read_ids) {
    fields.ids(Field::id, out.id,
               [&](std::size_t row) { return out.action != nullptr && out.action[row] != Action::trade; });
    return fields.ids(Field::new_id, out.new_id, [](std::size_t) { return false; });
  }
  fields.clear(out.id);
  if (!fields.has(Field::id)) return;
  const auto read_id = [&](std::size_t row) { parse_id(fields.cell(row, Field::id), true, out.id[row]); };
  each_closing_print({out.conditions, fields.rows()}, read_id);
  each_row_in_spans(fields.layout, {out.time, fields.rows()}, [&](std::size_t row) {
    if (!kTodaysLetters.is_odd_lot(out.conditions[row])) read_id(row);
  });
}

// Lists the rows that have a correction code, and takes the records of amendments out of the output. Returns how many
// records there were.
template <class Reader>
std::size_t read_correction_codes(Fields<Reader>& fields, const Output& out, Outcome& done) {
  std::uint8_t codes[kSlabRows];
  fields.template few<Field::correction>(codes, parse_correction);
  std::size_t records = 0;
  each_flagged(fields.reader, codes, [&](std::size_t row) {
    const std::size_t i = row - records;
    CodedRow coded{{out.time[i], out.price[i], out.size[i], 0, 0, out.symbol[i], out.conditions[i], out.exchange[i],
                    out.facility[i], Action::trade, out.tape[i]},
                   0,
                   done.rows + i,
                   codes[row]};
    // These two only pair a trade with its record, so any text will do.
    parse_id(fields.cell(row, Field::id), true, coded.tick.id);
    parse_id(fields.cell(row, Field::sequence), true, coded.sequence);
    done.coded_rows.push_back(coded);
    if (!coded.is_record()) return;
    done.cover({&coded.tick.time, 1});
    const auto erase = [&, end = fields.rows() - records](auto*... columns) {
      ((columns != nullptr ? std::copy(columns + i + 1, columns + end, columns + i) : nullptr), ...);
    };
    erase(out.time, out.price, out.size, out.id, out.new_id, out.symbol, out.conditions, out.exchange, out.facility,
          out.action, out.tape);
    ++records;
  });
  return records;
}
}  // namespace detail

// Reads the fields that follow the time and the symbol. Returns how many of the good rows were records, and no ticks.
template <class Reader>
std::size_t read_trade_cells(Fields<Reader>& fields, const Output& out, Outcome& done) {
  const Layout& layout = fields.layout;
  fields.actions(out.action);
  const auto only_for_a_bust = [&](std::size_t row) {
    return out.action != nullptr && out.action[row] == Action::bust ? std::optional<std::int64_t>(0) : std::nullopt;
  };
  fields.prices(Field::price, out.price, only_for_a_bust);
  fields.sizes(Field::size, out.size, only_for_a_bust);
  fields.conditions(out.conditions);
  fields.exchanges(out.exchange);
  fields.template few<Field::facility>(out.facility, [&](std::string_view text, char& letter) {
    return parse_letter(text, layout.facility_names, letter);
  });
  if (fields.has(Field::source)) {
    fields.template few<Field::source>(out.tape,
                                       [](std::string_view text, char& tape) { return parse_tape(text, true, tape); });
  } else {
    fields.template few<Field::tape>(out.tape,
                                     [](std::string_view text, char& tape) { return parse_tape(text, false, tape); });
  }
  detail::read_trade_ids(fields, out);
  if (fields.has(Field::unread_action)) detail::look_for_cancels(fields, done);
  return fields.has(Field::correction) ? detail::read_correction_codes(fields, out, done) : 0;
}

}  // namespace pyocp::text
