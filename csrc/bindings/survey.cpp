// Binds what Python needs to judge the tape as a whole.
#include <algorithm>
#include <cstdint>
#include <pyocp/book/book.hpp>
#include <span>
#include <tuple>
#include <vector>

#include "binding.hpp"
#include "quick_method.hpp"
#include "shared_book.hpp"

namespace pyocp::bindings {

namespace {
struct Surveyed {
  Symbol symbol;
  char listing;
  bool seen, traded;
  bool has_ticks;  // It has trades, or a SIP's line has named it and so would have brought any.
  bool closed;  // Its listing market has reported a closing print or a close, at any time and whatever became of that.
  bool has_sip_prior_close;
};

py::dtype surveyed_dtype() {
  const Surveyed s{};
  return Dtype(s)
      .text("symbol", s.symbol)
      .number("listing", s.listing)
      .number("seen", s.seen)
      .number("traded", s.traded)
      .number("has_ticks", s.has_ticks)
      .number("closed", s.closed)
      .number("has_sip_prior_close", s.has_sip_prior_close)
      .done();
}

std::vector<Surveyed> survey(const Book& book) {
  std::vector<Surveyed> found(book.symbols().size());
  for (SymbolIndex index = 0; index < found.size(); ++index) {
    const Security& one = book.security(index);
    const auto is_own = [&](const TradeRef& trade) { return exchange_of(trade.venue) == one.listing; };
    found[index] = {book.symbols()[index],
                    one.listing,
                    one.seen,
                    one.venues != 0,
                    one.venues != 0 || one.lines[0] != 0,
                    std::any_of(one.close_reports.begin(), one.close_reports.end(), is_own),
                    book.sip_prior_close(one) != 0};
  }
  return found;
}
}  // namespace

void bind_survey(py::module_& module, BookClass& book) {
  module.attr("NEAR_THE_CLOSE") = kNearTheClose;
  module.attr("LARGE_VENUES") = kLargeVenues;
  book.def("set_count_rules", [](SharedBook& shared, std::int64_t large_tape, Time all_are_open, int many_venues,
                                 ExchangeSet largest, std::int64_t misprints_one_in) {
    const CountRules rules{large_tape, all_are_open, many_venues, largest, misprints_one_in};
    shared.briefly([&](LiveBook&) { shared.briefing.count_rules = rules; });
  });
  // The fields of pyocp.rules.tape_signs.Tally. count_signs() says what the arguments mean.
  def_quick(book, "tally", [](SharedBook& shared, ExchangeSet impaired, std::int64_t evening_prints) {
    return shared.briefly([&](LiveBook& live) {
      const Book& all = live.book();
      const Tally& t = all.tally();
      const CountSigns s = count_signs(live, shared.briefing.count_rules, impaired, evening_prints);
      return std::tuple{all.ran_until(),       all.trade_count(), t.exchanges,   t.misprints,
                        t.closes_and_listings, s.wrong_date,      s.one_venue,   s.lost_venues,
                        s.other_codes,         s.wrong_zone,      s.tape_repeats};
    });
  });
  def_quick(book, "has_misdated", [](SharedBook& shared) {
    return shared.briefly([](LiveBook& live) {
      live.book();
      return live.has_misdated();
    });
  });
  // A row for each numbered symbol, and about how many trades each minute from the open had.
  book.def("survey", [dtype = surveyed_dtype()](SharedBook& shared) {
    TradesByMinute by_minute;
    const std::vector<Surveyed> found = shared.briefly([&](LiveBook& live) {
      by_minute = live.book().trades_by_minute();
      return survey(live.book());
    });
    const std::vector<std::int64_t> counts(by_minute.counts.begin(), by_minute.counts.end());
    return py::make_tuple(copied(found, dtype), copied(counts, py::dtype::of<std::int64_t>()));
  });
}

}  // namespace pyocp::bindings
