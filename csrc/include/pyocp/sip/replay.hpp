// Feeds captured packets to the book of their day, working out each one's feed and line.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <tuple>
#include <vector>

#include "../live_book.hpp"
#include "capture.hpp"

namespace pyocp::sip {

class Replay {
 public:
  // Why run() returned, and how many bytes it had dealt with.
  struct Stop {
    std::size_t bytes = 0;
    Time time = 0;                          // of the next packet, if that is of another day
    PacketFault fault = PacketFault::none;  // of the last packet
  };

  std::int64_t packets = 0;  // in this file so far
  std::int64_t foreign = 0;  // in all files: those that are no SIP's

  void start_file() {
    reader_ = {};
    packets = 0;
  }

  // Packets from `start` to `end` go to the book; with none, they are passed over and counted in `passed`.
  Stop run(LiveBook* book, Time start, Time end, Bytes bytes, std::int64_t& passed) {
    Stop stop;
    while (stop.fault == PacketFault::none) {
      const CaptureReader::Record record = reader_.next(bytes.subspan(stop.bytes));
      if (record.size == 0) break;
      if (const auto route = record.datagram ? route_of(*record.datagram, book) : std::nullopt) {
        if (valid_time(route->time) && (route->time < start || route->time >= end)) {
          stop.time = route->time;
          break;
        }
        const Bytes payload = record.datagram->payload;
        if (route->bound != Kind::other)
          bounds_[{route->feed, route->line, route->bound}] = {*route, {payload.begin(), payload.end()}};
        if (book != nullptr) stop.fault = deliver(*book, *route, payload);
        passed += book == nullptr;
      } else {
        foreign += record.is_packet;
      }
      packets += record.is_packet;
      stop.bytes += record.size;
    }
    return stop;
  }

  // Tells a new day's book where the day before ended, so that it keeps out what came between.
  void introduce(LiveBook& book) const {
    for (const auto& [key, kept] : bounds_) {
      if (kept.first.time < book.book().session().start) static_cast<void>(deliver(book, kept.first, kept.second));
    }
  }

 private:
  struct Route {
    Feed feed;
    LineId line;
    Lines lines;
    Time time;   // 0 if it has none
    Kind bound;  // a start or end of day, or else `other`
  };

  static PacketFault deliver(LiveBook& book, const Route& route, Bytes payload) {
    return route.feed == kCts ? book.cts(route.line, payload, route.lines)
                              : book.utdf(route.line, payload, route.lines);
  }

  // On Pillar, the last byte of 224.0.202.x is the line, plus 31 for tape B, 63 or 95 for retransmissions, and
  // 127 or 128 for stream B. Tape A's lines are numbered from 1 here, and tape B's from 101.
  static std::optional<LineId> pillar_line(std::uint32_t address) noexcept {
    const unsigned last = address & 0xff, place = last < 32 ? last - 1 : last % 32;
    if (address >> 8 != 0xe000ca || place >= 12) return std::nullopt;
    return place + 1 + (last / 32 % 2) * 100;
  }

  static std::optional<Route> route_of(const Datagram& datagram, const LiveBook* book) noexcept {
    const Bytes payload = datagram.payload;
    const auto bound = [](Kind kind) {
      return kind == Kind::start_of_day || kind == Kind::end_of_day ? kind : Kind::other;
    };
    const std::optional<LineId> line = pillar_line(datagram.address);
    if (cts::has_header(payload) || line) {
      // A damaged time must not open a day.
      const bool whole =
          cts::has_header(payload) && payload.size() >= cts::kBlockHeader + cts::kMessageHeader &&
          (book == nullptr || book->holds(cts::block_time(payload)) || cts::checksum(payload) == big16(&payload[18]));
      return Route{kCts, line.value_or(datagram.port), line ? Lines::known : Lines::guessed,
                   whole ? cts::block_time(payload) : 0,
                   whole ? bound(cts::control_kind(&payload[cts::kBlockHeader])) : Kind::other};
    }
    // Other feeds use MoldUDP64 too, but their messages do not start with the version.
    if (!utdf::has_header(payload) || (payload.size() > 22 && big16(&payload[20]) != 0 && payload[22] != '1'))
      return std::nullopt;
    Route route{kUtdf, datagram.port, Lines::guessed, 0, Kind::other};
    if (utdf::Packet packet; utdf::read_packet(payload, packet) == PacketFault::none) {
      route.time = packet.time;
      const unsigned char* at = packet.messages;
      for (unsigned i = 0; i < packet.count; ++i, at += 2 + big16(at)) {
        if (big16(at) != 0 && at[3] == 'C' && utdf::control_kind(at + 2) != Kind::other)
          route.bound = utdf::control_kind(at + 2);
      }
      // A re-request is answered by unicast, to a port of the asker's choosing.
      const bool multicast = datagram.address >> 28 == 0xe;
      if (!multicast && book != nullptr) route.line = book->receiver().line_lacking(packet).value_or(route.line);
    }
    return route;
  }

  CaptureReader reader_;
  std::map<std::tuple<Feed, LineId, Kind>, std::pair<Route, std::vector<unsigned char>>> bounds_;
};

}  // namespace pyocp::sip
