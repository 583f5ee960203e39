"""Synthetic data never takes the place of a crew's own."""

from __future__ import annotations

from pathlib import Path

from fielddetect.model.errors import InputError

# How each kind of simulated file says what it is, within its first lines.
_MARKS = (b"from fielddetect simulate", b"SYNTHETIC")
_FIRST_BYTES = 200


def check_replaceable(path: str, advice: str = "") -> None:
    """Refuse a file that is there already, unless it is empty or a simulation wrote it."""
    if not Path(path).is_file():
        return
    try:
        with Path(path).open("rb") as file:
            start = file.read(_FIRST_BYTES)
    except OSError as error:
        raise InputError.at(path, None, f"{error.strerror}. Choose another name.") from error
    if start and not any(mark in start for mark in _MARKS):
        problem = "simulate would write over this file, which may be real. Choose another name."
        raise InputError.at(path, None, f"{problem} {advice}".strip())
