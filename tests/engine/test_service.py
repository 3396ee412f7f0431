"""The example service, fed a synthetic capture over loopback."""

import contextlib
import datetime as dt
import json
import queue
import resource
import runpy
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
import sip_day
import vendors
from sip_packets import cts_block, cts_tick
from support import DATE, SECOND, Tick, at, run

import pyocp
from pyocp.advice import for_caller

EXAMPLES = Path(__file__).parents[2] / "examples"
STREAMS = ["--cts", *sip_day.PILLAR, *sip_day.TAPE_B, sip_day.RETRANSMISSIONS, "--utdf", *sip_day.UTDF]


# Python ignores the signal for a file that is too large. Restored, it kills the service in the middle of a write.
FRAGILE = """
import resource, runpy, signal, sys
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
runpy.run_path(sys.argv.pop(1), run_name="__main__")
"""
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has all of 127.0.0.0/8 on loopback")


@contextlib.contextmanager
def service(folder, *options, python=()):
    script = [sys.executable, "-B", *python, EXAMPLES / "service.py"]
    command = [*script, folder, "--date", DATE, "--save-every", "0.1", *options, *STREAMS]
    lines, log = queue.Queue(), []

    def wait_for(text):
        while not any(text in line for line in log):
            log.append(lines.get(timeout=60))

    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, cwd=folder) as process:
        reader = threading.Thread(target=lambda: [lines.put(line) for line in process.stderr])
        reader.start()
        try:
            wait_for("listening for")
            yield process, wait_for
        finally:
            process.kill()
            reader.join()


def send(packets):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        for destination, packet in packets:
            group, port = destination.split(":")
            sender.sendto(packet, ("127." + group.partition(".")[2], int(port)))
            time.sleep(0.002)  # the service reads its sockets in turn, and their buffers are small


def limit_files(process, size):
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def survive_a_kill(folder, packets):
    checkpoint = folder / f"{DATE}.checkpoint"
    with service(folder, python=["-c", FRAGILE]) as (process, wait_for):
        send(packets[:300])
        wait_for(" provisional")
        wait_for("saved 2026-12-18: 1")  # That is a hundred ticks or more.
        limit_files(process, limit := checkpoint.stat().st_size + 1001)
        send(packets[300:])
        assert process.wait(60) == -signal.SIGXFSZ
    assert checkpoint.stat().st_size == limit
    assert 100 <= pyocp.Engine.load(checkpoint).stats()["trades"] < len(vendors.TRADES)


@on_linux
def test_it_survives_a_kill_a_full_disk_and_a_bad_file_and_rolls_the_day(tmp_path):
    """It is one test, since two services could not listen at once."""
    packets, actions = sip_day.example(), tmp_path / "actions.csv"
    assert {group.split(":")[1] for group in (*sip_day.PILLAR, *sip_day.TAPE_B)} == {"45007"}
    survive_a_kill(tmp_path, packets)
    ticks = pyocp.Engine(DATE)
    ticks.ingest(EXAMPLES / "synthetic.pcap.gz")
    with service(tmp_path, "--actions", actions) as (process, wait_for):
        limit_files(process, 100)
        wait_for("could not save: [Errno 27]")
        send(packets[100:])  # The rest is only in the checkpoint.
        wait_for("2026-12-18 BRK B: 276.7366, closing_auction, final")
        limit_files(process, resource.RLIM_INFINITY)
        wait_for(f"saved 2026-12-18: {ticks.stats()['ticks']} ticks, 0 gaps")
        assert json.loads((tmp_path / "health.json").read_text())["gaps"] == 0
        time.sleep(0.5)  # The ends of day follow the last trade.

        actions.write_text("date,symbol,split\n2026-12-21,BRK.B,#DIV/0!\n")
        process.send_signal(signal.SIGUSR1)
        wait_for("could not read the corporate actions")
        wait_for("saved 2026-12-21: 0 ticks")
        (mended := tmp_path / "mended.csv").write_text("date,symbol,split\n2026-12-21,BRK.B,2\n")
        mended.replace(actions)
        wait_for("took the corporate actions")
        fall = Tick(at(10) + 3 * 86_400 * SECOND, 100 * 10**6, 10**8, symbol="BRK B", id=1)
        send([(sip_day.PILLAR[0], cts_block(1, fall.time, cts_tick(fall)))])
        wait_for("2026-12-21 BRK B: short sales restricted until 2026-12-22")
        process.terminate()
        assert process.wait(60) == 0
    expected = run("pyocp", "close", EXAMPLES / "synthetic.pcap.gz", "--format", "csv", cwd=tmp_path)
    assert (tmp_path / "2026-12-18.csv").read_text() == for_caller(expected)
    assert [path.name for path in tmp_path.glob("*.checkpoint")] == ["2026-12-21.checkpoint"]
    assert str(pyocp.Engine.load(tmp_path / "2026-12-21.checkpoint").short_sale("BRK B").trigger_price) == "124.53147"
    with service(tmp_path) as (_, wait_for):
        wait_for("listening for 2026-12-21")


@pytest.mark.parametrize(
    ("now", "day"),
    [("2026-12-17 20:14", 17), ("2026-12-17 20:15", 18), ("2026-12-18 20:15", 21), ("2026-12-25 09:00", 28)],
)
def test_the_clock_rolls_between_one_days_end_and_the_next_ones_start(now, day):
    trading_day = runpy.run_path(str(EXAMPLES / "service.py"))["trading_day"]
    assert trading_day(dt.datetime.fromisoformat(now + "-05:00")) == dt.date(2026, 12, day)
