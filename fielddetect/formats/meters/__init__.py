"""The text dumps of gravimeters, with a line parser for each meter.

Here a whole dump is read: which meter wrote it, its readings, and what was left out.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress

from fielddetect.formats.meters import fields
from fielddetect.formats.meters.burris import BurrisParser
from fielddetect.formats.meters.cg3 import CG3Parser
from fielddetect.formats.meters.cg5 import CG5Parser
from fielddetect.formats.meters.cg6 import CG6Parser
from fielddetect.formats.meters.parser import MAX_CHARACTERS, TIME, DamagedLine, Parser, Tally
from fielddetect.formats.source import Text
from fielddetect.model.errors import InputError
from fielddetect.model.readings import Reading, Readings

__all__ = ["PARSERS", "DamagedLine", "Parser", "read_dump", "recognise"]

_METERS: dict[str, type[CG3Parser | CG5Parser | CG6Parser | BurrisParser]] = {
    "scintrex-cg3": CG3Parser,
    "scintrex-cg5": CG5Parser,
    "scintrex-cg6": CG6Parser,
    "zls-burris": BurrisParser,
}
PARSERS: Mapping[str, Callable[[], Parser]] = _METERS

_SAMPLE_LINES = 200  # from the start, and as many again spread over the rest
_MIN_SHARE = 0.25  # of the lines with a time, so that one chance match claims no table
_MAX_CAUSES = 8


def recognise(text: Text) -> str | None:
    """The meter that wrote the text, as a key of PARSERS, or None if it is no dump."""
    step = max(1, len(text.lines) // _SAMPLE_LINES)
    sample = [*text.lines[:_SAMPLE_LINES], *text.lines[_SAMPLE_LINES::step]]
    timed = [line for line in sample if TIME.search(line, 0, MAX_CHARACTERS)]
    votes: Counter[str] = Counter()
    for kind, make in PARSERS.items():
        parser = make()
        parser.day_first = True  # either order will do to tell the meter
        for line in timed:
            with suppress(DamagedLine):
                votes[kind] += parser.feed(line, 0) is not None
    if votes.total() >= max(1, _MIN_SHARE * len(timed)):
        return votes.most_common(1)[0][0]
    return next(filter(None, map(_opened_by, sample)), None)


def read_dump(name: str, text: Text, kind: str) -> Readings:
    """Read every sound row, also those of other meters whose dumps were joined to this one."""
    parsers = {key: make() for key, make in PARSERS.items()}
    day_first = fields.date_order(text.lines)
    for parser in parsers.values():
        parser.day_first = day_first
    rows: list[Reading] = []
    damage: dict[str, Tally] = {}
    counts: Counter[str] = Counter()
    current = kind
    for number, line in enumerate(text.lines, 1):
        ended = number < len(text.lines) or not text.unfinished
        current = _opened_by(line) or current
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


def _opened_by(line: str) -> str | None:
    if len(line) > MAX_CHARACTERS:
        return None
    return next((kind for kind, meter in _METERS.items() if meter.OPENING.search(line)), None)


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
