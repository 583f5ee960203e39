import json
import subprocess
import sys
from types import SimpleNamespace

import pytest

ADDRESS_SPACE = 1_500_000_000
HANG_S = 180
# The commands share one process, since loading the libraries takes longer than any refusal.
DRIVER = f"""
import contextlib, io, json, sys
if sys.platform == "linux":  # no other system enforces the cap
    import resource
    resource.setrlimit(resource.RLIMIT_AS, ({ADDRESS_SPACE}, {ADDRESS_SPACE}))
from fielddetect.cli import main
for words in json.load(sys.stdin):
    sys.argv[1:], out, err, status = words, io.StringIO(), io.StringIO(), 0
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main()
        except SystemExit as end:
            status = end.code
    print(json.dumps(dict(words=words, status=status, out=out.getvalue(), err=err.getvalue())))
"""


@pytest.fixture
def capped(tmp_path):
    """Run command lines under a cap on memory. Gives what each did."""

    def run_all(*commands):
        done = subprocess.run(
            [sys.executable, "-c", DRIVER],
            input=json.dumps([command.split() for command in commands]),
            capture_output=True,
            text=True,
            cwd=tmp_path,
            timeout=HANG_S,
        )
        assert (done.returncode, done.stderr) == (0, "")
        results = [SimpleNamespace(**json.loads(line)) for line in done.stdout.splitlines()]
        for result in results:
            assert result.status in (0, 2), result
            assert "Traceback" not in result.err and "RuntimeWarning" not in result.err, result
        return results

    return run_all
