"""Whether a close can be relied on, and why."""

import copy
import csv
import datetime as dt
import json

import pyarrow
import pytest
from support import DATE, TAQ_HEADER, TAQ_NAME, taq_row

import pyocp
from pyocp.rules.reasons import REASONS

HEADER = "time,symbol,price,size,conditions,exchange,id"
SALES = [f"{DATE} 15:59:50,XYZ,20.08,100,,N,1", f"{DATE} 15:59:55,XYZ,20.09,100,,P,2"]
AUCTION, LATER = f"{DATE} 16:03:19,XYZ,20.00,80000,6,N,3", f"{DATE} 16:20:00,ZZZ,5.00,100,T,K,99"


def engine_with(*trades, listing="N", date=DATE, rules=None, **fields):
    engine = pyocp.Engine(date, rules=rules)
    engine.add_security("XYZ", listing, **fields)
    for id, (time, price, size, conditions, exchange) in enumerate(trades, 1):
        engine.trade("XYZ", time, price, size, conditions, exchange, id)
    return engine


def status(engine, **options):
    return engine.official_close("XYZ", **options).status


def test_a_time_that_is_asked_for_vouches_for_nothing():
    engine = engine_with(("11:00", 10, 100, "", "N"))
    close = engine.official_close("XYZ", as_of="16:30")
    assert (close.status, close.provisional) == ("provisional", True)
    assert "until 16:15" in close.notes[0]
    assert "advance_to" in close.notes[0]
    engine.advance_to("16:14:59.999")
    assert status(engine) == "provisional"
    engine.advance_to("16:15")
    assert [status(engine, as_of=time) for time in (None, "16:30", "16:14")] == ["final", "final", "provisional"]
    assert "later as_of=" in engine.official_close("XYZ", as_of="16:14").notes[0]
    assert status(copy.copy(engine)) == "final"


@pytest.mark.parametrize("time", [None, "2026-12-17 16:00", "4:15"])
def test_a_time_to_advance_to_must_be_clear(time):
    with pytest.raises(ValueError, match=r"not on or after the trading day|before or after noon"):
        engine_with().advance_to(time)


def test_the_wait_moves_with_the_close_and_is_a_setting():
    engine = engine_with(("11:00", 10, 100, "", "N"), ("13:15", 10, 100, "T", "K"), date="2026-12-24")
    assert [status(engine, as_of=time) for time in ("13:14", None)] == ["provisional", "final"]
    rules = pyocp.Rules(settling_time=dt.timedelta(minutes=1))
    close = engine_with(("11:00", 10, 100, "", "N"), ("16:01", 10, 100, "T", "K"), rules=rules).official_close("XYZ")
    assert (close.status, close.notes) == ("final", ("the setting settling_time is 0:01:00, and not 0:15:00",))


@pytest.mark.parametrize(
    ("size", "conditions", "exchange", "at", "expected"),
    [
        (100, "6", "N", None, "final"),
        (0, "M", "N", None, "final"),
        (99, "6", "N", None, "provisional"),
        (100, "6", "P", None, "provisional"),
        (100, "6", "P", "14:00", "final"),
        (100, "6", "N", "14:00", "provisional"),
        (100, "6", "P", "15:30", "provisional"),
    ],
)
def test_what_settles_a_close(size, conditions, exchange, at, expected):
    engine = engine_with(("11:00", 10, 100, "", "N"), ("16:00:01", 10, size, conditions, exchange))
    if at:
        engine.declare_impaired("N", at)
    assert status(engine) == expected


@pytest.mark.parametrize(
    ("listing", "etp", "date", "size", "expected"),
    [
        ("P", None, DATE, 0, "doubtful"),
        ("Z", None, DATE, 50, "doubtful"),
        ("P", None, DATE, 100, "final"),
        ("P", False, DATE, 0, "final"),
        ("P", True, "2018-06-01", 0, "final"),
        ("N", True, DATE, 0, "doubtful"),
        ("N", None, DATE, 0, "final"),
        ("Q", True, "2025-07-15", 5, "final"),
        ("Q", True, "2025-07-16", 5, "doubtful"),
    ],
)
def test_a_product_that_would_be_priced_from_quotes(listing, etp, date, size, expected):
    trades = [("10:00", 10, 100, "", listing), ("11:00", 10, 100, "", "K")]
    trades += [("16:00", 10, size, "6" if size >= 100 else "6I", listing)] * bool(size)
    engine = engine_with(*trades, listing=listing, date=date, etp=etp)
    engine.advance_to("16:15")
    assert status(engine) == expected
    engine.trade("XYZ", "16:00:01", "10.005", 0, "M", listing)
    assert status(engine) == "final"


