"""Advice names flags on the command line, and in Python only what the caller can really give."""

import ast
import datetime as dt
import inspect
import re
from pathlib import Path

import pytest
from support import DATE, HEADER

import pyocp
from pyocp import advice
from pyocp.cli import main
from pyocp.readers.options import InputOptions

PACKAGE = Path(pyocp.__file__).parent
# Only commands run these, so their flags need no keywords.
OF_COMMANDS = ("cli/", "backfill/", "venues/replay.py", "readers/reference/orders.py", "advice.py")
FLAG = re.compile(r"--[a-z][a-z-]*")


def messages():
    """Each string that names a flag, with its file. Docstrings and the manual's remedies are never shown by Python."""
    for path in sorted(PACKAGE.rglob("*.py")):
        nodes = list(ast.walk(ast.parse(path.read_text())))
        unshown = {node.value for node in nodes if isinstance(node, ast.Expr)}
        unshown |= {node.value for node in nodes if isinstance(node, ast.keyword) and node.arg == "remedy"}
        for node in nodes:
            if isinstance(node, ast.Constant) and node not in unshown and FLAG.search(str(node.value)):
                yield path.relative_to(PACKAGE).as_posix(), node.value


def test_every_flag_that_is_named_is_a_commands():
    commands = [main.get_command(None, name) for name in main.list_commands(None)]
    flags = {flag for command in commands for option in command.params for flag in option.opts}
    assert {flag for name, text in messages() if not name.startswith("cli/") for flag in FLAG.findall(text)} <= flags


def test_every_flag_becomes_a_keyword_that_exists():
    keywords = {*inspect.signature(pyocp.official_closes).parameters, *InputOptions.__annotations__}
    keywords |= {*inspect.signature(pyocp.Rules).parameters}
    texts = [text for name, text in messages() if not name.startswith(OF_COMMANDS)]
    assert len(texts) > 70
    for text in texts:
        worded = re.sub(r"Calendar\((closures|sessions)=\)", "calendar=", advice.for_caller(text))
        assert not FLAG.search(worded), text
        assert set(re.findall(r"(?<![^ (])([a-z_]+)=", worded)) - set(re.findall(r"(\w+)=", text)) <= keywords, text


@pytest.mark.parametrize(
    ("text", "worded"),
    [
        ("give --timezone UTC or Eastern", "give timezone='UTC' or 'Eastern'"),
        ("give --date-order mdy, dmy or ymd", "give date_order='mdy', 'dmy' or 'ymd'"),
        ("give --columns time=NAME,price=NAME, or not", "give columns='time=NAME,price=NAME', or not"),
        ("give --securities or --listing", "give securities= or listing="),
        ("(--skip-bad-rows goes on)", "(skip_bad_rows=True goes on)"),
        ("a--date.csv: '--date' is bad", "a--date.csv: '--date' is bad"),
    ],
)
def test_wording(text, worded):
    assert advice.for_caller(text) == worded
    with advice.on_command_line():
        assert advice.for_caller(text) == text


def test_commands_may_end_in_any_order():
    first, second = advice.on_command_line(), advice.on_command_line()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    still = advice.names_flags()
    second.__exit__(None, None, None)
    assert (still, advice.names_flags()) == (True, False)


def test_ingest_asks_only_for_what_it_takes(write):
    engine = pyocp.Engine(DATE, listing="N")
    with pytest.raises(pyocp.DataError, match=r"or give ticker=$"):
        engine.ingest(write("lean.csv", "57600100,102500,100,N,80,0"))
    with pytest.raises(pyocp.DataError, match=r"or to ingest_quotes$"):
        engine.ingest(write("q.csv", "time,symbol,bid,ask", "12:00:00,A,1,2"))
    cut = write("t.csv", b"time,symbol,size,conditions,exchange,price\n16:00:01,XYZ,100,6,N,10")
    with pytest.warns(pyocp.DataWarning, match="call advance_to"):
        engine.ingest(cut)
    assert "cut_row" in engine.official_close("XYZ").reasons
    engine.advance_to("16:15")
    assert engine.official_close("XYZ").status == "final"
    engine.ingest(write("u.csv", cut.read_bytes().replace(b"XYZ", b"ABC")))
    assert engine.official_close("ABC").status == "final"


@pytest.mark.parametrize(
    ("given", "ending"),
    [
        ({"securities": {"symbol": ["XYZ"], "listing": ["N"], "prior_close": ["1,234"]}}, "write it like 1234.50"),
        ({"actions": {"date": ["03/04/2026"], "symbol": ["XYZ"], "split": [2]}}, "write it like 2026-12-18"),
    ],
)
def test_an_engines_reference_data_has_no_options_for_reading(given, ending):
    with pytest.raises(pyocp.DataError, match=f"{ending}$"):
        pyocp.Engine(DATE, **given)
    with pytest.raises(pyocp.DataError, match=f"{ending}$"):
        pyocp.Engine(DATE).next_day(**given)


ROW = dict(zip(HEADER.split(","), [f"{DATE} 15:00", "XYZ", "", 10, 100, "", "N", 1, ""], strict=True))


@pytest.mark.parametrize(
    "message",
    [
        ROW | {"price": "1,234"},
        ROW | {"price": "ten"},
        ROW | {"time": "03/04/2026 15:00"},
        ROW | {"time": dt.datetime(2026, 12, 18, 15)},
        ROW | {"action": "undo"},
        {"time": ROW["time"], "symbol": "XYZ", "price": 10, "size": 100},
        {"T": "t", "S": "XYZ", "t": "2026-12-18T20:00:00Z", "x": "N", "p": "1,234", "s": 1},
    ],
)
def test_feed_message_names_no_option(message):
    with pytest.raises(pyocp.DataError) as caught:
        pyocp.feed_message(pyocp.Engine(DATE), message)
    assert not re.search(r"--|\w=", str(caught.value))
