"""The same synthetic quotes give the same NBBO in every form, and bad ones are refused by place."""

import csv
import gzip
import io
import itertools
import json
import pickle
import random
import re
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
import quote_forms as forms
import quote_model
from quote_forms import BBO_HEADER, BBO_NAME, BY_VENUE, NBBO, NBBO_HEADER, NBBO_NAME, bbo_row, json_lines, lines
from quote_model import Quote, as_table
from sip_day import frames
from sip_packets import cts_block, cts_message, pcap
from support import CLOSE, DATE, HEADER, WINDOW, at, varied
from vendors import zipped

import pyocp
from pyocp.readers.text import delimited

with warnings.catch_warnings():
    warnings.simplefilter("ignore", DeprecationWarning)  # of what they import
    from alpaca.data import models as alpaca
    from massive.rest.models import Quote as PolygonQuote
    from massive.websocket.models import EquityQuote

MEAN = quote_model.mean_midpoint(BY_VENUE, "P") / 10**6


def engine_with(*sources, vouched=True, **options):
    engine = pyocp.Engine(DATE, securities={"symbol": ["XYZ"], "listing": ["Arca"], "etp": [True]}, quotes=True)
    engine.trade("XYZ", "09:00", 20, 1, "TI", "K")
    engine.trade("XYZ", "09:00" if vouched else "16:15", 20, 1, "TI", "D")
    if vouched:
        engine.advance_to("16:15")
    for source in sources:
        engine.ingest_quotes(source, **options)
    return engine


def found(engine):
    close = engine.official_close("XYZ")
    return close.explain().quotes.mean, close.status


def bbo(rows):
    return lines(BBO_HEADER, rows, "|")


def nbbo(rows):
    return lines(NBBO_HEADER, rows, "|")


def shuffled(rows):
    return random.Random(varied(1)).sample(rows, len(rows))


def marked(source):
    return [row for row, kind in zip(forms.bbo_rows(source), forms.indicators(), strict=True) if kind in "GO"]


FILES = {
    "own": lambda: {"q.csv": forms.own(NBBO)},
    "own, with longer names": lambda: {"q.csv": forms.own(NBBO).replace("bid,ask", "bid_price,ask_price")},
    "own by venue": lambda: {"q.csv": forms.own(BY_VENUE)},
    "own, gzipped and untidy": lambda: {
        "q.gz": gzip.compress(
            ("Quotes\r\n\r\n" + re.sub(r"(;\d+)\.", r"\1,", forms.own(NBBO).replace(",", ";")).upper()).encode("utf-16")
        )
    },
    "own as JSON": lambda: {"q.jsonl": json_lines(csv.DictReader(io.StringIO(forms.own(BY_VENUE))))},
    "BBO": lambda: {BBO_NAME: bbo(forms.bbo_rows()) + f"END|20261218|{len(BY_VENUE)}" + "|" * 20 + "\n"},
    "BBO of UQDF, with Windows line ends": lambda: {BBO_NAME: bbo(forms.bbo_rows("N")).replace("\n", "\r\n")},
    "BBO in no order": lambda: {BBO_NAME: bbo(shuffled(forms.bbo_rows()))},
    "NBBO and BBO": lambda: {NBBO_NAME: nbbo(forms.nbbo_rows()), BBO_NAME: bbo(forms.bbo_rows())},
    **{
        f"NBBO and the BBO rows that it lacks, {source}": lambda source=source: {
            NBBO_NAME: nbbo(forms.nbbo_rows(source=source)),
            BBO_NAME: bbo(marked(source)),
        }
        for source in ("C", "N", "old C")
    },
    "NBBO and cqm, which marks nothing": lambda: {NBBO_NAME: nbbo(forms.nbbo_rows()), "q.csv": forms.wrds_cqm()},
    "an NBBO file that lacks nothing": lambda: {NBBO_NAME: nbbo(forms.nbbo_rows("GOU"))},
    "cqm": lambda: {"q.csv": forms.wrds_cqm()},
    "complete_nbbo": lambda: {"q.csv": forms.wrds_complete()},
    "Polygon's flat file": lambda: {"2026-12-18.csv.gz": gzip.compress(forms.polygon_flat().encode())},
    "Polygon's pages": lambda: {
        f"XYZ_{n}.json": json.dumps(page, indent=1) for n, page in enumerate(forms.polygon_pages())
    },
    "Polygon's rows": lambda: {"q.jsonl": json_lines(row | {"ticker": "XYZ"} for row in forms.polygon_rows())},
    "Polygon's stream": lambda: {"q.jsonl": json_lines([{"ev": "status"}, {"ev": "T"}, *forms.polygon_messages()])},
    "Alpaca's pages": lambda: {"q.jsonl": json_lines(forms.alpaca_pages())},
    "Alpaca's stream": lambda: {"q.jsonl": json_lines([[{"T": "success"}], forms.alpaca_messages()])},
    "Lean": lambda: {"xyz/20261218_quote.zip": zipped({"20261218_xyz_Quote_Tick.csv": forms.lean()})},
}


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("form", FILES)
def test_files(write_all, form):
    assert found(engine_with(write_all(FILES[form]()))) == (MEAN, "final")


