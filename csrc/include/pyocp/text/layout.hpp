// Which column of a file holds what, and how its cells are spelt.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "../market/quote_codes.hpp"
#include "../tick.hpp"
#include "amounts.hpp"
#include "times.hpp"

namespace pyocp::text {

enum class Field : std::uint8_t {
  date,
  time,
  symbol,
  suffix,
  action,
  price,
  size,
  whole_size,  // read where `size` is empty
  conditions,
  exchange,
  facility,
  id,
  new_id,
  correction,
  sequence,
  source,
  tape,
  // Of quotes alone.
  bid,
  bid_size,
  ask,
  ask_size,
  own_bid,  // in an NBBO file, of the quote that changed it
  own_ask,
  quote_condition,
  indicator,
  luld,
  status,
  // Of trades: a column that is not read, but whose name suggests that it may mark cancels.
  unread_action,
};
inline constexpr std::size_t kFields = static_cast<std::size_t>(Field::unread_action) + 1;

enum class ConditionStyle : std::uint8_t { letters, one_letter, ids, hex_mask };

// Names in upper case, each with the letter that it stands for.
using Names = std::vector<std::pair<std::string, char>>;

// A caller's table of a vendor's own codes for one field, each with the text that it stands for.
using Codes = std::map<std::string, std::string, std::less<>>;

struct Layout {
  char delimiter = ',';
  std::size_t cells = 0;               // in each line
  std::array<int, kFields> columns{};  // by field; -1 if absent
  Day day = kNoDay;                    // of clock times, if no column gives it
  Symbol symbol{};                     // of every row, if no column gives it
  TimeStyle time_style;
  bool starts_on_eve = false;  // clock times from 21:00 are of the evening before their date
  DecimalMark decimal_mark = DecimalMark::point;
  int price_exponent = 0, size_exponent = 0;  // from -6 to 0
  ConditionStyle condition_style = ConditionStyle::letters;
  std::string condition_letters;  // by id or bit; a blank has no effect
  Names exchange_names, facility_names;
  Codes condition_codes, exchange_codes, action_codes;  // each takes the place of the format's own, unless it is empty
  // Without `read_ids`, an id is 0 except in Outcome::coded_rows and where a repeat must be told: in a closing print,
  // and in a trade that is no odd lot and lies within one of `id_spans`, which are times since Eastern midnight.
  bool read_ids = true;
  std::vector<std::pair<Time, Time>> id_spans;
  bool text_ids = false;  // an id that is no number is hashed
  bool quotes = false;    // its rows are quotes, of this kind:
  QuoteKind quote_kind = QuoteKind::nbbo;

  int column(Field field) const noexcept { return columns[static_cast<std::size_t>(field)]; }
};

}  // namespace pyocp::text
