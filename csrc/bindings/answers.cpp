// Binds the short sale test: how Python briefs the kernel, and how it asks.
#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <pyocp/answers/standing.hpp>
#include <pyocp/facts.hpp>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "binding.hpp"
#include "capsule.hpp"
#include "quick_method.hpp"
#include "shared_book.hpp"

namespace pyocp::bindings {

namespace {
constexpr const char* kDoubts[] = {"no_prior_close", "prior_provisional", "prior_doubtful",      "sip_prior_differs",
                                   "line_gap",       "line_silent",       "unmatched_amendment", "unknown_condition",
                                   "zero_price",     "other_codes"};

template <class T>
std::vector<T> all_of(const py::handle& iterable) {
  std::vector<T> found;
  for (const py::handle item : iterable) found.push_back(item.cast<T>());
  return found;
}

Symbol symbol_in(const py::handle& bytes) { return Symbol::of(bytes.cast<std::string>()); }

// `rulings` has a tuple of a Ruling's fields for each entry of the table in turn, or nothing on a day with no test.
void brief_rule(SharedBook& shared, const py::list& rulings, std::int64_t many_misprints,
                std::tuple<FlawSet, FlawSet, FlawSet, FlawSet> counted_flaws, Time settles) {
  ShortSaleRule rule{.in_force = !rulings.empty(), .many_misprints = many_misprints};
  std::tie(rule.wrong_date, rule.missing_venue, rule.other_codes, rule.wrong_zone) = counted_flaws;
  for (std::size_t at = 0; rule.in_force && at < sizeof rule.rulings / sizeof(Ruling); ++at) {
    const auto [carried, starts_today, doubts, flaws] = rulings[at].cast<std::tuple<bool, bool, DoubtSet, FlawSet>>();
    rule.rulings[at / 4][at / 2 % 2][at % 2] = {carried, starts_today, doubts, flaws};
  }
  shared.at_length([&](LiveBook& live) {
    shared.briefing.rule = rule;
    shared.briefing.settles = settles;
    live.book().keep_outliers(shared.thresholds);
  });
}

void brief_security(SharedBook& shared, SymbolIndex index, Price prior_close, FlawSet flaws, DoubtSet doubts,
                    bool restricted, bool has_answer) {
  shared.briefly([&](LiveBook& live) {
    shared.briefing.revise(shared.security(index).index, [&](Given& given, GivenAtLength& at_length) {
      if (given.restricted != restricted) live.book().restriction_changes().touch(index);
      given = {doubts, restricted, has_answer};
      at_length = {prior_close, flaws, at_length.surveyed};
    });
    live.book().give_prior_close(index, prior_close);
    live.book().digest(index);  // The first query need not make it.
  });
}

// `spellings` pairs each other spelling of some more symbols with the number of its symbol.
void brief_matches(SharedBook& shared, const py::handle& spellings, SymbolIndex seen, std::size_t renames) {
  std::vector<std::pair<Symbol, SymbolIndex>> more;
  for (const py::tuple& pair : all_of<py::tuple>(spellings))
    more.emplace_back(symbol_in(pair[0]), pair[1].cast<SymbolIndex>());
  shared.briefly([&](LiveBook&) {
    for (const auto& [spelling, owner] : more) shared.briefing.spellings.add(spelling, owner);
    shared.briefing.spellings.note_matched(seen, renames);
  });
}

void brief_flaws(SharedBook& shared, FlawSet of_all, FlawSet lifted) {
  shared.briefly([&](LiveBook&) {
    shared.briefing.flaws_of_all = of_all;
    shared.briefing.standing_flaws = ~lifted;
  });
}

// `surveyed` pairs the number of each security whose marks from the survey have changed with its new ones.
void brief_survey(SharedBook& shared, const py::handle& surveyed, std::int64_t stamp) {
  const auto marks = all_of<std::pair<SymbolIndex, FlawSet>>(surveyed);
  shared.briefly([&](LiveBook&) {
    for (const auto& mark : marks) {
      const SymbolIndex index = shared.security(mark.first).index;
      shared.briefing.revise(index, [&](Given&, GivenAtLength& at_length) { at_length.surveyed = mark.second; });
    }
    shared.briefing.surveyed_at = stamp;
  });
}

// Each is a tuple of its exchange, its time, its symbols or None for all, and its ranges.
void brief_outage(SharedBook& shared, const py::handle& impairments) {
  std::vector<Impairment> all;
  for (const py::tuple& given : all_of<py::tuple>(impairments)) {
    Impairment& one =
        all.emplace_back(Impairment{given[0].cast<char>(), given[1].cast<Time>(), given[2].is_none(), {}, {}});
    for (const py::handle symbol : one.covers_all ? py::tuple() : py::tuple(given[2])) {
      one.symbols.push_back(symbol_in(symbol));
    }
    for (const py::tuple& range : all_of<py::tuple>(given[3])) {
      one.ranges.push_back({symbol_in(range[0]), symbol_in(range[1])});
    }
  }
  shared.briefly([&](LiveBook& live) {
    shared.briefing.outage.set(std::move(all));
    live.book().restriction_changes().touch_all();
  });
}

struct Answer {
  Standing standing;
  Terms terms{};  // These two are of the triggering trade.
  TradeId id = 0;
};

// Gives None for an unknown symbol. Unless `is_briefed`, it gives None too where Python has news to look at first.
// The last of the fields is None, or else has when the test was triggered, and the fields of a short_sale.Trade.
[[gnu::noinline]] py::object ask_standing(SharedBook& shared, const py::handle& symbol, Time as_of, bool is_briefed) {
  const auto answer = shared.briefly([&, name = symbol_of(symbol)](LiveBook& live) -> std::optional<Answer> {
    const Book& book = live.book();
    Briefing& briefing = shared.briefing;
    if (!is_briefed && (!briefing.spellings.awaiting(book).empty() || briefing.awaits_survey(live))) return {};
    const SymbolIndex index = briefing.find(book, name);
    if (index == kNoSymbol) return {};
    Answer found{standing(live, briefing, index, as_of)};
    if (const std::optional<Trigger>& trigger = found.standing.trigger) {
      found.terms = *book.terms(trigger->trade.place.position, as_of);
      found.id = book.id_of_trigger(book.security(index), trigger->trade);
    }
    return found;
  });
  if (!answer) return py::none();
  const Standing& s = answer->standing;
  py::object trigger = py::none();
  if (s.trigger) {
    trigger = py::make_tuple(s.trigger->since, s.trigger->trade.place.time, answer->terms.price, answer->terms.size,
                             exchange_of(s.trigger->trade.venue), answer->id);
  }
  return py::make_tuple(s.carried, s.starts_today, s.withdrawn, s.trigger_price, s.doubts, s.flaws, trigger);
}

py::list restricted(SharedBook& shared) {
  std::vector<Symbol> symbols = shared.briefly([&](LiveBook& live) {
    const Book& book = live.book();
    std::vector<Symbol> found;
    for (SymbolIndex index = 0; index < book.symbols().size(); ++index) {
      if (is_restricted(live, shared.briefing, index)) found.push_back(book.symbols()[index]);
    }
    return found;
  });
  std::ranges::sort(symbols, {}, &Symbol::text);
  py::list names;
  for (const Symbol& symbol : symbols) names.append(py::str(symbol.text()));
  return names;
}

// Takes a step for a native caller that asks about one security.
template <class Question>
Status ask_natively(void* engine, const Symbol& symbol, Question question) noexcept {
  return natively(engine, Status::unknown_symbol, [&](LiveBook& live) {
    SharedBook& shared = *static_cast<SharedBook*>(engine);
    const Book& book = live.book();
    const SymbolIndex index = shared.briefing.find(book, symbol);
    if (index != kNoSymbol) question(shared, book, index);
    return index != kNoSymbol;
  });
}
}  // namespace

Status native_short_sale(void* engine, const Symbol* symbol, ShortSaleState* out) noexcept {
  return ask_natively(engine, *symbol, [&](SharedBook& shared, const Book& book, SymbolIndex index) {
    const Standing found = standing(shared.live, shared.briefing, index);
    // Python matches reference data to a new spelling or symbol only when it next looks, so this may lack some.
    const bool awaits_match = shared.briefing.spellings.awaiting(book).contains(index);
    const bool doubtful = found.doubts != 0 || found.flaws != 0 || (awaits_match && shared.briefing.rule.in_force);
    *out = {found.restricted(), doubtful, found.trigger_price, found.trigger ? found.trigger->since : 0};
  });
}

Status native_prices(void* engine, const Symbol* symbol, Prices* out) noexcept {
  return ask_natively(engine, *symbol, [&](SharedBook& shared, const Book& book, SymbolIndex index) {
    const Security& security = book.security(index);
    const View view(book, security, kEndOfTime, shared.briefing.outage.left_out(book, security));
    const VwapRule& rule = shared.vwap_rule;
    *out = {view.last_sale(), rounded_vwap(view.window(rule.with_closing_prints), rule),
            view.closing_auction(security.listing).price, view.published_close(security.listing)};
  });
}

void SharedBook::brief_again(bool was_matched) noexcept {
  Book& book = live.book_to_feed();
  if (briefing.settles == kEndOfTime) return;  // Python has never briefed it.
  book.keep_outliers(thresholds);
  const SymbolIndex count = std::min(static_cast<SymbolIndex>(briefing.given.size()), book.symbols().size());
  for (SymbolIndex index = 0; index < count; ++index)
    book.give_prior_close(index, briefing.at_length[index].prior_close);
  // The book has seen its symbols in a new order, so which of them Python had yet to match is no longer known.
  briefing.spellings.note_matched(was_matched ? book.seen_count() : 0,
                                  was_matched ? book.notices().renames().size() : 0);
}

void bind_answers(py::module_& module, BookClass& book) {
  module.attr("SHORT_SALE_DOUBTS") = tuple_of(kDoubts);
  module.def("range_holds", [](const py::bytes& first, const py::bytes& last, const py::bytes& symbol) {
    return SymbolRange{symbol_in(first), symbol_in(last)}.holds(symbol_in(symbol));
  });
  book.def("brief_rule", &brief_rule);
  def_quick(book, "brief_security",
            [](SharedBook& shared, SymbolIndex index, Price prior_close, FlawSet flaws, DoubtSet doubts,
               bool restricted, bool has_answer) {
              brief_security(shared, index, prior_close, flaws, doubts, restricted, has_answer);
              return py::none();
            });
  book.def("brief_matches", &brief_matches);
  book.def("brief_flaws", &brief_flaws);
  book.def("brief_survey", &brief_survey);
  book.def("brief_outage", &brief_outage);
  def_quick(book, "standing", [](SharedBook& shared, const py::handle& symbol, Time as_of, bool is_briefed) {
    return ask_standing(shared, symbol, as_of, is_briefed);
  });
  book.def("restricted", &restricted);
}

}  // namespace pyocp::bindings
