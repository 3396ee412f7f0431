// One day's quotes, by the numbers of some symbol table. It allocates nothing until it gets one.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "../containers/symbol_table.hpp"
#include "../market/conditions.hpp"
#include "../market/exchanges.hpp"
#include "../market/quote_codes.hpp"
#include "../market/session.hpp"
#include "quoted.hpp"

namespace pyocp {

// Quotes may come in any order. Not synchronised.
class QuoteBook {
 public:
  struct Tally {
    std::int64_t quotes = 0, other_day = 0;
    Time latest = 0;
    unsigned whole_feeds = 0;  // a bit for each Feed of which an NBBO file has shown that it lacks nothing
  };

  // It keeps what bears on the `length` before the close.
  QuoteBook(const Session& session, Time length) noexcept
      : session_(session), window_(session.closing_time() - length) {}

  // For values that are in range. Another day's quote is only counted, and so needs no index.
  [[gnu::always_inline]] void add(SymbolIndex index, Time time, Price bid, Price ask, QuoteKind kind = QuoteKind::nbbo,
                                  char exchange = 0, std::uint64_t sequence = 0, char tape = 0) {
    if (!session_.holds(time)) return void(++tally_.other_day);
    if (kind == QuoteKind::none) return;
    Quoted& quoted = own(index);
    const auto keep = [&](QuoteSource source, Price its_bid, Price its_ask) __attribute__((always_inline)) {
      put(quoted, {time - session_.start, its_bid, its_ask, source, sequence});
    };
    if (kind == QuoteKind::venue || kind >= QuoteKind::venue_self) {
      keep(static_cast<QuoteSource>(canonical(exchange) - 'A'), bid, ask);
      if (kind == QuoteKind::venue_self) keep(kNbbo, bid, ask);
      if (kind == QuoteKind::venue_last) keep(kNbbo, 0, 0);
      quoted.kinds |= Quoted::kByVenue;
    } else if (kind == QuoteKind::sides) {
      if (bid != 0 || ask == 0) keep(kBestBids, bid, 0);
      if (ask != 0 || bid == 0) keep(kBestAsks, 0, ask);
      quoted.kinds |= Quoted::kStated;
    } else {
      keep(kNbbo, bid, ask);
      quoted.kinds |= kind == QuoteKind::nbbo ? Quoted::kStated : Quoted::kAppended;
      tally_.whole_feeds |= unsigned{kind == QuoteKind::cqs_self} << kCts | unsigned{kind == QuoteKind::uqdf_self}
                                                                                << kUtdf;
    }
    quoted.first = std::min(quoted.first, time);
    quoted.last = std::max(quoted.last, time);
    quoted.tapes |= tape_bit(tape);
    tally_.latest = std::max(tally_.latest, time);
    ++tally_.quotes;
  }

  // Takes the quotes of a book with the same window, as if they came now. `indexes` has this one's number for each.
  void absorb(QuoteBook&& other, std::span<const SymbolIndex> indexes) {
    for (SymbolIndex index = 0; index < other.size(); ++index) {
      std::shared_ptr<Quoted> theirs = std::move(other.quoted_[index]);
      if (theirs == nullptr) continue;
      if (find(indexes[index]) == nullptr) {
        slot(indexes[index]) = std::move(theirs);
        continue;
      }
      Quoted& ours = own(indexes[index]);
      theirs->each_opening([&](const Update& update) { ours.open(update); });
      for (const Update& update : theirs->changes) ours.change(update);
      ours.first = std::min(ours.first, theirs->first);
      ours.last = std::max(ours.last, theirs->last);
      ours.kinds |= theirs->kinds;
    }
    tally_.quotes += other.tally_.quotes;
    tally_.other_day += other.tally_.other_day;
    tally_.latest = std::max(tally_.latest, other.tally_.latest);
    tally_.whole_feeds |= other.tally_.whole_feeds;
  }

  SymbolIndex size() const noexcept { return static_cast<SymbolIndex>(quoted_.size()); }
  const Session& session() const noexcept { return session_; }
  Time window() const noexcept { return window_; }
  const Tally& tally() const noexcept { return tally_; }

  // Null for a security with no quotes.
  const Quoted* find(SymbolIndex index) const noexcept { return index < size() ? quoted_[index].get() : nullptr; }

  // Of one that has quotes, with its changes in order.
  const Quoted& in_order(SymbolIndex index) {
    std::shared_ptr<Quoted>& held = quoted_[index];
    if (held->sorted == held->changes.size()) return *held;
    // A snapshot that is under way shares them, and reads them by their places.
    if (held.use_count() > 1) held = std::make_shared<Quoted>(*held);
    held->sort();
    return *held;
  }

  // Whether all that it has of a security is an NBBO file which may lack some of its quotes.
  bool may_lack_nbbo(const Quoted& quoted, Feed feed) const noexcept {
    return quoted.kinds == Quoted::kAppended && !(tally_.whole_feeds >> feed & 1);
  }

 private:
  friend class SavedQuotes;

  [[gnu::always_inline]] void put(Quoted& quoted, const Update& update) const {
    const Time time = session_.start + update.offset();
    if (time < window_) {
      quoted.open(update);
    } else if (time < session_.closing_time()) {
      quoted.change(update);
    }
  }

  std::shared_ptr<Quoted>& slot(SymbolIndex index) {
    if (index >= size()) quoted_.resize(index + 1);
    return quoted_[index];
  }

  [[gnu::always_inline]] Quoted& own(SymbolIndex index) {
    return index < size() && quoted_[index] != nullptr ? *quoted_[index] : make(index);
  }
  [[gnu::noinline]] Quoted& make(SymbolIndex index) { return *(slot(index) = std::make_shared<Quoted>()); }

  Session session_;
  Time window_;
  Tally tally_;
  std::vector<std::shared_ptr<Quoted>> quoted_;
};

}  // namespace pyocp
