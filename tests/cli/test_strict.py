"""`--strict` passes only if every close that was asked for is there, and is final."""

import pytest
from support import DATE, HEADER

TRADES = ["15:00,LAST,,20,100,,N,1,", "15:01,AUC,,10,100,,P,1,", "16:00:01,AUC,,10,100,6,N,2,"]
LATE = "16:30,AUC,,10,100,T,P,2,"
IMPAIRED = ["--impaired", "NYSE", "--at", f"{DATE} 15:30", "--impaired-symbols"]


@pytest.fixture
def tape(write):
    return lambda *rows: write(f"in/{DATE}.csv", HEADER, *(f"{DATE} {row}" for row in rows))


@pytest.mark.parametrize("command", ["close", "backfill"])
@pytest.mark.parametrize(
    ("rows", "options", "errors"),
    [
        ([*TRADES, LATE], [], []),
        (TRADES, [], ["1 of 2 closes is not final"]),
        (TRADES, ["--complete"], []),
        (TRADES, ["--symbols", "AUC"], []),
        (TRADES, ["--symbols", "AUC,NONE"], ["a security that was asked for has no close"]),
        (TRADES, ["--symbols", "NONE"], ["a security that was asked for has no close", "there are no closes"]),
        ([*TRADES, LATE], [*IMPAIRED, "LAST"], []),
        (
            [*TRADES, LATE],
            [*IMPAIRED, "NONE"],
            ["the impairment names symbols, and matches none", "1 of 2 closes is not final"],
        ),
    ],
)
def test_what_fails(cli, tape, tmp_path, command, rows, options, errors):
    arguments = [command, tape(*rows).parent, "--listing", "N", *options]
    arguments += ["-o", tmp_path / "out", "--workers", 1] * (command == "backfill")
    assert cli(*arguments).exit_code == 0
    run = cli(*arguments, "--strict")  # A backfill now answers from its cache.
    said = [line.removeprefix("Error: ") for line in run.stderr.splitlines() if line.startswith("Error")]
    assert (run.exit_code, said) == (4 * bool(errors), errors)


def test_a_day_with_no_rows_fails(cli, tape):
    run = cli("close", tape(), "--date", DATE, "--strict")
    assert (run.exit_code, run.stderr.splitlines()[-1]) == (4, "Error: there are no closes")


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ([*TRADES, LATE], []),
        (TRADES, ["1 of them provisional: LAST"]),
        ([*TRADES, LATE, "16:31,LAST,bust,,,,N,9,"], ["1 of them doubtful: LAST"]),
    ],
)
def test_verify_says_which_closes_are_not_final(cli, tape, write, rows, said):
    arguments = ["verify", tape(*rows), "--listing", "N", "--format", "table", "--against"]
    run = cli(*arguments, same := write("same.csv", "symbol,price", "AUC,10", "LAST,20"))
    assert (run.exit_code, "2 the same, 0 different" in run.output) == (0, True)
    assert [line.strip() for line in run.output.splitlines() if "of them" in line] == said
    assert cli(*arguments, same, "--strict").exit_code == 4 * bool(said)
    assert cli(*arguments, write("other.csv", "symbol,price", "AUC,11", "LAST,20"), "--strict").exit_code == 3
