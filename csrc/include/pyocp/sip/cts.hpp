// CTS, which carries tapes A and B: the Pillar Multicast Output Binary Specification 2.11b, and back to 1.91.
#pragma once

#include <cstddef>
#include <cstdint>

#include "message.hpp"

#if defined(__SSE2__)
#include <emmintrin.h>
#endif

namespace pyocp::sip::cts {

inline constexpr std::size_t kBlockHeader = 20, kMessageHeader = 26;

struct Block {
  std::uint32_t sequence;  // of its first message
  bool counts_blocks;      // before Pillar, a block took one number however many messages it held
  bool retransmitted;
  Time time;  // messages have none of their own
  unsigned count;
  const unsigned char* messages;
};

inline Time block_time(Bytes datagram) noexcept { return big32(&datagram[10]) * kSecond + big32(&datagram[14]); }

inline bool has_header(Bytes datagram, unsigned char feed = 'T') noexcept {
  return datagram.size() >= kBlockHeader && (datagram[0] == 0 || datagram[0] == 2) && datagram[3] == feed &&
         (datagram[4] == 'O' || datagram[4] == 'V');
}

inline bool is_cqs(Bytes datagram) noexcept { return has_header(datagram, 'Q'); }

inline std::uint16_t checksum(Bytes block) noexcept {
  unsigned sum = 0u - block[18] - block[19];
  std::size_t at = 0;
#if defined(__SSE2__)
  __m128i sums = _mm_setzero_si128();
  for (; at + 16 <= block.size(); at += 16) {
    sums = _mm_add_epi64(sums, _mm_sad_epu8(load<__m128i>(&block[at]), _mm_setzero_si128()));
  }
  sum += static_cast<unsigned>(_mm_cvtsi128_si32(_mm_add_epi64(sums, _mm_srli_si128(sums, 8))));
#endif
  for (; at < block.size(); ++at) sum += block[at];
  return static_cast<std::uint16_t>(sum);
}

// After this, each message's length can be trusted.
inline PacketFault read_block(Bytes datagram, Block& block) noexcept {
  if (!has_header(datagram)) return PacketFault::header;
  if (big16(&datagram[1]) != datagram.size()) return PacketFault::length;
  if (checksum(datagram) != big16(&datagram[18])) return PacketFault::checksum;
  block = {big32(&datagram[5]),  datagram[0] == 0, datagram[4] == 'V',
           block_time(datagram), datagram[9],      datagram.data() + kBlockHeader};
  std::size_t at = kBlockHeader;
  for (unsigned i = 0; i < block.count; ++i) {
    if (at + kMessageHeader > datagram.size() || big16(&datagram[at]) < kMessageHeader) return PacketFault::length;
    at += big16(&datagram[at]);
  }
  if (block.count == 0 || at > datagram.size() || at + 1 < datagram.size()) return PacketFault::length;
  return valid_time(block.time) ? PacketFault::none : PacketFault::time;
}

inline Kind control_kind(const unsigned char* message) noexcept {
  switch (type_code(message[2], message[3])) {
    case "CA"_type:
      return Kind::start_of_day;
    case "CZ"_type:
      return Kind::end_of_day;
    case "CL"_type:
    case "CP"_type:
      return Kind::reset;
    case "CT"_type:
      return Kind::heartbeat;
    default:
      return Kind::other;
  }
}

inline bool is_directory(const unsigned char* message) noexcept {
  return type_code(message[2], message[3]) == "AS"_type;
}

namespace detail {
// Conditions, price and size follow one another wherever they appear.
inline Terms terms_at(const unsigned char* at, std::size_t width) noexcept {
  return {price6(at + 4), size_at(at + 12, width), load<Conditions>(at)};
}

// A reference may be zero. The trade is then known by its terms, which its cancel or correction repeats.
inline TradeId id_at(const unsigned char* reference, const Terms& terms) noexcept {
  const TradeId id = big64(reference);
  return id != 0 ? id : id_from_terms(terms.price, terms.size, terms.conditions);
}

inline Price restated_at(const unsigned char* earlier_date, const unsigned char* last) noexcept {
  return big32(earlier_date) == 0 ? price6(last) : 0;
}

[[gnu::always_inline]] inline Restriction restriction_of(unsigned char code) noexcept {
  static constexpr Restriction kFromA[] = {Restriction::triggered, Restriction::unsaid, Restriction::carried,
                                           Restriction::lifted, Restriction::in_effect};
  return code >= 'A' && code <= 'E' ? kFromA[code - 'A'] : Restriction::unsaid;
}

// Whether it is long enough, and not about a corporate or government bond. An `instrument` of 0 is no offset.
[[gnu::always_inline]] inline bool is(Kind kind, std::size_t least, const unsigned char* at, Message& message,
                                      std::size_t instrument = 37) noexcept {
  const auto is_bond = [&] { return instrument != 0 && (at[instrument] == '2' || at[instrument] == '3'); };
  message.kind = big16(at) < least ? Kind::wrong_length : is_bond() ? Kind::bond : kind;
  return message.kind == kind;
}

// Every message but a tick.
[[gnu::noinline]] inline void decode_other(const unsigned char* at, Message& message) noexcept {
  const unsigned type = type_code(at[2], at[3]);
  const auto names = [&](Kind kind, std::size_t least, std::size_t instrument = 37) {
    if (!is(kind, least, at, message, instrument)) return false;
    message.tick.symbol = symbol_at(at + 26, 11);
    message.listing = 0;
    return true;
  };
  const auto says = [&](std::size_t restriction, std::size_t listing) {
    message.restriction = restriction_of(at[restriction]);
    message.listing = static_cast<char>(at[listing]);
  };
  if (type == "ST"_type || type == "SC"_type) {
    if (!names(Kind::summary, 79)) return;
    says(75, 76);
    message.restated_last = restated_at(at + 39, at + 43);
    message.attachments = {};
  } else if (type == "SP"_type || type == "SD"_type) {
    if (!names(Kind::market_summary, 84)) return;
    message.market_price = {static_cast<char>(at[38]), restated_at(at + 39, at + 43), 0, Summarised::last_sale};
  } else if (type == "SA"_type || type == "SB"_type) {
    const bool consolidated = type == "SA"_type;
    if (!names(Kind::prior_close, consolidated ? 55 : 51)) return;
    if (consolidated) says(51, 52);
    message.market_price = {static_cast<char>(consolidated ? 0 : at[38]), price6(at + 43), big32(at + 39) * kSecond,
                            Summarised::last_sale};
  } else if (type == "AS"_type) {
    if (!names(Kind::reference, 209, 78)) return;
    says(76, 48);
    message.reference = {price6(at + 49), big16(at + 65) * kScale, at[79] == '1', at[79] == '0', at[73] == '1'};
    message.old_symbol = symbol_at(at + 37, 11);
    if (at[77] > ' ') message.trading = Trading::halted_overnight;
  } else if (type == "TS"_type || type == "TA"_type) {
    const bool auction = type == "TA"_type;
    if (!names(Kind::status, auction ? 128 : 76)) return;
    auction ? says(63, 64) : says(72, 73);
    // Any other market speaks only for itself.
    if (!auction && (at[4] == at[73] || at[4] == 'S'))
      message.trading = at[70] == '2' ? Trading::halted : at[70] == '3' ? Trading::resumed : Trading::unsaid;
    // Most are price bands.
    if (message.trading == Trading::unsaid && message.restriction == Restriction::unsaid) message.kind = Kind::other;
  } else if (type == "ML"_type) {
    if (is(Kind::breaker, 28, at, message, 0)) decode_breaker(at[26], message);
  } else {
    message.kind = at[2] == 'P' ? Kind::prior_day : control_kind(at);
  }
}
}  // namespace detail

// `at` is a message of a block that has passed read_block(). A later version may lengthen one, but not shorten it.
[[gnu::always_inline]] inline void decode(const unsigned char* at, Time time, Message& message) noexcept {
  using namespace detail;
  const unsigned type = type_code(at[2], at[3]);
  const std::size_t w = type == "TL"_type || type == "TX"_type || type == "TC"_type ? 4 : 8;  // of a size
  const auto fill = [&](Action action, const Terms& terms, TradeId id, TradeId new_id, Symbol symbol,
                        unsigned char trf) {
    message.tick = {time,
                    terms.price,
                    terms.size,
                    id,
                    new_id,
                    symbol,
                    terms.conditions,
                    static_cast<char>(at[4]),
                    static_cast<char>(trf),
                    action,
                    0};
  };
  message.start(time);

  if (type == "TR"_type || type == "TL"_type) [[likely]] {
    if (!is(Kind::tick, 68 + w, at, message)) return;
    const Terms terms = terms_at(at + 38, w);
    fill(Action::trade, terms, id_at(at + 18, terms), 0, symbol_at(at + 26, 11), at[53 + w]);
    message.listing = static_cast<char>(at[63 + w]);
    message.restriction = restriction_of(at[62 + w]);
  } else if (type == "TH"_type || type == "TT"_type) {
    const bool whole = type == "TT"_type;
    if (!is(Kind::tick, whole ? 40 : 42, at, message, 0)) return;
    Terms terms{price2(at + 33), whole ? big16(at + 35) * kScale : big32(at + 35), 0x20202020};
    if (at[32] >= '1' && at[32] <= '4') terms.conditions ^= Conditions{at[31] ^ 0x20u} << 8 * (at[32] - '1');
    fill(Action::trade, terms, id_at(at + 18, terms), 0, symbol_at(at + 26, 5), ' ');
    message.listing = static_cast<char>(at[whole ? 37 : 39]);
  } else if (type == "TE"_type || type == "TX"_type) {
    if (!is(Kind::tick, 141 + 3 * w, at, message)) return;
    const Terms terms = terms_at(at + 38, w);
    fill(Action::bust, terms, id_at(at + 54 + w, terms), 0, symbol_at(at + 26, 11), at[53 + w]);
    message.listing = static_cast<char>(at[72 + w]);
    message.restriction = restriction_of(at[71 + w]);
    message.restated_last = restated_at(at + 74 + w, at + 79 + w);
  } else if (type == "TO"_type || type == "TC"_type) {
    if (!is(Kind::tick, 156 + 4 * w, at, message)) return;
    const Terms terms = terms_at(at + 38, w);
    fill(Action::correct, terms, id_at(at + 63 + w, terms_at(at + 71 + w, w)), id_at(at + 18, terms),
         symbol_at(at + 26, 11), at[54 + w]);
    message.listing = static_cast<char>(at[87 + 2 * w]);
    message.restriction = restriction_of(at[53 + w]);
    message.restated_last = restated_at(at + 89 + 2 * w, at + 94 + 2 * w);
  } else {
    decode_other(at, message);
  }
}

}  // namespace pyocp::sip::cts
