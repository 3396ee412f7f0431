// What a SIP says of securities beside their trades. Notices are kept in tape order, and read as of a time, so the
// order of their arrival does not matter.
#pragma once

#include <algorithm>
#include <array>
#include <compare>
#include <cstdint>
#include <set>
#include <span>
#include <tuple>
#include <vector>

#include "../containers/stable_vector.hpp"
#include "../containers/symbol_table.hpp"
#include "../market/session.hpp"

namespace pyocp {

// Snapshots hold the numbers of these four.
enum class Topic : std::uint8_t { restriction, trading, prior_close, close };
// The listing market's word on the short sale test.
enum class Restriction : std::uint8_t { unsaid, lifted, triggered, carried, in_effect };
enum class Trading : std::uint8_t { unsaid, resumed, halted, halted_overnight };
enum class Summarised : std::uint8_t { last_sale, official_close };

// A message's place on the tape. Those of one block share a time.
struct Stamp {
  Time time = 0;
  std::uint64_t sequence = 0;
  auto operator<=>(const Stamp&) const = default;
};

struct Notice {
  Stamp stamp;
  std::uint8_t code = 0;  // a Restriction, Trading or Summarised, or a circuit breaker's level
  char market = 0;        // whose price it is; 0 for the consolidated tape's
  Price price = 0;
  std::uint64_t origin = 0;  // the date of a prior close, as a time, or the line that brought a close
  std::uint64_t number = 0;  // Notices sets it, in order of arrival, so that a snapshot can leave out later ones.
};

class Timeline {
 public:
  // One that it has already changes nothing.
  void insert(const Notice& notice) {
    const auto key = [](const Notice& one) { return std::tuple(one.stamp, one.market, one.code); };
    const auto at = std::ranges::lower_bound(notices_, key(notice), {}, key);
    if (at == notices_.end() || key(*at) != key(notice)) notices_.insert(at, notice);
  }

  std::span<const Notice> until(Time time) const noexcept {
    return {notices_.begin(), std::ranges::upper_bound(notices_, time, {}, [](auto& one) { return one.stamp.time; })};
  }

  bool ends_before(Stamp stamp) const noexcept { return notices_.empty() || notices_.back().stamp < stamp; }

  const Notice* before(Stamp stamp) const noexcept {
    if (!notices_.empty() && notices_.back().stamp < stamp) return &notices_.back();
    const auto at = std::ranges::lower_bound(notices_, stamp, {}, &Notice::stamp);
    return at == notices_.begin() ? nullptr : &at[-1];
  }

  const Notice* latest_of(char market, Time as_of) const noexcept {
    const auto known = until(as_of);
    const auto found = std::ranges::find(known.rbegin(), known.rend(), market, &Notice::market);
    return found == known.rend() ? nullptr : &*found;
  }

 private:
  std::vector<Notice> notices_;
};

struct Rename {
  Symbol symbol, old_symbol;
};

class Notices {
 public:
  static constexpr std::size_t kTopics = 4;

  struct Word {
    Restriction restriction = Restriction::unsaid;
    Time time = 0;

    // When the restriction was lifted, or 0 if that is not the latest word.
    Time lifted() const noexcept { return restriction == Restriction::lifted ? time : 0; }

    // "In effect" does not say since when, so it keeps what was known. Nothing triggers before the open.
    Word after(const Notice& notice, const Session& session) const noexcept {
      const Word said{static_cast<Restriction>(notice.code), notice.stamp.time};
      if (said.restriction != Restriction::in_effect) return said;
      if (restriction > Restriction::lifted) return {restriction, said.time};
      return said.time < session.open ? Word{Restriction::carried, said.time} : said;
    }
  };

  // Returns whether the notice is later than all the security's others on that topic.
  bool add(SymbolIndex index, Topic topic, const Notice& notice) {
    if (index >= timelines_.size()) timelines_.resize(index + 1);
    Timeline& timeline = timelines_[index][static_cast<std::size_t>(topic)];
    const bool is_latest = timeline.ends_before(notice.stamp);
    timeline.insert(numbered(notice));
    return is_latest;
  }
  void add_breaker(const Notice& notice) { breakers_.insert(numbered(notice)); }
  void add_rename(const Rename& rename) {
    const auto &now = rename.symbol.words, &old = rename.old_symbol.words;
    make_room(renames_, 1);
    if (renamed_.insert({now[0], now[1], old[0], old[1]}).second) renames_.push_back(rename);
  }

  const Timeline& of(SymbolIndex index, Topic topic) const noexcept {
    return index < timelines_.size() ? timelines_[index][static_cast<std::size_t>(topic)] : none_;
  }
  std::uint64_t count() const noexcept { return count_; }
  std::size_t bytes() const noexcept { return timelines_.size() * sizeof timelines_[0] + count_ * sizeof(Notice); }
  const Timeline& breakers() const noexcept { return breakers_; }
  std::span<const Rename> renames() const noexcept { return renames_; }  // in order of arrival

  Word restriction(SymbolIndex index, Time as_of, const Session& session) const noexcept {
    Word word;
    for (const Notice& notice : of(index, Topic::restriction).until(as_of)) word = word.after(notice, session);
    return word;
  }

  bool halted(SymbolIndex index, Time at) const noexcept {
    const Notice* last = nullptr;
    for (const Notice& notice : of(index, Topic::trading).until(at)) {
      // A directory that is sent again still tells of the night, whatever has happened since.
      if (last == nullptr || static_cast<Trading>(notice.code) != Trading::halted_overnight) last = &notice;
    }
    if (last != nullptr && static_cast<Trading>(last->code) != Trading::resumed) return true;
    return std::ranges::any_of(breakers_.until(at), [&](const Notice& breaker) {
      const bool resumed = last != nullptr && last->stamp > breaker.stamp;
      return breaker.code == 3 || (!resumed && at - breaker.stamp.time < kBreakerHalt);
    });
  }

  // By the start-of-day summaries: the listing market's last price, unless another market has traded on a later day.
  Price prior_close(SymbolIndex index, char listing) const noexcept {
    const Timeline& summaries = of(index, Topic::prior_close);
    const Notice *own = summaries.latest_of(listing, kEndOfTime), *any = summaries.latest_of(0, kEndOfTime);
    if (own != nullptr && (any == nullptr || own->origin >= any->origin)) return own->price;
    return any != nullptr ? any->price : 0;
  }

 private:
  static constexpr Time kBreakerHalt = 15 * 60 * kSecond;  // at levels 1 and 2; level 3 ends the day

  Notice numbered(Notice notice) noexcept {
    notice.number = count_++;
    return notice;
  }

  std::uint64_t count_ = 0;
  std::vector<std::array<Timeline, kTopics>> timelines_;  // by symbol, as far as any has one
  Timeline breakers_, none_;
  std::vector<Rename> renames_;
  std::set<std::array<std::uint64_t, 4>> renamed_;
};

}  // namespace pyocp
