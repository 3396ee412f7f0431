"""What --symbols and --date leave unread changes no row."""

import random
import warnings

import lakes
import polars as pl
import pytest
from lakes import DAYS
from support import varied

import pyocp
from pyocp.market.findings import collected
from pyocp.readers.lakes.selection import Selection
from pyocp.tapes import run

KEYS = [
    [],
    [],
    ["date"],
    ["symbol"],
    ["date", "symbol"],
    ["symbol", "date"],
    ["year", "month", "day"],
    ["year", "month"],
]
pytestmark = pytest.mark.filterwarnings("ignore::pyocp.DataWarning")


def outcome(ticks, **options):
    """The rows or the error, and the reasons of the warnings."""
    with collected() as said:
        try:
            rows = lakes.rows_of(pyocp.official_closes(ticks, **options).to_csv())
        except pyocp.DataError as error:
            rows = str(error).partition(", only of")[0]
    return rows, {warning.reason for warning in said}


def some_options(rng):
    asked = [lakes.ODD_SYMBOLS.get(one, one) for one in lakes.SYMBOLS[: rng.choice([7, 100])]]
    options = {"actions": lakes.RENAME, "complete": rng.random() < 0.4}
    if rng.random() < 0.85:
        options["symbols"] = rng.sample([*asked, "NONE"], rng.randint(1, 2))
    if rng.random() < 0.6:
        options["date"] = rng.choice(DAYS)
    listed = [symbol for symbol in lakes.SYMBOLS if symbol != "NEW" or "date" in options]
    options |= {"securities": dict.fromkeys(listed, "NYSE")} if rng.random() < 0.5 else {"listing": "NYSE"}
    if rng.random() < 0.4:
        options["prior"] = dict.fromkeys(listed[rng.randint(0, 4) :], 10)
    if rng.random() < 0.15:
        options |= {"impaired": "NYSE", "at": rng.choice(["14:00", "15:30"])}
    if rng.random() < 0.15:
        options["as_of"] = rng.choice(["15:58", "16:05", "17:00"])
    return options


@pytest.mark.parametrize("seed", range(16))
def test_any_selection_from_any_lake_equals_reading_everything(seed, tmp_path, monkeypatch):
    rng, keys = random.Random(varied(seed)), KEYS[seed % len(KEYS)]
    zone = rng.choice(["America/New_York", "UTC"])
    ticks = lakes.market(varied(seed), rng.choice(lakes.DAMAGE))
    lake = lakes.write(
        ticks,
        tmp_path / "lake",
        keys,
        order=rng.choice(["time", "symbol", "day and symbol"]),
        format=rng.choice(["parquet", "parquet", "csv"]) if keys and zone != "UTC" else "parquet",
        zone=zone,
        clock=zone != "UTC" and bool({"date", "day"} & set(keys)) and rng.random() < 0.5,
    )
    whole = [pyocp.official_closes(one, listing="NYSE", complete=True).to_csv() for one in (lake, ticks)]
    assert whole[0] == whole[1]
    for _ in range(6):
        options = some_options(rng)
        with monkeypatch.context() as patch:
            patch.setattr(run, "Selection", lambda *_: Selection())
            everything, all_warnings = outcome(lake, **options)
        rows, its_warnings = outcome(lake, **options)
        assert rows == everything, options
        assert its_warnings <= all_warnings, options


def one_day(**closes):
    """Each symbol has a trade at noon, and a closing print if its value is true."""
    rows = [
        (f"2026-12-01 {time}", symbol, 10, 500, conditions, "N")
        for symbol, closed in closes.items()
        for time, conditions in [("12:00:00", ""), ("16:00:01", "6" if closed else "T")]
    ]
    return pl.DataFrame(rows, ["time", "symbol", "price", "size", "conditions", "exchange"], orient="row")


def with_bad_price(ticks, where):
    return ticks.with_columns(price=pl.when(where).then(-1).otherwise("price"))


@pytest.mark.parametrize("spelt", ["BRK.B", "BRK/B", "brk.b", "BRK-B", "BRK B"])
def test_row_groups_of_other_symbols_are_not_read(spelt, tmp_path):
    ticks = one_day(**{"AAA": True, spelt: True, "ZZZ": True})
    with_bad_price(ticks, pl.col("symbol") != spelt).write_parquet(path := tmp_path / "t.parquet", row_group_size=2)
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # What was read is all from one venue, which says nothing of the whole.
        (close,) = pyocp.official_closes(path, listing="NYSE", symbols=["BRK.B"])
    assert (close.price, close.status) == (10, "final")
    with pytest.raises(pyocp.DataError, match="row 0, column price"):
        pyocp.official_closes(path, listing="NYSE")


