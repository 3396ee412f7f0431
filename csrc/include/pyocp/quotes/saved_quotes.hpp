// A day's quotes as the snapshot format holds them: see docs/snapshots.md.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "../containers/varints.hpp"
#include "quote_book.hpp"

namespace pyocp {

// Making one marks a moment. The book may then take more quotes between steps, and they are left out.
class SavedQuotes {
 public:
  // How far one security's quotes had come at some moment.
  struct Reached {
    Time first = kEndOfTime, last = 0;
    std::size_t changes = 0;
    std::uint32_t revision = 0;
    std::uint8_t kinds = 0;
    friend bool operator==(const Reached&, const Reached&) = default;
  };
  using Extent = std::vector<Reached>;  // by the security's number

  // A checkpoint's parts say, for each security, how many of the quotes of earlier parts stand.
  enum class Form : std::uint8_t { snapshot, checkpoint };

  static Extent extent_of(const QuoteBook& quotes) {
    Extent extent(quotes.size());
    for (SymbolIndex index = 0; index < quotes.size(); ++index) {
      const Quoted* quoted = quotes.find(index);
      if (quoted == nullptr) continue;
      extent[index] = {quoted->first, quoted->last, quoted->changes.size(), quoted->revision, quoted->kinds};
    }
    return extent;
  }

  // It leaves out what the book had at `since`.
  explicit SavedQuotes(const QuoteBook& quotes, Form form = Form::snapshot, const Extent& since = {})
      : form_(form), tally_(quotes.tally()), extent_(extent_of(quotes)) {
    for (SymbolIndex index = 0; index < quotes.size(); ++index) {
      const Reached before = index < since.size() ? since[index] : Reached{};
      if (extent_[index] == before) continue;
      const std::shared_ptr<Quoted>& quoted = quotes.quoted_[index];
      const std::size_t first_opening = openings_.size();
      quoted->each_opening([&](const Update& update) { openings_.push_back(update); });
      due_.push_back(
          {quoted, index, quoted->unmoved_since(before.revision, before.changes), first_opening, openings_.size()});
    }
  }

  const Extent& extent() const noexcept { return extent_; }
  std::int64_t count() const noexcept { return tally_.quotes; }

  // The next few securities' quotes; empty after the last. `locked(step)` calls step() under the book's lock.
  template <class Locked>
  std::string next(Locked locked) {
    if (next_ == due_.size() && (started_ || tally_.quotes + tally_.other_day == 0)) return {};
    started_ = true;
    VarintWriter out;
    out.put(tally_.quotes, tally_.other_day, tally_.latest, tally_.whole_feeds);
    for (; next_ < due_.size() && out.size() < kPartBytes; ++next_) put_security(out, due_[next_], locked);
    return out.take();
  }
  std::string next() {
    return next([](auto step) { step(); });
  }

  // After an exception, discard the book.
  static void load(QuoteBook& quotes, SymbolIndex symbols, std::string_view bytes, Form form = Form::snapshot) {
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
      if (form == Form::checkpoint) quoted.truncate(in.get_below<std::size_t>(quoted.changes.size() + 1));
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
  static constexpr std::size_t kPartBytes = 1 << 18, kStepQuotes = 2048;

  // A security that has something new. The book may overwrite its openings, but only adds to its changes.
  struct Due {
    std::shared_ptr<const Quoted> quoted;
    SymbolIndex index;
    std::size_t first_change;
    std::size_t first_opening, end_opening;  // in `openings_`
  };

  template <class Locked>
  void put_security(VarintWriter& out, Due& due, Locked locked) {
    const Reached& now = extent_[due.index];
    out.put(due.index, now.first, now.last, now.kinds);
    if (form_ == Form::checkpoint) out.put(due.first_change);
    out.put(due.end_opening - due.first_opening + now.changes - due.first_change);
    Time offset = 0;
    const auto put = [&](const Update& one) {
      const Time step = one.offset() - std::exchange(offset, one.offset());
      out.put(zigzag(static_cast<std::uint64_t>(step)), one.source(), one.bid(), one.ask(), one.sequence());
    };
    for (std::size_t at = due.first_opening; at < due.end_opening; ++at) put(openings_[at]);
    // The last step lets go of them under the lock, since that is where the book asks whether they are shared.
    for (std::size_t at = due.first_change; due.quoted != nullptr; at += step_.size()) {
      const std::size_t end = std::min(now.changes, at + kStepQuotes);
      step_.reserve(end - at);
      locked([&] {
        step_.assign(due.quoted->changes.data() + at, due.quoted->changes.data() + end);
        if (end == now.changes) due.quoted.reset();
      });
      for (const Update& update : step_) put(update);
    }
  }

  Form form_;
  QuoteBook::Tally tally_;
  Extent extent_;
  std::vector<Due> due_;
  std::vector<Update> openings_, step_;
  std::size_t next_ = 0;
  bool started_ = false;
};

}  // namespace pyocp
