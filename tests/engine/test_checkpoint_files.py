"""A file of checkpoints, whatever goes wrong: kills, damage, full disks, and files that are not the engine's own."""

import errno
import os
import pickle
import resource
import shutil
import signal
import subprocess
import sys
import threading

import checkpoint_format
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sip_packets import cts_block, cts_status
from support import DATE, at

import pyocp


def trade(engine, count=1):
    first = trades(engine) + 1
    for id in range(first, first + count):
        engine.trade("XYZ", at(15, 56) + id, id, 100, "", "P", id)
    return engine


def trades(source):
    """Of an engine or a file. It checks that they are the first so many that `trade` makes."""
    engine = source if isinstance(source, pyocp.Engine) else pyocp.Engine.load(source)
    count = engine.stats()["trades"]
    assert count == 0 or (engine.last_sale("XYZ"), engine.vwap("XYZ", exact=True) * 2) == (count, count + 1)
    return count


@pytest.fixture
def path(tmp_path):
    return tmp_path / "day"


def three_checkpoints(path):
    """The engine, the file's bytes, and where each checkpoint ends. Each adds one trade."""
    engine, ends = pyocp.Engine(DATE, listing="P"), []
    for number in range(1, 4):
        engine.quote("XYZ", at(15, 56, number), 10, 11)
        engine.cts_packet(cts_block(number, at(11, number), cts_status("XYZ", "2", "A", "P")), 1)
        trade(engine).checkpoint(path)
        ends.append(path.stat().st_size)
    return engine, path.read_bytes(), ends


@pytest.fixture
def unsynced(monkeypatch):
    """For tests that write thousands of checkpoints."""
    monkeypatch.setattr(os, "fsync", lambda _: None)


@pytest.mark.usefixtures("unsynced")
def test_a_file_cut_at_any_byte_opens_as_of_its_last_whole_checkpoint_and_can_be_added_to(path):
    writer, data, ends = three_checkpoints(path)
    for size in range(len(data) + 1):
        path.write_bytes(data[:size])
        if whole := sum(end <= size for end in ends):
            engine = pyocp.Engine.load(path)
            assert trades(engine) == whole
            trade(engine).checkpoint(path)
            assert (trades(path), path.read_bytes()[: ends[whole - 1]]) == (whole + 1, data[: ends[whole - 1]])
        else:
            with pytest.raises(pyocp.DataError, match=r"day: (the file ends before its first|this is not a pyocp)"):
                pyocp.Engine.load(path)
        if size % 37 == 0:
            path.write_bytes(data[:size])
            writer.checkpoint(path)
            assert trades(path) == 3


def test_a_changed_byte_is_refused_wherever_it_is(path):
    _, data, _ = three_checkpoints(path)
    for place in range(len(data)):
        path.write_bytes(data[:place] + bytes([data[place] ^ 1 << place % 8]) + data[place + 1 :])
        with pytest.raises(pyocp.DataError, match=r"day: (the checkpoint is damaged|this is not a pyocp|.*upgrade it)"):
            pyocp.Engine.load(path)


def test_bytes_that_are_lost_added_or_moved_before_the_end_are_refused(path):
    _, data, (first, second, third) = three_checkpoints(path)
    damaged = [data[:first] + data[second:], data[:second] + data[first:], data + data[second:]]
    for place in range(30, third - 90, 11):
        head, rest = data[:place], data[place + 50 :]
        damaged += [head + rest, head + b"\xaa" * 50 + rest, head + b"\xaa" + data[place:]]
    for one in damaged:
        path.write_bytes(one)
        with pytest.raises(pyocp.DataError, match="day: the checkpoint is damaged"):
            pyocp.Engine.load(path)


@pytest.mark.parametrize("tail", [bytes(5000), b"junk" * 999], ids=["zeros", "junk"])
def test_what_a_power_cut_leaves_after_the_last_mark_is_dropped(path, tail):
    _, data, ends = three_checkpoints(path)
    for size in (ends[1], ends[1] + 5, ends[1] + 25):
        path.write_bytes(data[:size] + tail)
        trade(pyocp.Engine.load(path), 2).checkpoint(path)
        assert (trades(path), path.stat().st_size < size + 1000) == (4, True)


@pytest.fixture(scope="module")
def sound_file(tmp_path_factory):
    return three_checkpoints(tmp_path_factory.mktemp("sound") / "day")[1]


