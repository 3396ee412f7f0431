// UTDF, which carries tape C over MoldUDP64: UTP Data Feed Services 3.0c, and the whole-share messages before it.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "../market/exchanges.hpp"
#include "message.hpp"

namespace pyocp::sip::utdf {

inline constexpr std::size_t kPacketHeader = 20, kMessageHeader = 29;

using SessionName = std::array<unsigned char, 10>;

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
    if (at > datagram.size() || length < kMessageHeader) return PacketFault::length;
    if (datagram[start] != '1') return PacketFault::header;
    if (!valid_time(message_time(&datagram[start]))) return PacketFault::time;
    if (packet.time == 0) packet.time = message_time(&datagram[start]);
  }
  return at == datagram.size() ? PacketFault::none : PacketFault::length;
}

inline Kind control_kind(const unsigned char* message) noexcept {
  const unsigned type = type_code(message[1], message[2]);
  return type == "CI"_type                        ? Kind::start_of_day
         : type == "CJ"_type || type == "CZ"_type ? Kind::end_of_day
                                                  : Kind::other;
}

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
  message.tick.time = time;
  message.listing = kNasdaq;
  message.restated_last = kNotRestated;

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
  } else if (type == "AU"_type || type == "AZ"_type) {
    if (!is(Kind::summary, 76)) return;
    message.tick.symbol = symbol_at(at + 29, 11);
    message.restated_last = price6(at + 56);
  } else if (type == "AB"_type || type == "AF"_type) {
    const bool enhanced = type == "AF"_type;
    if (!is(Kind::reference, enhanced ? 117 : 90)) return;
    if (at[85] == 'X') message.kind = Kind::other;  // deleted
    message.tick.symbol = symbol_at(at + 29, 11);
    message.reference = {0, big16(at + 87) * kScale, enhanced && at[90] == 'Y', false, at[85] == 'T' || at[85] == 'D'};
  } else {
    message.kind = type == "TQ"_type || type == "TH"_type ? Kind::prior_day : control_kind(at);
  }
}

}  // namespace pyocp::sip::utdf
