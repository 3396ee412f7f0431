"""Quotes in whole runs: several days, verify, explain, backfills, and real closes."""

import csv
import pickle

import pytest
from quote_forms import BBO_HEADER, bbo_row, lines
from quote_model import Quote, long_quotes
from support import HEADER, TAQ_HEADER, at, dollars, taq_row, varied

import pyocp

DAYS = {"20261216": 20, "20261217": 21, "20261218": 22}
QUOTES = ["12:30:00,XYZ,19.99,20.01", "15:56:00,XYZ,17,23", "15:57:00,XYZ,20,", "15:59:00,XYZ,20.09,20.11"]


def taq_trades(day):
    rows = [taq_row("110000", 19, exchange="P"), taq_row("162000", 19, 100, "  T ", "K", sequence=2, id=2)]
    return lines(TAQ_HEADER, [[row] for row in [*rows, f"END|{day}|2"]])


def taq_quotes(price):
    quotes = [Quote(at(12), price * 10**6, price * 10**6 + 20_000, "P"), Quote(at(20), 0, 0, "P")]
    return lines(BBO_HEADER, map(bbo_row, quotes), "|")


@pytest.fixture
def folders(write):
    for day, price in DAYS.items():
        trades = write(f"trades/EQY_US_ALL_TRADE_{day}", taq_trades(day)).parent
        quotes = write(f"quotes/{day[:4]}/SPLITS_US_ALL_BBO_X_{day}", taq_quotes(price)).parents[1]
    return trades, quotes


def test_each_day_takes_its_own_quotes(folders, write):
    trades, quotes = folders
    stray = write("SPLITS_US_ALL_BBO_X_20261215", taq_quotes(5))
    with pytest.warns(pyocp.DataWarning, match="set aside 2 quotes of other days: 2026-12-15"):
        closes = pyocp.official_closes(trades, quotes=iter([stray, quotes]), listing="Arca")
    assert [(str(close.price), close.status) for close in closes] == [(f"{p}.01", "final") for p in DAYS.values()]
    assert closes[1].explain().quotes.midpoints[0].bid == 21


def test_quotes_among_the_trades_are_passed_over_with_advice(folders):
    with pytest.warns(
        pyocp.DataWarning, match=r"passed over 3 files .*\(for quotes, give quotes= or call ingest_quotes\)"
    ):
        assert pyocp.official_closes(folders[0].parent, listing="Arca")[0].status == "doubtful"


@pytest.mark.parametrize("way", ["in the folder", "by option", "both"])
def test_a_backfill(folders, cli, write, tmp_path_factory, way):
    (trades, quotes), out = folders, tmp_path_factory.mktemp("out")
    arguments = [trades if way == "by option" else trades.parent, *["--quotes", quotes] * (way != "in the folder")]

    def run():
        result = cli("backfill", *arguments, "--listing", "Arca", "-o", out, "--workers", 1, "--strict")
        assert (result.exit_code, "Warning" in result.output) == (0, False), result.output
        return [
            row["price"] for path in sorted(out.glob("*.csv")) for row in csv.DictReader(path.read_text().splitlines())
        ]

    assert run() == ["20.01", "21.01", "22.01"]
    if way == "by option":
        write("quotes/2026/SPLITS_US_ALL_BBO_X_20261217", taq_quotes(19) + "\n")
        assert run() == ["20.01", "19.01", "22.01"]


def test_a_folder_may_be_given_as_both(folders):
    assert str(pyocp.official_closes(folders[0].parent, quotes=folders[0].parent, listing="Arca")[0].price) == "20.01"


@pytest.mark.parametrize("named", [False, True])
def test_a_backfill_with_columns_of_the_callers(write, cli, tmp_path, named):
    write(
        "in/trades_20261218.csv",
        "time,symbol,px,size,conditions,exchange",
        "11:00:00,XYZ,19,100,,P",
        "16:20:00,XYZ,19,1,T,K",
    )
    quotes = write("in/20261218.csv", "time,symbol," + ("b,a" if named else "bid,ask"), *QUOTES)
    options = ["--columns", "price=px", *["--quotes", quotes, "--quote-columns", "bid=b,ask=a"] * named]
    result = cli("backfill", tmp_path / "in", "-o", tmp_path / "out", "--listing", "Arca", "--workers", 1, *options)
    assert (result.exit_code, "Warning" in result.output) == (0, False), result.output
    assert ",20.05,quote_midpoint," in (tmp_path / "out/2026-12-18.csv").read_text()
    write("in/quotes_20261221.csv", "time,symbol,bid,ask", *QUOTES)
    result = cli("backfill", tmp_path / "in", "-o", tmp_path / "out", "--listing", "Arca", "--workers", 1, *options)
    assert "2026-12-21: its files hold quotes, but no trades" in result.output


