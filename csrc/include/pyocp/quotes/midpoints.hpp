// The mean of a security's NBBO midpoints over a window. Nothing here knows whether it sets the close.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <unordered_map>
#include <vector>

#include "quote_book.hpp"

namespace pyocp {

// How a market weighs midpoints. Its window must lie within the quote book's.
struct MidpointRule {
  Time start = 0, end = 0;      // the window excludes its end
  Time interval = 0;            // between samples, of which the first is at the start; 0 to weigh by time
  std::int64_t max_spread = 0;  // in percent of the midpoint; 0 for any

  friend bool operator==(const MidpointRule&, const MidpointRule&) = default;

  // The nanoseconds or samples before a time.
  std::int64_t weight_before(Time time) const noexcept {
    const Time passed = std::clamp(time, start, end) - start;
    return interval == 0 ? passed : (passed + interval - 1) / interval;
  }
};

enum class QuoteVerdict : std::uint8_t { counted, unquoted, empty, one_sided, crossed, wide };

// A stretch of the window in which the NBBO did not move.
struct QuoteSpan {
  Time time;
  Price bid, ask;
  std::int64_t weight;
  QuoteVerdict verdict;
};

// The mean is `sum` over twice `weight`.
struct Midpoints {
  Sum sum = 0;  // of (bid + ask) x weight
  std::int64_t weight = 0;
  std::int64_t unquoted = 0;  // the weight before its first quote

  void operator()(const QuoteSpan& span) noexcept {
    if (span.verdict == QuoteVerdict::unquoted) unquoted += span.weight;
    if (span.verdict != QuoteVerdict::counted) return;
    sum += Sum{static_cast<std::uint64_t>(span.bid + span.ask)} * static_cast<std::uint64_t>(span.weight);
    weight += span.weight;
  }
};

// Replays a security's quotes in order, and gives each span to a visitor. A venue's quote builds the NBBO anew from all
// the venues', and a row that states it holds until the next of either kind.
class NbboWalk {
 public:
  NbboWalk(const Quoted& quoted, const MidpointRule& rule, Time day_start) noexcept
      : rule_(rule), day_start_(day_start), since_(rule.start), revision_(quoted.revision) {
    Update latest;
    quoted.each_opening([&](const Update& update) {  // the NBBO's comes last
      if (update.source() != kNbbo || !(update < latest)) take(update);
      latest = std::max(latest, update);
    });
  }

  // Whether going on from here gives the same as starting again.
  bool can_go_on(const Quoted& quoted, const MidpointRule& rule, Time as_of) const noexcept {
    return revision_ == quoted.revision && rule_ == rule &&
           (done_ == 0 || day_start_ + quoted.changes[done_ - 1].offset() <= as_of);
  }

  template <class Visit>
  void go_on(const Quoted& quoted, Time as_of, Visit& visit) {
    for (; done_ < quoted.changes.size(); ++done_) {
      const Time time = day_start_ + quoted.changes[done_].offset();
      if (time > as_of || time >= rule_.end) break;
      const Nbbo before = nbbo_;
      take(quoted.changes[done_]);
      if (nbbo_ == before || time <= since_) continue;
      visit(span(before, time));
      since_ = time;
    }
  }

  // The NBBO that stands is taken to hold to the window's end.
  QuoteSpan last() const noexcept { return span(nbbo_, rule_.end); }

 private:
  struct Nbbo {
    Price bid = 0, ask = 0;
    bool known = false;
    friend bool operator==(const Nbbo&, const Nbbo&) = default;
  };

  void take(const Update& update) noexcept {
    const QuoteSource source = update.source();
    if (source == kNbbo) return void(nbbo_ = {update.bid(), update.ask(), true});
    // Less one and unsigned, an absent offer is the highest.
    const auto rank = [](Price ask) { return static_cast<std::uint64_t>(ask - 1); };
    const bool bid_falls = bids_[source] == built_.bid && update.bid() < built_.bid;
    const bool ask_rises = asks_[source] == built_.ask && rank(update.ask()) > rank(built_.ask);
    bids_[source] = update.bid();
    asks_[source] = update.ask();
    built_.bid = bid_falls ? std::ranges::max(bids_) : std::max(built_.bid, update.bid());
    built_.ask = ask_rises ? std::ranges::min(asks_, {}, rank) : std::ranges::min(built_.ask, update.ask(), {}, rank);
    nbbo_ = built_;
  }

  QuoteSpan span(const Nbbo& nbbo, Time until) const noexcept {
    const auto [bid, ask, known] = nbbo;
    const bool wide = rule_.max_spread != 0 && 200 * (ask - bid) > rule_.max_spread * (bid + ask);
    const QuoteVerdict verdict = !known                 ? QuoteVerdict::unquoted
                                 : bid == 0 && ask == 0 ? QuoteVerdict::empty
                                 : bid == 0 || ask == 0 ? QuoteVerdict::one_sided
                                 : bid > ask            ? QuoteVerdict::crossed
                                 : wide                 ? QuoteVerdict::wide
                                                        : QuoteVerdict::counted;
    return {since_, bid, ask, rule_.weight_before(until) - rule_.weight_before(since_), verdict};
  }

  MidpointRule rule_;
  Time day_start_, since_;
  std::uint32_t revision_;
  std::size_t done_ = 0;
  Nbbo nbbo_, built_{0, 0, true};
  std::array<Price, kNbbo> bids_{}, asks_{};
};

// `as_of` is not before the window, since only the last quote before that is kept.
inline std::vector<QuoteSpan> quote_spans(QuoteBook& book, SymbolIndex index, const MidpointRule& rule, Time as_of) {
  const Quoted& quoted = book.in_order(index);
  std::vector<QuoteSpan> spans;
  const auto add = [&](const QuoteSpan& span) {
    const bool same = !spans.empty() && spans.back().bid == span.bid && spans.back().ask == span.ask &&
                      spans.back().verdict == span.verdict;
    same ? void(spans.back().weight += span.weight) : spans.push_back(span);
  };
  NbboWalk walk(quoted, rule, book.session().start);
  walk.go_on(quoted, as_of, add);
  add(walk.last());
  return spans;
}

// Remembers how far it got in each busy security, so that a live query pays only for the quotes since the last.
class MidpointCache {
 public:
  Midpoints of(QuoteBook& book, SymbolIndex index, const MidpointRule& rule, Time as_of) {
    const Quoted& quoted = book.in_order(index);
    const auto finish = [&](Progress& progress) {
      progress.walk.go_on(quoted, as_of, progress.midpoints);
      Midpoints midpoints = progress.midpoints;
      midpoints(progress.walk.last());
      return midpoints;
    };
    const auto known = kept_.find(index);
    if (known != kept_.end() && known->second.walk.can_go_on(quoted, rule, as_of)) return finish(known->second);
    Progress fresh{NbboWalk(quoted, rule, book.session().start), {}};
    return finish(quoted.changes.size() < kBusy ? fresh : kept_.insert_or_assign(index, fresh).first->second);
  }

 private:
  static constexpr std::size_t kBusy = 32;
  struct Progress {
    NbboWalk walk;
    Midpoints midpoints;
  };
  std::unordered_map<SymbolIndex, Progress> kept_;
};

}  // namespace pyocp
