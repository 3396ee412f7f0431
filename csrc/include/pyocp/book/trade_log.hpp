// Every trade of the day as it was first reported, 24 bytes each, in order of arrival.
//
// Each record links back to the one before it in its stream (one symbol at one venue). Within a
// stream, ids and times nearly always rise, so a mark after every kMarkEvery trades is index enough:
// a lookup is a binary search over marks and a short walk, and a trade pays for no hash insert.
#pragma once

#include <algorithm>
#include <bit>
#include <compare>
#include <cstdint>

#include "../containers/prefetch.hpp"
#include "../containers/stable_vector.hpp"
#include "../market/conditions.hpp"
#include "../market/exchanges.hpp"
#include "../tick.hpp"
#include "stray_index.hpp"

namespace pyocp {

// What a correction can change.
struct Terms {
  Price price;
  Size size;
  Conditions conditions;
  friend bool operator==(const Terms&, const Terms&) = default;
};

// A trade's place on the tape: by time, then by arrival.
struct Place {
  Time time;
  Position position;
  friend constexpr auto operator<=>(const Place&, const Place&) = default;
};

struct TradeRef {
  Place place;
  Venue venue = 0;
  friend bool operator==(const TradeRef& a, const TradeRef& b) noexcept { return a.place == b.place; }
  friend bool operator<(const TradeRef& a, const TradeRef& b) noexcept { return a.place < b.place; }
};

// All that the tick path reads and writes besides the log, in half a cache line.
struct alignas(32) Stream {
  // Set in `latest`, it sends the stream's trades past the quick path, as if they were late.
  static constexpr Time kWatched = Time{1} << 62;

  TradeId top_id = 0;
  Time latest = kWatched;
  Position head = 0;
  Position last_sale = 0;  // the latest firm trade: see Role
  std::uint32_t count = 0;
  std::uint32_t marks = 0;  // where its newest run of marks starts

  Time latest_time() const noexcept { return latest & ~kWatched; }
  void watch(bool on) noexcept { latest = latest_time() | (on ? kWatched : 0); }
};
static_assert(sizeof(Stream) == 32);

class TradeLog {
 public:
  struct Record {
    std::uint64_t header;  // time into the day, flags, number of the conditions
    std::uint32_t price;   // in a wide record, the index of its Wide
    std::uint32_t size;
    std::uint32_t id_step;  // how far it raised the stream's top id
    Position previous;
  };
  static_assert(sizeof(Record) == 24);

  explicit TradeLog(Time start, const Letters& letters = kTodaysLetters) : start_(start), conditions_(letters) {
    records_.emplace_back();
  }

  Position size() const noexcept { return records_.size(); }
  std::size_t bytes() const noexcept { return records_.bytes() + wides_.bytes() + marks_.bytes() + strays_.bytes(); }
  ConditionTable& conditions() noexcept { return conditions_; }

  void reserve(std::size_t trades) {
    records_.prefault(trades + 1);
    wides_.prefault(trades / 32);
    marks_.prefault(2 * trades / kMarkEvery);
  }

  // Allocates what so many more trades will need, unless they are unusual in their thousands.
  void make_room(std::size_t trades) {
    records_.make_room(trades);
    wides_.make_room(std::min<std::size_t>(trades, 1024));
    strays_.make_room(std::min<std::size_t>(trades, 1024));
    marks_.make_room(2 * trades / kMarkEvery + marks_.size() / 8 + 64);
  }

  // Whether a trade is in order, has a price, and is small enough for write().
  static bool fits(const Stream& stream, Time time, Price price, Size size, TradeId id) noexcept {
    const std::uint64_t bits = static_cast<std::uint64_t>((price + 1) | (price - 1) | size) | (id - stream.top_id);
    return time >= stream.latest && bits >> 32 == 0 && rises(stream, id);
  }

  // The quick path: write() fills spare() slots in turn, and commit() adds them to the log.
  StableVector<Record>::Spare spare() { return records_.spare(); }
  void commit(std::size_t count) { records_.extend(count); }
  static void write(Record& slot, Position position, Stream& stream, Time day_start, Time time, Price price, Size size,
                    TradeId id, ConditionCode code, bool firm) noexcept {
    slot.header = static_cast<std::uint64_t>(time - day_start) << kTimeShift | code.number();
    slot.price = static_cast<std::uint32_t>(price);
    slot.size = static_cast<std::uint32_t>(size);
    slot.id_step = static_cast<std::uint32_t>(id - stream.top_id);
    slot.previous = stream.head;
    stream.top_id = id;
    stream.latest = time;
    stream.head = position;
    // Two trades in three are odd lots, at random, so this is a mask and not a branch.
    stream.last_sale = std::max(stream.last_sale, position & (0 - Position{firm}));
    ++stream.count;
  }