@pytest.fixture
def day(write):
    """The options of a day on which XYZ is blended, and the exchange has published that and another close."""
    trades = ["15:56:30,XYZ,trade,21,100,,K,1,", "16:00:01,XYZ,trade,20.715,100,M,P,2,"]
    trades += ["11:00:00,ABC,trade,5,100,,P,1,", "16:00:01,ABC,trade,5.02,100,M,P,2,"]
    quotes = write("q.csv", "time,symbol,bid,ask", *QUOTES, "09:00:00,ABC,5,5.02", "17:00:00,ABC,0,0")
    return [write("t.csv", HEADER, *trades), "--quotes", quotes, "--listing", "Arca", "--date", "2026-12-18"]


def test_verify_sums_up_by_method(day, cli):
    result = cli("verify", *day)
    assert result.exit_code == 3
    assert result.output.splitlines()[1:] == [
        "2026-12-18,ABC,5.01,5.02,-1.00,-19.92,quote_midpoint",
        "Compared 2 of 2 closes: 1 the same, 1 different; median 19.92 bp, largest 19.92 bp (ABC).",
        "  quote_blend on NYSE Arca: 1 of 1 the same",
        "  quote_midpoint on NYSE Arca: 0 of 1 the same",
    ]


def test_explain_shows_the_midpoints_what_was_left_out_and_the_blend(day, cli, tmp_path):
    text = cli("explain", "XYZ", *day, "--plot", tmp_path / "plot.svg").output
    assert "the last sale, 21.00 at 15:56:30, has a share of 70%" in text
    assert text.partition("The NBBO ")[2].partition("\n\n")[0].splitlines() == [
        "from 15:55:00 to 16:00:00",
        "  From      Bid    Offer  Midpoint  Seconds  Left out",
        "  15:55:00  19.99  20.01  20.00      60",
        "  15:56:00  17.00  23.00  20.00      60      spread over 10% of the midpoint",
        "  15:57:00  20.00   -      -        120      one-sided",
        "  15:59:00  20.09  20.11  20.10      60",
        "Left out: 60 seconds, spread over 10% of the midpoint.",
        "Left out: 120 seconds, one-sided.",
        "The mean midpoint over 120 seconds is 20.05.",
        "The blend with the last sale is 30% x 20.05 + 70% x 21.00 = 20.715.",
    ]
    assert all(
        f"<!-- {label} -->" in (tmp_path / "plot.svg").read_text() for label in ("bid", "offer", "quotes left out")
    )


def test_a_long_explanation_counts_samples_and_pickles():
    engine = pyocp.Engine("2026-12-18", securities={"symbol": ["XYZ"], "listing": ["Nasdaq"], "etp": [True]})
    for one in long_quotes(varied(1), 500):
        engine.quote("XYZ", one.time, dollars(one.bid), dollars(one.ask))
    why = engine.official_close("XYZ").explain()
    assert (why.quotes.unit, sum(one.weight for one in why.quotes.midpoints)) == ("sample", 116)
    assert f"... {len(why.quotes.midpoints) - 20} more" in str(why)
    assert str(pickle.loads(pickle.dumps(why))) == str(why)


def test_explain_sees_other_securities_trades_go_on(write, cli):
    trades = write("t.csv", HEADER, "11:00:00,XYZ,trade,21,100,,K,1,", "15:59:30,ABC,trade,5,1,I,P,1,")
    options = [trades, "--quotes", write("q.csv", "time,symbol,bid,ask", *QUOTES), "--listing", "Arca", "--complete"]
    for command in (["close"], ["explain", "XYZ"]):
        text = cli(*command, *options, "--date", "2026-12-18").stdout
        assert "doubtful" in text
        assert "the quotes stop before the close" in text


def test_quotes_on_standard_input_and_by_other_names(day, cli):
    quotes = day[2].read_text().replace("bid,ask", "b,o")
    assert (
        ",20.715,quote_blend,"
        in cli("close", day[0], "--quotes", "-", "--quote-columns", "bid=b,ask=o", *day[3:], input=quotes).output
    )
    assert "standard input can be read only once" in cli("close", "-", "--quotes", "-", input=day[0].read_text()).output
    assert "would be overwritten" in cli("close", *day, "-o", day[2]).output


@pytest.mark.filterwarnings("ignore::pyocp.DataWarning")
def test_real_closes_are_computed_and_not_merely_published(shared):
    taq = shared / "data/daily-taq"
    closes = pyocp.official_closes(
        taq / "EQY_US_ALL_TRADE_20250701.psv",
        securities=taq / "EQY_US_ALL_REF_MASTER_20250701.psv",
        quotes=shared / "data/quotes/SPLITS_US_ALL_BBO_Z_20250701.psv",
    )
    found = [(str(one.computed), str(one.published), one.method) for one in (closes["ZTAX"], closes["YXT"])]
    assert found == [("25.075", "25.075", "quote_midpoint"), ("0.92", "0.92", "listing_last_sale")]
