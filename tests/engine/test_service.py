"""The example service, fed a synthetic capture over loopback."""

import contextlib
import datetime as dt
import queue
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
from support import DATE, run

from pyocp.advice import for_caller

EXAMPLES = Path(__file__).parents[2] / "examples"
STREAMS = ["--cts", *sip_day.PILLAR, *sip_day.TAPE_B, sip_day.RETRANSMISSIONS, "--utdf", *sip_day.UTDF]


@contextlib.contextmanager
def service(folder):
    command = [sys.executable, EXAMPLES / "service.py", folder, "--date", DATE, "--save-every", "0.1", *STREAMS]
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


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has all of 127.0.0.0/8 on loopback")
def test_it_survives_a_kill_and_rolls_the_day(tmp_path):
    packets = sip_day.example()
    assert {group.split(":")[1] for group in (*sip_day.PILLAR, *sip_day.TAPE_B)} == {"45007"}
    with service(tmp_path) as (process, wait_for):
        send(packets[:300])
        wait_for(" provisional")
        wait_for("saved 2026-12-18: 1")  # a hundred trades or more
        send(packets[300:350])
        process.kill()
    with service(tmp_path) as (process, wait_for):
        send(packets[100:])  # the rest is only in the snapshot
        wait_for(f"saved 2026-12-18: {len(vendors.TRADES)} trades, 0 gaps")
        wait_for("2026-12-18 BRK B: 276.7366, closing_auction, final")
        time.sleep(0.5)  # the ends of day follow the last trade
        process.send_signal(signal.SIGUSR1)
        wait_for("saved 2026-12-21: 0 trades")
        process.terminate()
        assert process.wait(60) == 0
    expected = run("pyocp", "close", EXAMPLES / "synthetic.pcap.gz", "--format", "csv", cwd=tmp_path)
    assert (tmp_path / "2026-12-18.csv").read_text() == for_caller(expected)
    with service(tmp_path) as (_, wait_for):
        wait_for("listening for 2026-12-21")


@pytest.mark.parametrize(
    ("now", "day"),
    [("2026-12-17 20:14", 17), ("2026-12-17 20:15", 18), ("2026-12-18 20:15", 21), ("2026-12-25 09:00", 28)],
)
def test_the_clock_rolls_between_one_days_end_and_the_next_ones_start(now, day):
    trading_day = runpy.run_path(str(EXAMPLES / "service.py"))["trading_day"]
    assert trading_day(dt.datetime.fromisoformat(now + "-05:00")) == dt.date(2026, 12, day)
