import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

# Test workers need the cores more than small matrices do.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Containers often set this, and each command that a test starts would compile the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

# Seeded and quick: the same examples on every run.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
# Hypothesis also draws on the constants of whatever modules a worker happens to have imported,
# which would make the examples depend on the order of the tests.
if hasattr(providers, "_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real files, which belong to their authors and stay outside the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        if os.environ.get("CI"):
            pytest.fail(f"CI needs the real data in {folder}")
        pytest.skip("the real data in ../shared/data is absent")
    return folder


@pytest.fixture
def run(tmp_path):
    """Run the command line as a process, in an empty folder."""

    def run_command(*words, status=0, env=None, **more):
        done = subprocess.run(
            [sys.executable, "-m", "fielddetect", *map(str, words)],
            capture_output=True,
            cwd=tmp_path,
            encoding="utf-8",
            errors="replace",
            env={**os.environ, "PYTHONUTF8": "1", **(env or {})},
            timeout=240,
            **more,
        )
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run_command
