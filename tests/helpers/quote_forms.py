"""Synthetic quotes as each vendor writes them. No symbol or quote here is real."""

import datetime as dt
import itertools
import json

from quote_model import Quote, long_quotes, nbbos
from support import MIDNIGHT, SECOND, at, dollars, varied

BBO_HEADER = (
    "Time|Exchange|Symbol|Bid_Price|Bid_Size|Offer_Price|Offer_Size|Quote_Condition|Sequence_Number|National_BBO_Ind|"
    "FINRA_BBO_Indicator|FINRA_ADF_MPID_Indicator|Quote_Cancel_Correction|Source_Of_Quote|Retail_Interest_Indicator|"
    "Short_Sale_Restriction_Indicator|LULD_BBO_Indicator|SIP_Generated_Message_Identifier|National_BBO_LULD_Indicator|"
    "Participant_Timestamp|FINRA_ADF_Timestamp|FINRA_ADF_Market_Participant_Quote_Indicator|Security_Status_Indicator"
)
NBBO_HEADER = "|".join(
    [
        *BBO_HEADER.split("|")[:14],
        "Best Bid Quote Condition|Best_Bid_Exchange|Best_Bid_Price|Best_Bid_Size|Best_Bid_FINRA_Market_Maker_ID",
        "Best_Offer_Quote_Condition|Best_Offer_Exchange|Best_Offer_Price|Best_Offer_Size",
    ]
)
BBO_NAME, NBBO_NAME = "SPLITS_US_ALL_BBO_X_20261218", "EQY_US_ALL_NBBO_20261218"

# Many share a time, so their order matters.
BY_VENUE = [Quote(at(12), 19_900_000, 20_100_000, "P"), *long_quotes(varied(5), 900, "PKT"), Quote(at(20), 0, 0, "P")]
NBBO = [Quote(*one) for one in nbbos(BY_VENUE)]


def price(millionths):
    return float(dollars(millionths))


def clock(time, separator=":", point="."):
    seconds, nanoseconds = divmod(time - MIDNIGHT, SECOND)
    return f"{dt.time(seconds // 3600, seconds // 60 % 60, seconds % 60):%X}{point}{nanoseconds:09}".replace(
        ":", separator
    )


def utc(time):
    return f"{dt.datetime.fromtimestamp(time // SECOND, dt.UTC):%Y-%m-%dT%X}.{time % SECOND:09}Z"


def sides(quote):
    """The bid, its size, the offer and its size."""
    return [value for side in quote[1:3] for value in (price(side), 100 * bool(side))]


def lines(header, rows, delimiter=","):
    return "".join(f"{line}\n" for line in [header, *(delimiter.join(map(str, row)) for row in rows)] if line)


def own(quotes):
    rows = ([utc(q.time), q.symbol, (q.bid and price(q.bid)) or "", price(q.ask), *q.exchange] for q in quotes)
    return lines("time,symbol,bid,ask" + ",exchange" * bool(quotes[0].exchange), rows)


def indicators(source="C"):
    """For each of BY_VENUE: whether the NBBO is unchanged, is that quote, is gone, or is in an appendage."""
    codes = dict(zip("AGOU", {"C": "AGOU", "N": "0413", "old C": "0124"}[source], strict=True))
    for quote, (before, now) in zip(BY_VENUE, itertools.pairwise([Quote(0, 0, 0), *NBBO]), strict=True):
        yield codes[
            "A" if before[1:] == now[1:] else "O" if not any(now[1:3]) else "G" if now[1:3] == quote[1:3] else "U"
        ]


def bbo_row(quote, sequence=1, condition="R", indicator="A", source="C", luld="", status=" ", terms=None):
    cells = [clock(quote.time, "", ""), quote.exchange, quote.symbol, *(terms or sides(quote)), condition, sequence]
    return [
        *cells,
        indicator,
        " ",
        "",
        "",
        source,
        "",
        "",
        luld,
        "",
        "A",
        clock(quote.time - 1000, "", ""),
        "",
        "",
        status,
    ]


def bbo_rows(source="C"):
    numbered = enumerate(zip(BY_VENUE, indicators(source), strict=True), 1)
    return [bbo_row(quote, number, "R", code, source[-1]) for number, (quote, code) in numbered]


