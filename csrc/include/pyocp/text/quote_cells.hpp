// Makes quotes of the cells of a slab, whether a reader holds them as text or as Arrow columns.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <utility>

#include "../market/quote_codes.hpp"
#include "fields.hpp"
#include "output.hpp"

namespace pyocp::text {

template <class Reader>
class QuoteCells {
 public:
  explicit QuoteCells(Fields<Reader>& fields) noexcept : fields_(fields) {}

  // Reads the fields that follow the time and the symbol.
  void read(const Output& output) {
    const QuoteOutput& out = output.quotes;
    const QuoteKind kind = fields_.layout.quote_kind;
    fields_.prices(Field::bid, out.bid, absent);
    fields_.prices(Field::ask, out.ask, absent);
    fields_.ids(Field::sequence, out.sequence, [](std::size_t) { return false; });
    kind == QuoteKind::venue ? fields_.exchanges(output.exchange)
                             : void(std::fill_n(output.exchange, fields_.rows(), 'S'));
    std::fill_n(out.kind, fields_.rows(), kind);
    read_codes(output.tape);
    if (kind == QuoteKind::venue && fields_.has(Field::quote_condition)) {
      for (std::size_t i = 0, rows = fields_.rows(); i < rows; ++i) {
        out.kind[i] = judge_venue_quote(codes(i), out.bid[i], out.ask[i]);
      }
    }
    for (const auto& [size, prices] : {std::pair{Field::bid_size, out.bid}, {Field::ask_size, out.ask}}) {
      if (!fields_.has(size)) continue;
      fields_.sizes(size, amounts_, unsaid);
      for (std::size_t i = 0, rows = fields_.rows(); i < rows; ++i) prices[i] = amounts_[i] == 0 ? 0 : prices[i];
    }
    if (kind == QuoteKind::appended) take_own_prices(out);
  }

 private:
  // A missing price is an absent side. A missing size says nothing, so it must not be read as a size of 0.
  static std::optional<std::int64_t> absent(std::size_t) noexcept { return 0; }
  static std::optional<std::int64_t> unsaid(std::size_t) noexcept { return 1; }

  void read_codes(char* tapes) {
    fields_.codes(Field::quote_condition, conditions_);
    fields_.codes(Field::indicator, indicators_);
    fields_.codes(Field::luld, lulds_);
    fields_.codes(Field::status, statuses_);
    fields_.codes(Field::source, sources_);
    const bool by_source = fields_.has(Field::source);
    if (!by_source) fields_.codes(Field::tape, tapes);
    const char* const codes = by_source ? sources_ : tapes;
    for (std::size_t i = 0, rows = fields_.rows(); i < rows; ++i) {
      tapes[i] = kTapesOfCodes[by_source][static_cast<unsigned char>(codes[i])];
    }
  }

  QuoteCodes codes(std::size_t i) const noexcept {
    return {conditions_[i], indicators_[i], lulds_[i], statuses_[i], sources_[i]};
  }

  // A quote that is itself the NBBO has no appendage, so its own prices stand in where the best are left empty.
  void take_own_prices(const QuoteOutput& out) {
    fields_.prices(Field::own_bid, amounts_, absent);
    fields_.prices(Field::own_ask, own_asks_, absent);
    for (std::size_t i = 0, rows = fields_.rows(); i < rows; ++i) {
      if (!is_the_nbbo(codes(i))) continue;
      out.kind[i] = sources_[i] == 'N' ? QuoteKind::uqdf_self : QuoteKind::cqs_self;
      if (out.bid[i] == 0 && out.ask[i] == 0) out.bid[i] = amounts_[i], out.ask[i] = own_asks_[i];
    }
  }

  Fields<Reader>& fields_;
  std::int64_t amounts_[kSlabRows], own_asks_[kSlabRows];
  char conditions_[kSlabRows], indicators_[kSlabRows], lulds_[kSlabRows], statuses_[kSlabRows], sources_[kSlabRows];
};

}  // namespace pyocp::text
