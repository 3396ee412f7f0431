import os
import random
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from pyocp import _kernel
from pyocp.cli import main

# The number goes back into the environment, so that xdist's workers and `support.varied` all use the same one.
if os.environ.get("PYOCP_SEED") == "fresh":
    os.environ["PYOCP_SEED"] = str(random.SystemRandom().randrange(1, 2**31))
SEED = os.environ.get("PYOCP_SEED") or None
EXAMPLES = int(os.environ.get("PYOCP_EXAMPLES", "20"))

settings.register_profile(
    "seeded",
    derandomize=SEED is None,
    database=None,
    deadline=None,
    max_examples=EXAMPLES,
    print_blob=SEED is not None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)  # Hypothesis reads its option in the same hook.
def pytest_configure(config):
    if SEED is not None:
        if not SEED.isdecimal():
            raise pytest.UsageError(f"PYOCP_SEED is {SEED!r}: give a whole number, or fresh")
        config.option.hypothesis_seed = SEED


def say_seed(reporter):
    if SEED is not None and reporter is not None:
        reporter.write_line(f"To repeat this run, set PYOCP_SEED={SEED} PYOCP_EXAMPLES={EXAMPLES}")


def pytest_sessionstart(session):
    """The seed is shown at the start in case the run crashes, and at the end beside the failures."""
    say_seed(session.config.pluginmanager.get_plugin("terminalreporter"))


def pytest_terminal_summary(terminalreporter):
    say_seed(terminalreporter)


@pytest.fixture(scope="session")
def shared():
    """Real tapes, which may not be redistributed, in a folder beside the checkout."""
    folder = Path(os.environ.get("PYOCP_SHARED") or Path(__file__).parents[2] / "shared")
    if not (folder / "data").is_dir():
        if os.environ.get("PYOCP_SHARED"):
            pytest.fail(f"PYOCP_SHARED is set, but {folder} has no data")
        pytest.skip("the real tapes are not here: they are not part of the project")
    return folder


@pytest.fixture(params=_kernel.INSTRUCTION_SETS)
def each_instruction_set(request, monkeypatch):
    monkeypatch.setenv("PYOCP_SIMD", request.param)


@pytest.fixture
def write(tmp_path):
    """Writes lines, or bytes, to a file."""

    def write(name, *lines):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        binary = len(lines) == 1 and isinstance(lines[0], bytes)
        path.write_bytes(lines[0] if binary else "".join(f"{line}\n" for line in lines).encode())
        return path

    return write


@pytest.fixture
def write_all(tmp_path, write):
    """Writes files of text or bytes, by name, and returns their folder."""

    def write_all(files):
        for name, content in files.items():
            write(f"all/{name}", content.encode() if isinstance(content, str) else content)
        return tmp_path / "all"

    return write_all


@pytest.fixture
def cli():
    def run(*arguments, **options):
        return CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False, **options)

    return run
