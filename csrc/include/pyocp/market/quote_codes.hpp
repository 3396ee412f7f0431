// What the codes of CQS and UQDF say of one venue's quote, as TAQ repeats them.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "../tick.hpp"

namespace pyocp {

// What a row of quotes is. The first four can be said of a whole input.
enum class QuoteKind : std::uint8_t {
  nbbo,
  appended,  // the NBBO, from a file that may lack the quotes which were themselves the NBBO
  venue,     // one venue's own bid and offer
  sides,     // the NBBO's bid or its offer; the side that is absent stays as it was, unless both are
  cqs_self,  // one of those quotes, so the file does not lack its feed's
  uqdf_self,
  venue_self,  // a venue's quote that is the NBBO too
  venue_last,  // a venue's quote that leaves no NBBO
  none,        // price bands or an indication
};

// 0 is a blank.
struct QuoteCodes {
  char condition, indicator, luld, status;
  char source;  // C for CQS and N for UQDF
};

namespace detail {
inline constexpr unsigned kBid = 1, kAsk = 2;

// The sides that a condition lets into the NBBO: CQS Output 2.10a and UTP Data Feed Services 3.0c.
constexpr auto quote_sides(std::string_view both, std::string_view bid, std::string_view ask) {
  std::array<std::uint8_t, 256> sides{};
  for (const char letter : both) sides[std::size_t(letter)] = kBid | kAsk;
  for (const char letter : bid) sides[std::size_t(letter)] = kBid;
  for (const char letter : ask) sides[std::size_t(letter)] = kAsk;
  return sides;
}
inline constexpr auto kCqsSides = quote_sides("ABHORW", "F", "E"), kUqdfSides = quote_sides("ABHORY", "", "");
inline constexpr auto kEitherSides = quote_sides("ABHORWY", "", "E");  // only F has two meanings
}  // namespace detail

// The digits of older files mean one thing on each feed.
constexpr bool is_the_nbbo(const QuoteCodes& codes) noexcept {
  return codes.indicator == 'G' || (codes.source != 0 && codes.indicator == (codes.source == 'N' ? '4' : '1'));
}
constexpr bool ends_the_nbbo(const QuoteCodes& codes) noexcept {
  return codes.indicator == 'O' || (codes.source != 0 && codes.indicator == (codes.source == 'N' ? '1' : '2'));
}

// Clears the sides that do not enter the NBBO. An ineligible quote still replaces the venue's last one.
[[gnu::always_inline]] constexpr QuoteKind judge_venue_quote(const QuoteCodes& codes, Price& bid, Price& ask) noexcept {
  const auto& table = codes.source == 'N' ? detail::kUqdfSides
                      : codes.source == 0 ? detail::kEitherSides
                                          : detail::kCqsSides;
  unsigned sides = table[static_cast<unsigned char>(codes.condition)];
  if (sides != (detail::kBid | detail::kAsk) || (codes.luld | codes.status) != 0) [[unlikely]] {
    const char status = codes.condition == 0 || codes.status != 0 ? codes.status : codes.condition;
    const bool unexplained = status == 0 && (bid | ask) != 0;
    if (sides == 0 && (status == '0' || status == '9' || status == 'G' || unexplained)) return QuoteKind::none;
    if (codes.luld == 'A' || codes.luld == 'C') sides &= ~detail::kBid;
    if (codes.luld == 'B' || codes.luld == 'C') sides &= ~detail::kAsk;
    if (!(sides & detail::kBid)) bid = 0;
    if (!(sides & detail::kAsk)) ask = 0;
  }
  return is_the_nbbo(codes) ? QuoteKind::venue_self : ends_the_nbbo(codes) ? QuoteKind::venue_last : QuoteKind::venue;
}

}  // namespace pyocp