  // Call mark() before adding a trade to a stream for which this holds.
  static bool needs_mark(const Stream& stream) noexcept { return stream.count % kMarkEvery == 0; }

  // Mark k notes the stream's state before its trade number (k + 1) * kMarkEvery. Marks lie in runs
  // that double in length, each led by a link to the run before.
  void mark(Stream& stream) {
    if (stream.count == 0) return;
    if (try_mark(stream)) return;
    const std::uint32_t first = marks_.extend(1 + (kFirstRun << locate(stream.count / kMarkEvery - 1).run));
    marks_[first].head = stream.marks;
    marks_[first + 1] = {stream.top_id, stream.latest_time(), stream.head};
    stream.marks = first;
  }

  // The same if it needs no new run, and so cannot throw.
  bool try_mark(const Stream& stream) noexcept {
    const std::uint32_t offset = locate(stream.count / kMarkEvery - 1).offset;
    if (offset != 0) marks_[stream.marks + 1 + offset] = {stream.top_id, stream.latest_time(), stream.head};
    return offset != 0;
  }

  // Takes any trade. If it throws, nothing has changed.
  Position append(Stream& stream, StreamId stream_id, Time time, const Terms& terms, TradeId id) {
    // An id with its top bit set is a hash, and would put every later one below the top.
    const bool stray = !rises(stream, id) || id >> 63 != 0;
    const TradeId step = stray ? 0 : id - stream.top_id;
    const ConditionCode coded = conditions_.code(terms.conditions);
    // The first id needs no step: a walk ends there.
    const TradeId kept_step = stream.head == 0 ? 0 : step;
    const bool wide = (static_cast<std::uint64_t>(terms.price | terms.size) | kept_step) >> 32 || !coded.numbered();
    records_.make_room(1);
    wides_.make_room(wide);
    if (stray) strays_.make_room(1);
    if (needs_mark(stream)) mark(stream);

    Record record{static_cast<std::uint64_t>(time - start_) << kTimeShift | coded.number(),
                  static_cast<std::uint32_t>(terms.price), static_cast<std::uint32_t>(terms.size),
                  static_cast<std::uint32_t>(kept_step), stream.head};
    if (wide) {
      record.header |= kWide;
      record.price = wides_.emplace_back(Wide{terms, kept_step});
    }
    if (stray) record.header |= kStray;
    stream.head = records_.emplace_back(record);
    // A feed without ids gives every trade 0, and must not pay for an index.
    if (stray && id != 0) strays_.insert(stream_id, id, stream.head);
    if (stray && id == 0) records_[stream.head].header |= kNoId;
    stream.top_id += step;
    stream.latest = std::max(stream.latest_time(), time) | (stream.latest & Stream::kWatched);
    ++stream.count;
    return stream.head;
  }

  Place place(Position position) const noexcept {
    return {start_ + static_cast<Time>(records_[position].header >> kTimeShift), position};
  }

  Terms terms(Position position) const noexcept {
    const Record& record = records_[position];
    if (record.header & kWide) return wides_[record.price].terms;
    return {record.price, record.size, conditions_.conditions(record.header & ConditionCode::kNumber)};
  }

  void prefetch(Position position) const noexcept { pyocp::prefetch(&records_[position]); }
  bool amended(Position position) const noexcept { return records_[position].header & kAmended; }
  void flag_amended(Position position) noexcept { records_[position].header |= kAmended; }
  void flag_straggler(Position position) noexcept { records_[position].header |= kStraggler; }

  // Visits the position of each trade in the stream that was reported with this id.
  template <class Visit>
  void find(const Stream& stream, StreamId stream_id, TradeId id, Visit visit) const {
    if (id <= stream.top_id || id >> 63 != 0) strays_.find(stream_id, id, visit);
    if (id > stream.top_id) return;
    // Only 0 can repeat outside the stray index, so only it needs the whole stream.
    const Mark from = first_mark(stream, [&](const Mark& mark) { return id != 0 && mark.top_id >= id; });
    TradeId top = from.top_id;
    std::uint32_t left = id == 0 ? stream.count : kMarkEvery;
    for (Position at = from.head; at != 0 && left != 0 && top >= id; --left) {
      const Record& record = records_[at];
      if (record.header & kStray ? id == 0 && record.header & kNoId : top == id) visit(at);
      top -= record.header & kWide ? wides_[record.price].id_step : record.id_step;
      at = record.previous;
    }
  }

