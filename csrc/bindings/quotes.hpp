// The steps on a shared book's quotes, other than adding one.
#pragma once

#include <string_view>
#include <vector>

#include "shared_book.hpp"

namespace pyocp::bindings {

inline bool set_midpoint_rule(SharedBook& shared, char listing, const MidpointRule& rule) {
  return shared.with_quotes([&](LiveBook& live, QuoteFacts& facts) {
    if (!(live.quotes().window() <= rule.start && rule.start < rule.end &&
          rule.end <= live.quotes().session().closing_time() && rule.interval >= 0)) {
      throw std::invalid_argument("the midpoints' window is not within that of the quotes");
    }
    return facts.set_rule(listing, rule), true;
  });
}

inline bool take_quotes(SharedBook& shared, const std::vector<QuoteSieve*>& sieves) {
  return shared.with_quotes([&](LiveBook& live, QuoteFacts&) { return live.take_quotes(sieves), true; }, false);
}

inline bool note_trade(SharedBook& shared, Time time) {
  return shared.with_quotes([&](LiveBook&, QuoteFacts& facts) { return facts.note_trade(time), true; });
}

inline QuoteBook::Tally quote_tally(SharedBook& shared) {
  return shared.with_quotes([](LiveBook& live, QuoteFacts&) { return live.quotes().tally(); });
}

inline std::vector<QuoteSpan> spans(SharedBook& shared, SymbolIndex index, Time as_of) {
  const auto find = [&](LiveBook& live, QuoteFacts& facts) {
    if (index >= live.book().symbols().size()) throw std::out_of_range("no symbol has this number");
    return facts.spans(live.book(), live.quotes(), live.book().security(index), as_of);
  };
  return shared.with_quotes(find, false);
}

inline bool load_quotes(SharedBook& shared, const char* bytes, std::size_t size) {
  const auto load = [&](LiveBook& live, QuoteFacts&) {
    return SavedQuotes::load(live.quotes(), live.book_to_feed().symbols().size(), {bytes, size}), true;
  };
  return shared.with_quotes(load, false);
}

}  // namespace pyocp::bindings
