"""A backfill equals a day-by-day run, whatever interrupts it."""

import gzip
import os
import random
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import HEADER, varied

import pyocp
from pyocp.backfill import workers

DATES = [f"2026-12-{day}" for day in (21, 22, 23, 24, 28, 29)]  # over a half day, a holiday and a weekend


def day_text(date, seed=0):
    """Some securities trade only odd lots, so need the prior close, and some fall by a tenth."""
    rng = random.Random(f"{date}{varied(seed)}")
    rows = [
        f"{date} 12:{minute},S{number},,{rng.randint(85, 105)},100,{rng.choice(['I', 'I', ''])},{venue},{minute},"
        for number in range(30)
        for minute, venue in ((10, "P"), (20, "N"))
    ]
    return "\n".join([HEADER, *rows, f"{date} 17:00,S0,bust,,,,N,20,", ""])


@pytest.fixture
def folder(write_all):
    return write_all({f"{date[:7]}/trades_{date}.csv": day_text(date) for date in DATES})


def tape_of(folder, date):
    return folder / date[:7] / f"trades_{date}.csv"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def backfill(cli, folder, out):
    return lambda *options: cli("backfill", folder, "-o", out, "--listing", "N", *options)


@pytest.fixture
def day_by_day(cli, folder, tmp_path):
    def run(*options, dates=DATES, prior=()):
        for date in dates:
            output = tmp_path / f"{date}.csv"
            assert cli("close", tape_of(folder, date), "--listing", "N", *options, *prior, "-o", output).exit_code == 0
            prior = ["--prior", output]
        return {f"{date}.csv": (tmp_path / f"{date}.csv").read_text() for date in dates}

    return run


@pytest.fixture
def days_read(monkeypatch):
    """Reads in this process, and lists the days that it was asked for."""
    dates = []

    def run(function, jobs, *_):
        dates.extend(map(str, jobs))
        return ((key, function(job)) for key, job in reversed(jobs.items()))

    monkeypatch.setattr(workers, "run", run)
    return dates


def written(out):
    return {path.name: path.read_text() for path in out.iterdir() if path.is_file()}


def rows_of(out):
    return sorted(line for text in written(out).values() for line in text.splitlines()[1:])


def test_it_equals_a_day_by_day_run(backfill, day_by_day, folder, out, write):
    prior = ["--prior", write("prior.csv", "symbol,price", *(f"S{number},100" for number in range(30)))]
    result = backfill("--workers", 2, *prior)
    assert (result.exit_code, result.stderr.splitlines()[-1]) == (0, "Days: 6 written.")
    assert written(out) == day_by_day(prior=prior)
    closes = list(pyocp.official_closes(folder, listing="N", prior=prior[1]))
    assert any(close.method == "prior_close" for close in closes[30:])
    assert any(close.short_sale_restricted_until == close.date for close in closes)


def test_only_what_changed_is_read_again(backfill, day_by_day, folder, out, days_read):
    backfill()
    days_read.clear()
    assert "Days: 6 unchanged." in backfill().stderr
    (out / f"{DATES[0]}.csv").unlink()
    assert "Days: 1 written, 5 unchanged." in backfill().stderr
    assert days_read == []

    tape_of(folder, DATES[1]).write_text(day_text(DATES[1], seed=1))
    (out / ".pyocp" / f"{DATES[4]}.npz").write_bytes(b"damaged")
    backfill()
    assert (days_read, written(out)) == ([DATES[1], DATES[4]], day_by_day())

    days_read.clear()
    backfill("--as-of", "12:15")
    assert (days_read, written(out)) == (DATES, day_by_day("--as-of", "12:15"))


def test_an_outage_on_one_day(cli, backfill, folder, out, days_read):
    backfill()
    days_read.clear()
    backfill("--impaired", "NYSE", "--at", f"{DATES[2]} 15:30")
    closes = cli("close", folder, "--listing", "N", "--impaired", "NYSE", "--at", f"{DATES[2]} 15:30").stdout
    assert days_read == [DATES[2]]
    assert rows_of(out) == closes.splitlines()[1:]


