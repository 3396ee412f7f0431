// A day's quotes as the snapshot format holds them: see docs/snapshots.md.
#pragma once

#include <bit>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

#include "../containers/varints.hpp"
#include "quote_book.hpp"

namespace pyocp {

// Making one marks a moment. Its parts may then be written with no lock.
class SavedQuotes {
 public:
  explicit SavedQuotes(const QuoteBook& quotes) : quotes_(quotes) {}

  // The next few securities' quotes; empty after the last.
  std::string next() {
    const QuoteBook::Tally& tally = quotes_.tally();
    if (started_ ? next_ == quotes_.size() : tally.quotes + tally.other_day == 0) return {};
    started_ = true;
    VarintWriter out;
    out.put(tally.quotes, tally.other_day, tally.latest, tally.whole_feeds);
    for (; next_ < quotes_.size() && out.size() < kPartBytes; ++next_) {
      const Quoted* quoted = quotes_.find(next_);
      if (quoted == nullptr) continue;
      out.put(next_, quoted->first, quoted->last, quoted->kinds,
              std::size_t(std::popcount(quoted->opened)) + quoted->changes.size());
      Time offset = 0;
      const auto put = [&](const Update& one) {
        const Time step = one.offset() - std::exchange(offset, one.offset());
        out.put(zigzag(static_cast<std::uint64_t>(step)), one.source(), one.bid(), one.ask(), one.sequence());
      };
      quoted->each_opening(put);
      for (const Update& update : quoted->changes) put(update);
    }
    return out.take();
  }

  // Under the book's lock, which orders this reader before the book's next write to what they shared.
  void release() noexcept { quotes_.quoted_.clear(), next_ = 0, started_ = true; }

  // After an exception, discard the book.
  static void load(QuoteBook& quotes, SymbolIndex symbols, std::string_view bytes) {
    VarintReader in(bytes);
    const Session& session = quotes.session();
    const auto get_count = [&] { return in.get_below<std::int64_t>(std::uint64_t{1} << 62); };
    const auto get_time = [&] { return in.get_below<Time>(static_cast<std::uint64_t>(session.end)); };
    quotes.tally_ = {get_count(), get_count(), get_time(), in.get_below<unsigned>(4)};
    while (!in.done()) {
      Quoted& quoted = quotes.own(in.get_below<SymbolIndex>(symbols));
      quoted.first = get_time();
      quoted.last = get_time();
      quoted.kinds = in.get_below<std::uint8_t>(8);
      std::uint64_t offset = 0;
      for (std::uint64_t count = in.get(); count > 0; --count) {
        offset += unzigzag(in.get());
        if (offset >= static_cast<std::uint64_t>(session.end - session.start)) throw Damaged("a quote is out of range");
        const auto source = in.get_below<QuoteSource>(kQuoteSources);
        const auto bid = in.get_below<Price>(kPriceLimit), ask = in.get_below<Price>(kPriceLimit);
        const auto sequence = in.get_below<std::uint64_t>(Update::kSequenceLimit);
        quotes.put(quoted, {static_cast<Time>(offset), bid, ask, source, sequence});
      }
    }
  }

 private:
  static constexpr std::size_t kPartBytes = 1 << 18;

  QuoteBook quotes_;
  SymbolIndex next_ = 0;
  bool started_ = false;
};

}  // namespace pyocp
