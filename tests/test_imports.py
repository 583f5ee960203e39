"""What a start loads: nothing numerical for help, and nothing that Windows lacks for the job."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
NUMERICAL = {"matplotlib", "numpy", "pandas", "pyproj", "rasterio", "scipy", "shapely", "skimage"}

RUN = """
import sys

def run(*words):
    from fielddetect.cli import main
    sys.argv = ["fielddetect", *words]
    try:
        main()
    except SystemExit as ending:
        assert not ending.code, words
"""
LOADED = "\nimport json; print(json.dumps(sorted(sys.modules)))"

# The standard library is loaded first, since it chooses its own parts by the real platform.
WITHOUT_POSIX = """
import concurrent.futures.process, getpass, multiprocessing, os, shutil, signal, subprocess

for name in ("curses", "fcntl", "grp", "pty", "pwd", "resource", "syslog", "termios", "tty"):
    sys.modules[name] = None
for name in ("SIGALRM", "SIGHUP", "SIGKILL", "SIGPIPE", "SIGTTIN", "SIGUSR1", "SIGWINCH"):
    vars(signal).pop(name, None)
for name in ("fork", "killpg", "nice", "openpty", "sched_getaffinity", "setsid"):
    vars(os).pop(name, None)
"""


def loaded_by(script, folder):
    done = subprocess.run(
        [sys.executable, "-c", RUN + script + LOADED],
        capture_output=True,
        cwd=folder,
        encoding="utf-8",
        errors="replace",
    )
    assert done.returncode == 0, done.stderr
    return set(json.loads(done.stdout.splitlines()[-1]))


def test_help_and_version_load_no_numerical_library(tmp_path):
    script = """
from fielddetect.cli.app import COMMANDS

run("--version")
run("--help")
for name in COMMANDS:
    run(name, "--help")
"""
    loaded = loaded_by(script, tmp_path)
    assert "fielddetect.cli.detect" in loaded
    assert not loaded & NUMERICAL
    assert not loaded & {"fielddetect.acquisition", "fielddetect.formats", "fielddetect.report"}


def test_detect_and_an_export_load_only_what_they_use(tmp_path):
    script = 'run("simulate", "-o", "a.csv"); run("detect", "a.csv", "--export", "targets.csv")'
    loaded = loaded_by(script, tmp_path)
    assert "numpy" in loaded
    assert not loaded & {"jinja2", "matplotlib", "openpyxl", "pyproj", "rasterio", "shapely"}
    assert not loaded & {"fielddetect.cli.record", "rich", "scipy.signal", "scipy.stats"}


def test_a_plain_table_loads_no_other_reader(tmp_path):
    (tmp_path / "a.csv").write_text("x,y,anomaly_mgal\n0,0,0.01\n2,0,0.03\n4,1,0.02\n")
    loaded = loaded_by('run("detect", "a.csv")', tmp_path)
    readers = ("grids.georeference", "meters.cg5", "tables.workbook", "vectors", "levelling")
    assert "fielddetect.formats.stations" in loaded and "sqlite3" not in loaded
    assert not loaded & {f"fielddetect.formats.{name}" for name in readers}
    unused = ("pipeline", "result", "corrections.relief", "corrections.height_faults")
    assert not loaded & {f"fielddetect.reduction.{name}" for name in unused}


def test_a_deferred_module_still_works_when_it_is_wanted(tmp_path):
    script = """
run("simulate", "-o", "a.csv", "--size", "16", "16"); run("detect", "a.csv")
assert "unittest" not in sys.modules and "fielddetect.model.plans" not in sys.modules

import numpy as np, pydoc
from scipy.linalg.interpolative import interp_decomp
from scipy.spatial.transform import Rotation

assert interp_decomp(np.outer([1.0, 2, 3], [4.0, 5, 6]), 1e-9)[0] == 1 and pydoc.getdoc(np.sum)
turned = Rotation.from_euler("z", 90, degrees=True).apply([1, 0, 0])
np.testing.assert_allclose(turned, [0, 1, 0], atol=1e-12)
"""
    assert "unittest" in loaded_by(script, tmp_path)


def test_next_needs_no_polygons_unless_it_is_given_some(tmp_path):
    loaded = loaded_by('run("simulate", "-o", "a.csv"); run("next", "a.csv")', tmp_path)
    assert "fielddetect.planning.gain" in loaded and "shapely" not in loaded


@pytest.mark.slow
def test_the_main_path_needs_nothing_that_only_posix_has(tmp_path):
    dump, pegs = (str(EXAMPLES / name) for name in ("synthetic_cg5.txt", "synthetic_pegs.csv"))
    script = f"""
run("plan", "--size", "20", "10", "--diameter", "5", "--depth", "4", "-o", "pegs.csv")
run("simulate", "-o", "a.txt", "--meter", "scintrex-cg5", "--layout-from", "pegs.csv")
run("reduce", {dump!r}, "--stations", {pegs!r}, "-o", "table.csv")
run("detect", "table.csv", "--export", "targets.csv", "--report", "site.html")
run("next", "table.csv")
"""
    loaded_by(WITHOUT_POSIX + script, tmp_path)
    assert (tmp_path / "site.html").exists()


def test_every_module_loads_without_posix(tmp_path):
    # pyserial picks its back end by the real platform too.
    script = f"""
import serial, serial.tools.list_ports
{WITHOUT_POSIX}
import importlib, pkgutil, fielddetect

for module in pkgutil.walk_packages(fielddetect.__path__, "fielddetect."):
    if module.name != "fielddetect.__main__":
        importlib.import_module(module.name)
"""
    assert "fielddetect.simulation.ports" in loaded_by(script, tmp_path)
