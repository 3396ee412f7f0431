// Every line of both feeds, and what they lack.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "../market/conditions.hpp"
#include "line.hpp"

namespace pyocp::sip {

// The caller's number for a line: the same for its A and B streams and its retransmissions.
using LineId = std::uint64_t;

struct Gap {
  Feed feed;
  LineId line;
  SessionName session;
  Range range;
};

// All that a security's facts take from the lines.
struct Losses {
  std::array<bool, 2> gaps{};                          // by feed
  std::vector<std::tuple<Feed, LineId, Time>> closes;  // see Line::lacks_close_after()
  friend bool operator==(const Losses&, const Losses&) = default;
};

class LineTable {
 public:
  Line& open(Feed feed, LineId id) {
    auto& [cached_id, line] = recent_[feed][id % recent_[feed].size()];
    if (line == nullptr || cached_id != id) [[unlikely]] {
      line = &lines_[feed][id];
      cached_id = id;
    }
    return *line;
  }

  void forget(Feed feed, LineId id) noexcept {
    recent_[feed] = {};
    lines_[feed].erase(id);
  }

  const std::map<LineId, Line>& of(Feed feed) const noexcept { return lines_[feed]; }

  std::vector<Gap> gaps() const {
    std::vector<Gap> found;
    each_numbering([&](Feed feed, LineId id, const Numbering& numbering) {
      const std::size_t others = found.size();
      numbering.each_gap(0, [&](Range range, Time) {
        if (found.size() > others && found.back().range.second == range.first) {
          found.back().range.second = range.second;
        } else {
          found.push_back({feed, id, numbering.session, range});
        }
        return true;
      });
    });
    return found;
  }

  std::array<bool, 2> has_gaps() const noexcept {
    std::array<bool, 2> found{};
    each_numbering([&](Feed feed, LineId, const Numbering& one) { found[feed] |= one.has_gap_before(one.next); });
    return found;
  }

  Losses losses() const {
    Losses found{has_gaps(), {}};
    for (const Feed feed : {kCts, kUtdf}) {
      if (!found.gaps[feed]) continue;
      for (const auto& [id, line] : lines_[feed]) {
        if (const Time after = line.lacks_close_after(); after != kEndOfTime)
          found.closes.emplace_back(feed, id, after);
      }
    }
    return found;
  }

  bool may_lack_close(Feed feed, LineId id, Time until) const noexcept {
    const auto found = lines_[feed].find(id);
    return found != lines_[feed].end() && found->second.may_lack_close(until);
  }

  // The one line that lacks this UTDF message, if just one does.
  std::optional<LineId> line_lacking(const SessionName& session, Sequence sequence) const noexcept {
    std::optional<LineId> found;
    int count = 0;
    each_numbering([&](Feed feed, LineId id, const Numbering& one) {
      if (feed != kUtdf || one.session != session || sequence >= one.next || !one.is_new(sequence)) return;
      found = id;
      ++count;
    });
    return count == 1 ? found : std::nullopt;
  }

 private:
  template <class Visit>
  void each_numbering(Visit visit) const {
    for (const Feed feed : {kCts, kUtdf}) {
      for (const auto& [id, line] : lines_[feed]) {
        for (const Numbering& numbering : line.numberings) {
          if (numbering.today) visit(feed, id, numbering);
        }
      }
    }
  }

  std::map<LineId, Line> lines_[2];  // by feed
  std::array<std::pair<LineId, Line*>, 61> recent_[2]{};
};

}  // namespace pyocp::sip
