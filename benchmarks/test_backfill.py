"""A backfill on one worker and on two, as the command, start-up included."""

import csv
import shutil
import subprocess
import sys
from decimal import Decimal

import peers
import synthetic

DATES = [f"202612{day:02}" for day in (9, 10, 11, 14, 15, 16, 17, 18)]


def test_two_workers(day, folder, race, report):
    (tapes := folder / "days").mkdir()
    synthetic.write_taq(day, tapes / f"{DATES[0]}.psv", "symbol")
    for date in DATES[1:]:  # TAQ's rows have no date, so one file serves for every day
        (tapes / f"{date}.psv").hardlink_to(tapes / f"{DATES[0]}.psv")
    day.securities.write_csv(folder / "listings.csv")

    def backfill(workers):
        out = folder / f"out{workers}"
        options = ["--securities", folder / "listings.csv", "--impaired", "NYSE", "--at", "15:30", "-o", out]

        def run(_):
            command = [sys.executable, "-m", "pyocp", "backfill", tapes, *options, f"--workers={workers}"]
            subprocess.run(command, check=True, capture_output=True)
            return out

        return lambda: shutil.rmtree(out, ignore_errors=True), run

    seconds, outs = race({workers: backfill(workers) for workers in (2, 1)})
    shutil.rmtree(tapes)
    one, two = ([path.read_text() for path in sorted(outs[workers].glob("*.csv"))] for workers in (1, 2))
    assert (one, len(one)) == (two, len(DATES))
    closes = {row["symbol"]: Decimal(row["price"]) * 10**6 for row in csv.DictReader(one[0].splitlines())}
    assert closes == peers.expected(day)
    figure = f"{seconds[1] / seconds[2]:.2f}x ({seconds[2]:.1f} s and {seconds[1]:.1f} s)"
    report(f"Backfill of {len(DATES)} days, two workers over one", figure, "1.7x")
