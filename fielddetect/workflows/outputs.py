"""Write an output file whole or not at all, and never over an input."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from fielddetect.formats.sidecars import AUXILIARY, MASK, PRJ, exists, paths_beside
from fielddetect.formats.source import PathLike, is_journal, load
from fielddetect.model.errors import InputError


def check_output(
    path: PathLike, inputs: Iterable[PathLike | None] = (), *, may_be_journal: bool = False
) -> None:
    """Refuse a place that cannot or must not be written, before any work is done."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    if not target.parent.is_dir():
        raise InputError(f"{path}: the folder {target.parent} does not exist.")
    if is_journal(os.fspath(path)) and not may_be_journal:
        raise InputError(
            f"{path} is a journal, and its readings would be lost. Choose another name."
        )
    for source in filter(None, inputs):
        if target.exists() and Path(source).exists() and target.samefile(source):
            raise InputError(f"{path} is also an input, and would be lost. Choose another name.")
        if _is_beside(target, source):
            raise InputError(f"{path} belongs to {source}, and would be lost. Choose another name.")


def check_report(path: PathLike, inputs: Iterable[PathLike | None] = ()) -> None:
    """Before any work. Under another ending, a browser would show the page as text or not at all."""
    check_output(path, inputs)
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"{path}: the report is a web page, so end its name in .html. For a PDF, open it in a"
            " browser and print it."
        )


def spare_levelled_list(path: str) -> None:
    """An earlier station list may be replaced, but not once a crew has put its heights in it."""
    import numpy as np

    from fielddetect.formats.positions import read_positions

    try:
        heights = read_positions(load(path)).elevation_m
    except InputError:
        return
    if np.isfinite(heights).any():
        raise InputError.at(
            path, None, "it holds heights, which would be lost. Choose another name."
        )


@contextmanager
def replacing(path: PathLike, inputs: Iterable[PathLike | None] = ()) -> Iterator[Path]:
    """A scratch path to write, which takes the output's place once the block has succeeded."""
    inputs = list(inputs)
    check_output(path, inputs)
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"{path} is a device or a pipe. Give the name of a file to write.")
    try:
        with tempfile.TemporaryDirectory(prefix=".fielddetect-", dir=target.parent) as folder:
            yield Path(folder) / target.name
            # Some formats keep their coordinate system in a second file, which must not be stale.
            fresh = sorted(Path(folder).iterdir())
            for sidecar in _sidecars(target):
                _guard_sidecar(sidecar, Path(folder) / sidecar.name, inputs)
            for written in fresh:
                with written.open("r+b") as file:
                    os.fsync(file.fileno())
                written.replace(target.with_name(written.name))
    except OSError as error:
        problem = f"{path} could not be written: {str(error.strerror or error).rstrip('.')}."
        if isinstance(error, PermissionError):  # Windows replaces no file that is open
            problem += " Close it if another program has it open, or choose another name or folder."
        raise InputError(problem) from error


def write_text(path: PathLike, text: str, inputs: Iterable[PathLike | None] = ()) -> None:
    with replacing(path, inputs) as scratch:
        scratch.write_bytes(text.encode("utf-8", errors="replace"))


def _sidecars(target: Path) -> list[Path]:
    if target.suffix.lower() not in (".asc", ".grd", ".tif", ".tiff", ".nc"):
        return []
    own = [PRJ] * (target.suffix.lower() in (".asc", ".grd"))
    return [path for path in paths_beside(target, (*own, AUXILIARY, MASK)) if exists(path)]


def _is_beside(path: Path, source: PathLike) -> bool:
    """Whether the path is an existing sidecar of the source."""
    return exists(path) and any(exists(one) and path.samefile(one) for one in paths_beside(source))


def _guard_sidecar(old: Path, new: Path, inputs: Iterable[PathLike | None]) -> None:
    """Remove a stale one. One that an input of the same name relies on stays as it is."""
    if not any(_is_beside(old, source) for source in filter(None, inputs)):
        old.unlink(missing_ok=True)
    elif new.exists():
        new.write_bytes(old.read_bytes())