def as_pandas(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


def arrays(quotes):
    table = {name: np.array(values) for name, values in as_table(quotes).items()}
    return table | {side: np.where(table[side] == 0, np.nan, table[side].astype(float)) for side in ("bid", "ask")}


IN_MEMORY = {
    "lists": lambda: as_table(BY_VENUE),
    "arrays": lambda: arrays(BY_VENUE),
    "a structured array": lambda: pd.DataFrame(arrays(NBBO)).to_records(index=False),
    "Polars": lambda: pl.read_csv(forms.own(BY_VENUE).encode(), try_parse_dates=True),
    "pandas, indexed by time": lambda: as_pandas(forms.own(NBBO), parse_dates=["time"]).set_index("time"),
    "cqm in pandas": lambda: as_pandas(forms.wrds_cqm()),
    "BBO as categories": lambda: as_pandas(bbo(forms.bbo_rows("N")), sep="|").astype({"Quote_Condition": "category"}),
    "Polygon in Polars": lambda: pl.read_csv(forms.polygon_flat().encode()),
    "decoded pages": forms.alpaca_pages,
    "decoded messages": forms.polygon_messages,
    "alpaca-py's set": lambda: alpaca.QuoteSet({"XYZ": forms.alpaca_rows()}),
    "alpaca-py's frame": lambda: alpaca.QuoteSet({"XYZ": forms.alpaca_rows()}).df,
    "alpaca-py's raw data": lambda: {"XYZ": forms.alpaca_rows()},
    "massive's events": lambda: list(map(EquityQuote.from_dict, forms.polygon_messages())),
}


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # as alpaca-py makes its frame
@pytest.mark.parametrize("form", IN_MEMORY)
def test_in_memory(form):
    assert found(engine_with(IN_MEMORY[form]())) == (MEAN, "final")


def test_massives_rows():
    assert found(engine_with(list(map(PolygonQuote.from_dict, forms.polygon_rows())), ticker="XYZ")) == (MEAN, "final")


def test_parquet(tmp_path):
    as_pandas(bbo(forms.bbo_rows()), sep="|").to_parquet(path := tmp_path / f"{BBO_NAME}.parquet", row_group_size=100)
    assert found(engine_with(path)) == (MEAN, "final")


def test_masked_prices_are_absent():
    table = arrays(NBBO)
    table["bid"] = np.ma.array(np.nan_to_num(table["bid"], nan=20), mask=np.isnan(table["bid"]))
    assert found(engine_with(table)) == (MEAN, "final")


@pytest.mark.parametrize(
    ("header", "named"),
    [("timestamp,symbol,bid_price,ask_price,exchange", ""), ("time,symbol,b,a,venue", "bid=b,ask=a,")],
)
def test_venues_quotes_are_never_taken_for_the_nbbo(write, header, named):
    path, venue = (
        write("q.csv", forms.own(BY_VENUE).replace("time,symbol,bid,ask,exchange", header)),
        header.split(",")[-1],
    )
    with pytest.raises(pyocp.DataError, match=f"give quote_columns='exchange={venue}'"):
        engine_with(path, quote_columns=named.strip(","))
    assert found(engine_with(path, quote_columns=f"{named}exchange={venue}")) == (MEAN, "final")


def test_a_stray_nbbo_does_not_outrank_later_quotes_by_venue():
    assert found(engine_with(as_table(BY_VENUE), as_table([Quote(at(9), 1, 2)]))) == (MEAN, "final")


def test_one_feeds_rows_do_not_vouch_for_the_others_in_an_nbbo_file(write):
    of_nasdaq = [[*row[:2], "ABCD", *row[3:]] for row in forms.nbbo_rows("GU", "N")]
    assert found(engine_with(write(NBBO_NAME, nbbo(forms.nbbo_rows() + of_nasdaq))))[1] == "doubtful"


def test_venues_quotes_that_start_after_the_open_get_a_note():
    for start, noted in ((at(9), False), (at(15), True)):
        close = engine_with(as_table([BY_VENUE[0]._replace(time=start), *BY_VENUE[1:]])).official_close("XYZ")
        assert any("start after the open" in note for note in close.notes) == noted


@pytest.mark.parametrize("way", ["TAQ", "Polygon's page", "Polygon's stream", "Alpaca's stream", "in Python"])
def test_the_tape_of_its_quotes_outranks_the_default_listing(write, way):
    engine = pyocp.Engine(DATE, listing="Arca", quotes=True)
    if way == "TAQ":
        engine.ingest_quotes(write(BBO_NAME, bbo(forms.bbo_rows("N"))))
    elif way == "Polygon's page":
        engine.ingest_quotes({"results": [next(forms.polygon_rows()) | {"tape": 3}]}, ticker="XYZ")
    elif way == "Polygon's stream":
        pyocp.feed_message(engine, forms.polygon_messages()[0] | {"z": 3})
    else:
        pyocp.feed_message(engine, forms.alpaca_messages()[0] | {"z": "C", "bp": " 1" if way == "in Python" else 1})
    close = engine.official_close("XYZ")
    assert (close.listing, close.price, close.notes[-1]) == ("Nasdaq", None, "it has quotes, but no trades")


@pytest.mark.parametrize("bid", [1, " 1"], ids=["in the kernel", "in Python"])
@pytest.mark.parametrize("before", ["trade", "quote"])
def test_the_tape_of_a_later_quote_changes_no_listing(before, bid):
    engine = pyocp.Engine(DATE, listing="Arca", quotes=True)
    engine.trade("XYZ", "10:00", 20, 100, "", "P") if before == "trade" else engine.quote("XYZ", "09:00", 19, 21)
    assert pyocp.feed_message(engine, forms.alpaca_messages()[0] | {"z": "C", "bp": bid}) == 1
    assert engine.official_close("XYZ").listing == "NYSE Arca"


@pytest.mark.parametrize("page", [forms.alpaca_pages, forms.polygon_pages])
def test_pages_are_not_fed(page):
    with pytest.raises(pyocp.DataError, match="give the others to ingest_quotes"):
        pyocp.feed_message(engine_with(), page()[0])


def test_columns_of_the_callers(write):
    path = write("q.csv", forms.own(BY_VENUE).replace("time,symbol,bid,ask,exchange", "ts,symbol,b,o,venue"))
    assert found(engine_with(path, columns="time=ts,bid=b,ask=o,exchange=venue")) == (MEAN, "final")
    with pytest.raises(pyocp.DataError, match="give quote_columns='time=NAME,bid=NAME,ask=NAME'"):
        engine_with(path)


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_threads_keep_the_order_of_quotes_that_share_a_time(write, monkeypatch, threads):
    monkeypatch.setattr(delimited, "BYTES_FOR_A_THREAD", 1000)
    quotes = [one._replace(time=one.time // 10**11 * 10**11) for one in BY_VENUE]
    trades = write(
        "t.csv", HEADER, "2026-12-18 16:20:00,XYZ,trade,1,1,T,K,1,", "2026-12-18 16:20:00,XYZ,trade,1,1,T,P,1,"
    )
    close = pyocp.official_closes(trades, quotes=write("q.csv", forms.own(quotes)), listing="Arca", threads=threads)[
        "XYZ"
    ]
    assert close.price * 10**6 == quote_model.close(quotes, "P")[0]


@pytest.mark.parametrize(
    ("codes", "best"),
    [
        *(({"condition": letter}, (20, 21)) for letter in "ROABHW"),
        *(({"condition": letter}, (10, 30)) for letter in "UCLN4YZ"),
        ({"condition": "E"}, (10, 21)),
        ({"condition": "F"}, (20, 30)),
        *(({"condition": letter, "source": "N"}, (20, 21)) for letter in "RYOABH"),
        *(({"condition": letter, "source": "N"}, (10, 30)) for letter in "FIXLNUZ4W"),
        ({"luld": "A"}, (10, 21)),
        ({"luld": "B"}, (20, 30)),
        ({"luld": "C"}, (10, 30)),
        ({"terms": [20, 0, 21, 1]}, (10, 21)),
        ({"condition": " ", "status": "M"}, (10, 30)),
        ({"condition": "", "terms": [0, 0, 0, 0]}, (10, 30)),
        *(({"condition": " ", "status": status, "terms": [20, 0, 21, 0]}, (15, 25)) for status in "09G "),
    ],
    ids=str,
)
@pytest.mark.parametrize("as_frame", [False, True])
def test_what_a_venues_quote_does_to_the_nbbo(write, codes, best, as_frame):
    rows = [
        bbo_row(Quote(at(12), bid * 10**6, ask * 10**6, venue)) for bid, ask, venue in [(10, 30, "P"), (15, 25, "K")]
    ]
    text = bbo([*rows, bbo_row(Quote(at(13), 20 * 10**6, 21 * 10**6, "K"), **codes)])
    source = as_pandas(text, sep="|", dtype=str) if as_frame else write(BBO_NAME, text)
    (nbbo_then,) = engine_with(source).official_close("XYZ").explain().quotes.midpoints
    assert (nbbo_then.bid, nbbo_then.ask) == best


def test_the_nbbo_file_alone_is_doubtful_until_the_bbo_file_comes(write):
    engine = engine_with(write(NBBO_NAME, nbbo(forms.nbbo_rows())))
    assert found(engine)[0] != MEAN
    assert (close := engine.official_close("XYZ")).status == "doubtful"
    assert "give the BBO files too" in close.notes[0]
    engine.ingest_quotes(write(BBO_NAME, bbo(forms.bbo_rows())))
    assert found(engine) == (MEAN, "final")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("15:56:00,XYZ,-1,20,P", r"line 3, column 3 \(bid\): '-1' is negative"),
        ("15:56:00,XYZ,20,dear,P", r"line 3, column 4 \(ask\): 'dear' is not a finite number"),
        ("noon,XYZ,20,21,P", r"line 3, column 1 \(time\): 'noon' is not"),
        ("15:56:00,XYZ,20,21,", r"line 3, column 5 \(exchange\): '' is empty"),
        ("15:56:00,XYZ,20,21", "line 3: it has 4 cells"),
    ],
)
def test_a_bad_row_changes_nothing_or_is_skipped_with_a_doubt(write, row, message):
    path = write("q.csv", "time,symbol,bid,ask,exchange", "12:00:00,XYZ,10,10.02,P", row, "16:00:01,NEW,1,2,P")
    engine = engine_with()
    before = pickle.dumps(engine)
    with pytest.raises(pyocp.DataError, match=f"q.csv, {message}"):
        engine.ingest_quotes(path)
    assert pickle.dumps(engine) == before
    with pytest.warns(pyocp.DataWarning, match="skipped 1 bad quote"):
        engine.ingest_quotes(path, skip_bad_rows=True)
    close = engine.official_close("XYZ")
    assert (str(close.price), close.status) == ("10.01", "doubtful")
    assert "a bad quote that may be its own was skipped" in close.notes[0]
    engine.add_security("XYZ", etp=False, prior_close=20)  # its quotes no longer matter
    assert engine.official_close("XYZ").status == "final"


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (lambda: arrays(NBBO[:3]) | {"bid": np.array([1.0, -2.0, 1.0])}, "row 1, column bid: '-2' is negative"),
        (lambda: arrays(NBBO[:3]) | {"time": np.array([at(12), 5, at(12)])}, "row 1, column time"),
        (lambda: arrays(NBBO[:3]) | {"symbol": np.array(["A", "A", "?"])}, "row 2, column symbol"),
        (lambda: pl.DataFrame(arrays(NBBO[:3]) | {"ask": [1.0, 1.0, -1.0]}), "row 2, column ask: '-1' is negative"),
        (lambda: {"quotes": {"XYZ": [*forms.alpaca_rows()[:1], {"bp": 1, "ap": 2}]}}, "XYZ, quote 2: it has no 't'"),
        (lambda: {"quotes": {"XYZ": [forms.alpaca_rows()[0] | {"ap": -2}]}}, "XYZ, quote 1, column ask: '-2' is neg"),
    ],
)
def test_a_bad_quote_in_memory_is_named(source, message):
    with pytest.raises(pyocp.DataError, match=message):
        engine_with(source())


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("t.csv", f"{HEADER}\n12:00:00,XYZ,trade,1,1,,P,1,", "it holds trades, and not quotes"),
        ("20261218_xyz_Trade_Tick.csv", "1,2,3,P,1,0", "it holds trades, and not quotes"),
        ("t.json", json.dumps({"trades": {"XYZ": [{"t": 1, "p": 1}]}}), "it holds trades, and not quotes"),
        ("t.json", json.dumps({"results": [{"sip_timestamp": 1, "price": 1}]}), "it holds trades, and not quotes"),
        ("t.json", json.dumps([{"sip_timestamp": 1, "price": 1, "ticker": "A"}]), "it holds trades, and not quotes"),
        ("q.csv", "time,symbol,bid,ask,Venue\n12:00:00,A,1,2,P", "give quote_columns='exchange=Venue'"),
        ("bars.csv", "time,open,high,low,close\n1,2,3,4,5", "it holds bars"),
        ("q.csv", "DATE,TIME_M,SYM_ROOT,BID,ASK,QU_COND\n20261218,9:30:00,A,1,2,R", "cqm, but has no column EX"),
        ("q.csv", "DATE,TIME_M,SYM_ROOT,BID,ASK,EX\n20261218,9:30:00,A,1,2,P", "cqm, but has no column QU_COND"),
        ("q.csv", "time,bid,ask\n12:00:00,1,2", "has no column symbol. Name one with .* or give ticker="),
    ],
)
def test_what_is_no_table_of_quotes_is_named(write, name, text, message):
    with pytest.raises(pyocp.DataError, match=message):
        engine_with(write(name, text))


