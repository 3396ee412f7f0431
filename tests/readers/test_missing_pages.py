"""A REST page that promises a successor which the input lacks."""

import base64
import datetime as dt
import json
import random

import pytest
from support import DATE, at, prices, varied
from vendors import DAY, Flawed, read, utc

import pyocp
from pyocp.market import flaws

EVE = DAY - dt.timedelta(1)
EMPTY = {"status": "OK", "request_id": "1"}


def encoded(text):
    return base64.urlsafe_b64encode(text.encode()).decode()


def polygon(*hours, symbol="XYZ", rest=None):
    """Hours count from midnight, so -9 is 15:00 on the day before. `rest` is the query for the next page."""
    rows = [{"sip_timestamp": at(hour), "price": 10, "size": 100, "exchange": 10} for hour in hours]
    if rest is None:
        return {"results": rows, "ticker": symbol}
    cursor = encoded(rest).strip("=")
    return {"results": rows, "next_url": f"https://example.invalid/v3/trades/{symbol}?cursor={cursor}"}


def alpaca(stop=None, **hours):
    """`stop` is the symbol in its token."""
    trades = {s: [{"t": utc(at(hour)), "x": "N", "p": 10, "s": 100, "c": [" "]} for hour in hours[s]] for s in hours}
    return {"trades": trades, "next_page_token": stop and encoded(f"{stop}|0|N|1")}


def alone(page):
    """As Alpaca sends it for a request that can name only one symbol."""
    ((symbol, rows),) = page["trades"].items()
    return page | {"trades": rows or None, "symbol": symbol}


TODAY, EVE_ONLY = f"order=asc&timestamp.lte={DATE}", f"order=asc&timestamp.lt={DATE}"
WHOLE = {
    "oldest first": [polygon(10, 11, rest=TODAY), polygon(12, 13, rest=TODAY), polygon(14)],
    "newest first": [polygon(14, 13, rest=""), polygon(12, 11, rest=""), polygon(10)],
    "single rows": [polygon(10, rest=""), polygon(11, rest=""), polygon(12)],
    "single rows, newest first": [polygon(12, rest=""), polygon(11, rest=""), polygon(10)],
    "one time over three pages": [polygon(10, 11, rest=""), polygon(11, 11, rest=""), polygon(11)],
    "an empty last page": [polygon(10, 11, rest=TODAY), EMPTY],
    "an empty list": [polygon(10, 11, rest=TODAY), EMPTY | {"results": []}],
    "two empty last pages": [polygon(10, rest=TODAY), polygon(10, symbol="ABC", rest=TODAY), EMPTY, EMPTY],
    "two days in a request": [polygon(-9, -7, rest=TODAY), polygon(10)],
    "a request for each day": [polygon(-10, -9, rest=EVE_ONLY), polygon(-8), polygon(10, 11, rest=TODAY), polygon(12)],
    "overlapping downloads": [polygon(10, 12, rest=TODAY), polygon(9, 11, 13)],
    "several symbols": [alpaca("B", A=[10, 15], B=[10]), alpaca("C", B=[11], C=[9, 10]), alpaca(C=[12], D=[9])],
    "a page that ends with its symbol": [alpaca("B", A=[10], B=[10, 17]), alpaca(C=[9])],
    "several symbols, newest first": [alpaca("A", A=[15, 14], B=[12, 11]), alpaca(A=[13, 10])],
    "Alpaca's empty page": [alpaca("A", A=[10, 11]), alpaca()],
    "Alpaca's empty page of one symbol": [alone(alpaca("A", A=[10, 11])), alone(alpaca(A=[]))],
}
LACKING = {
    "the last": ([polygon(10, 11, rest=TODAY), polygon(12, 13, rest=TODAY)], [(DAY, "XYZ")]),
    "with no cursor to read": ([polygon(10, 11, rest="")], [(None, "XYZ")]),
    "newest first": ([polygon(14, 13, rest=f"timestamp.gte={EVE}"), polygon(15)], [(EVE, "XYZ"), (DAY, "XYZ")]),
    "single rows": ([polygon(10, rest=""), polygon(11, rest="")], [(None, "XYZ")]),
    "one time over two pages": ([polygon(10, 11, rest=""), polygon(11, 11, rest="")], [(None, "XYZ")]),
    "another symbol's is whole": ([polygon(10, 17, symbol="A.B", rest=TODAY), polygon(18)], [(DAY, "A B")]),
    "the next day's is another request": ([polygon(-9, -7, rest=EVE_ONLY), polygon(10)], [(EVE, "XYZ")]),
    "the afternoon's is another": ([polygon(9, 10, rest=f"timestamp.lt={at(12)}"), polygon(13)], [(DAY, "XYZ")]),
    "from both ends": ([polygon(9, 10, rest=""), polygon(15, 14, rest="")], [(DAY, "XYZ")]),
    "in the middle": ([polygon(-12, -11, rest=TODAY), polygon(11)], [(EVE, "XYZ"), (DAY, "XYZ")]),
    "too few empty pages": (
        [polygon(10, rest=TODAY), polygon(10, symbol="ABC", rest=TODAY), EMPTY],
        [(DAY, "XYZ"), (DAY, "ABC")],
    ),
    "after an empty page": ([polygon(rest=TODAY)], [(None, "XYZ")]),
    "another vendor's empty page": ([polygon(10, rest=TODAY), alpaca()], [(DAY, "XYZ")]),
    "of one symbol": ([alone(alpaca("A", A=[10, 17])), alone(alpaca(B=[10])), alone(alpaca(C=[]))], [(None, "A")]),
    "of one day": ([alone(alpaca("A", A=[-12, -11])), alone(alpaca(A=[5, 10]))], [(EVE, "A")]),
    "of symbols unseen": ([alpaca("B", A=[10], B=[10, 17])], [(None, None)]),
    "between two symbols": ([alpaca("A", A=[10, 11]), alpaca(B=[14])], [(None, None)]),
}


