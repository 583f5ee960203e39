"""The text dumps of gravimeters, with a line parser for each meter.

Here a whole dump is read: which meter wrote it, its readings, and what was left out.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pkgutil import resolve_name

from fielddetect.formats.meters.parser import MAX_CHARACTERS, TIME, DamagedLine, Parser, Tally
from fielddetect.formats.source import Text
from fielddetect.model.errors import InputError
from fielddetect.model.readings import Reading, Readings

__all__ = ["PARSERS", "DamagedLine", "Parser", "opened_by", "read_dump", "recognise"]

# Each meter's parser, and a header line that only this meter writes. Every table is asked whether
# it is a dump, and one without times needs no parser to be loaded.
_METERS = {
    "scintrex-cg3": (
        "cg3:CG3Parser",
        re.compile(r"^\W*SCINTREX.*AUTOGRAV|^\W*Station\W+Grav\W+SD\W+Tilt x.*E\.T\.C"),
    ),
    "scintrex-cg5": (
        "cg5:CG5Parser",
        re.compile(r"/\W*CG-5 (SURVEY|SETUP|OPTIONS|SOFTWARE)|ALT\W+GRAV\W+SD\W+TILTX"),
    ),
    "scintrex-cg6": (
        "cg6:CG6Parser",
        re.compile(r"/\W*CG-6 (Survey|Calibration)|^\W*Station\W+Date\W+Time\W+CorrGrav"),
    ),
    "zls-burris": (
        "burris:BurrisParser",
        re.compile(r"(?i)^\W*Station\b.*Date.*Time.*Dial.*Feedback"),
    ),
}


def _parser(kind: str) -> Parser:
    parser: Parser = resolve_name(f"{__name__}.{_METERS[kind][0]}")()
    return parser


PARSERS: Mapping[str, Callable[[], Parser]] = {kind: partial(_parser, kind) for kind in _METERS}

_SAMPLE_LINES = 200  # from the start, and as many again spread over the rest
_MIN_SHARE = 0.25  # of the lines with a time, so that one chance match claims no table
_MAX_CAUSES = 8


def recognise(text: Text) -> str | None:
    """The meter that wrote the text, as a key of PARSERS, or None if it is no dump."""
    step = max(1, len(text.lines) // _SAMPLE_LINES)
    sample = [*text.lines[:_SAMPLE_LINES], *text.lines[_SAMPLE_LINES::step]]
    timed = [line for line in sample if TIME.search(line, 0, MAX_CHARACTERS)]
    votes: Counter[str] = Counter()
    for kind, make in PARSERS.items() if timed else ():
        parser = make()
        parser.day_first = True  # either order will do to tell the meter
        for line in timed:
            with suppress(DamagedLine):
                votes[kind] += parser.feed(line, 0) is not None
    if votes.total() >= max(1, _MIN_SHARE * len(timed)):
        return votes.most_common(1)[0][0]
    return next(filter(None, map(opened_by, sample)), None)


def read_dump(name: str, text: Text, kind: str) -> Readings:
    """Read every sound row, also those of other meters whose dumps were joined to this one."""
    from fielddetect.formats.meters.fields import date_order

    parsers = {key: make() for key, make in PARSERS.items()}
    day_first = date_order(text.lines)
    for parser in parsers.values():
        parser.day_first = day_first
    rows: list[Reading] = []
    damage: dict[str, Tally] = {}
    counts: Counter[str] = Counter()
    current = kind
    for number, line in enumerate(text.lines, 1):
        ended = number < len(text.lines) or not text.unfinished
        current = opened_by(line) or current
        try:
            current, reading = _feed(parsers, current, line, number, ended)
        except DamagedLine as cause:
            key = (
                str(cause) if str(cause) in damage or len(damage) < _MAX_CAUSES else "other damage"
            )
            damage.setdefault(key, Tally()).add(number)
            continue
        if reading:
            rows.append(reading)
            counts[current] += 1
    warnings = [f"Skipped {lines}: {cause}." for cause, lines in damage.items()]
    for parser in parsers.values():
        warnings += [f"{remark} ({lines})." for remark, lines in parser.remarks.items()]
    if not rows:
        advice = "Dump the meter again, or use the file as the meter wrote it."
        problem = " ".join([f"this {kind} dump holds no usable reading.", *warnings[:3], advice])
        raise InputError.at(name, None, problem)
    if set(counts) != {kind}:
        parts = ", ".join(f"{count} of {key}" for key, count in counts.items())
        warnings.append(f"The file holds readings of other meters too, and all are read: {parts}.")
    if day_first is not None:
        order = "day/month/year" if day_first else "month/day/year"
        warnings.append(f"Dates that end in the year are read as {order}, as some must be.")
    return Readings(source=name, format=kind, rows=tuple(rows), warnings=(*text.notes, *warnings))


def opened_by(line: str) -> str | None:
    """The meter whose header line this is, if it is one."""
    if len(line) > MAX_CHARACTERS:
        return None
    return next((kind for kind, (_, opening) in _METERS.items() if opening.search(line)), None)


def _feed(
    parsers: Mapping[str, Parser], current: str, line: str, number: int, ended: bool
) -> tuple[str, Reading | None]:
    """Offer a line to the current meter, then to the rest: a joined dump may have no header."""
    try:
        return current, parsers[current].feed(line, number, ended=ended)
    except DamagedLine:
        if TIME.search(line):
            for kind, parser in parsers.items():
                with suppress(DamagedLine):
                    if kind != current and (reading := parser.feed(line, number, ended=ended)):
                        return kind, reading
        raise