def test_packets_are_refused(write):
    path = write("q.pcap", pcap(frames([("233.252.0.1:45007", cts_block(1, at(10), cts_message("CT")))])))
    with pytest.raises(pyocp.DataError, match="decodes no packets of CQS or UQDF"):
        engine_with(path)


@pytest.mark.parametrize(
    ("files", "warning", "note"),
    [
        (lambda: {"1.json": json.dumps(forms.polygon_pages()[0])}, "another follows", "a page of its quotes"),
        (lambda: {"1.json": json.dumps(forms.alpaca_pages()[0])}, "another follows", "a page of its quotes"),
        (lambda: {"q.csv": forms.own(NBBO[:-5])[:-2]}, "may be cut short", "a file of its quotes may be cut short"),
        (
            lambda: {BBO_NAME: bbo(forms.bbo_rows()) + "END|20261218|5000\n"},
            "the END line counts 5,000 rows",
            "a file of its quotes may be cut short",
        ),
    ],
)
def test_input_that_lacks_something_is_doubtful(write_all, files, warning, note):
    with pytest.warns(pyocp.DataWarning, match=warning):
        close = engine_with(write_all(files()), vouched=False).official_close("XYZ")
    assert close.status == "doubtful"
    assert any(note in one for one in close.notes)


def test_the_page_that_was_missing_ends_the_doubt():
    first, second = forms.alpaca_pages()
    with pytest.warns(pyocp.DataWarning, match="another follows"):
        assert found(engine_with(first, second)) == (MEAN, "final")