@given(st.randoms(use_true_random=True))
@pytest.mark.filterwarnings("ignore::pyocp.DataWarning")
def test_nonsense_with_right_checksums_opens_or_is_a_data_error(tmp_path_factory, sound_file, rng):
    path = tmp_path_factory.mktemp("day") / "day"
    for _ in range(30):
        parts = checkpoint_format.parts(sound_file)
        kind, payload = parts[number := rng.randrange(len(parts))]
        place = rng.randrange(len(payload))
        changed = payload[:place] + rng.randbytes(rng.randrange(3)) + payload[place + rng.choice([0, 1, 1, 99]) :]
        parts[number : number + 1] = rng.choice(
            [[(kind, changed)]] * 5 + [[], [(rng.choice([b"J", b"S", b"T", b"Q", b"E", b"X"]), payload)]]
        )
        path.write_bytes(checkpoint_format.framed(sound_file, parts))
        try:
            engine = pyocp.Engine.load(path)
        except pyocp.DataError as error:
            assert "the checkpoint is damaged" in str(error)  # noqa: PT017
        else:
            assert engine.stats()["trades"] <= 3


@pytest.mark.parametrize(("place", "words"), [(8, "checkpoint format 9, .* up to 1"), (12, "snapshot format 9")])
def test_a_newer_format_is_neither_opened_nor_overwritten(path, place, words):
    engine, data, _ = three_checkpoints(path)
    path.write_bytes(newer := data[:place] + b"\x09" + data[place + 1 :])
    for use in (pyocp.Engine.load, engine.checkpoint):
        with pytest.raises(pyocp.DataError, match=f"{words}.*: upgrade it"):
            use(path)
    assert path.read_bytes() == newer


def assert_refused(engine, path, words):
    before = path.read_bytes()
    with pytest.raises(pyocp.DataError, match=f"day: .*{words}"):
        engine.checkpoint(path)
    assert (path.read_bytes(), list(path.parent.glob(".*"))) == (before, [])


def test_only_the_engines_own_file_is_written_to(path, tmp_path):
    engine = trade(pyocp.Engine(DATE))
    for text in (b"time,symbol,price\n" * 9, b"P", b"\0" * 99):
        path.write_bytes(text)
        assert_refused(engine, path, "no pyocp checkpoint")
    engine.save(path)
    assert_refused(engine, path, "a snapshot")
    path.write_bytes(b"")
    engine.checkpoint(path)
    assert_refused(pyocp.Engine("2026-12-21"), path, "a checkpoint of 2026-12-18, not of 2026-12-21")
    engine.save(tmp_path / "snapshot")
    for other in (pyocp.Engine(DATE), pickle.loads(pickle.dumps(engine)), pyocp.Engine.load(tmp_path / "snapshot")):
        assert_refused(other, path, "another engine's")
    trade(engine).checkpoint(path)
    assert trades(path) == 2


def test_a_path_that_cannot_hold_checkpoints_is_named(path, tmp_path):
    engine = pyocp.Engine(DATE)
    os.mkfifo(path)
    with pytest.raises(pyocp.DataError, match="day: a checkpoint needs an ordinary file"):
        engine.checkpoint(path)
    with pytest.raises(IsADirectoryError, match=tmp_path.name):
        engine.checkpoint(tmp_path)
    with pytest.raises(FileNotFoundError, match="missing/day'"):
        engine.checkpoint(tmp_path / "missing" / "day")


def test_a_pipe_can_be_loaded(path, sound_file):
    os.mkfifo(path)
    (writer := threading.Thread(target=path.write_bytes, args=[sound_file])).start()
    assert trades(path) == 3
    writer.join()


def test_of_two_engines_loaded_from_one_file_the_first_to_add_keeps_it(path, tmp_path):
    original, _, _ = three_checkpoints(path)
    first, second = pyocp.Engine.load(path), pyocp.Engine.load(path)
    trade(first).checkpoint(path)
    for other in (second, original):
        assert_refused(trade(other, 5), path, "another engine's")
    second.checkpoint(tmp_path / "other")
    trade(first).checkpoint(path)
    assert (trades(path), trades(tmp_path / "other")) == (5, 8)


@pytest.mark.parametrize("links", [True, False])
def test_a_file_that_appears_while_the_first_checkpoint_is_written_is_kept(path, monkeypatch, links):
    def no_links(*_, **__):
        raise OSError(errno.EPERM, "no links here")

    if not links:
        monkeypatch.setattr(os, "link", no_links)
    trade(pyocp.Engine(DATE)).checkpoint(path)
    assert trades(path) == 1
    path.unlink()
    monkeypatch.setattr(os, "fsync", lambda _: path.write_text("notes"))
    with pytest.raises(pyocp.DataError, match="no pyocp checkpoint"):
        pyocp.Engine(DATE).checkpoint(path)
    assert (path.read_text(), list(path.parent.iterdir())) == ("notes", [path])