def nbbo_rows(kinds="U", source="C"):
    """Only an appendage fills the columns of the best bid and offer."""
    rows = []
    for row, best, kind in zip(bbo_rows(source), NBBO, indicators(), strict=True):
        bid, bid_size, ask, ask_size = sides(best) if kind == "U" else [""] * 4
        rows += [[*row[:14], "R", "P", bid, bid_size, "", "R", "K", ask, ask_size]] * (kind in kinds)
    return rows


def wrds_cqm():
    rows = (
        ["20261218", clock(q.time), q.exchange, *sides(q), "R", n, "A", "", "C", "XYZ", ""]
        for n, q in enumerate(BY_VENUE, 1)
    )
    header = "DATE,TIME_M,EX,BID,BIDSIZ,ASK,ASKSIZ,QU_COND,QU_SEQNUM,NATBBO_IND,QU_CANCEL,QU_SOURCE,SYM_ROOT,SYM_SUFFIX"
    return lines(header, rows)


def wrds_complete():
    rows = (["2026-12-18", clock(q.time), "XYZ", "", "R", *(value or "" for value in sides(q))] for q in NBBO)
    return lines(
        "date,time_m,sym_root,sym_suffix,qu_cond,best_bid,best_bidsizeshares,best_ask,best_asksizeshares", rows
    )


def polygon_rows():
    """A side that is absent has no keys."""
    for number, quote in enumerate(NBBO, 1):
        terms = zip(("bid_price", "bid_size", "ask_price", "ask_size"), sides(quote), strict=True)
        given = {"bid_exchange": 11, "sequence_number": number, "sip_timestamp": quote.time, "conditions": [1, 81]}
        yield given | {key: value for key, value in terms if value}


def polygon_flat():
    rows = (["XYZ", 12, *sides(q)[2:], 11, *sides(q)[:2], '"1,81"', n, q.time, 2] for n, q in enumerate(NBBO, 1))
    names = "ticker,ask_exchange,ask_price,ask_size,bid_exchange,bid_price,bid_size,conditions,sequence_number"
    return lines(f"{names},sip_timestamp,tape", rows)


def polygon_pages():
    """Newest first, as Polygon sends them unless it is asked otherwise."""
    rows = list(polygon_rows())[::-1]
    link = {"next_url": "https://api.example/v3/quotes/XYZ?cursor=x"}
    return [{"results": rows[:500], "status": "OK"} | link, {"results": rows[500:], "status": "OK"}]


def alpaca_rows():
    keys = ("bp", "bs", "ap", "as")
    return [
        {"t": utc(q.time), "bx": "P", "ax": "K", "c": ["R"], "z": "B"} | dict(zip(keys, sides(q), strict=True))
        for q in NBBO
    ]


def alpaca_pages():
    rows = alpaca_rows()
    return [{"quotes": {"XYZ": rows[:500]}, "next_page_token": "x"}, {"quotes": rows[500:], "symbol": "XYZ"}]


def alpaca_messages():
    return [{"T": "q", "S": "XYZ"} | row for row in alpaca_rows()]


def polygon_messages():
    keys = {"bid_price": "bp", "bid_size": "bs", "ask_price": "ap", "ask_size": "as", "sequence_number": "q"}
    return [
        {"ev": "Q", "sym": "XYZ", "t": row["sip_timestamp"] // 10**6}
        | {keys[k]: v for k, v in row.items() if k in keys}
        for row in polygon_rows()
    ]


def json_lines(values):
    return "".join(json.dumps(value) + "\n" for value in values)


def lean():
    """A row is one side. One with neither clears both."""
    rows = []
    for quote in NBBO:
        time, bid, ask = (quote.time - MIDNIGHT) // 10**6, quote.bid // 100, quote.ask // 100
        rows += [[time, 0, 0, 0, 0, "P", 1, 0]] * (not bid or not ask)
        rows += [[time, bid, 100, 0, 0, "P", 1, 0]] * bool(bid) + [[time, 0, 0, ask, 100, "K", 1, 0]] * bool(ask)
    return lines("", rows)
