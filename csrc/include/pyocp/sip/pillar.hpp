// CTS's lines, by the multicast group and port that each is sent to.
#pragma once

#include <cstdint>
#include <optional>

namespace pyocp::sip {

// The last byte of 224.0.202.x is the line, plus 31 for tape B, 63 or 95 for retransmissions, and 127 or 128 for
// stream B. The tapes share their ports. Tape A's lines are numbered from 1 here, and tape B's from 101.
constexpr std::optional<unsigned> pillar_line(std::uint32_t group, std::uint16_t port) noexcept {
  const unsigned last = group & 0xff, place = last < 32 ? last - 1 : last % 32;
  const bool tape_b = last / 32 % 2, retransmissions = last / 64 % 2;
  if (group >> 8 != 0xe000ca || place >= 12 || port != (retransmissions ? 46001 : 45001) + place) return std::nullopt;
  return place + (tape_b ? 101 : 1);
}

}  // namespace pyocp::sip
