// UTDF, which carries tape C over MoldUDP64: UTP Data Feed Services 3.0c, and the whole-share messages before it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "../market/exchanges.hpp"
#include "message.hpp"

namespace pyocp::sip::utdf {

inline constexpr std::size_t kPacketHeader = 20, kMessageHeader = 29;

struct Packet {
  SessionName session;
  std::uint64_t sequence;  // of its first message, or in a heartbeat of the next to come
  unsigned count;
  const unsigned char* messages;  // each after its length in two bytes, which may be 0
  Time time;                      // of the first that has one; else 0
};

inline Time message_time(const unsigned char* message) noexcept { return static_cast<Time>(big64(message + 5)); }

inline bool has_header(Bytes datagram) noexcept {
  const auto printable = [](unsigned char c) { return c >= ' ' && c <= '~'; };
  return datagram.size() >= kPacketHeader && big16(&datagram[10]) == 0 &&
         std::ranges::all_of(datagram.first(10), printable);
}

// Quotes, and their recap at the close. UQDF's other messages are the same as UTDF's.
inline bool is_uqdf(const unsigned char* message) noexcept {
  return message[1] == 'Q' || type_code(message[1], message[2]) == "AR"_type;
}

// After this, each message's length and time can be trusted. MoldUDP64 has no checksum.
inline PacketFault read_packet(Bytes datagram, Packet& packet) noexcept {
  if (!has_header(datagram)) return PacketFault::header;
  const unsigned count = big16(&datagram[18]);
  packet = {load<SessionName>(datagram.data()), big64(&datagram[10]), count == 0xffff ? 0 : count,
            datagram.data() + kPacketHeader, 0};
  std::size_t at = kPacketHeader;
  for (unsigned i = 0; i < packet.count; ++i) {
    if (at + 2 > datagram.size()) return PacketFault::length;
    const std::size_t length = big16(&datagram[at]), start = at + 2;
    at = start + length;
    if (length == 0) continue;
    if (start + 3 > datagram.size() || length < kMessageHeader) return PacketFault::length;
    if (datagram[start] != '1') return PacketFault::header;
    if (is_uqdf(&datagram[start])) return PacketFault::uqdf;  // even if a capture has cut it short
    if (at > datagram.size()) return PacketFault::length;
    if (!valid_time(message_time(&datagram[start]))) return PacketFault::time;
    if (packet.time == 0) packet.time = message_time(&datagram[start]);
  }
  return at == datagram.size() ? PacketFault::none : PacketFault::length;
}

// Whether it has a message that UQDF never carries.
inline bool tells_of_trades(const Packet& packet) noexcept {
  const unsigned char* at = packet.messages;
  for (unsigned i = 0; i < packet.count; ++i, at += 2 + big16(at)) {
    if (big16(at) == 0) continue;
    const unsigned type = type_code(at[3], at[4]);
    if (at[3] == 'T' || at[3] == 'V' || type == "AU"_type || type == "AZ"_type) return true;
  }
  return false;
}

inline Kind control_kind(const unsigned char* message) noexcept {
  const unsigned type = type_code(message[1], message[2]);
  return type == "CI"_type                        ? Kind::start_of_day
         : type == "CJ"_type || type == "CZ"_type ? Kind::end_of_day
                                                  : Kind::other;
}

namespace detail {
// Nasdaq's issue sub-types for funds, notes and trust shares that are created and redeemed.
inline bool is_etp(const unsigned char* sub_type) noexcept {
  constexpr std::string_view kCodes = "AI CB CF CL CM CT CU E  EG EI EM EN F  FI FL I  IX MF ML MT RC RF RU W  ";
  for (std::size_t at = 0; at < kCodes.size(); at += 3) {
    if (std::memcmp(sub_type, &kCodes[at], 2) == 0) return true;
  }
  return false;
}

inline Restriction restriction_of(unsigned char code) noexcept {
  return code == '0'   ? Restriction::lifted
         : code == '1' ? Restriction::triggered
         : code == '2' ? Restriction::carried
                       : Restriction::unsaid;
}

// With Q, only quoting has resumed.
inline Trading trading_of(unsigned char code) noexcept {
  return code == 'T' ? Trading::resumed : code == 'H' || code == 'P' || code == 'Q' ? Trading::halted : Trading::unsaid;
}

// Every message but a tick.
[[gnu::noinline]] inline void decode_other(const unsigned char* at, std::size_t length, Message& message) noexcept {
  const unsigned type = type_code(at[1], at[2]);
  const auto is = [&](Kind kind, std::size_t least) {
    message.kind = length < least ? Kind::wrong_length : kind;
    if (names_security(message.kind)) message.tick.symbol = symbol_at(at + 29, 11);
    return length >= least;
  };
  if (type == "AU"_type || type == "AZ"_type) {
    if (!is(Kind::summary, 76) || !is(Kind::summary, 76 + kAttachment * big16(at + 74))) return;
    message.restated_last = price6(at + 56);
    message.attachments = {at + 76, kAttachment * big16(at + 74)};
  } else if (type == "AB"_type || type == "AF"_type) {
    const bool enhanced = type == "AF"_type;
    if (!is(Kind::reference, enhanced ? 117 : 90)) return;
    if (at[85] == 'X') message.kind = Kind::other;  // deleted
    message.reference = {0, big16(at + 87) * kScale, is_etp(at + 82) || (enhanced && at[90] == 'Y'),
                         enhanced && at[90] == 'N', at[85] == 'T' || at[85] == 'D'};
    message.old_symbol = symbol_at(at + 40, 11);
    if (!enhanced) return;
    // Unconfirmed: the specification reserves this field. A transcription of UTP's snapshot specification says that
    // from 2026-12-06 it has the listing market's prior close, adjusted for the day's actions. Until then it was 0.
    if (const Price prior_close = price6(at + 109); valid_price(prior_close))
      message.reference.prior_close = prior_close;
    message.trading = trading_of(at[93]);
    message.restriction = restriction_of(at[100]);
  } else if (type == "AH"_type) {
    if (is(Kind::status, 59)) message.trading = trading_of(at[40]);
  } else if (type == "AV"_type) {
    if (is(Kind::status, 41)) message.restriction = restriction_of(at[40]);
  } else if (type == "AD"_type) {
    if (is(Kind::breaker, 30)) decode_breaker(at[29], message);
  } else {
    message.kind = type == "TQ"_type || type == "TH"_type ? Kind::prior_day : control_kind(at);
  }
}
}  // namespace detail

// The whole-share layouts are known only at second hand, so they must have exactly their length.
[[gnu::always_inline]] inline void decode(const unsigned char* at, std::size_t length, Message& message) noexcept {
  const unsigned type = type_code(at[1], at[2]);
  const bool whole = type == "TA"_type || type == "TW"_type || type == "TZ"_type || type == "TY"_type;
  const std::size_t w = whole ? 4 : 8;  // of a size
  const Time time = message_time(at);
  const auto is = [&](Kind kind, std::size_t least) {
    message.kind = length < least || (whole && length != least) ? Kind::wrong_length : kind;
    return message.kind == kind;
  };
  const auto terms_at = [&](std::size_t offset) __attribute__((always_inline)) {
    return Terms{price6(at + offset), size_at(at + offset + 8, w), load<Conditions>(at + offset + 8 + w)};
  };
  const auto fill = [&](Action action, const Terms& terms, TradeId id, TradeId new_id, std::size_t symbol_width)
                        __attribute__((always_inline)) {
                          message.tick = {time,
                                          terms.price,
                                          terms.size,
                                          id,
                                          new_id,
                                          symbol_at(at + 37, symbol_width),
                                          terms.conditions,
                                          static_cast<char>(at[3]),
                                          static_cast<char>(at[4]),
                                          action,
                                          0};
                        };
  message.start(time);
  message.listing = kNasdaq;

  if (type == "TM"_type || type == "TA"_type) [[likely]] {
    if (!is(Kind::tick, whole ? 61 : 67)) return;
    const Size size = whole ? big16(at + 52) * kScale : size_at(at + 52, 8);
    fill(Action::trade, {price2(at + 50), size, load<Conditions>(at + (whole ? 54 : 60))}, big64(at + 42), 0, 5);
  } else if (type == "TN"_type || type == "TW"_type) {
    if (is(Kind::tick, 73 + w)) fill(Action::trade, terms_at(56), big64(at + 48), 0, 11);
  } else if (type == "TO"_type || type == "TZ"_type) {
    if (!is(Kind::tick, 138 + w)) return;
    fill(Action::bust, terms_at(57), big64(at + 49), 0, 11);
    message.restated_last = price6(at + 88 + w);
  } else if (type == "TP"_type || type == "TY"_type) {
    if (!is(Kind::tick, 160 + 2 * w)) return;
    fill(Action::correct, terms_at(79 + w), big64(at + 48), big64(at + 71 + w), 11);
    message.restated_last = price6(at + 110 + 2 * w);
  } else {
    detail::decode_other(at, length, message);
  }
}

}  // namespace pyocp::sip::utdf
