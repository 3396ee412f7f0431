// Binds the questions that Python asks of a book. None of them changes a result.
#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <pyocp/book/verdicts.hpp>
#include <pyocp/facts.hpp>
#include <pyocp/sip/coverage.hpp>
#include <pyocp/sip/summaries.hpp>
#include <span>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "binding.hpp"
#include "quick_method.hpp"
#include "shared_book.hpp"

namespace pyocp::bindings {

namespace {
constexpr const char* kRestrictions[] = {"unsaid", "lifted", "triggered", "carried", "in_effect"};
constexpr const char* kListedBy[] = {"word", "corrected_close", "tape_letter", "default_listing", "largest_auction"};
constexpr const char* kVerdicts[] = {"eligible",      "busted",         "zero_price", "condition", "unknown_condition",
                                     "outside_hours", "impaired_print", "not_first",  "sold_last"};
constexpr const char* kQuoteVerdicts[] = {"counted", "unquoted", "empty", "one_sided", "crossed", "wide"};

// NumPy can save an array only if its fields are in the order of their offsets.
py::dtype facts_dtype() {
  const Facts f{};
  return Dtype(f)
      .number("auction_price", f.auction_price)
      .number("auction_size", f.auction_size)
      .number("auction_time", f.auction_time)
      .number("listing_last_sale", f.listing_last_sale)
      .number("published", f.published)
      .number("alternate_auction_price", f.alternate_auction_price)
      .number("alternate_auction_size", f.alternate_auction_size)
      .number("alternate_published", f.alternate_published)
      .number("last_sale", f.last_sale)
      .number("vwap", f.vwap)
      .number("first_trade", f.first_trade)
      .number("high", f.high)
      .number("lifted", f.lifted)
      .number("low_since_lift", f.low_since_lift)
      .number("low", f.low)
      .number("withdrawn_low", f.withdrawn_low)
      .number("unmatched", f.unmatched)
      .number("unknown_conditions", f.unknown_conditions)
      .number("sip_prior_close", f.reference.prior_close)
      .number("sip_round_lot", f.reference.round_lot)
      .number("sip_etp", f.reference.etp)
      .number("sip_not_etp", f.reference.not_etp)
      .number("sip_test", f.reference.test)
      .number("listing", f.listing)
      .number("tapes", f.tapes)
      .number("restriction", f.restriction)
      .number("seen", f.seen)
      .number("halted", f.halted)
      .number("published_by_summary", f.published_by_summary)
      .number("repeats_closing_print", f.repeats_closing_print)
      .number("disputed", f.disputed)
      .number("line_has_gap", f.line_has_gap)
      .number("line_is_silent", f.line_is_silent)
      .number("window_has_volume", f.window_has_volume)
      .number("closing_prints_left_out", f.closing_prints_left_out)
      .number("quoted", f.quoted)
      .number("window_is_quoted", f.window_is_quoted)
      .number("quotes_start_late", f.quotes_start_late)
      .number("venues_start_late", f.venues_start_late)
      .number("quotes_stop_early", f.quotes_stop_early)
      .number("own_quotes_stop_early", f.own_quotes_stop_early)
      .number("may_lack_nbbo", f.may_lack_nbbo)
      .number("midpoint", f.midpoint)
      .number("midpoint_rest", f.midpoint_rest)
      .number("midpoint_divisor", f.midpoint_divisor)
      .number("last_sale_time", f.last_sale_time)
      .number("listing_odd_lot", f.listing_odd_lot)
      .number("listing_last_sale_time", f.listing_last_sale_time)
      .number("own_tape_until", f.own_tape_until)
      .number("misprints", f.misprints)
      .number("zero_prices", f.zero_prices)
      .number("firm_trades", f.firm_trades)
      .number("rival_auction_size", f.rival_auction_size)
      .number("default_auction_size", f.default_auction_size)
      .number("listed_by", f.listed_by)
      .number("corrector", f.corrector)
      .number("overrules_default", f.overrules_default)
      .number("auction_is_odd_lot", f.auction_is_odd_lot)
      .number("alternate_auction_is_odd_lot", f.alternate_auction_is_odd_lot)
      .number("halted_lately", f.halted_lately)
      .number("repeats_in_window", f.repeats_in_window)
      .number("repeats_amended_trade", f.repeats_amended_trade)
      .done();
}

template <class Question>
auto ask(SharedBook& shared, Question question) {
  return shared.briefly([&](LiveBook& live) { return question(std::as_const(live.book())); });
}

template <class Question>
auto ask_view(SharedBook& shared, SymbolIndex index, Time as_of, ExchangeSet impaired, Question question) {
  return ask(shared, [&](const Book& book) { return question(View(book, shared.security(index), as_of, impaired)); });
}

py::object int_of(Sum sum) {
  const py::int_ low(static_cast<std::uint64_t>(sum));
  if (sum >> 64 == 0) return low;
  return py::int_(static_cast<std::uint64_t>(sum >> 64)) << py::int_(64) | low;
}

struct Description {
  Symbol symbol;
  char listing;
  bool seen;  // whether it has ticks
};

py::dtype description_dtype() {
  const Description d{};
  return Dtype(d).text("symbol", d.symbol).number("listing", d.listing).number("seen", d.seen).done();
}

py::array describe(SharedBook& shared, const py::array& indexes, const py::dtype& dtype) {
  const std::span numbers(items<SymbolIndex>(indexes), static_cast<std::size_t>(indexes.size()));
  py::array table = new_array(dtype, numbers.size());
  ask(shared, [&, out = static_cast<Description*>(table.mutable_data())](const Book& book) {
    std::ranges::transform(numbers, out, [&](SymbolIndex index) {
      const Security& one = shared.security(index);
      return Description{book.symbols()[index], one.listing, one.seen};
    });
  });
  return table;
}

// Whatever reads the gaps calls this, so a gap is a change if anyone saw it, and the many brief ones are not.
const sip::Losses& note_losses(SharedBook& shared) {
  if (sip::Losses now = shared.live.reception().lines.losses(); now != shared.seen_losses) {
    shared.seen_losses = std::move(now);
    shared.live.book().changes().touch_all();
  }
  return shared.seen_losses;
}

// The numbers of the securities whose facts may have changed since a version, or None if any may have; the present
// version; and `ran_until`. Version 0 gives None. A change that time alone makes is not among them, unless it is that a
// SIP's line has been heard or has run until `settles`.
py::tuple changes(SharedBook& shared, std::uint64_t since, Time settles) {
  const auto [changed, ran_until] = shared.briefly([&](LiveBook& live) {
    Book& book = live.book();
    note_losses(shared);
    const std::uint32_t stage = shared.quote_facts.stage(book, live.quotes());
    if (std::exchange(shared.seen_quote_stage, stage) != stage) book.changes().touch_all();
    const std::pair<int, int> lines = live.reception().lines.progress(book.session(), settles);
    if (std::exchange(shared.seen_line_progress, lines) != lines) book.changes().touch_all();
    return std::pair{book.changes().since(since, book.symbols().size()), book.ran_until()};
  });
  const py::object indexes =
      changed.all ? py::object(py::none()) : copied(changed.indexes, py::dtype::of<SymbolIndex>());
  return py::make_tuple(indexes, changed.version, ran_until);
}

py::dict stats(SharedBook& shared) {
  const Stats s = ask(shared, [](const Book& book) { return book.stats(); });
  return py::dict("trades"_a = s.trades, "busts"_a = s.busts, "corrections"_a = s.corrections,
                  "other_day"_a = s.other_day, "duplicates"_a = s.duplicates, "unmatched_busts"_a = s.unmatched_busts,
                  "unmatched_corrections"_a = s.unmatched_corrections, "unknown_conditions"_a = s.unknown_conditions,
                  "zero_prices"_a = s.zero_prices);
}

// Each new symbol with its old one, as the SIPs gave them, from number `start` on in order of arrival.
py::list renames(SharedBook& shared, std::size_t start) {
  const std::vector<Rename> later = ask(shared, [&](const Book& book) {
    const std::span<const Rename> all = book.notices().renames();
    return std::vector(all.begin() + static_cast<std::ptrdiff_t>(std::min(start, all.size())), all.end());
  });
  py::list pairs;
  for (const Rename& one : later) pairs.append(py::make_tuple(bytes_of(one.symbol), bytes_of(one.old_symbol)));
  return pairs;
}

// The default listing, and each numbered symbol's by reference data.
py::tuple listings_given(SharedBook& shared) {
  std::vector<char> declared;
  const char otherwise = ask(shared, [&](const Book& book) {
    for (SymbolIndex index = 0; index < book.symbols().size(); ++index)
      declared.push_back(book.security(index).declared);
    return book.default_listing();
  });
  return py::make_tuple(letter_or_none(otherwise), copied(declared, py::dtype("S1")));
}

Dtype& with_terms(Dtype& dtype, const std::string& prefix, const Terms& terms) {
  return dtype.number(prefix + "price", terms.price)
      .number(prefix + "size", terms.size)
      .text(prefix + "conditions", terms.conditions);
}

py::dtype judged_dtype() {
  const Judged t{};
  Dtype dtype(t);
  dtype.number("time", t.time)
      .number("changed", t.changed)
      .number("id", t.id)
      .text("exchange", t.exchange)
      .text("facility", t.facility)
      .number("verdict", t.verdict)
      .text("letter", t.letter)
      .number("closing_print", t.closing_print)
      .number("about_close", t.about_close);
  return with_terms(dtype, "", t.terms).done();
}

py::dtype change_dtype() {
  const Change c{};
  Dtype dtype(c);
  dtype.number("time", c.time).field("trade", &c.trade, py::dtype::of<py::ssize_t>()).number("bust", c.bust);
  return with_terms(with_terms(dtype, "old_", c.before), "", c.after).done();
}

py::dtype span_dtype() {
  const QuoteSpan s{};
  return Dtype(s)
      .number("time", s.time)
      .number("bid", s.bid)
      .number("ask", s.ask)
      .number("weight", s.weight)
      .number("verdict", s.verdict)
      .done();
}

// A book's place in its input, from the moment that this is made. Ask it about only one security and time.
class Bookmark {
 public:
  explicit Bookmark(const py::object& book) : owner_(book), shared_(book.cast<SharedBook&>()) {
    ask(shared_, [&](const Book& now) { move_to(now); });
  }

