// Feeds captured packets to the book of their day.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <tuple>
#include <vector>

#include "../live_book.hpp"
#include "capture.hpp"
#include "sorter.hpp"

namespace pyocp::sip {

class Replay {
 public:
  // Why run() returned, and how many bytes it had dealt with.
  struct Stop {
    std::size_t bytes = 0;
    Time time = 0;                          // in the day of the next packet, if that is another
    PacketFault fault = PacketFault::none;  // of the last packet
  };

  std::int64_t packets = 0;  // in this file so far
  Sorter sorter;

  void start_file() {
    reader_ = {};
    packets = sorter.cqs = sorter.uqdf = 0;
  }

  // Then call run() again, with no bytes, for the packets that were held back.
  void end_file() { sorter.release_all(); }

  // Packets from `start` to `end` go to the book; with none, they are passed over and counted in `passed`.
  Stop run(LiveBook* book, Time start, Time end, Bytes bytes, std::int64_t& passed) {
    Stop stop;
    const auto feed = [&](const Route& route, Bytes payload) {
      const Dated dated = date(route, payload, book, start, end);
      if (valid_time(dated.time) && (dated.time < start || dated.time >= end)) return stop.time = dated.time, false;
      if (route.mistaken) {
        if (book != nullptr) book->reception().lines.forget(route.feed, route.line);
        return true;
      }
      if (dated.bound != Kind::other)
        bounds_[{route.feed, dated.route.line, dated.bound}] = {dated, {payload.begin(), payload.end()}};
      if (book != nullptr) stop.fault = deliver(*book, dated.route, payload);
      passed += book == nullptr;
      return true;
    };
    while (stop.fault == PacketFault::none && stop.time == 0) {
      if (!sorter.ready.empty()) {
        if (feed(sorter.ready.front().first, sorter.ready.front().second)) sorter.ready.pop_front();
        continue;
      }
      const CaptureReader::Record record = reader_.next(bytes.subspan(stop.bytes));
      if (record.size == 0) break;
      packets += record.is_packet;
      stop.bytes += record.size;
      if (!record.datagram) {
        sorter.foreign += record.is_packet;
      } else if (const auto route = sorter.sort(*record.datagram)) {
        const Bytes payload = record.datagram->payload;
        if (!feed(*route, payload)) sorter.ready.push_front({*route, {payload.begin(), payload.end()}});
      }
    }
    return stop;
  }

  // Tells a new day's book where the day before ended, so that it keeps out what came between.
  void introduce(LiveBook& book) const {
    for (const auto& [key, kept] : bounds_) {
      const auto& [dated, payload] = kept;
      if (dated.time < book.book_to_feed().session().start) static_cast<void>(deliver(book, dated.route, payload));
    }
  }

 private:
  struct Dated {
    Route route;
    Time time = 0;             // in the day that it belongs to; 0 if it has none
    Kind bound = Kind::other;  // or a start or end of day
    Time sent = 0;
  };

  static PacketFault deliver(LiveBook& book, const Route& route, Bytes payload) {
    return route.feed == kCts ? book.cts(route.line, payload, route.lines)
                              : book.utdf(route.line, payload, route.lines);
  }

  // A start of day from 20:00 on, and what follows it on its line, belong to the next day.
  bool follows_early_start(const Route& route, Time time) const noexcept {
    const auto found = bounds_.find({route.feed, route.line, Kind::start_of_day});
    if (found == bounds_.end()) return false;
    const Time sent = found->second.first.sent;
    return sent <= time && time - sent < kEarliestStart;
  }

  Dated date(const Route& route, Bytes payload, LiveBook* book, Time start, Time end) const noexcept {
    Dated dated{route};
    if (route.mistaken) {
      constexpr std::size_t kFirst = utdf::kPacketHeader + 2;
      if (payload.size() >= kFirst + utdf::kMessageHeader) dated.time = utdf::message_time(&payload[kFirst]);
      return dated;
    }
    const auto note_bound = [&](Kind kind) {
      if (kind == Kind::start_of_day || kind == Kind::end_of_day) dated.bound = kind;
    };
    if (route.feed == kCts) {
      if (!cts::has_header(payload) || payload.size() < cts::kBlockHeader + cts::kMessageHeader) return dated;
      dated.time = cts::block_time(payload);
      note_bound(cts::control_kind(&payload[cts::kBlockHeader]));
    } else if (utdf::Packet packet; utdf::read_packet(payload, packet) == PacketFault::none) {
      dated.time = packet.time;
      const unsigned char* at = packet.messages;
      for (unsigned i = 0; i < packet.count; ++i, at += 2 + big16(at)) {
        if (big16(at) != 0 && at[3] == 'C') note_bound(utdf::control_kind(at + 2));
      }
      // A re-request is answered by unicast, to a port of the asker's choosing.
      if (!route.multicast && book != nullptr)
        dated.route.line = book->reception().lines.line_lacking(packet.session, packet.sequence).value_or(route.line);
    }
    dated.sent = dated.time;
    if (dated.time == 0 || (dated.time >= start && dated.time < end - kEarliestStart)) return dated;
    const bool whole = each_message(route.feed, payload, [&](const Message& first) {
      // A heartbeat on the eve may be of either day, and so stays with this one.
      const bool stays = first.kind == Kind::heartbeat && dated.time >= start && dated.time < end;
      if (!can_come_on_eve(first.kind) || stays) return false;
      const bool started = first.kind == Kind::start_of_day || follows_early_start(dated.route, dated.time);
      dated.time += started ? kEarliestStart : kEve;
      return false;
    });
    // A damaged time must not open a day.
    return whole || book == nullptr ? dated : Dated{route};
  }

  CaptureReader reader_;
  std::map<std::tuple<Feed, LineId, Kind>, std::pair<Dated, Sorter::Payload>> bounds_;
};

}  // namespace pyocp::sip