@pytest.mark.parametrize(
    ("settings", "note"),
    [
        ({"vwap_window": dt.timedelta(minutes=30)}, "the setting vwap_window is 0:30:00, and not 0:05:00"),
        ({"vwap_decimals": 2}, "the setting vwap_decimals is 2, and not 6"),
        ({"vwap_rounding": "down"}, "the setting vwap_rounding is down, and not half_up"),
        ({"vwap_includes_closing_prints": False}, "the setting vwap_includes_closing_prints is False, and not True"),
        ({"reporting_grace": dt.timedelta(0)}, "the setting reporting_grace is 0:00:00, and not 0:00:10"),
        ({"alternate_cutoff": dt.time(14)}, "the setting alternate_cutoff is 14:00:00, and not 15:00:00"),
    ],
)
def test_a_setting_that_departs_from_the_rule_is_named_where_it_could_matter(settings, note):
    engine = engine_with(("15:58", 10, 100, "", "K"), ("16:20", 10, 100, "M", "N"), rules=pyocp.Rules(**settings))
    assert engine.official_close("XYZ").notes == ()
    engine.declare_impaired("N", "15:30")
    assert engine.official_close("XYZ").notes == (note,)


def test_every_setting_has_a_note():
    named = {reason.note.split()[2] for reason in REASONS if reason.note.startswith("the setting ")}
    assert named == set(pyocp.Rules.__slots__)
    assert not any("; " in reason.note for reason in REASONS)


@pytest.mark.parametrize("form", ["csv", "taq", "frame", "engine"])
@pytest.mark.parametrize(("second_id", "expected"), [(2, "doubtful"), (3, "final")])
def test_a_closing_print_that_is_repeated(write, form, second_id, expected, recwarn):
    rows = [f"{DATE} 16:00:01,XYZ,10.00,60,6 I,N,{id}" for id in (2, second_id)]
    source = write("t.csv", HEADER, SALES[1], *rows)
    if form == "taq":
        source = write(TAQ_NAME, TAQ_HEADER, *(taq_row("160001", 10, 60, " 6 I", "N", id=id) for id in (2, second_id)))
    elif form == "frame":
        times = pyarrow.array([1797627601 * 10**9] * 2, pyarrow.timestamp("ns", "UTC"))
        terms = {"symbol": "XYZ", "price": 10.0, "size": 60, "conditions": "6 I", "exchange": "N"}
        source = pyarrow.table(
            {"time": times, "id": [2, second_id]} | {name: [value] * 2 for name, value in terms.items()}
        )
    if form == "engine":
        (engine := pyocp.Engine(DATE, listing="N")).ingest(source)
        assert status(engine) == status(copy.copy(engine)) == expected
        return
    assert pyocp.official_closes(source, listing="N")[0].status == expected
    assert any("dedupe=True" in str(warning.message) for warning in recwarn) == (expected == "doubtful")
    assert "repeated_print" not in pyocp.official_closes(source, listing="N", dedupe=True, complete=True)[0].reasons


@pytest.mark.parametrize("conditions", ["6", "M", "9"])
def test_nothing_from_before_the_open_sets_a_close(conditions):
    engine = engine_with(("2026-12-17 21:30", "123.47", 100, conditions, "N"), ("15:59", 10, 100, "", "N"))
    assert engine.official_close("XYZ").price == 10
    assert engine.official_close("XYZ").explain().close.published is None


def test_a_skipped_row_is_a_doubt_unless_the_listing_market_has_closed(write):
    path = write("t.csv", HEADER, *SALES, "garbled", f"{DATE} 16:00:01,ABC,7,100,6,N,1", LATER)
    engine = pyocp.Engine(DATE, listing="N")
    with pytest.warns(pyocp.DataWarning, match="skipped 1 bad row"):
        closes = pyocp.official_closes(path, listing="N", skip_bad_rows=True)
    with pytest.warns(pyocp.DataWarning, match="skipped 1 bad row"):
        engine.ingest(path, skip_bad_rows=True)
    assert list(closes) == list(engine.official_closes()) == list(copy.copy(engine).official_closes())
    assert (closes["ABC"].status, closes["ABC"].notes, closes["XYZ"].status) == ("final", (), "doubtful")


