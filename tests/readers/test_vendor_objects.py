"""Decoded JSON, and the objects of the vendors' own packages. No client is made, and nothing is fetched."""

import dataclasses
import datetime as dt
import functools
import json
import subprocess
import sys
import warnings

import pandas as pd
import pytest
import vendors
from support import DATE
from vendors import outcomes

import pyocp
from pyocp.market import flaws

with warnings.catch_warnings():
    warnings.simplefilter("ignore", DeprecationWarning)  # of what they import
    from alpaca.data import models as alpaca
    from massive.rest.models import Trade
    from massive.websocket.models import EquityQuote, EquityTrade

NO_CANCELS = "so any cancelled trades count"
PAGE = json.loads(vendors.alpaca_page())
# All that objects with no mark can get right.
STANDING = {symbol: [row for row in rows if row.get("u") != "canceled"] for symbol, rows in PAGE["trades"].items()}
QUOTE = {"t": "2026-12-18T20:57:00Z", "bp": 1, "bs": 1, "ap": 2, "as": 1}


def stream_objects():
    kinds = {"t": alpaca.Trade, "x": alpaca.TradeCancel, "c": alpaca.TradeCorrection}
    return [alpaca.Quote("XYZ", QUOTE), *(kinds[one["T"]](one["S"], one) for one in vendors.alpaca_messages()[1:])]


def polygon_pages():
    return [json.loads(page) for page in vendors.polygon_pages().values()]


def polygon_events():
    return [EquityQuote.from_dict({"ev": "Q"}), *map(EquityTrade.from_dict, vendors.polygon_messages()[1:])]


WHOLE = {
    "alpaca page": lambda: PAGE,
    "alpaca raw_data": lambda: PAGE["trades"],
    "alpaca messages": vendors.alpaca_messages,
    "alpaca lists of messages": lambda: [[message] for message in vendors.alpaca_messages()],
    "alpaca stream objects": stream_objects,
    "alpaca stream dumps": lambda: (one.model_dump() for one in stream_objects()),
    "alpaca stream dumps as JSON": lambda: [one.model_dump(mode="json") for one in stream_objects()],
    "polygon pages": polygon_pages,
    "polygon rows": lambda: iter(vendors.polygon_rows()),
    "polygon flat rows": lambda: [row | {"conditions": str(row["conditions"])[1:-1]} for row in vendors.polygon_rows()],
    "polygon records": lambda: pd.DataFrame(
        [{k: v for k, v in row.items() if v} for row in vendors.polygon_rows()]
    ).to_dict("records"),
    "polygon messages": vendors.polygon_messages,
    "own rows": vendors.own_rows,
}
SETS = {
    "TradeSet": lambda: alpaca.TradeSet(STANDING),
    "its dump": lambda: alpaca.TradeSet(STANDING).model_dump(),
    "its dict": lambda: alpaca.TradeSet(STANDING).dict(),
}
LOOSE = {
    "Trade": lambda: [trade for trades in alpaca.TradeSet(STANDING).data.values() for trade in trades],
    "EquityTrade": polygon_events,
    "its dict": lambda: map(dataclasses.asdict, polygon_events()),
}


def by_engine(give, make):
    def closes(securities, impaired=None, at=None):
        engine = pyocp.Engine(DATE, securities=securities)
        for exchange in impaired.split(",") if impaired else ():
            engine.declare_impaired(exchange, at)
        give(engine, make())
        return engine.official_closes()

    return closes