def test_each_days_own_securities(backfill, folder, out, days_read):
    (folder / f"securities_{DATES[1]}.csv").write_text("symbol,listing\nS1,Nasdaq\n")
    (folder / "notes.txt").write_text("no ticks")
    assert "passed over 1 file with no date" in backfill().stderr
    assert [name for name, text in written(out).items() if "Nasdaq" in text] == [f"{DATES[1]}.csv"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "there is no file"),
        (gzip.compress(day_text(DATES[2]).encode())[:-20], "cut short"),
        (day_text(DATES[1]).encode(), f"no ticks of {DATES[2]}"),
        (HEADER.encode(), "no ticks"),
    ],
    ids=["missing", "cut short", "another day", "empty"],
)
def test_a_bad_day_is_reported_and_not_bridged(cli, backfill, day_by_day, folder, out, days_read, content, words):
    path = tape_of(folder, DATES[2])
    path.unlink() if content is None else path.write_bytes(content)
    result = backfill()
    assert result.exit_code == 1
    assert words in next(line for line in result.stderr.splitlines() if line.startswith(f"Error: {DATES[2]}"))
    assert f"{DATES[3]}: there are no prior closes" in result.stderr
    others = [tape_of(folder, date) for date in DATES if date != DATES[2]]
    assert rows_of(out) == cli("close", *others, "--listing", "N").stdout.splitlines()[1:]
    assert ",prior_close," not in written(out)[f"{DATES[3]}.csv"]

    path.write_text(day_text(DATES[2]))
    assert (backfill().exit_code, written(out)) == (0, day_by_day())


def test_a_day_on_which_the_wanted_security_is_idle(backfill, day_by_day, folder, out, write, days_read):
    with tape_of(folder, DATES[0]).open("a") as file:
        file.write(f"{DATES[0]} 13:00,THIN,,20,100,,N,1,\n")
    options = ["--securities", write("thin.csv", "symbol,listing", "THIN,NYSE"), "--symbols", "THIN"]
    assert (backfill(*options).exit_code, written(out)) == (0, day_by_day(*options))
    assert "20.00,prior_close" in written(out)[f"{DATES[-1]}.csv"]
    assert "it has no ticks" in written(out)[f"{DATES[-1]}.csv"]


def test_folders_as_users_have_them(cli, day_by_day, write, tmp_path, out, days_read):
    for date in DATES:
        write(f"nested/{date.replace('-', '/')}/mastercard.csv", day_text(date))
        write(f"nested/{date.replace('-', '/')}/_SUCCESS", b"")
        write(f"nested/{date}.md5", "d41d8cd98f00b204e9800998ecf8427e  trades.csv")
    result = cli("backfill", tmp_path / "nested", "-o", out, "--listing", "N")
    assert (result.exit_code, written(out)) == (0, day_by_day())
    assert result.stderr.count("passed over 2 files") == len(DATES)


def test_archived_input_still_gives_prior_closes(backfill, day_by_day, folder, out, days_read):
    expected = day_by_day()
    backfill()
    tape_of(folder, DATES[0]).unlink()
    assert (backfill().exit_code, written(out)) == (0, expected)


DAMAGE = {
    "skipped_row": lambda text: text + f"{DATES[1]} 12:30,S1,,x,100,,N,30,\n",
    "one_venue": lambda text: text.replace(",P,", ",N,"),
    "unmatched_amendment": lambda text: text + f"{DATES[1]} 17:01,S1,bust,,,,N,99,\n",
    "other_codes": lambda text: text.replace(",I,", ",II,"),
    "wrong_zone": lambda text: text + f"{DATES[1]} 20:00:01,S1,,90,100,6,N,30,\n",
    "unread_cancels": lambda text: text.replace("action", "event").replace("bust,,,", "bust,1,1,"),
}


@pytest.mark.parametrize("reason", DAMAGE)
def test_findings_last_through_the_cache(cli, backfill, day_by_day, folder, out, days_read, reason):
    tape_of(folder, DATES[1]).write_text(DAMAGE[reason](day_text(DATES[1])))
    first = backfill("--skip-bad-rows")
    assert written(out) == day_by_day("--skip-bad-rows")
    if reason != "unread_cancels":  # That finding has no date, so it bears on every day that is read with it.
        assert rows_of(out) == cli("close", folder, "--listing", "N", "--skip-bad-rows").stdout.splitlines()[1:]
    assert [name for name, text in written(out).items() if reason in text] == [f"{DATES[1]}.csv"]

    days_read.clear()
    expected = written(out)
    for name in expected:
        (out / name).unlink()
    again = backfill("--skip-bad-rows")
    assert (days_read, written(out), again.stderr) == ([], expected, first.stderr)
    assert "Warning" in again.stderr


