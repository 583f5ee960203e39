"""Results to stdout; progress, warnings and errors to stderr. Users' text stays text."""

from __future__ import annotations

import codecs
import io
import json
import shutil
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO

from fielddetect.model.messages import printable
from fielddetect.model.screen import Screen

WIDEST = 100
_SPELLINGS = {"µ": "u", "μ": "u", "×": "x", "°": " deg", "±": "+/-", "–": "-", "−": "-", "·": "*"}


def survive_any_code_page() -> None:
    """Spell in plain letters what the terminal's encoding lacks."""

    def spelled(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        plain = "".join(_SPELLINGS.get(c, c) for c in error.object[error.start : error.end])
        letters = (c for c in unicodedata.normalize("NFKD", plain) if not unicodedata.combining(c))
        return "".join(letters).encode("ascii", "replace").decode(), error.end

    codecs.register_error("fielddetect-spelled", spelled)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="fielddetect-spelled")


def width() -> int:
    return max(40, min(shutil.get_terminal_size().columns, WIDEST))


def screen() -> Screen | None:
    """The terminal that results go to, if they go to one."""
    return Screen(width(), sys.stdout.encoding) if sys.stdout.isatty() else None


def say(text: str = "") -> None:
    _write(sys.stdout, text)


def note(text: str, label: str = "") -> None:
    """A line for the operator. It is wrapped only on a terminal, so that logs can be searched."""
    if sys.stderr.isatty():
        import textwrap

        text = textwrap.fill(
            text,
            width() - 1,
            initial_indent=label,
            subsequent_indent="  ",
            break_long_words=False,
            break_on_hyphens=False,
        )
    else:
        text = label + text
    _write(sys.stderr, text)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(warning, "Warning: ")


def error(text: str) -> None:
    note(text, "Error: ")


def failed(source: str, message: str, *, as_json: bool) -> None:
    """One file of several could not be done."""
    error(message)
    if as_json:
        say(json.dumps({"source": source, "error": message}))


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """A function to call with the work done and the total. A bar appears on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    terminal = Console(stderr=True, soft_wrap=True)
    bar = Progress(console=terminal, transient=True, redirect_stdout=sys.stdout.isatty())
    task = bar.add_task(label)

    def advance(done: int, total: int) -> None:
        if total > 1:
            bar.update(task, completed=done, total=total)
            bar.start()

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()


def _write(stream: TextIO, text: str) -> None:
    # On a terminal, a carriage return would let the rest of a line hide its start.
    stream.write(printable(text).replace("\r", "?") + "\n")
    stream.flush()