WAYS = {
    "official_closes": lambda make: lambda **options: pyocp.official_closes(make(), **options),
    "ingest": functools.partial(by_engine, pyocp.Engine.ingest),
    "feed_message": functools.partial(by_engine, pyocp.feed_message),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("form", WHOLE)
def test_forms_that_show_cancels(form, way):
    # Each symbol's pages are a download of their own, and some have no tick that is late enough to show them whole.
    whole = {"complete": True} if (form, way) == ("polygon pages", "official_closes") else {}
    assert outcomes(functools.partial(WAYS[way](WHOLE[form]), **whole)) == vendors.expected()


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("form", SETS)
def test_a_trade_set_cannot_show_cancels(form, way):
    with pytest.warns(pyocp.DataWarning, match=NO_CANCELS):
        assert outcomes(WAYS[way](SETS[form])) == vendors.expected()
    with pytest.warns(pyocp.DataWarning, match=NO_CANCELS):
        closes = WAYS[way](SETS[form])(securities=vendors.SECURITIES)
    with pytest.warns(pyocp.DataWarning, match=NO_CANCELS):
        of_frame = WAYS["ingest"](lambda: pd.DataFrame(map(vars, LOOSE["Trade"]())))(securities=vendors.SECURITIES)
    assert [close.status for close in closes] == [close.status for close in of_frame]
    assert "doubtful" in {close.status for close in closes}


@pytest.mark.parametrize("form", LOOSE)
def test_nor_can_trades_alone_unless_they_are_still_streaming(form):
    found = vendors.read(LOOSE[form]())
    assert [NO_CANCELS in warning for warning in found.warnings] == [True]
    assert {flawed.flaw for flawed in found.flaws} == {flaws.NO_CANCELS}
    with pytest.warns(pyocp.DataWarning, match=NO_CANCELS):
        assert outcomes(functools.partial(WAYS["official_closes"](LOOSE[form]), complete=True)) == vendors.expected()
    assert outcomes(WAYS["feed_message"](LOOSE[form])) == vendors.expected()


@pytest.mark.parametrize("give", [pyocp.Engine.ingest, pyocp.feed_message])
def test_massives_trades_need_their_symbol(give):
    def each_symbol(engine, rows):
        for ticker in {row["ticker"] for row in rows}:
            give(engine, (Trade.from_dict(row) for row in rows if row["ticker"] == ticker), ticker=ticker)

    assert outcomes(by_engine(each_symbol, vendors.polygon_rows)) == vendors.expected()
    with pytest.raises(pyocp.DataError, match="names no symbol: give ticker="):
        give(pyocp.Engine(DATE), Trade.from_dict(vendors.polygon_rows()[0]))


@pytest.mark.parametrize("wrap", [lambda row: row, lambda row: [row], lambda row: {"results": [row]}])
@pytest.mark.parametrize("conditions", [{}, {"conditions": [35]}, {"conditions": [55]}])
def test_polygons_regular_trades_need_no_option(wrap, conditions):
    row = {"exchange": 10, "price": 7.5, "size": 100, "sip_timestamp": 1_797_627_420_000_000_000} | conditions
    engine = pyocp.Engine(DATE)
    engine.ingest(wrap(row), ticker="XYZ")
    assert (engine.last_sale("XYZ"), engine.stats()["unknown_conditions"]) == (7.5, 0)


@pytest.mark.parametrize(
    "empty", [{"status": "OK", "request_id": "a"}, {"results": [], "status": "OK"}, {"trades": {}}]
)
def test_an_empty_page_adds_nothing(empty, write):
    engine = pyocp.Engine(DATE)
    engine.ingest([empty, write("empty.json", json.dumps(empty))])
    assert pyocp.feed_message(engine, empty) == engine.stats()["ticks"] == 0


def test_polygons_corrected_close_has_no_size(write):
    close = {"ev": "T", "sym": "XYZ", "x": 11, "p": 10.02, "c": [38, 41], "t": 1_797_628_200_000}
    engine = pyocp.Engine(DATE)
    engine.ingest(write("t.jsonl", json.dumps(close)))
    assert pyocp.feed_message(engine, close) == 1
    with pytest.raises(pyocp.DataError, match="size"):
        pyocp.feed_message(engine, close | {"c": []})


OWN = {"time": "2026-12-18 15:57", "symbol": "XYZ", "price": 1, "size": 100, "conditions": "", "exchange": "N"}


@pytest.mark.parametrize(
    ("ticks", "message"),
    [
        ([OWN, OWN | {"price": -1}], "the ticks, item 2, column price: '-1' is negative"),
        ([[OWN, OWN | {"size": "x"}]], "the ticks, item 1, object 2, column size"),
        ([OWN | {"time": dt.datetime.fromisoformat(OWN["time"])}], "the times have no time zone"),
        (alpaca.QuoteSet({"XYZ": [QUOTE]}), "this is not a page of trades"),
        ({"XYZ": [QUOTE]}, "it holds quotes, and closes need trades"),
        ([PAGE, PAGE], "would count twice"),
        ([alpaca.TradeSet(STANDING)] * 2, "would count twice"),
    ],
)
def test_bad_objects(ticks, message):
    with pytest.raises(pyocp.DataError, match=message):
        pyocp.official_closes(ticks)


def test_a_table_may_have_a_column_named_as_a_page_is():
    table = {name: [value] for name, value in OWN.items()} | {"trades": [1], "T": ["t"]}
    assert vendors.read([table], timezone="Eastern").batches[0].rows == 1


def test_pyocp_imports_neither_package():
    code = "import sys, pyocp.readers.dispatch; assert not sys.modules.keys() & {'alpaca', 'massive', 'pydantic'}"
    subprocess.run([sys.executable, "-c", code], check=True)
