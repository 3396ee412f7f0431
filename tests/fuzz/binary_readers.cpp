// Fuzzes the reader of packets, captures, snapshots or checkpoints, as PYOCP_FUZZ says. Whatever a book has taken must
// come back the same from a snapshot of it, and from its checkpoints.
#include <cstdlib>
#include <memory>
#include <pyocp/book/checkpoint.hpp>
#include <pyocp/book/snapshot.hpp>
#include <pyocp/facts.hpp>
#include <pyocp/quotes/midpoints.hpp>
#include <pyocp/quotes/saved_quotes.hpp>
#include <pyocp/sip/coverage.hpp>
#include <pyocp/sip/replay.hpp>
#include <pyocp/sip/summaries.hpp>
#include <string>
#include <vector>

namespace {

using namespace pyocp;

constexpr Time at(int hour) { return 20'805 * kDay + (hour + 5) * 3600 * kSecond; }
constexpr Session kSession{at(-3), at(9), at(15), at(16), at(21)};

// Each part follows its length in two bytes, and gets memory of its own so that the sanitizer sees a read past it.
template <class Visit>
void each_part(sip::Bytes input, Visit visit) {
  while (input.size() >= 2) {
    const sip::Bytes part = input.subspan(2, std::min<std::size_t>(sip::big16(input.data()), input.size() - 2));
    visit(std::vector(part.begin(), part.end()));
    input = input.subspan(2 + part.size());
  }
}

void read_packets(LiveBook& live, sip::Bytes input) {
  each_part(input, [&](std::vector<unsigned char> packet) {
    const auto lines = static_cast<sip::Lines>(input[0] % 2);
    if (!sip::cts::has_header(packet)) return static_cast<void>(live.utdf(1, packet, lines));
    const std::uint16_t sum = sip::cts::checksum(packet);  // or the fuzzer would seldom get past it
    packet[18] = static_cast<unsigned char>(sum >> 8);
    packet[19] = static_cast<unsigned char>(sum);
    static_cast<void>(live.cts(1, packet, lines));
  });
}

void read_capture(LiveBook& live, sip::Bytes input) {
  sip::Replay replay;
  std::int64_t passed = 0;
  bool ended = false;
  for (Time start = 0, end = 0;;) {
    const sip::Replay::Stop stop = replay.run(start == kSession.start ? &live : nullptr, start, end, input, passed);
    input = input.subspan(stop.bytes);
    if (stop.time == 0 && stop.fault == sip::PacketFault::none) {
      if (std::exchange(ended, true)) return replay.introduce(live);
      replay.end_file();
    }
    if (stop.time == 0) continue;
    start = kSession.holds(stop.time) ? kSession.start : stop.time;
    end = kSession.holds(stop.time) ? kSession.end : stop.time + 1;
  }
}

constexpr std::string_view kOfQuotes = "Quotes";  // starts a part of them

void read_snapshot(LiveBook& live, sip::Bytes input) {
  bool first = true;
  each_part(input, [&](const std::vector<unsigned char>& part) {
    const std::string_view bytes(reinterpret_cast<const char*>(part.data()), part.size());
    const unsigned version = input.size() % 8 == 0 ? 1 : input.size() % 8 == 4 ? 2 : Snapshot::kVersion;
    if (std::exchange(first, false)) return Snapshot::load_state(live, bytes, version);
    if (!bytes.starts_with(kOfQuotes)) return Snapshot::load_ticks(live, bytes);
    SavedQuotes::load(live.quotes(), live.book().symbols().size(), bytes.substr(kOfQuotes.size()));
  });
}

std::vector<std::string> parts_of(LiveBook& live) {
  Snapshot snapshot(live);
  std::vector parts{snapshot.state(live).joined()};
  while (!parts.emplace_back(snapshot.next_ticks(live)).empty()) continue;
  return parts;
}

std::vector<Price> prices_of(LiveBook& live) {
  std::vector<Price> prices{static_cast<Price>(live.reception().lines.gaps().size())};
  for (SymbolIndex index = 0; index < live.book().symbols().size(); ++index) {
    const Security& security = live.book().security(index);
    Facts facts = gather_facts(live.book(), security, kEndOfTime, 0, 'P', {}, {90, 70, 140});
    sip::fill_from_summaries(facts, live.reception().lines, live.book(), security, kEndOfTime, 0, 'P');
    sip::add_coverage(facts, live.reception().lines, live.book(), security, kEndOfTime);
    prices.insert(prices.end(), {facts.own_tape_until, facts.line_has_gap, facts.line_is_silent});
    prices.insert(prices.end(), {facts.vwap, facts.last_sale, facts.published, facts.unmatched, facts.listing,
                                 facts.alternate_published, facts.reference.prior_close, facts.reference.not_etp,
                                 facts.low_since_lift, facts.halted, static_cast<Price>(facts.restriction)});
  }
  return prices;
}

std::vector<Price> midpoints_of(LiveBook& live) {
  std::vector<Price> found;
  const MidpointRule rule{live.quotes().window(), kSession.closing_time(), 0, 10};
  for (SymbolIndex index = 0; index < live.quotes().size(); ++index) {
    if (live.quotes().find(index) == nullptr) continue;
    for (const QuoteSpan& span : quote_spans(live.quotes(), index, rule, kEndOfTime)) {
      found.insert(found.end(), {span.time, span.bid, span.ask, span.weight});
    }
  }
  return found;
}

// The checkpoints of one book, as a file would hold them.
class Journal {
 public:
  void add(LiveBook& live) {
    const auto with_book = [&](auto step) { step(live); };
    Checkpoint checkpoint(live, &held_);
    state_.apply(checkpoint.state(with_book));
    for (std::string part; !(part = checkpoint.next_ticks(with_book)).empty();) ticks_.push_back(part);
    for (std::string part; !(part = checkpoint.next_quotes(with_book)).empty();) quotes_.push_back(part);
    held_ = checkpoint.finish();
  }

  void load(LiveBook& live) const {
    Snapshot::load_state(live, state_.joined());
    for (const std::string& part : ticks_) Snapshot::load_ticks(live, part);
    for (const std::string& part : quotes_) {
      SavedQuotes::load(live.quotes(), live.book().symbols().size(), part, SavedQuotes::Form::checkpoint);
    }
  }

 private:
  Checkpointed held_;
  Pieces state_;
  std::vector<std::string> ticks_, quotes_;
};

// Each part starts with its kind. At an E, the book is queried and adds a checkpoint of its own to `journal`.
void read_checkpoints(LiveBook& live, sip::Bytes input, Journal& journal) {
  Pieces state;
  const auto text_of = [](const std::vector<unsigned char>& part) {
    return std::string_view(reinterpret_cast<const char*>(part.data()), part.size());
  };
  each_part(input, [&](const std::vector<unsigned char>& part) {
    if (text_of(part).starts_with('S')) state.apply(text_of(part).substr(1));
  });
  Snapshot::load_state(live, state.joined());
  // Once it has written a checkpoint it is a live book, and those never drop quotes.
  auto form = SavedQuotes::Form::checkpoint;
  each_part(input, [&](const std::vector<unsigned char>& part) {
    const std::string_view bytes = text_of(part);
    if (bytes.starts_with('T')) Snapshot::load_ticks(live, bytes.substr(1));
    if (bytes.starts_with('Q')) SavedQuotes::load(live.quotes(), live.book().symbols().size(), bytes.substr(1), form);
    if (!bytes.starts_with('E')) return;
    midpoints_of(live);  // This sorts them.
    journal.add(live);
    form = SavedQuotes::Form::snapshot;
  });
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const unsigned char* data, std::size_t size) {
  static const std::string target = std::getenv("PYOCP_FUZZ");
  const auto live = std::make_unique<LiveBook>(kSession), loaded = std::make_unique<LiveBook>(kSession);
  Journal journal;
  try {
    if (target == "checkpoint") {
      read_checkpoints(*live, {data, size}, journal);
    } else {
      (target == "packets" ? read_packets : target == "capture" ? read_capture : read_snapshot)(*live, {data, size});
    }
  } catch (const Damaged&) {
    return 0;
  }
  const std::vector<std::string> parts = parts_of(*live);
  Snapshot::load_state(*loaded, parts[0]);
  for (std::size_t i = 1; i < parts.size(); ++i) Snapshot::load_ticks(*loaded, parts[i]);
  if (parts_of(*loaded) != parts || prices_of(*loaded) != prices_of(*live)) std::abort();
  SavedQuotes quotes(live->quotes());
  const bool has_quotes = live->quotes().tally().quotes != 0;
  for (std::string part; !(part = quotes.next()).empty();) {
    SavedQuotes::load(loaded->quotes(), loaded->book().symbols().size(), part);
  }
  if (has_quotes && midpoints_of(*loaded) != midpoints_of(*live)) std::abort();
  const auto reopened = std::make_unique<LiveBook>(kSession);
  journal.add(*live);
  journal.load(*reopened);
  if (parts_of(*reopened) != parts || prices_of(*reopened) != prices_of(*live)) std::abort();
  if (midpoints_of(*reopened) != midpoints_of(*live)) std::abort();
  return 0;
}