  // Whether the security's trades up to that time are as they were. If so, the bookmark moves on to the present.
  bool holds(SymbolIndex index, Time until) {
    return ask(shared_, [&](const Book& book) {
      const Security& security = shared_.security(index);
      const TradeLog& log = book.log();
      bool same = book.renewals() == renewals_ && (!security.amended || book.amendment_count() == amendments_);
      each_venue(security.venues, [&](Venue venue) {
        const Stream& stream = security.stream(venue);
        for (TradeLog::Walk walk{stream.head, stream.top_id}; same && walk.at >= trades_; log.step(walk)) {
          same = log.place(walk.at).time > until;
        }
      });
      if (same) move_to(book);
      return same;
    });
  }

 private:
  void move_to(const Book& book) noexcept {
    trades_ = book.log().size();
    amendments_ = book.amendment_count();
    renewals_ = book.renewals();
  }

  py::object owner_;
  SharedBook& shared_;
  Position trades_ = 0;
  std::int64_t amendments_ = 0;
  std::uint32_t renewals_ = 0;
};

// A number that changes whenever a survey of the tape may find something else. On a sound tape only a report of a
// close or a change of listing does that, until the tape has run until `settles`. From then on, so does a new symbol,
// and so does growing by about a thousandth.
std::int64_t survey_stamp(const Book& book, Time settles) {
  const Tally& tally = book.tally();
  const auto trades = static_cast<std::uint64_t>(book.trade_count());
  const bool suspect = (tally.exchanges & kLargeVenues) != kLargeVenues || tally.misprints != 0;
  std::uint64_t growth = suspect ? trades : 0;
  if (book.ran_until() >= settles)
    growth += 1 + book.seen_count() + (trades & ~((std::bit_floor(trades | 1024) >> 10) - 1));
  const auto counts = static_cast<std::uint64_t>(tally.closes_and_listings + tally.evening_prints +
                                                 tally.repeating_without_ids + tally.exchanges);
  return static_cast<std::int64_t>(2 * (counts + growth) + suspect);
}

void bind_whole_book(BookClass& book) {
  def_quick(book, "find", [](SharedBook& shared, const py::handle& symbol) {
    const SymbolIndex index =
        ask(shared, [name = symbol_of(symbol)](const Book& all) { return all.symbols().find(name); });
    return index == kNoSymbol ? py::object(py::none()) : py::int_(index);
  });
  book.def("symbol_count",
           [](SharedBook& shared) { return ask(shared, [](const Book& all) { return all.symbols().size(); }); });
  // The tape has named this many of the symbols.
  def_quick(book, "seen_count",
            [](SharedBook& shared) { return ask(shared, [](const Book& all) { return all.seen_count(); }); });
  def_quick(book, "counts", [](SharedBook& shared, Time settles) {
    return ask(shared, [&](const Book& all) {
      return std::tuple{all.symbols().size(), all.seen_count(), all.notices().renames().size(),
                        survey_stamp(all, settles)};
    });
  });
  book.def("latest", [](SharedBook& shared) { return ask(shared, [](const Book& all) { return all.latest(); }); });
  book.def("quote_tally", [](SharedBook& shared) {
    const QuoteBook::Tally tally = shared.briefly([](LiveBook& live) { return live.quotes().tally(); });
    return py::dict("quotes"_a = tally.quotes, "other_day"_a = tally.other_day, "latest"_a = tally.latest);
  });
  book.def("stats", &stats);
  book.def("renames", &renames);
  book.def("changes", &changes);
  book.def("listings_given", &listings_given);
  book.def("describe", [dtype = description_dtype()](SharedBook& shared, const py::array& indexes) {
    return describe(shared, indexes, dtype);
  });
  // The facts of each numbered symbol, and the book's `latest`, `ran_until` and `symbols`, all at one moment.
  book.def("facts", [dtype = facts_dtype()](SharedBook& shared, const py::array& indexes, Time as_of,
                                            const py::array& impaired, const py::array& alternates,
                                            const py::array& prior_closes) {
    const auto rows = static_cast<std::size_t>(indexes.size());
    py::array facts = new_array(dtype, rows);
    const Moment moment = shared.facts(items<SymbolIndex>(indexes), rows, as_of, items<ExchangeSet>(impaired, rows),
                                       items<char>(alternates, rows), items<Price>(prior_closes, rows),
                                       static_cast<Facts*>(facts.mutable_data()));
    return py::make_tuple(
        facts, py::dict("latest"_a = moment.latest, "ran_until"_a = moment.ran_until, "symbols"_a = moment.symbols));
  });
}

// An exchange is the code of its letter.
void bind_one_security(BookClass& book) {
  def_quick(book, "listing", [](SharedBook& shared, SymbolIndex index) {
    return letter_or_none(ask(shared, [&](const Book&) { return shared.security(index).listing; }));
  });
  // The rounded VWAP, and its sums of price x size and of size: of the closing window, or of a start and an end.
  def_quick(
      book, "window",
      [](SharedBook& shared, SymbolIndex index, Time as_of, ExchangeSet impaired, const py::handle& span) {
        const bool with_prints = shared.vwap_rule.with_closing_prints, closing = span.is_none();
        const std::pair<Time, Time> times = closing ? std::pair<Time, Time>{} : span.cast<std::pair<Time, Time>>();
        const Totals totals = ask_view(shared, index, as_of, impaired, [&](const View& view) {
          return closing ? view.window(with_prints) : view.between(times.first, times.second, with_prints);
        });
        return py::make_tuple(rounded_vwap(totals, shared.vwap_rule), int_of(totals.notional), int_of(totals.volume));
      });
  def_quick(book, "last_sale",
            [](SharedBook& shared, SymbolIndex index, Time as_of, ExchangeSet impaired, std::int8_t exchange) {
              return ask_view(shared, index, as_of, impaired,
                              [&](const View& view) { return view.last_sale(static_cast<char>(exchange)); });
            });
  def_quick(book, "closing_auction", [](SharedBook& shared, SymbolIndex index, Time as_of, std::int8_t exchange) {
    const Auction auction = ask_view(
        shared, index, as_of, 0, [&](const View& view) { return view.closing_auction(static_cast<char>(exchange)); });
    return std::pair{auction.price, auction.size};
  });
  def_quick(book, "published_close", [](SharedBook& shared, SymbolIndex index, Time as_of, std::int8_t exchange) {
    return ask_view(shared, index, as_of, 0,
                    [&](const View& view) { return view.published_close(static_cast<char>(exchange)); });
  });
  // The security's trades with their verdicts, and the busts and corrections of them.
  book.def("judge", [trade = judged_dtype(), change = change_dtype()](SharedBook& shared, SymbolIndex index, Time as_of,
                                                                      ExchangeSet impaired) {
    const Verdicts found =
        shared.at_length([&](LiveBook& live) { return judge(live.book(), shared.security(index), as_of, impaired); });
    return py::make_tuple(copied(found.trades, trade), copied(found.changes, change));
  });
  // The security's NBBOs in its listing market's window, each with its weight and verdict.
  book.def("quote_spans", [dtype = span_dtype()](SharedBook& shared, SymbolIndex index, Time as_of) {
    const auto find = [&](LiveBook& live) {
      return shared.quote_facts.spans(live.book(), live.quotes(), shared.security(index), as_of);
    };
    return copied(shared.at_length(find), dtype);
  });
}
}  // namespace

Moment SharedBook::facts(const SymbolIndex* indexes, std::size_t count, Time as_of, const ExchangeSet* impaired,
                         const char* alternates, const Price* prior_closes, Facts* out) {
  const auto gather = [&](LiveBook&) {
    const Book& book = live.book();
    const sip::LineTable& lines = live.reception().lines;
    const bool has_gaps = !note_losses(*this).empty();
    std::optional<bool> quotes_stop_early;
    for (std::size_t row = 0; row < count; ++row) {
      if (row + 1 < count) prefetch_facts(book, security(indexes[row + 1]));
      const Security& one = security(indexes[row]);
      out[row] =
          gather_facts(book, one, as_of, impaired[row], alternates[row], vwap_rule, thresholds, prior_closes[row]);
      sip::add_coverage(out[row], lines, book, one, as_of);
      if (has_gaps) sip::fill_from_summaries(out[row], lines, book, one, as_of, impaired[row], alternates[row]);
      if (live.quotes().size() == 0) continue;
      quote_facts.add(out[row], book, live.quotes(), one, as_of);
      if (!out[row].quoted) continue;
      if (!quotes_stop_early) quotes_stop_early = quote_facts.stop_early(book, live.quotes(), as_of);
      out[row].quotes_stop_early |= *quotes_stop_early;
    }
    return Moment{std::max(book.latest(), live.quotes().tally().latest), book.ran_until(), book.symbols().size()};
  };
  return count > 100 ? at_length(gather) : briefly(gather);
}

Facts SharedBook::price_test_facts(SymbolIndex index, Time as_of, ExchangeSet impaired, Price prior_close) {
  return ask(*this, [&](const Book& book) {
    const Security& one = security(index);
    Facts facts = pyocp::detail::price_test_facts(book, one, as_of, impaired, thresholds, prior_close);
    sip::add_coverage(facts, live.reception().lines, book, one, as_of);
    return facts;
  });
}

void bind_queries(py::module_& module, BookClass& book) {
  module.attr("FACTS_DTYPE") = facts_dtype();
  module.attr("RESTRICTIONS") = tuple_of(kRestrictions);
  module.attr("LISTED_BY") = tuple_of(kListedBy);
  module.attr("LAST_MINUTES") = kLastMinutes;
  module.attr("VERDICTS") = tuple_of(kVerdicts);
  module.attr("QUOTE_VERDICTS") = tuple_of(kQuoteVerdicts);
  bind_whole_book(book);
  bind_one_security(book);
  final_class<Bookmark>(module, "Bookmark", "A book's place in its input.")
      .def(py::init<const py::object&>())
      .def("holds", &Bookmark::holds);
}

}  // namespace pyocp::bindings
