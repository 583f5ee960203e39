"""The command line. One thin file a command: parse, call, print."""

import atexit
import gc
import os
import sys

from fielddetect.cli.deferred import defer_unused_imports

# The matrices are too small to gain from threads, and worker processes need the cores.
_THREAD_SETTINGS = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
COLLECT_EVERY = 300_000  # new objects
KEPT_BLOCK_BYTES = 30_000_000


def main() -> None:
    """Exit with 0 if the job ran, 2 for bad input or usage, and 1 for anything else."""
    os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))
    # Imports make many objects and no garbage: searching them took a tenth of a short run.
    gc.set_threshold(COLLECT_EVERY)
    atexit.register(gc.freeze)
    # Once it has freed a block this large, glibc reuses matrices' memory and spares their page faults.
    bytes(KEPT_BLOCK_BYTES)
    defer_unused_imports()
    try:
        _run()
    except KeyboardInterrupt:  # before click is there to catch it
        sys.exit(130)


def expanded(word: str) -> list[str]:
    """With wildcards, variables and the home folder filled in, which Windows leaves to a program.

    Click's own way would turn the note "~2 m deep" into the folder of a user "2 m deep".
    """
    from glob import glob

    if word[:2] in ("~", "~/", "~\\"):
        word = os.path.expanduser(word)  # noqa: PTH111
    word = os.path.expandvars(word)
    if os.path.lexists(word):  # site[1].csv is not site1.csv
        return [word]
    return sorted(glob(word, recursive=True)) or [word]  # noqa: PTH207


def _run() -> None:
    from fielddetect.cli import console
    from fielddetect.cli.app import program
    from fielddetect.model.errors import InputError, StorageError

    console.survive_any_code_page()
    words = sys.argv[1:]
    if os.name == "nt":
        words = [name for word in words for name in expanded(word)]
    try:
        program(words, prog_name="fielddetect")
    except InputError as error:
        console.error(str(error))
        sys.exit(2)
    except StorageError as error:
        console.error(str(error))
        sys.exit(1)
    except Exception as error:
        if os.environ.get("FIELDDETECT_DEBUG"):
            raise
        console.error(f"{type(error).__name__}: {error}. Set FIELDDETECT_DEBUG=1 to see where.")
        sys.exit(1)