def test_a_bad_row_keeps_its_number_after_row_groups_of_other_days(tmp_path):
    ticks = lakes.market(1).with_row_index()
    bad = ticks.filter(pl.col("time").dt.date() == DAYS[2])["index"][100]
    ticks = with_bad_price(ticks, pl.col("index").is_in([0, bad]))
    ticks.write_parquet(path := tmp_path / "t.parquet", row_group_size=50)
    assert pyocp.official_closes(path, listing="NYSE", date=DAYS[1])
    with pytest.raises(pyocp.DataError, match=f"row {bad}, column price"):
        pyocp.official_closes(path, listing="NYSE", date=DAYS[2])


def test_folders_of_other_days_and_symbols_are_not_read(tmp_path):
    lake = lakes.write(one_day(AAA=True, BBB=True), tmp_path / "date=2026-12-01", ["symbol"])
    for folder in ("date=2026-11-30", "date=2026-12-02", "date=2026-10-01", "date=2026-12-01/symbol=CCC"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "0.parquet").write_bytes(b"PAR1 and no more")
    (close,) = pyocp.official_closes(lake.parent, listing="NYSE", date="2026-12-01", symbols=["AAA"], prior={"AAA": 10})
    assert (close.price, close.status) == (10, "final")
    with pytest.raises(pyocp.DataError, match=r"symbol=CCC.*damaged"):
        pyocp.official_closes(lake.parent, listing="NYSE", date="2026-12-01")


def test_a_calculated_close_is_judged_by_the_whole_tape(tmp_path):
    """AAA alone looks sound, but its listing market has closed nothing."""
    ticks = one_day(**{f"A{first}{second}": False for first in "ABCDEFGHIJ" for second in "ABCDEFGHIJK"})
    late = ticks.tail(1).with_columns(time=pl.lit("2026-12-01 17:00:00"), exchange=pl.lit("D"))
    pl.concat([ticks, late]).write_parquet(path := tmp_path / "t.parquet", row_group_size=2)
    (close,) = pyocp.official_closes(path, listing="NYSE", symbols=["AAA"])
    assert (close.status, close.reasons[0]) == ("doubtful", "no_closing_prints")


def test_only_the_day_with_a_calculated_close_is_read_whole(tmp_path):
    for day, closed in (("2026-12-01", False), ("2026-12-02", True), ("2026-12-03", True)):
        ticks = one_day(AAA=closed, BBB=True).with_columns(pl.col("time").str.slice(11))
        bad = (pl.col("symbol") == "BBB") & (day == "2026-12-03")
        lakes.write(with_bad_price(ticks, bad), tmp_path / f"date={day}", ["symbol"])
    closes = pyocp.official_closes(tmp_path, listing="NYSE", symbols=["AAA"], complete=True)
    assert [close.price for close in closes] == [10, 10, 10]


def test_a_day_that_the_lake_lacks_is_an_error(tmp_path):
    lake = lakes.write(lakes.market(1), tmp_path / "lake", ["year", "month", "day"])
    for date in ("2026-12-10", "2025-03-03"):
        with pytest.raises(pyocp.DataError, match=f"has no ticks of {date}"):
            pyocp.official_closes(lake, listing="NYSE", date=date)


def test_a_close_is_explained_after_skipping(tmp_path):
    lake = lakes.write(one_day(AAA=True, BBB=True), tmp_path / "lake", ["symbol"])
    (close,) = pyocp.official_closes(lake, listing="NYSE", symbols=["AAA"])
    assert close.explain().close == close


def test_a_stream_beside_a_lake_is_read_once(tmp_path):
    lake = lakes.write(one_day(BBB=True, CCC=True), tmp_path / "lake", ["symbol"])
    stream = one_day(AAA=False).to_arrow().to_reader()
    (close,) = pyocp.official_closes([lake, stream], listing="NYSE", symbols=["AAA"], complete=True)
    assert (close.price, close.method) == (10, "listing_last_sale")