  // A scan up to this time is short.
  Time time_of_first_mark(const Stream& stream) const {
    return first_mark(stream, [](const Mark&) { return true; }).latest;
  }

  // A walk back through a stream. Later trades do not disturb it.
  struct Walk {
    Position at;  // 0 at the end
    TradeId top;
  };

  // Returns the id of the trade that it was at.
  TradeId step(Walk& walk) const noexcept {
    const Record& record = records_[walk.at];
    const TradeId id = record.header & kNoId ? 0 : record.header & kStray ? strays_.id_at(walk.at) : walk.top;
    walk = {record.previous, walk.top - (record.header & kWide ? wides_[record.price].id_step : record.id_step)};
    prefetch(walk.at);
    return id;
  }

  // The id that a trade of this stream was reported with.
  TradeId id_of(const Stream& stream, Position position) const noexcept {
    const Mark from = first_mark(stream, [&](const Mark& mark) { return mark.head >= position; });
    Walk walk{from.head, from.top_id};
    while (walk.at != position) step(walk);
    return step(walk);
  }

  // Visits the place of every trade in the stream from `earliest` to `latest` but the stragglers, last arrival first.
  // `visit` may raise `earliest`. No other trade arrived more than `lateness` behind the stream's newest.
  // Returns how many trades it read.
  template <class Visit>
  std::size_t scan(const Stream& stream, Time lateness, const Time& earliest, Time latest, Visit visit) const {
    if (stream.latest_time() < earliest) return 0;
    Position at = stream.head;
    if (stream.latest_time() - lateness > latest) {
      at = first_mark(stream, [&](const Mark& mark) { return mark.latest - lateness > latest; }).head;
    }
    std::size_t steps = 0;
    for (; at != 0; at = records_[at].previous, ++steps) {
      if (records_[at].header & kStraggler) continue;
      const Place here = place(at);
      if (here.time + lateness < earliest) break;
      if (here.time >= earliest && here.time <= latest) visit(here);
    }
    return steps;
  }

 private:
  static constexpr std::uint32_t kMarkEvery = 64;
  static constexpr std::uint32_t kFirstRun = 2;
  static constexpr int kTimeShift = 17;
  static constexpr std::uint64_t kWide = 1 << 16, kStray = 1 << 15, kNoId = 1 << 14, kAmended = 1 << 13;
  static constexpr std::uint64_t kStraggler = 1 << 12;

  struct Wide {
    Terms terms;
    TradeId id_step;
  };
  struct Mark {
    TradeId top_id;
    Time latest;
    Position head;
  };
  struct Location {
    std::uint32_t run, offset;
  };

  static bool rises(const Stream& stream, TradeId id) noexcept {
    return id > stream.top_id || (id | stream.top_id) == 0;
  }

  static Location locate(std::uint32_t mark) noexcept {
    const std::uint32_t shifted = mark + kFirstRun;
    const std::uint32_t length = std::bit_floor(shifted);
    return {static_cast<std::uint32_t>(std::countr_zero(length / kFirstRun)), shifted - length};
  }

  // The earliest mark that is `past`, or else the stream's present state.
  template <class Past>
  Mark first_mark(const Stream& stream, Past past) const {
    Mark found{stream.top_id, stream.latest_time(), stream.head};
    if (stream.count <= kMarkEvery) return found;
    auto [run, last] = locate((stream.count - 1) / kMarkEvery - 1);
    std::uint32_t link = stream.marks;
    while (past(marks_[link + 1])) {
      found = marks_[link + 1];
      if (run == 0) return found;
      link = marks_[link].head;
      last = (kFirstRun << --run) - 1;
    }
    for (std::uint32_t low = 1, high = last + 1; low < high;) {
      const std::uint32_t middle = (low + high) / 2;
      if (past(marks_[link + 1 + middle])) {
        found = marks_[link + 1 + middle];
        high = middle;
      } else {
        low = middle + 1;
      }
    }
    return found;
  }

  Time start_;
  StableVector<Record> records_;
  StableVector<Wide> wides_;
  StableVector<Mark> marks_;
  StrayIndex strays_;
  ConditionTable conditions_;
};

}  // namespace pyocp
