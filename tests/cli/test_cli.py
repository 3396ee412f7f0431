import errno
import json
import os
import pty
import subprocess
import sys
from unittest import mock

import pytest
from support import DATE, HEADER


@pytest.fixture
def ticks(write):
    return write(
        "ticks.csv",
        HEADER,
        "2026-12-18 15:56,XYZ,,10,300,,P,1,",
        "2026-12-18 15:57,XYZ,,11,100,,K,1,",
        "2026-12-18 16:00:01,XYZ,,10.5,100,6,N,1,",
        "2026-12-18 16:00:01,ABC,,200,100,6,N,1,",
        "2026-12-18 16:20,XYZ,bust,,,,K,1,",
    )


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", {"ABC": 200, "XYZ": 10.5}),
        ("--symbols XYZ", {"XYZ": 10.5}),
        ("--impaired NYSE --at 15:20", {"ABC": None, "XYZ": 10}),
        ("--impaired NYSE --at 15:20 --as-of 16:15 --impaired-symbols XYZ", {"ABC": 200, "XYZ": 10.25}),
        ("--impaired NYSE,Arca --at 14:00 --alternate BZX --threads 1", {"ABC": None, "XYZ": 10}),
    ],
)
def test_options(cli, ticks, options, expected):
    run = cli("close", ticks, "--listing", "NYSE", "--format", "json", *options.split())
    assert (run.exit_code, run.stderr) == (0, "")
    assert {row["symbol"]: row["price"] for row in json.loads(run.stdout)} == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("missing.csv", "does not exist"),
        ("--impaired NYSE", "needs --at"),
        ("--at 14:00", "needs --impaired"),
        ("--impaired NYSE --at teatime", "--at: time 'teatime'"),
        ("--impaired NYSE --at 15:20 --alternate Arca", "the close is the VWAP"),
        ("--impaired NYSE --at 14:00 --alternate XNYS", "cannot be the alternate"),
        ("--impaired NYSE --at 2026-12-17T14:00", "none of the days"),
        ("--listing Moon", "exchange 'Moon'"),
        ("--date 2026-12-19", "not a trading day"),
        (f"--date {DATE} --closures {DATE}", "not a trading day"),
        ("--date tomorrow", "not a date"),
        ("-o nowhere/out.csv", "does not exist"),
    ],
)
def test_a_wrong_call_exits_2(cli, ticks, options, message):
    run = cli("close", ticks, *options.split())
    assert (run.exit_code, run.stdout) == (2, "")
    assert message in run.stderr


def test_bad_data_exits_1_and_leaves_the_output_alone(cli, write):
    output = write("out.csv", "yesterday")
    run = cli("close", write("t.csv", HEADER, "16:00,XYZ,,\x1b[2J,1,,N,1,"), "--date", DATE, "-o", output)
    assert (run.exit_code, run.stdout, output.read_text()) == (1, "", "yesterday\n")
    assert r"line 2, column 4 (price): '\x1b[2J'" in run.stderr


def test_warnings_go_to_standard_error(cli, ticks):
    run = cli("close", ticks)
    assert (run.exit_code, len(run.stdout.splitlines())) == (0, 3)
    assert "give --securities or --listing" in run.stderr


def test_output_is_atomic(cli, ticks, write):
    output = write("out/closes.json", "yesterday")
    with mock.patch("os.fsync", side_effect=OSError(errno.ENOSPC, "No space left on device")):
        run = cli("close", ticks, "--listing", "N", "-o", output)
    assert (run.exit_code, output.read_text(), list(output.parent.iterdir())) == (1, "yesterday\n", [output])
    assert f"{output}: No space left" in run.stderr
    assert cli("close", ticks, "--listing", "N", "-o", output).stdout == ""
    assert len(json.loads(output.read_text())) == 2


def test_an_input_is_never_overwritten(cli, ticks):
    assert cli("close", ticks, "-o", ticks).exit_code == 2
    assert ticks.read_text().startswith(HEADER)


def test_a_terminal_gets_a_table_and_a_progress_bar(ticks):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "pyocp", "close", ticks, "--listing", "N"]
    subprocess.run(command, stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm"}, check=True)
    os.write(theirs, b"\0")
    shown = b""
    while not shown.endswith(b"\0"):
        shown += os.read(ours, 1 << 16)
    os.close(theirs)
    os.close(ours)
    assert b"Reading" in shown
    assert b"ABC     200.00  final   closing_auction  NYSE" in shown
    assert b"XYZ      10.50  final   closing_auction  NYSE" in shown


def test_the_demo_shows_every_method_that_needs_no_published_close(cli):
    shown = cli("demo").stdout
    assert shown.startswith("A synthetic day")
    methods = (
        "closing_auction listing_last_sale alternate_close vwap last_sale transfer_close derived_price prior_close"
    )
    assert {*methods.split(), "none"} <= set(shown.split())
    assert "VWAP of 9.9335 at 16:15. A bust of 500 shares at 9.70 moved it to 10.011333" in shown


@pytest.mark.parametrize("arguments", [["-o", "\x1b[2J/out.csv"], ["-o", "\x1b[2J.gz"], ["--\x1b[2J"], ["\x1b[2J"]])
def test_no_error_carries_an_escape_sequence(cli, write, arguments):
    result = cli("close", write("t.csv", "time,symbol,price,size,conditions,exchange"), *arguments, color=True)
    assert (result.exit_code, "\x1b[2J" in result.output, "[2J" in result.output) == (2, False, True)
