// Fills in, from a SIP's end-of-day summaries, the closes that a gap has cost the tape.
#pragma once

#include "../facts.hpp"
#include "line_table.hpp"

namespace pyocp::sip {

// The other arguments are those that gather_facts() had.
inline void fill_from_summaries(Facts& facts, const LineTable& lines, const Book& book, const Security& security,
                                Time as_of, ExchangeSet impaired, char alternate) {
  const auto fill = [&](Price& published, Price auction_price, char market) {
    if (market == 0 || published != 0) return;
    const Notice* summary = book.notices().of(security.index, Topic::close).latest_of(market, as_of);
    if (summary == nullptr || summary->price == 0 || summary->price == auction_price) return;
    const bool official = static_cast<Summarised>(summary->code) == Summarised::official_close;
    if (!lines.may_lack_close(official ? kUtdf : kCts, summary->origin, summary->stamp.time)) return;
    // CTS gives only a market's last price, which its official close overwrites. An impaired market may have sent
    // none, and a price that its last trade explains is no sign of one.
    if (!official &&
        (impaired & exchange_bit(market) || summary->price == View(book, security, as_of).last_sale(market))) {
      return;
    }
    published = summary->price;
    facts.published_by_summary = true;
  };
  fill(facts.published, facts.auction_price, security.listing);
  fill(facts.alternate_published, facts.alternate_auction_price, alternate);
}

}  // namespace pyocp::sip