def test_a_file_that_is_deleted_moved_or_put_back_is_made_whole(path, tmp_path):
    engine, data, ends = three_checkpoints(path)
    (moved := tmp_path / "link").symlink_to(path.rename(tmp_path / "moved"))
    trade(engine).checkpoint(moved)
    assert (trades(moved), moved.read_bytes().startswith(data)) == (4, True)
    trade(engine).checkpoint(path)
    assert trades(path) == 5
    path.write_bytes(data[: ends[0]])
    trade(engine).checkpoint(path)
    assert trades(path) == 6
    path.unlink()
    trade(pyocp.Engine(DATE)).checkpoint(path)
    assert_refused(engine, path, "another engine's")


def test_a_write_that_fails_at_any_byte_loses_nothing(path):
    engine, data, _ = three_checkpoints(path)
    trade(engine, 2).add_security("XYZ", prior_close=100)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    for room in range(9999):
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(data) + room, limits[1]))
        try:
            engine.checkpoint(path)
            break
        except OSError as error:
            failure = error.errno, error.filename
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert (failure, path.read_bytes()) == ((errno.EFBIG, str(path)), data)
        assert engine.health()["ticks_since_checkpoint"] == 2
    assert (trades(path), path.stat().st_size) == (5, len(data) + room)
    assert pyocp.Engine.load(path).reference_data("XYZ")["prior_close"] == 100


@pytest.mark.parametrize("failing", [1, 2], ids=["before the mark", "after it"])
def test_a_disk_that_fails_to_sync_and_to_truncate_loses_nothing(path, monkeypatch, failing):
    engine, _, _ = three_checkpoints(path)
    synced = []

    def sync(_):
        synced.append(path.read_bytes())
        if len(synced) == failing:
            raise OSError(errno.EIO, "the disk failed")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", sync)
        with pytest.raises(OSError, match="the disk failed"):
            trade(engine).checkpoint(path)
    path.write_bytes(synced[-1])
    assert trades(path) == 2 + failing
    trade(engine).checkpoint(path)
    assert trades(path) == 5


def test_a_signals_handler_cannot_start_a_checkpoint_within_one(path, monkeypatch):
    engine, _, _ = three_checkpoints(path)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", lambda _: engine.checkpoint(path))
        with pytest.raises(ValueError, match="already writing a checkpoint"):
            trade(engine).checkpoint(path)
    engine.checkpoint(path)
    assert trades(path) == 4


WRITER = """
import os, resource, signal, sys, pyocp, pyocp.engine.checkpoints
path = sys.argv[1]
engine = pyocp.Engine.load(path) if os.path.exists(path) else pyocp.Engine("2026-12-18")
def trade(count):
    for id in range(count):
        engine.trade("BIG", "12:00", 1, 1, "", "P", id)
"""


@pytest.mark.parametrize("first", [True, False])
def test_a_writer_that_is_killed_in_mid_checkpoint_leaves_the_last_one(path, first):
    if not first:
        three_checkpoints(path)
    # Past this size, the kernel kills it inside a write.
    code = f"""{WRITER}
trade(50_000)
resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
engine.checkpoint(path)"""
    assert subprocess.run([sys.executable, "-c", code, path], cwd="/", check=False).returncode == -signal.SIGXFSZ
    assert not path.exists() if first else path.stat().st_size == 100_000
    trade(pyocp.Engine(DATE) if first else pyocp.Engine.load(path)).checkpoint(path)
    assert trades(path) == (1 if first else 4)


def test_a_full_disk_leaves_the_last_checkpoint_and_the_next_has_all(path, tmp_path):
    mount = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=1m none "$0" && exec "$@"', tmp_path]
    if not shutil.which("unshare") or subprocess.run([*mount, "true"], capture_output=True, check=False).returncode:
        pytest.skip("needs a mount namespace, for a small disk of its own")
    code = f"""{WRITER}
trade(1)
engine.checkpoint(path)
with open(path + ".filler", "wb") as file:
    file.write(bytes(900_000))
trade(50_000)
try:
    engine.checkpoint(path)
except OSError as error:
    print(error.strerror, pyocp.Engine.load(path).stats()["trades"])
os.unlink(path + ".filler")
engine.checkpoint(path)
print(pyocp.Engine.load(path).stats()["trades"])"""
    output = subprocess.check_output([*mount, sys.executable, "-c", code, path], cwd="/", text=True)
    assert output == "No space left on device 1\n50001\n"