def test_quotes_of_other_days_are_reported():
    with pytest.warns(pyocp.DataWarning, match="set aside 1 quote of other days: 2026-12-19"):
        assert found(engine_with(as_table([*NBBO, Quote(at(36), 1, 2)]))) == (MEAN, "final")


STREAMS = {
    "Polygon": forms.polygon_messages,
    "Alpaca": forms.alpaca_messages,
    "Alpaca, with prices as text": lambda: [one | {"bp": f" {one['bp']}"} for one in forms.alpaca_messages()],
    "massive": IN_MEMORY["massive's events"],
    "alpaca-py": lambda: [alpaca.Quote("XYZ", row) for row in forms.alpaca_rows()],
}


@pytest.mark.parametrize("stream", STREAMS)
def test_streams_give_quotes_only_to_an_engine_that_asks(stream):
    messages, engine, plain = STREAMS[stream](), engine_with(), pyocp.Engine(DATE)
    assert [pyocp.feed_message(engine, one) for one in (messages[0], messages[1:])] == [1, len(NBBO) - 1]
    assert found(engine) == (MEAN, "final")
    assert (pyocp.feed_message(plain, messages), plain.stats()["quotes"], len(plain.official_closes())) == (0, 0, 0)
    assert pyocp.feed_message(engine.next_day(), messages[0]) == 1


