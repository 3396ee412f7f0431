// What the short sale test reads of a security, in 16 bytes. A whole market's digests fit in the processor's near
// caches, which its Securities do not, and a service asks about them in no order.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "security.hpp"

namespace pyocp {

// It lasts until the book does anything unusual to its security, and is then made again when it is next wanted.
struct Digest {
  Price trigger_price = 0;
  std::array<LineSlot, 4> lines{};
  Restriction word = Restriction::unsaid;
  std::uint8_t misprints = 0;  // It stops at 255.
  bool is_fresh : 1 = false;
  bool seen : 1 = false, traded : 1 = false, on_utdf : 1 = false;
  bool has_prior_close : 1 = false, sip_differs : 1 = false;
  bool has_unmatched : 1 = false, has_unknown_conditions : 1 = false, has_zero_prices : 1 = false;
  bool triggered : 1 = false, has_outlying_prints : 1 = false, has_withdrawn : 1 = false;

  [[gnu::noinline]] static Digest of(const Security& security, Price sip_prior_close) noexcept {
    const Outliers& outliers = security.outliers;
    return {.trigger_price = outliers.edges.trigger,
            .lines = security.lines,
            .word = outliers.word.restriction,
            .misprints = static_cast<std::uint8_t>(std::min<std::int64_t>(security.misprints, 255)),
            .is_fresh = true,
            .seen = security.seen,
            .traded = security.venues != 0,
            .on_utdf = security.feed() == kUtdf,
            .has_prior_close = outliers.prior_close != 0,
            .sip_differs = sip_prior_close != 0 && sip_prior_close != outliers.prior_close,
            .has_unmatched = security.unmatched.busts + security.unmatched.corrections != 0,
            .has_unknown_conditions = security.unknown_conditions[security.feed()] != 0,
            .has_zero_prices = security.zero_prices[security.feed()] != 0,
            .triggered = outliers.counts.since_lift != 0,
            .has_outlying_prints = outliers.counts.closing_prints != 0,
            .has_withdrawn = outliers.counts.withdrawn != 0};
  }

  OwnLines own_lines() const noexcept { return {lines, on_utdf ? kUtdf : kCts, traded}; }
};
static_assert(sizeof(Digest) == 16);

}  // namespace pyocp