def test_an_undated_file_of_trades_puts_every_day_in_doubt(backfill, folder, out, days_read):
    (folder / "more.csv").write_text(day_text(DATES[0], seed=1))
    backfill()
    assert all(",doubtful," in row and "file_passed_over" in row for row in rows_of(out))
    (folder / "more.csv").unlink()
    days_read.clear()
    backfill()
    assert (days_read, [row for row in rows_of(out) if "file_passed_over" in row]) == ([], [])


def test_a_file_of_two_days_is_refused(shared, cli, out, tmp_path, days_read):
    (tmp_path / "two").mkdir()
    (tmp_path / "two/2018-01-02.csv").symlink_to(*(shared / "data/wrds").glob("xxx_*"))
    result = cli("backfill", tmp_path / "two", "-o", out, "--listing", "N")
    assert (result.exit_code, "also hold 2018-01-03" in result.stderr) == (1, True)


def test_parquet(backfill, folder, out, write, days_read):
    prior = write("prior.csv", "symbol,price", *(f"S{number},100" for number in range(30)))
    parquet = pytest.importorskip("pyarrow.parquet")
    assert backfill("--format", "parquet", "--prior", prior).exit_code == 0
    rows = [row for path in sorted(out.glob("*.parquet")) for row in parquet.read_table(path).to_pylist()]
    closes = pyocp.official_closes(folder, listing="N", prior=prior)
    assert [(row["date"], row["symbol"], row["price"]) for row in rows] == [(c.date, c.symbol, c.price) for c in closes]


def test_wrong_calls(cli, folder, out, tmp_path):
    assert "holds the input" in cli("backfill", folder, "-o", folder).stderr
    (tmp_path / "empty").mkdir()
    assert cli("backfill", tmp_path / "empty", "-o", out).exit_code == 1


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


STALLING = """
import sys, time
from pyocp import cli
from pyocp.backfill import cache
save = cache.Store.save
def stall(store, job, day):
    if str(job.date) == sys.argv[1]:
        time.sleep(600)
    save(store, job, day)
cache.Store.save = stall
cli.main(sys.argv[2:])
"""


def test_it_resumes_after_a_kill(backfill, day_by_day, folder, out, days_read):
    arguments = [DATES[3], "backfill", folder, "-o", out, "--listing", "N", "--workers", "1"]
    with subprocess.Popen([sys.executable, "-c", STALLING, *arguments], stderr=subprocess.DEVNULL) as process:
        try:
            wait_for((out / f"{DATES[2]}.csv").exists)
            assert "another backfill is writing" in backfill().stderr
        finally:
            process.kill()
    (out / f".{DATES[3]}.csv.abc.tmp").write_text("half a day")
    assert backfill().exit_code == 0
    assert (days_read, written(out)) == (DATES[3:], day_by_day())


def die_while_there_are_lives(job):
    if lives := list(job.iterdir()):
        lives[0].unlink()
        os.kill(os.getpid(), signal.SIGKILL)
    return job.name


def test_a_local_worker_that_dies(tmp_path):
    for deaths in range(3):
        (tmp_path / str(deaths)).mkdir()
        for life in range(deaths):
            (tmp_path / str(deaths) / str(life)).touch()
    jobs = {deaths: tmp_path / str(deaths) for deaths in range(3)}
    assert dict(workers.run(die_while_there_are_lives, jobs, 2, None)) == {0: "0", 1: "1", 2: workers.DIED}


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_on_a_dask_cluster_that_loses_a_worker(backfill, day_by_day, out, tmp_path):
    distributed = pytest.importorskip("distributed")
    victim = tmp_path / "victim"

    def stall_the_first_to_read_a_middle_day():
        from pyocp.tapes.run import Run

        closes = Run.closes

        def stalling(run, files):
            if DATES[2] in files.paths[0].name and not victim.is_symlink():
                victim.symlink_to(str(os.getpid()))
                threading.Event().wait()
            return closes(run, files)

        Run.closes = stalling

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **local) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        ThreadPoolExecutor() as pool,
    ):
        client.run(stall_the_first_to_read_a_middle_day)
        killed = pool.submit(
            lambda: (wait_for(victim.is_symlink), os.kill(int(victim.readlink().name), signal.SIGKILL))
        )
        result = backfill("--scheduler", cluster.scheduler_address)
        killed.result()
    assert (result.exit_code, written(out)) == (0, day_by_day())