@pytest.mark.parametrize("bid", [20, " 20"], ids=["natively", "in Python"])
def test_a_streams_side_with_no_size_is_absent(bid):
    engine = engine_with()
    pyocp.feed_message(engine, {"T": "q", "S": "XYZ", "t": forms.utc(at(12)), "bp": bid, "bs": 0, "ap": 21, "as": 1})
    assert engine.official_close("XYZ").explain().quotes.left_out == {"one-sided": 300}


def test_a_bad_quote_of_a_stream_is_named_after_the_rest_are_taken():
    first, second, third = forms.polygon_messages()[:3]
    trade = {"ev": "T", "sym": "XYZ", "t": first["t"], "p": 20, "s": 100, "x": 11}
    with pytest.raises(pyocp.DataError, match=r"message .*, column bid: '-1' is negative"):
        pyocp.feed_message(engine := engine_with(), [first, trade, second | {"bp": -1}, third])
    assert (engine.stats()["quotes"], engine.stats()["trades"]) == (2, 3)


def test_a_subclass_sees_each_quote():
    class Counting(pyocp.Engine):
        seen = 0

        def quote(self, *arguments):
            self.seen += 1

    engine = Counting(DATE, quotes=True)
    assert pyocp.feed_message(engine, forms.alpaca_messages()) == engine.seen == len(NBBO)
    with pytest.raises(ValueError, match="give a file or a table of them to ingest_quotes"):
        pyocp.Engine(DATE, quotes="quotes.csv")


