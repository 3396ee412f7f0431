import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from pyocp import _kernel
from pyocp.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("PYOCP_EXAMPLES", "20")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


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
