"""The catalogue of reasons, and that no warning gets round it."""

import ast
import csv
import json
import pickle
import re
from pathlib import Path

import pyarrow
import pytest
from support import DATE

import pyocp
from pyocp.market import flaws
from pyocp.market.findings import Findings, notice
from pyocp.market.flaws import FLAWS, Reach
from pyocp.rules.doubts import DOUBTS
from pyocp.rules.notes import NOTES
from pyocp.rules.reasons import REASONS, UNNAMED, names_of

PACKAGE = Path(pyocp.__file__).parent
RELEASED = Path(__file__).parents[1] / "released"
NAMES = {reason.name for reason in REASONS}


def modules_that_use(*names):
    def uses(node):
        return getattr(node, "id", None) in names or getattr(node, "attr", None) in names

    def calls(path):
        return (node.func for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Call))

    return {path.relative_to(PACKAGE).as_posix() for path in PACKAGE.rglob("*.py") if any(map(uses, calls(path)))}


def test_only_the_findings_issue_warnings():
    assert modules_that_use("DataWarning", "_issue", "warn_explicit") == {"market/findings.py"}
    direct = re.compile(r"warnings\.warn\b|from warnings import|import logging")
    assert [path.name for path in PACKAGE.rglob("*.py") if direct.search(path.read_text())] == ["findings.py"]
    # Each of these warns of a reason that it has just read from the rows, or put there.
    assert modules_that_use("warn_of_rows") == {
        "engine/day.py",
        "engine/matched_rows.py",
        "tapes/chaining.py",
        "tapes/day_warnings.py",
    }


def test_a_flaw_that_can_change_a_close_cannot_be_a_mere_notice():
    with pytest.raises(AssertionError, match="must be a Finding"):
        notice(flaws.SKIPPED_ROW, "a row was skipped")
    with pytest.raises(AssertionError, match="nothing says which closes"):
        Findings().sum_up(flaws.SKIPPED_ROW, "a row was skipped")


def test_a_flaw_shows_on_rows_unless_it_reaches_none():
    assert {name for name, flaw in FLAWS.items() if flaw.reach is not Reach.NONE} == FLAWS.keys() & NAMES
    bits = [flaw.bit for flaw in FLAWS.values() if flaw.bit]
    assert len(set(bits)) == len(bits)
    assert max(bits) < 2**63


def test_a_name_has_one_note_and_is_either_a_doubt_or_a_mere_note():
    assert len({(reason.name, reason.note, reason.status) for reason in REASONS}) == len(NAMES)
    assert all(re.fullmatch("[a-z]+(_[a-z]+)*", name) for name in NAMES | FLAWS.keys())
    assert all(reason.status for reason in DOUBTS)
    assert not any(reason.status for reason in NOTES)


def test_a_stored_note_gets_its_name():
    words = {"listing": "NYSE Arca", "alternate": "Nasdaq", "settles": "16:15", "last_sale": "10.00"}
    words["rules"] = dict.fromkeys(pyocp.Rules.__slots__, "7")
    assert names_of(reason.note.format_map(words) for reason in REASONS) == tuple(reason.name for reason in REASONS)
    assert names_of(["a note of long ago"]) == (UNNAMED,)


@pytest.mark.parametrize(
    "path", sorted(RELEASED.glob("*/pickles/Close*")), ids=lambda path: "-".join(path.parts[-3::2])
)
def test_an_earlier_releases_closes_get_reasons(path):
    opened = pickle.loads(path.read_bytes())
    for close in opened if isinstance(opened, pyocp.Closes) else [opened]:
        assert len(close.reasons) == len(close.notes)
        assert set(close.reasons) <= NAMES


def test_every_form_has_the_reasons_last_and_in_step_with_the_notes():
    engine = pyocp.Engine(DATE, listing="NYSE")
    engine.trade("ZVZZT", "11:00", 10, 100, "", "N")
    closes, expected = engine.official_closes(), ["before_close", "awaiting_tape", "test_symbol"]
    assert (closes[0].reasons, closes[0].notes[2]) == (tuple(expected), "test symbol")
    assert list(json.loads(closes.to_json())[0].items())[-1] == ("reasons", expected)
    (row,) = csv.DictReader(closes.to_csv().splitlines())
    for record in (row, pyarrow.table(closes).to_pylist()[0], closes.to_pandas().iloc[0].to_dict()):
        assert list(record.items())[-2:] == [("status", "provisional"), ("reasons", "; ".join(expected))]


def test_advice_names_the_flag_on_the_command_line_and_the_keyword_in_python(write, cli):
    path = write(
        "t.csv", "time,symbol,price,size,conditions,exchange", *(f"{DATE} 16:01,XYZ,10,100,,{x}" for x in "ND")
    )
    run = cli("close", path, "--listing", "NYSE")
    assert "give --complete" in run.stdout
    assert run.stderr.endswith("give --complete\n")
    with pytest.warns(pyocp.DataWarning, match="give complete=True or call advance_to$") as caught:
        (close,) = pyocp.official_closes(path, listing="NYSE")
    assert close.notes[0].endswith("give complete=True or call advance_to")
    assert close.reasons == (caught[0].message.reason,) == ("awaiting_tape",)