@pytest.mark.filterwarnings("ignore:.*(another follows|no column):pyocp.DataWarning")
@pytest.mark.parametrize(
    ("name", "date", "count", "ticker"),
    [
        ("20131007_quote.zip", "2013-10-07", 109_067, None),
        ("SPLITS_US_ALL_BBO_Z_20250701.psv", "2025-07-01", 69, None),
        ("alpaca_page.json", "2021-09-15", 6, None),
        ("polygon_AAPL_page.json", "2022-05-10", 10, "AAPL"),
        ("polygon_quotes_2026-05-22.csv", "2026-05-22", 1, None),
        ("small_SPLITS_US_ALL_BBO_Z_20180730", "2018-07-30", 100, None),
        ("wrds_complete_nbbo_20240124.csv", "2024-01-24", 5, None),
        ("wrds_cqm_etr_20190508.csv.gz", "2019-05-08", 69_436, None),
    ],
)
def test_real_samples_are_read_whole(shared, name, date, count, ticker):
    engine = pyocp.Engine(date)
    engine.ingest_quotes(shared / "data/quotes" / name, ticker=ticker)
    assert engine.stats()["quotes"] == count


def test_the_nbbo_built_from_real_quotes_is_the_sips_wherever_it_says(shared):
    """The SIP's indicator is hidden from pyocp, and each row gets a moment of its own within the window."""
    rows = pd.read_csv(shared / "data/quotes/wrds_cqm_etr_20190508.csv.gz")
    times = WINDOW + np.arange(len(rows)) * 10**6
    assert times[-1] < CLOSE
    engine = engine_with(rows.drop(columns=["NATBBO_IND", "DATE"]).assign(TIME_M=times, SYM_ROOT="XYZ"))
    spans = engine._day.book.quote_spans(engine._day.book.find("XYZ"), CLOSE)
    built = spans[spans["time"].searchsorted(times, "right") - 1]
    marked = (rows["NATBBO_IND"] == "G").to_numpy()
    same = (built["bid"] == (rows["BID"] * 10**6).round()) & (built["ask"] == (rows["ASK"] * 10**6).round())
    every_venue_has_quoted = np.arange(len(rows)) >= rows.drop_duplicates("EX").index.max()
    assert (marked.sum(), same[marked].sum()) == (2449, 2449)
    assert (marked & every_venue_has_quoted).any()
    # Where the SIP says that nothing changed, or that no NBBO is left, it agrees too.
    moved = np.array([False, *(a != b for a, b in itertools.pairwise(built[["bid", "ask"]].tolist()))])
    assert not (moved & every_venue_has_quoted & (rows["NATBBO_IND"] == "A")).any()
    assert built[(rows["NATBBO_IND"] == "O").to_numpy()][["bid", "ask"]].tolist() == [(0, 0)]
