"""Programs written against a release keep working, and what they stored still opens. record.py writes the fixtures."""

import abc
import csv
import inspect
import json
import os
import pickle
import re
import shutil
import sysconfig
from decimal import Decimal
from pathlib import Path

import pyarrow.parquet
import pytest
from interface import ROOT, interface
from record import INPUT_TIME, NEXT_DAY, described, raised, samples, supplement_of
from support import run

import pyocp
import pyocp.venues

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.txt"))
PICKLES = [path for release in RELEASES for path in sorted(release.glob("pickles/*"))]
LISTINGS = {"symbol": ["ABCD", "IDLE", "QUIET", "XYZ"], "listing": ["Nasdaq", "NYSE", "NYSE", "NYSE"]}
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def cut_to(old, new):
    """`new` without the fields that `old` lacks."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {name: cut_to(old[name], new[name]) for name in old if name in new}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(cut_to, old, new))
    return new


def rows(path):
    if path.suffix == ".parquet":
        return pyarrow.parquet.read_table(path).to_pylist()
    return list(csv.DictReader(path.read_text().splitlines()))


def test_the_first_release_is_recorded():
    assert RELEASES[0].name == "0.1.0"


def lost_since(release):
    files = [path for path in (release / "interface.txt", supplement_of(release)) if path.exists()]
    return {line for path in files for line in path.read_text().splitlines()} - set(interface())


@each_release
def test_nothing_public_is_lost(release):
    assert lost_since(release) == set()


@pytest.mark.parametrize(("name", "member"), [("Watch", "poll"), ("Explanation", "plot")])
def test_a_lost_member_of_a_result_is_noticed(name, member, monkeypatch):
    monkeypatch.delattr(getattr(pyocp, name), member)
    assert f"{name} has {member}" in lost_since(Path(__file__).with_name("0.2.0"))


def test_what_calls_give_and_raise_is_exported():
    engine = pyocp.Engine("2026-12-18", listing="NYSE")
    engine.add_security("XYZ", prior_close=12)
    given = engine.watch(), engine.official_close("XYZ").explain(), raised(lambda: pyocp.Engine("2026-12-19"))
    assert tuple(map(type, given)) == (pyocp.Watch, pyocp.Explanation, pyocp.CallError)
    assert {"Watch", "Explanation", "CallError"} <= set(pyocp.__all__) <= set(dir(pyocp))
    assert not hasattr(pyocp, "Explanations")


@pytest.mark.compiles
@each_release
def test_the_stable_headers(release, tmp_path):
    folders = [f"-I{folder}" for folder in (pyocp.get_include(), sysconfig.get_path("include"))]
    run(os.environ.get("CXX", "c++"), "-std=c++20", "-fsyntax-only", *folders, release / "headers.cpp", cwd=tmp_path)


@pytest.mark.parametrize("path", PICKLES, ids=lambda path: f"{path.parents[1].name}-{path.stem}")
def test_pickles_open_whole(path):
    stored = json.loads((path.parents[1] / "pickles.json").read_text())[path.stem]
    opened = pickle.loads(path.read_bytes())
    assert cut_to(stored, described(opened)) == stored
    assert described(pickle.loads(pickle.dumps(opened))) == described(opened)


@each_release
@pytest.mark.parametrize("format", ["csv", "json", "parquet"])
def test_stored_closes_serve_as_prior_closes(release, format):
    closes = pyocp.official_closes(NEXT_DAY, securities=LISTINGS, prior=release / f"closes.{format}")
    assert {close.symbol: close.price for close in closes} == {
        "ABCD": Decimal("48.10"),
        "IDLE": Decimal("309.85"),
        "QUIET": Decimal("7.30"),
        "XYZ": Decimal("9.25"),
    }
    assert str(closes["XYZ"].short_sale_restricted_until) == "2026-12-22"
    with pytest.warns(pyocp.DataWarning, match="these prior closes are provisional"):
        closes = pyocp.official_closes(NEXT_DAY, securities=LISTINGS, prior=release / f"provisional.{format}")
    assert "its prior close was provisional" in closes["QUIET"].notes


@each_release
@pytest.mark.parametrize("format", ["csv", "parquet"])
@pytest.mark.parametrize("archived", [False, True])
def test_a_backfill_resumes_in_its_folder(release, format, archived, tmp_path, cli):
    folder = shutil.copytree(release / "backfill", tmp_path / "backfill")
    for path in [*folder.glob("in/*"), folder / "securities.csv"]:
        os.utime(path, (INPUT_TIME, INPUT_TIME))
    if archived:
        (folder / "in/2026-12-18.csv").unlink()
        (folder / format / f"2026-12-21.{format}").unlink()
    arguments = ["-o", folder / format, "--securities", folder / "securities.csv", "--format", format, "--workers", 1]
    assert cli("backfill", folder / "in", *arguments).exit_code == 0
    for day in ("2026-12-18", "2026-12-21"):
        stored = rows(release / "backfill" / format / f"{day}.{format}")
        stored = [{name: value for name, value in row.items() if name != "notes"} for row in stored]  # which may grow
        assert cut_to(stored, rows(folder / format / f"{day}.{format}")) == stored


def modules_in_pickle_of(value):
    return set(re.findall(rb"(?m)c(pyocp[\w.]*)$", pickle.dumps(value, 2)))


def test_new_pickles_name_no_private_module():
    for value in samples().values():
        assert modules_in_pickle_of(value) == {b"pyocp"}


@pytest.mark.parametrize("with_dask", [False, True])
def test_a_private_kind_of_error_is_pickled_as_a_public_one(with_dask):
    if with_dask:
        pytest.importorskip("distributed")  # which changes how every exception is pickled
    error = raised(lambda: pyocp.official_closes(ROOT / "examples/quotes.csv"))
    error.add_note("while testing")
    assert modules_in_pickle_of(error) == {b"pyocp"}
    opened = pickle.loads(pickle.dumps(error))
    assert (isinstance(opened, pyocp.DataError), opened.args, opened.__notes__) == (True, error.args, ["while testing"])


class OwnEngine(pyocp.Engine, abc.ABC):
    pass


class OwnError(pyocp.DataError):
    pass


class OwnGap(pyocp.Gap):
    pass


@pytest.mark.parametrize("protocol", range(2, pickle.HIGHEST_PROTOCOL + 1))
def test_a_callers_subclass_is_pickled_as_itself(protocol):
    for value in (OwnEngine("2026-12-18"), OwnError("bad"), OwnGap("CTS", 1, "", 2, 3)):
        value.extra = 7
        opened = pickle.loads(pickle.dumps(value, protocol))
        assert (type(opened), repr(opened), opened.extra) == (type(value), repr(value), 7)


@pytest.mark.parametrize(
    ("package", "name"),
    [(package, name) for package in (pyocp, pyocp.venues) for name in package.__all__ if name != "TICK_DTYPE"],
    ids=lambda value: getattr(value, "__name__", value),
)
def test_the_source_of_everything_public_can_be_read(package, name):
    value = getattr(package, name)
    assert re.search(rf"(?m)^(class|def) {name}\b", inspect.getsource(value))
    assert pickle.loads(pickle.dumps(value)) is value


# Python pickles a class itself by the module that defines it, so each must stay importable from where it has been.
# When a class moves, list its new module after its old one.
CLASSES_BY_MODULE = {
    "engine": ["Engine"],
    "engine.day": ["Gap"],
    "engine.watch": ["Watch"],
    "errors": ["CallError", "DataError", "DataWarning"],
    "explain": ["Explanation"],
    "market.calendar": ["Calendar"],
    "results.close": ["Close"],
    "results.closes": ["Closes"],
    "rules.announcements": ["Announcement"],
    "rules.settings": ["Rules"],
    "rules.short_sale": ["ShortSale"],
    "venues.arca": ["Arca"],
    "venues.arca_rules": ["ArcaRules"],
    "venues.byx": ["Byx"],
    "venues.chx": ["Chx"],
    "venues.events": ["Auction", "Event", "Imbalance", "Quote"],
}


def test_a_pickle_of_a_class_opens_wherever_the_class_has_been():
    opened = {
        pickle.loads(f"cpyocp.{module}\n{name}\n.".encode()): f"pyocp.{module}"
        for module, names in CLASSES_BY_MODULE.items()
        for name in names
    }
    public = [getattr(package, name) for package in (pyocp, pyocp.venues) for name in package.__all__]
    assert opened == {cls: cls.__module__ for cls in public if inspect.isclass(cls)}


@pytest.mark.parametrize(
    ("name", "statuses"),
    [
        ("Close", ["final"]),
        ("Close-provisional", ["provisional"]),
        ("Closes", [*["final"] * 4, *["doubtful"] * 3, "final"]),  # the second day's tape stops at 16:00:02
        ("Closes-provisional", ["provisional"] * 3),
    ],
)
def test_closes_pickled_before_there_was_a_status_are_final_only_if_they_show_it(name, statuses):
    opened = pickle.loads((RELEASES[0] / f"pickles/{name}.pickle").read_bytes())
    closes = [opened] if type(opened) is pyocp.Close else list(opened)
    assert [close.status for close in closes] == statuses
