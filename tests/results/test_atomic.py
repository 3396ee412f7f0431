"""Files are replaced whole, and anything else is written through."""

import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest
from support import DATE, HEADER

from pyocp.results.atomic import deliver, write_atomically

needs_proc = pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="there is no /proc")
FOLDERS = ["/dev/fd", *(pytest.param(f"/proc/{who}/fd", marks=needs_proc) for who in ("self", "thread-self"))]


@pytest.mark.parametrize("folder", FOLDERS)
@pytest.mark.parametrize("mode", ["ab", "wb"])
@pytest.mark.parametrize("link", [None, "to it", "to its folder"])
def test_a_descriptor_is_written_where_it_stands(tmp_path, folder, mode, link):
    log = tmp_path / "job.log"
    with log.open(mode, buffering=0) as file:
        file.write(b"before\n")
        path = Path(folder, str(file.fileno()))
        if link == "to it":
            (tmp_path / "far").symlink_to(path)
            (path := tmp_path / "near").symlink_to("far")
        elif link:
            (tmp_path / "folder").symlink_to(folder)
            path = tmp_path / "folder" / path.name
        deliver("closes\n", path)
        file.write(b"after\n")
    assert log.read_text() == "before\ncloses\nafter\n"


def test_output_to_standard_output_adds_to_a_log(write):
    ticks, log = write("t.csv", HEADER, "16:00:01,XYZ,,12,100,6,N,2,"), write("job.log", "before")
    command = [sys.executable, "-m", "pyocp", "close", ticks, "--date", DATE, "--listing", "N", "-o", "/dev/stdout"]
    with log.open("ab") as file:
        subprocess.run(command, stdout=file, stderr=subprocess.DEVNULL, check=True)
    before, _, row = log.read_text().splitlines()
    assert (before, ",XYZ,12.00," in row) == ("before", True)


@needs_proc
def test_a_descriptor_of_another_process_is_added_to(write):
    log = write("job.log", "before")
    with log.open("ab") as file, subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=file) as child:
        deliver("closes\n", f"/proc/{child.pid}/fd/1")
    assert log.read_text() == "before\ncloses\n"


def test_a_descriptor_for_reading_is_refused_and_its_file_kept(write):
    path = write("t.csv", "ticks")
    with path.open("rb") as file, pytest.raises(OSError, match=f"/dev/fd/{file.fileno()}"):
        deliver("closes\n", f"/dev/fd/{file.fileno()}")
    assert path.read_text() == "ticks\n"


def test_a_named_pipe_stays_one(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        deliver("closes\n", pipe)
        assert reader.read() == b"closes\n"
    assert stat.S_ISFIFO(pipe.stat().st_mode)


def test_a_file_behind_a_link_is_replaced_only_when_whole(tmp_path, write):
    path = write("closes.csv", "old")
    (link := tmp_path / "latest").symlink_to(path.name)
    with write_atomically(link) as file:
        file.write(b"new\n")
        file.flush()
        assert path.read_text() == "old\n"
    assert (link.is_symlink(), path.read_text(), len(list(tmp_path.iterdir()))) == (True, "new\n", 2)