@pytest.fixture(params=["a file each", "one file"])
def saved(request, write_all):
    def saved(pages):
        texts = random.Random(varied(1)).sample([json.dumps(page) for page in pages], len(pages))
        files = {"all.jsonl": "\n".join(texts)} if request.param == "one file" else dict(enumerate(texts))
        return write_all(files)

    return saved


@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize("case", WHOLE)
def test_pages_that_are_all_there(saved, case, copies):
    found = read(saved(WHOLE[case] * copies), dedupe=copies > 1)
    assert (found.flaws, found.warnings) == (set(), [])


@pytest.mark.parametrize("case", LACKING)
def test_a_page_is_missing(saved, case):
    pages, scopes = LACKING[case]
    found = read(saved(pages))
    assert found.flaws == {Flawed(flaws.MISSING_PAGE, *scope) for scope in scopes}
    assert len(found.warnings) == 1


def test_a_page_is_not_its_own_successor(saved):
    assert read(saved([polygon(10, 11, rest=TODAY)] * 2), dedupe=True).flaws == {Flawed(flaws.MISSING_PAGE, DAY, "XYZ")}


def test_an_empty_page_is_of_the_symbol_in_its_files_name(write_all):
    pages = {"a.json": polygon(10, rest=TODAY), "b.json": polygon(10, symbol="ABC", rest=TODAY), "abc_2.json": EMPTY}
    found = read(write_all({name: json.dumps(page) for name, page in pages.items()}))
    assert found.flaws == {Flawed(flaws.MISSING_PAGE, DAY, "XYZ")}


@pytest.mark.parametrize("link", ["é", "A", 5, ["x"], "?cursor=" + encoded("timestamp.lte=9999-99-99&order=x")])
def test_a_link_that_cannot_be_read_still_promises_a_page(saved, link):
    pages = [polygon(10) | {"next_url": link}, alone(alpaca(A=[10])) | {"next_page_token": link}]
    assert read(saved(pages)).flaws == {Flawed(flaws.MISSING_PAGE, None, symbol) for symbol in ("XYZ", "A")}


def test_the_warning_says_where_the_pages_stop(saved):
    path = saved([alpaca("XYZ", XYZ=[10], ABC=[17])])
    with pytest.warns(pyocp.DataWarning, match="page says that another follows.* from XYZ at 2026-12-18T10:00:00"):
        assert prices(pyocp.official_closes(path, listing="N"))["XYZ"] == "10.00"


def test_an_empty_page_alone_has_no_ticks(saved):
    with pytest.raises(pyocp.DataError, match="the input has no ticks"):
        pyocp.official_closes(saved([EMPTY]))


def test_real_pages(shared):
    first, second = sorted((shared / "data/polygon").glob("XLE_*"))
    found = read([first, second])
    assert found.flaws == {Flawed(flaws.MISSING_PAGE, dt.date(2026, 10, 6), "XLE")}
    assert [warning.startswith(str(second)) and "other page" not in warning for warning in found.warnings] == [True]
    assert read(shared / "data/alpaca/trades.json.gz").flaws == {Flawed(flaws.MISSING_PAGE)}
