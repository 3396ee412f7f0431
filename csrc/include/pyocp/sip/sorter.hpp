// Works out the feed and line of each captured datagram, from what its group and port have carried.
//
// UQDF shares its control and administrative messages with UTDF, and two groups on one port may be two streams of a
// line or two lines. So a destination's packets are held back until one of them tells.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "capture.hpp"
#include "pillar.hpp"
#include "receiver.hpp"

namespace pyocp::sip {

struct Route {
  Feed feed;
  LineId line;
  Lines lines;
  bool multicast;
  bool mistaken = false;  // the line was taken for UTDF, and has now shown that it is UQDF
};

// Visits the messages of a packet while `visit` returns true. Returns false, and visits none, if it is damaged.
template <class Visit>
bool each_message(Feed feed, Bytes payload, Visit visit) {
  Message message;
  if (cts::Block block; feed == kCts) {
    if (cts::read_block(payload, block) != PacketFault::none) return false;
    for (const unsigned char* at = block.messages; block.count-- > 0; at += big16(at)) {
      cts::decode(at, block.time, message);
      if (!visit(message)) break;
    }
    return true;
  }
  utdf::Packet packet;
  if (utdf::read_packet(payload, packet) != PacketFault::none) return false;
  for (const unsigned char* at = packet.messages; packet.count-- > 0; at += 2 + big16(at)) {
    if (big16(at) == 0) continue;
    utdf::decode(at + 2, big16(at), message);
    if (!visit(message)) break;
  }
  return true;
}

class Sorter {
 public:
  using Payload = std::vector<unsigned char>;

  std::int64_t foreign = 0, cqs = 0, uqdf = 0;  // packets that were passed over
  std::deque<std::pair<Route, Payload>> ready;  // those that were held back, which come before any other

  // None if it is passed over or held back.
  std::optional<Route> sort(const Datagram& datagram) {
    const Bytes payload = datagram.payload;
    if (const auto line = pillar_line(datagram.address, datagram.port)) return Route{kCts, *line, Lines::known, true};
    if (cts::is_cqs(payload)) return ++cqs, std::nullopt;
    const Feed feed = cts::has_header(payload) ? kCts : kUtdf;
    // Other feeds use MoldUDP64 too, but their messages do not start with the version.
    if (feed == kUtdf &&
        (!utdf::has_header(payload) || (payload.size() > 22 && big16(&payload[20]) != 0 && payload[22] != '1'))) {
      return ++foreign, std::nullopt;
    }
    const Destination fresh{feed, datagram.port, datagram.address >> 28 == 0xe};
    Destination& to = destinations_.try_emplace({feed, datagram.port, datagram.address}, fresh).first->second;
    const Carries shown = feed == kCts ? Carries::trades : shown_by(payload);
    if (shown == Carries::quotes || (shown == Carries::either && to.carries == Carries::quotes)) return drop(to);
    if (shown == Carries::trades) to.carries = shown;
    if (to.packets++ < kLearningPackets && !learn(to, payload)) return to.route();  // to be refused
    if (!to.line && to.carries == Carries::trades && !lines_on_port_.contains({feed, to.port})) open_line(to);
    if (to.line && to.held.empty() && ready.empty()) return to.route();
    to.held.emplace_back(payload.begin(), payload.end());
    held_bytes_ += sizeof(Payload) + payload.size();
    if (to.line) release(to);
    if (held_bytes_ > kMostHeld) release_all();
    return std::nullopt;
  }

  // What has not told by now is taken for trades, on a line of its own: that may show a false gap, but loses nothing.
  void release_all() {
    for (auto& [key, to] : destinations_) {
      if (to.carries == Carries::either && !to.held.empty()) to.carries = Carries::trades_by_default;
    }
    for (auto& [key, to] : destinations_) {
      for (const Payload& payload : std::vector(to.held)) learn(to, payload);
      if (!to.line && !to.held.empty()) open_line(to);
      release(to);
    }
  }

 private:
  static constexpr std::size_t kMostHeld = 32 << 20, kLearningPackets = 100'000;
  static constexpr LineId kNextOnPort = 100'000, kLastPillarLine = 112;

  enum class Carries : std::uint8_t { either, trades, trades_by_default, quotes };

  struct Destination {
    Feed feed;
    std::uint16_t port;
    bool multicast;
    Carries carries = Carries::either;
    std::optional<LineId> line{};
    std::size_t packets = 0;
    std::vector<Payload> held{};

    Route route() const noexcept { return {feed, line.value_or(port), Lines::guessed, multicast}; }
    bool has_trades() const noexcept { return carries == Carries::trades || carries == Carries::trades_by_default; }
  };

  static Carries shown_by(Bytes payload) noexcept {
    utdf::Packet packet;
    const PacketFault fault = utdf::read_packet(payload, packet);
    if (fault == PacketFault::uqdf) return Carries::quotes;
    return fault == PacketFault::none && utdf::tells_of_trades(packet) ? Carries::trades : Carries::either;
  }

  // A feed's lines split its symbols between them, so two groups that name the same one are streams of one line.
  bool learn(Destination& to, Bytes payload) {
    return each_message(to.feed, payload, [&](const Message& message) {
      if (!names_security(message.kind) || !to.has_trades()) return true;
      const Symbol& symbol = message.tick.symbol;
      Destination*& first = carriers_[{symbol.words[0], symbol.words[1], to.feed, to.port}];
      if (first == nullptr || !first->has_trades()) first = &to;
      if (first == &to || first->carries != to.carries || (first->line && to.line)) return true;
      if (!first->line && !to.line) open_line(*first);
      first->line = to.line = first->line ? first->line : to.line;
      release(*first);
      return true;
    });
  }

  void open_line(Destination& to) {
    const LineId earlier = lines_on_port_[{to.feed, to.port}]++;
    to.line = to.port + kNextOnPort * (earlier + (to.feed == kCts && to.port <= kLastPillarLine));
  }

  std::vector<Payload> take_held(Destination& to) noexcept {
    for (const Payload& payload : to.held) held_bytes_ -= sizeof(Payload) + payload.size();
    return std::exchange(to.held, {});
  }

  void release(Destination& to) {
    for (Payload& payload : take_held(to)) ready.emplace_back(to.route(), std::move(payload));
  }

  std::optional<Route> drop(Destination& to) {
    if (to.carries == Carries::trades) return ++uqdf, std::nullopt;  // a port that asks both feeds for messages again
    uqdf += 1 + static_cast<std::int64_t>(take_held(to).size());
    Route route = to.route();
    route.mistaken = std::exchange(to.carries, Carries::quotes) == Carries::trades_by_default;
    to.line.reset();
    return route.mistaken ? std::optional(route) : std::nullopt;
  }

  std::map<std::tuple<Feed, std::uint16_t, std::uint32_t>, Destination> destinations_;
  std::map<std::pair<Feed, std::uint16_t>, LineId> lines_on_port_;
  std::map<std::tuple<std::uint64_t, std::uint64_t, Feed, std::uint16_t>, Destination*> carriers_;  // by symbol
  std::size_t held_bytes_ = 0;
};

}  // namespace pyocp::sip
