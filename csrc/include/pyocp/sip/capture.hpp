// Finds the UDP datagrams in a pcap or pcapng file, which may come in pieces.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "../containers/errors.hpp"
#include "message.hpp"

namespace pyocp::sip {

struct Datagram {
  std::uint32_t address;  // of its destination
  std::uint16_t port;
  Bytes payload;  // cut short if the capture was
};

class CaptureReader {
 public:
  static constexpr std::size_t kMaxRecord = 1 << 20;

  struct Record {
    std::size_t size = 0;  // 0 if the bytes end inside it
    bool is_packet = false;
    std::optional<Datagram> datagram;
  };

  // Reads the header or record at the start of `bytes`. Times are not read, since the SIP's own are in the packets.
  Record next(Bytes bytes) {
    if (bytes.size() < 12) return {};
    if (load<std::uint32_t>(bytes.data()) == kSection && format_ != Format::pcap) {
      const auto order = load<std::uint32_t>(&bytes[8]);
      if (order != kByteOrder && order != __builtin_bswap32(kByteOrder)) throw Damaged("a section has no byte order");
      format_ = Format::pcapng;
      swapped_ = order != kByteOrder;
      links_.clear();
    }
    return format_ == Format::pcapng ? block(bytes) : format_ == Format::pcap ? record(bytes) : header(bytes);
  }

 private:
  enum class Format { unknown, pcap, pcapng };
  static constexpr std::uint32_t kSection = 0x0a0d0d0a, kByteOrder = 0x1a2b3c4d;

  std::uint32_t word(Bytes bytes, std::size_t at) const noexcept {
    return swapped_ ? big32(&bytes[at]) : load<std::uint32_t>(&bytes[at]);
  }
  std::uint16_t half(Bytes bytes, std::size_t at) const noexcept {
    return swapped_ ? big16(&bytes[at]) : load<std::uint16_t>(&bytes[at]);
  }

  Record header(Bytes bytes) {
    if (bytes.size() < 24) return {};
    swapped_ = bytes[0] == 0xa1;
    if (word(bytes, 0) != 0xa1b2c3d4 && word(bytes, 0) != 0xa1b23c4d) throw Damaged("it has no pcap header");
    links_.assign(1, static_cast<std::uint16_t>(word(bytes, 20)));
    format_ = Format::pcap;
    return {24, false, {}};
  }

  Record record(Bytes bytes) const {
    if (bytes.size() < 16) return {};
    const std::size_t size = 16 + std::size_t{word(bytes, 8)};
    if (size > kMaxRecord) throw Damaged("a packet is longer than the limit of 1 MiB");
    if (bytes.size() < size) return {};
    return {size, true, in_frame(0, bytes.subspan(16, size - 16))};
  }

  Record block(Bytes bytes) {
    const std::size_t type = word(bytes, 0), size = word(bytes, 4);
    if (size > kMaxRecord) throw Damaged("a block is longer than the limit of 1 MiB");
    const bool is_interface = type == 1, is_old = type == 2, is_simple = type == 3, is_enhanced = type == 6;
    const std::size_t least = is_old || is_enhanced ? 32 : is_simple || is_interface ? 16 : 12;
    if (size < least || size % 4 != 0) throw Damaged("a block has an impossible length");
    if (bytes.size() < size) return {};
    if (word(bytes, size - 4) != size) throw Damaged("a block's two lengths differ");
    if (is_interface && links_.size() == 0x10000) throw Damaged("it has too many interfaces");
    if (is_interface) links_.push_back(half(bytes, 8));
    if (is_simple)
      return {size, true, in_frame(0, bytes.subspan(12, std::min<std::size_t>(word(bytes, 8), size - 16)))};
    if (!is_old && !is_enhanced) return {size, false, {}};
    if (word(bytes, 20) > size - 32) throw Damaged("a packet is longer than its block");
    return {size, true, in_frame(is_old ? half(bytes, 8) : word(bytes, 8), bytes.subspan(28, word(bytes, 20)))};
  }

  std::optional<Datagram> in_frame(std::size_t interface, Bytes frame) const {
    if (interface >= links_.size()) throw Damaged("a packet is of an interface that was not described");
    std::size_t type_at = 0, start = 0;
    switch (links_[interface]) {
      case 1:  // Ethernet
        type_at = 12, start = 14;
        break;
      case 113:  // Linux's "any" device, in two versions
        type_at = 14, start = 16;
        break;
      case 276:
        start = 20;
        break;
      case 0:  // BSD loopback
        return frame.size() < 4 ? std::nullopt : in_ip(frame.subspan(4));
      case 101:  // IP alone
      case 228:
        return in_ip(frame);
      default:
        throw Damaged("its link type is not Ethernet, Linux cooked, loopback or raw IP");
    }
    for (; start <= frame.size(); type_at = start + 2, start += 4) {
      const unsigned type = big16(&frame[type_at]);
      if (type == 0x0800) return in_ip(frame.subspan(start));
      if (type != 0x8100 && type != 0x88a8 && type != 0x9100) break;  // VLAN tags
    }
    return std::nullopt;
  }

  // No SIP packet is large enough to be sent in fragments.
  static std::optional<Datagram> in_ip(Bytes packet) noexcept {
    if (packet.size() < 20 || packet[0] >> 4 != 4 || packet[9] != 17 || (big16(&packet[6]) & 0x1fff) != 0)
      return std::nullopt;
    const std::size_t udp = (packet[0] & 15u) * 4u;
    if (udp < 20 || packet.size() < udp + 8 || big16(&packet[udp + 4]) < 8) return std::nullopt;
    const std::size_t length = std::min<std::size_t>(big16(&packet[udp + 4]), packet.size() - udp);
    return Datagram{big32(&packet[16]), big16(&packet[udp + 2]), packet.subspan(udp + 8, length - 8)};
  }

  Format format_ = Format::unknown;
  bool swapped_ = false;
  std::vector<std::uint16_t> links_;  // by interface
};

}  // namespace pyocp::sip