def test_a_page_that_was_missing_can_be_given_later(write):
    def page(minute, token):
        trade = {
            "t": f"{DATE}T21:{minute}:00Z",
            "x": "ND"[minute % 2],
            "p": 10,
            "s": 100,
            "c": ["T"],
            "i": minute,
            "z": "A",
        }
        return write(f"{minute}.json", json.dumps({"symbol": "XYZ", "trades": [trade], "next_page_token": token}))

    engine = pyocp.Engine(DATE, prior={"XYZ": 10})
    with pytest.warns(pyocp.DataWarning, match="page"):
        engine.ingest(page(20, "more"))
    assert "missing_page" in engine.official_close("XYZ").reasons
    engine.ingest(page(21, None))
    assert status(engine) == "final"


@pytest.mark.parametrize(("count", "expected"), [(2, "final"), (3, "provisional")])
def test_a_taq_trailer_with_the_right_count_vouches_for_the_day(write, recwarn, count, expected):
    rows = [taq_row("1100", 10, exchange="N"), taq_row("1200", 11), f"END|20261218|{count}"]
    assert pyocp.official_closes(write(TAQ_NAME, TAQ_HEADER, *rows), listing="N")[0].status == expected
    assert bool(recwarn) == (expected != "final")


@pytest.mark.parametrize("format", ["csv", "json", "parquet"])
@pytest.mark.parametrize(("options", "expected"), [([], "provisional"), (["--complete"], "doubtful")])
def test_a_status_carries_into_the_next_day(write, cli, tmp_path, format, options, expected):
    first = write("a.csv", HEADER, "2026-12-17 15:00,XYZ,20,100,,P,1", "2026-12-17 15:00,ABC,7,100,,P,1")
    second = write("b.csv", HEADER, f"{DATE} 11:00,XYZ,20,1,I,K,1", f"{DATE} 16:00,ABC,7,100,6,P,1", LATER)
    cli("close", first, "--listing", "P", *options, "-o", prior := tmp_path / f"prior.{format}")
    stocks = write("s.csv", "symbol,listing,etp", "XYZ,P,no", "ABC,P,no", "ZZZ,P,no")
    rows = csv.DictReader(cli("close", second, "--securities", stocks, "--prior", prior).stdout.splitlines())
    assert [(row["status"], row["notes"]) for row in rows][:2] == [
        ("final", ""),
        (expected, f"its prior close was {expected}"),
    ]


def test_every_form_has_the_status(write):
    with pytest.warns(pyocp.DataWarning, match=r"ends at 16:03:19, .* not final for ABC: .*complete=True"):
        closes = pyocp.official_closes(
            write("t.csv", HEADER, *SALES, AUCTION, f"{DATE} 11:00,ABC,7,100,,N,1"), listing="N"
        )
    expected = ["provisional", "final"]
    assert [close.status for close in closes] == expected
    assert [row["status"] for row in csv.DictReader(closes.to_csv().splitlines())] == expected
    assert [row["status"] for row in json.loads(closes.to_json())] == expected
    assert closes.to_numpy()["status"].tolist() == pyarrow.table(closes)["status"].to_pylist() == expected
    assert "It is provisional" in str(closes["ABC"].explain())
    assert "It is final, since NYSE has closed it" in str(closes["XYZ"].explain())


def test_the_table_shows_it_and_counts_each(write, cli):
    path = write("t.csv", HEADER, *SALES, AUCTION, f"{DATE} 11:00,ABC,7,100,,N,1")
    table = cli("close", path, "--listing", "N", "--format", "table").stdout
    assert "ABC      7.00  PROVISIONAL" in table
    assert table.endswith("\n1 final, 1 provisional, 0 doubtful.\n")


@pytest.mark.parametrize(("rows", "code"), [(SALES, 4), ([*SALES, AUCTION], 0)])
def test_strict_still_writes_its_output(write, cli, tmp_path, rows, code):
    path = write(f"in/{DATE}.csv", HEADER, *rows)
    assert cli("close", path, "--listing", "N").exit_code == 0
    assert cli("close", path, "--listing", "N", "--strict", "-o", tmp_path / "closes.csv").exit_code == code
    assert cli("backfill", path.parent, "-o", tmp_path / "out", "--listing", "N", "--strict").exit_code == code
    assert (tmp_path / f"out/{DATE}.csv").read_text() == (tmp_path / "closes.csv").read_text()


def test_prints_are_refused_only_before_the_close(write, cli, tmp_path):
    options = ["--listing", "N", "--impaired", "N", "--at", "15:30", "--prints", tmp_path / "prints.csv"]
    assert cli("close", write("t.csv", HEADER, *SALES), *options).exit_code == 2
    result = cli("close", write("t.csv", HEADER, *SALES, AUCTION), *options)
    assert (result.exit_code, "20.085,0,M,N" in (tmp_path / "prints.csv").read_text()) == (0, True)
    assert "the prints are of closes that are not final for XYZ" in result.stderr
