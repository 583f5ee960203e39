"""What it takes to run the same analysis again."""

from __future__ import annotations

import shlex
from dataclasses import dataclass

from fielddetect.model.findings import Findings
from fielddetect.model.options import Options
from fielddetect.report.sentences import page as words
from fielddetect.version import __version__


@dataclass(frozen=True)
class Input:
    """A file that was read. A pipe cannot be read twice, and has no checksum."""

    name: str
    size: int = 0
    sha256: str | None = None
    is_copy: bool = False  # kept inside a journal


def record_rows(findings: Findings, options: Options, title: str | None) -> list[tuple[str, str]]:
    rows = {
        "title": title,
        "measured": days_measured(findings),
        "program": f"fielddetect {__version__}",
        "method": words.METHODS[findings.method],
        "options": shlex.join(_flags(options)) or words.NO_OPTIONS,
        "coordinates": words.coordinates(findings),
    }
    return [(words.LABELS[name], text) for name, text in rows.items() if text]


def days_measured(findings: Findings) -> str:
    """By the meter's clock. A table of stations has no date."""
    runs = findings.quality.runs if findings.quality else ()
    days = sorted({run.start.date().isoformat() for run in runs})
    return " – ".join(dict.fromkeys(days[:1] + days[-1:]))


def _flags(options: Options) -> list[str]:
    said = []
    for name, value in vars(options).items():
        if value is None or value is False:
            continue
        parts = value if isinstance(value, tuple | list) else () if value is True else (value,)
        typed = [f"{part:.12g}" if isinstance(part, float) else str(part) for part in parts]
        said += [
            f"--{name.replace('_', '-')}",
            *([",".join(typed)] if name == "spacing" else typed),
        ]
    return said
