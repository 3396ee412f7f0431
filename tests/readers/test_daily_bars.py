"""Vendors' daily bars serve as prior closes, and as closes to compare with."""

import json

import pytest
from support import DATE, at
from vendors import table

import pyocp

HEADER = "time,symbol,price,size,conditions,exchange"
TICKS = [f"{DATE} 10:00:00,IDLE,40,1,I,D", f"{DATE} 16:00:01,XYZ,17,5000,6,N", f"{DATE} 16:30:00,XYZ,17,100,T,P"]
CLOSES = {"IDLE": 40, "XYZ": 20}


def forms(day, adjusted=False):
    """The texts of files of bars of that day of December 2026."""
    midnight, date = at(24 * (day - 18)), f"2026-12-{day}"
    short = {symbol: {"o": 1, "h": 99, "l": 1, "c": close, "v": 5, "n": 2} for symbol, close in CLOSES.items()}
    long = {symbol: {"open": 1, "close": close, "high": 99, "low": 1} for symbol, close in CLOSES.items()}
    grouped = [{"T": symbol, **bar, "t": midnight // 10**6 + 16 * 3_600_000} for symbol, bar in short.items()]
    alpaca = {symbol: bar | {"t": f"{date}T05:00:00Z"} for symbol, bar in short.items()}

    def lines(values):
        return "\n".join(map(json.dumps, values))

    return {
        "grouped": json.dumps({"status": "OK", "adjusted": adjusted, "results": grouped}),
        "grouped table": table(grouped),
        "aggregates": lines(
            {"ticker": symbol, "adjusted": adjusted, "results": [bar | {"t": midnight // 10**6}]}
            for symbol, bar in short.items()
        ),
        "flat": table(
            [{"ticker": symbol, "volume": 5, **bar, "window_start": midnight} for symbol, bar in long.items()]
        ),
        "Alpaca": json.dumps({"bars": {symbol: [bar] for symbol, bar in alpaca.items()}, "next_page_token": None}),
        "Alpaca by symbol": lines({"bars": [bar], "symbol": symbol} for symbol, bar in alpaca.items()),
        "Alpaca's latest": json.dumps({"bars": alpaca}),
        "Alpaca's raw data": json.dumps({symbol: [bar] for symbol, bar in alpaca.items()}),
        "Alpaca's stream": lines({"T": "d", "S": symbol, **bar} for symbol, bar in alpaca.items()),
    }


@pytest.fixture
def closes(write):
    return lambda prior: pyocp.official_closes(write("t.csv", HEADER, *TICKS), listing="N", prior=prior)


@pytest.mark.parametrize("form", forms(17))
def test_bars_are_prior_closes_of_their_own_day(closes, write, form):
    text = forms(17)[form]
    pages = list(map(json.loads, text.splitlines())) if text.startswith("{") else []
    for prior in filter(None, [write("p", text), pages, pages[0] if len(pages) == 1 else None]):
        found = closes(prior)
        assert (found["IDLE"].price, found["IDLE"].status) == (40, "final")
        assert str(found["XYZ"].short_sale_restricted_until) == "2026-12-21"
    with pytest.raises(pyocp.DataError, match="closes of 2026-12-16, but the prior trading day is 2026-12-17"):
        closes(write("p", forms(16)[form]))


@pytest.mark.parametrize("form", ["grouped", "aggregates"])
def test_adjusted_bars_put_what_rests_on_them_in_doubt(closes, write, form):
    with pytest.warns(pyocp.DataWarning, match="its bars are adjusted for splits"):
        found = closes(write("p", forms(17, adjusted=True)[form]))
    assert [(close.status, "adjusted_bars" in close.reasons) for close in found] == [
        ("doubtful", True),
        ("final", True),
    ]


@pytest.mark.parametrize("form", ["grouped", "flat", "Alpaca"])
def test_bars_to_compare_with(cli, write, form):
    def verify(day):
        against = write("bars", forms(day, adjusted=True)[form])
        return cli("verify", write("t.csv", HEADER, *TICKS), "--listing", "N", "--against", against)

    result = verify(18)
    assert (result.exit_code, "XYZ,17.00,20.00" in result.output) == (3, True)
    assert ("adjusted for splits" in result.output) == (form == "grouped")
    assert "has none of them" in verify(17).output


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # alpaca-py gives it in making the frame.
def test_alpaca_pys_bars(closes):
    bar = {"t": "2026-12-17T05:00:00Z", "o": 1, "h": 50, "l": 1, "c": 40, "v": 1, "n": 1, "vw": 1}
    bars = pytest.importorskip("alpaca.data.models").BarSet({"IDLE": [bar]})
    for prior in (bars, bars.df, bars.data, bars["IDLE"], bars.model_dump()):
        assert closes(prior)["IDLE"].price == 40


def test_a_missing_page_of_bars(closes):
    page = json.loads(forms(17)["Alpaca"])
    del page["bars"]["IDLE"]
    with pytest.warns(pyocp.DataWarning, match="another follows"):
        found = closes(page | {"next_page_token": "abc"})
    assert ["missing_prior" in close.reasons for close in found] == [True, False]


def test_bars_of_minutes_are_refused(closes):
    bars = [{"o": 1, "h": 1, "l": 1, "c": 1, "t": f"2026-12-17T15:0{minute}:00Z"} for minute in (0, 1)]
    with pytest.raises(pyocp.DataError, match="XYZ has two bars on 2026-12-17: give daily bars"):
        closes({"bars": {"XYZ": bars}})


def test_reference_data_may_call_the_symbol_a_ticker(write):
    tables = {
        "securities": write("s.csv", "Ticker,Listing", "IDLE,NYSE", "XYZ,NYSE"),
        "prior": write("p.csv", "Ticker,Close", "IDLE,80", "XYZ,17"),
        "actions": write("a.csv", "Date,Ticker,Split", f"{DATE},IDLE,2"),
    }
    assert pyocp.official_closes(write("t.csv", HEADER, *TICKS), **tables)["IDLE"].price == 40


def test_polygons_own_grouped_bars(shared, write):
    ticks = write("t.csv", HEADER, "2020-10-15 16:30:00,GIK,10,1,I,D")
    with pytest.warns(pyocp.DataWarning, match="adjusted for splits"):
        (close,) = pyocp.official_closes(ticks, listing="N", prior=shared / "data/polygon/grouped_daily.json")
    assert str(close.price) == "10.02"
