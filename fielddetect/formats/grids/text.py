"""The numbers of a grid stored as text."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from fielddetect.formats.grids.raster import damaged
from fielddetect.formats.source import Source, Text, decode
from fielddetect.formats.tables.numerals import PLAIN
from fielddetect.formats.tables.sheet import quoted
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError

_NOT_A_NUMBER = re.compile(r"(?i)[+-]?(?:nan|inf)")
_PLAIN_LETTERS = re.compile(r"[0-9eE+.\s-]*", re.ASCII)
_BATCH_CHARACTERS = 1 << 20
_NEIGHBOURS = 20


def with_points(source: Source) -> tuple[Text, tuple[str, ...]]:
    """The text with points for decimal commas, which some programs write in Europe."""
    text = decode(source)
    if not any("," in line for line in text.lines):
        return text, ()
    # Beside points, or with no spaces between the values, a comma means something else.
    if any("." in line for line in text.lines):
        return text, ()
    if any(re.search(r",[0-9]*,|,(?![0-9])", line) for line in text.lines):
        return text, ()
    lines = tuple(line.replace(",", ".") for line in text.lines)
    return Text(lines, text.unfinished), ("The commas are read as decimal marks.",)


def number(name: str, word: str, label: str) -> float:
    """A finite number from a header."""
    if not PLAIN.fullmatch(word) or not math.isfinite(value := float(word)):
        raise damaged(name, f"its header has {quoted(word)} for {label}")
    return value


def integer(name: str, word: str, label: str) -> int:
    value = number(name, word, label)
    if value % 1 or abs(value) >= 2**53:
        raise damaged(name, f"its header has {quoted(word)} for {label}")
    return int(value)


def is_value(word: str) -> bool:
    return bool(PLAIN.fullmatch(word) or _NOT_A_NUMBER.fullmatch(word))


def values(name: str, text: Text, start: int, count: int) -> tuple[Array, tuple[str, ...]]:
    """Exactly `count` numbers, from `text.lines[start]` to the end."""
    parts, found = [np.empty(0)], 0
    for first, lines in _batches(text.lines, start):
        parts.append(_numbers(name, first, lines))
        if (found := found + len(parts[-1])) > count:
            raise damaged(name, f"it holds more than the {count:,} values that its header claims")
    if found < count:
        raise damaged(name, f"it holds {found:,} of {count:,} values")
    return np.concatenate(parts), _check_end(name, text, start)


def plain(header: str, text: Text, start: int) -> bytes:
    """Checked values below a new header, as ASCII with single spaces and no empty lines."""
    rows = (" ".join(line.split()).lower() for line in text.lines[start:])
    body = "\n".join(filter(None, rows))
    # GDAL knows few spellings of what is not a number, while a huge value ends as a blank.
    return f"{header}{_NOT_A_NUMBER.sub('1e38', body) if 'n' in body else body}\n".encode()


def _batches(lines: Sequence[str], start: int) -> Iterator[tuple[int, Sequence[str]]]:
    """A whole file as separate words would take ten times its size."""
    size = 0
    for index in range(start, len(lines)):
        size += len(lines[index])
        if size > _BATCH_CHARACTERS or index == len(lines) - 1:
            yield start, lines[start : index + 1]
            start, size = index + 1, 0


def _numbers(name: str, first: int, lines: Sequence[str]) -> Array:
    joined = " ".join(lines)
    if _PLAIN_LETTERS.fullmatch(joined):
        try:
            return np.array(joined.split(), dtype=float)
        except ValueError:
            pass
    for line_number, line in enumerate(lines, first + 1):
        for word in line.split():
            if not is_value(word):
                raise damaged(name, f"{quoted(word)} is not a number", line_number)
    return np.array(joined.split(), dtype=float)


def _check_end(name: str, text: Text, start: int) -> tuple[str, ...]:
    """A cut inside the last number leaves the count right."""
    if not text.unfinished or text.lines[-1][-1:].isspace():
        return ()
    *before, last = " ".join(text.lines[start:][-_NEIGHBOURS:]).split()[-_NEIGHBOURS:]
    tails = {len(word.partition(".")[2]) for word in before}
    if len(tails) == 1 and (decimals := tails.pop()) and PLAIN.fullmatch(last):
        if len(last.partition(".")[2]) >= decimals:
            return ()
        problem = (
            f"the grid seems cut off, since its last value, {quoted(last)}, lacks digits. "
            "Copy it again or, if it is whole, add a line end after it."
        )
        raise InputError.at(name, len(text.lines), problem)
    return (f"The file stops after {quoted(last)} with no line end; check that it is whole.",)
