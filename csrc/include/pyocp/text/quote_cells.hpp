// Makes quotes of the cells that a reader of text or of frames has parsed, a slab at a time.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <utility>

#include "../market/quote_codes.hpp"
#include "cells.hpp"
#include "layout.hpp"

namespace pyocp::text {

// Where a quote's own fields go. Its time, symbol, exchange and tape go where a tick's do.
struct QuoteOutput {
  Price *bid, *ask;
  std::uint64_t* sequence;
  QuoteKind* kind;

  QuoteOutput from(std::size_t row) const noexcept { return {bid + row, ask + row, sequence + row, kind + row}; }
};

// A letter or digit; 0 for a missing value.
inline Problem parse_code(std::string_view text, char& code) noexcept {
  text = without_zero_decimals(text);
  code = text.size() == 1 && !is_null(text) ? upper(text[0]) : '\0';
  return is_null(text) || valid_exchange(code) || is_digit(code) ? Problem::none : Problem::unreadable;
}

// What parse_code() gives, by a cell's length up to 2 and its first byte; ? where it must be asked.
inline constexpr auto kUsualCodes = [] {
  std::array<std::array<char, 256>, 3> codes{};
  codes[1].fill('?');
  codes[2].fill('?');
  for (const char code : std::string_view("0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ")) codes[1][std::size_t(code)] = code;
  codes[1][' '] = codes[1]['\r'] = 0;
  return codes;
}();

template <std::size_t kRows>
class QuoteCells {
 public:
  // The reader fills a field's values for the slab, with zeros if there is no such column. rows() falls to the first
  // bad row.
  template <class Reader>
  void read(Reader& reader, const Layout& layout, const QuoteOutput& out, char* exchanges, char* tapes) {
    const QuoteKind kind = layout.quote_kind;
    reader.side(Field::bid, out.bid, layout.price_exponent, kPriceLimit, 0);
    reader.side(Field::ask, out.ask, layout.price_exponent, kPriceLimit, 0);
    reader.sequences(out.sequence);
    kind == QuoteKind::venue ? reader.exchanges(exchanges) : void(std::fill_n(exchanges, reader.rows(), 'S'));
    std::fill_n(out.kind, reader.rows(), kind);
    read_codes(reader, layout, tapes);
    if (kind == QuoteKind::venue && layout.column(Field::quote_condition) >= 0) {
      for (std::size_t i = 0, rows = reader.rows(); i < rows; ++i) {
        out.kind[i] = judge_venue_quote(codes(i), out.bid[i], out.ask[i]);
      }
    }
    for (const auto& [size, prices] : {std::pair{Field::bid_size, out.bid}, {Field::ask_size, out.ask}}) {
      if (layout.column(size) < 0) continue;
      reader.side(size, amounts_, layout.size_exponent, kSizeLimit, 1);  // a size that is left out says nothing
      for (std::size_t i = 0, rows = reader.rows(); i < rows; ++i) prices[i] = amounts_[i] == 0 ? 0 : prices[i];
    }
    if (kind == QuoteKind::appended) take_own_prices(reader, layout, out);
  }

 private:
  template <class Reader>
  void read_codes(Reader& reader, const Layout& layout, char* tapes) {
    reader.codes(Field::quote_condition, conditions_);
    reader.codes(Field::indicator, indicators_);
    reader.codes(Field::luld, lulds_);
    reader.codes(Field::status, statuses_);
    reader.codes(Field::source, sources_);
    const bool by_source = layout.column(Field::source) >= 0;
    if (!by_source) reader.codes(Field::tape, tapes);
    const char* const codes = by_source ? sources_ : tapes;
    for (std::size_t i = 0, rows = reader.rows(); i < rows; ++i) {
      tapes[i] = kTapesOfCodes[by_source][static_cast<unsigned char>(codes[i])];
    }
  }

  QuoteCodes codes(std::size_t i) const noexcept {
    return {conditions_[i], indicators_[i], lulds_[i], statuses_[i], sources_[i]};
  }

  // A quote that is itself the NBBO has no appendage, so its own prices stand in where the best are left empty.
  template <class Reader>
  void take_own_prices(Reader& reader, const Layout& layout, const QuoteOutput& out) {
    reader.side(Field::own_bid, amounts_, layout.price_exponent, kPriceLimit, 0);
    reader.side(Field::own_ask, own_asks_, layout.price_exponent, kPriceLimit, 0);
    for (std::size_t i = 0, rows = reader.rows(); i < rows; ++i) {
      if (!is_the_nbbo(codes(i))) continue;
      out.kind[i] = sources_[i] == 'N' ? QuoteKind::uqdf_self : QuoteKind::cqs_self;
      if (out.bid[i] == 0 && out.ask[i] == 0) out.bid[i] = amounts_[i], out.ask[i] = own_asks_[i];
    }
  }

  std::int64_t amounts_[kRows], own_asks_[kRows];
  char conditions_[kRows], indicators_[kRows], lulds_[kRows], statuses_[kRows], sources_[kRows];
};

}  // namespace pyocp::text
