"""Runs contenders in turn, and prints their ratios. No timing here passes or fails."""

import gc
import shutil
import statistics
import time
from pathlib import Path

import native
import pytest
import synthetic

LINES = []


def pytest_addoption(parser):
    parser.addoption("--trades", type=int, default=20_000_000, help="size of the synthetic day")
    parser.addoption("--rounds", type=int, default=5)
    parser.addoption("--large", type=int, default=0, metavar="TRADES", help="also run test_large_day.py at this size")
    parser.addoption("--figures", type=Path, metavar="FILE", help="write the figures here as they come")


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "ignore::pyocp.DataWarning")  # a small day leaves many symbols thin


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("results: medians of interleaved rounds")
    for line in LINES:
        terminalreporter.line(line)


@pytest.fixture(scope="session")
def trades(request):
    return request.config.getoption("--trades")


@pytest.fixture(scope="session")
def day(trades):
    return synthetic.make_day(trades)


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """For files too large to leave behind."""
    path = tmp_path_factory.mktemp("tapes")
    yield path
    shutil.rmtree(path)


@pytest.fixture(scope="session")
def feeder(folder):
    """The path of feeder.cpp, built."""
    return native.build(folder)


@pytest.fixture(scope="session")
def report(request):
    def report(measure, figure, target=""):
        LINES.append(f"{measure:<62} {figure}" + f"  [target: {target}]" * bool(target))
        if path := request.config.getoption("--figures"):
            path.write_text("\n".join([*LINES, ""]))

    return report


@pytest.fixture
def race(request, benchmark):
    """Times each contender once a round. Returns their median seconds and their last results.

    A contender is a function, or a pair of an untimed set-up and a function of what that returns.
    pytest-benchmark records the first.
    """

    def race(contenders, clock=time.perf_counter):
        times, results = {name: [] for name in contenders}, {}
        steps = {name: step if isinstance(step, tuple) else (None, step) for name, step in contenders.items()}
        first, *others = steps

        def prepare(name):
            results[name] = None
            gc.collect()
            return [steps[name][0]()] if steps[name][0] else []

        def run(name, *arguments):
            start = clock()
            results[name] = steps[name][1](*arguments)
            times[name].append(clock() - start)

        def before_first():
            for name in others:
                run(name, *prepare(name))
            return (first, *prepare(first)), {}

        benchmark.pedantic(run, setup=before_first, rounds=request.config.getoption("--rounds"), warmup_rounds=1)
        return {name: statistics.median(seconds[1:]) for name, seconds in times.items()}, results

    return race
