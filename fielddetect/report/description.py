"""What `info` found, as text."""

from __future__ import annotations

from typing import Any

from fielddetect.model.messages import counted
from fielddetect.report.text import labelled


def description_text(facts: dict[str, Any], width: int) -> str:
    rows = [("Format", facts["format"]), *_KINDS[facts["kind"]](facts)]
    return f"{facts['source']}\n{labelled(rows, width, 12)}"


def _readings(facts: dict[str, Any]) -> list[tuple[str, str]]:
    rows = [("Readings", f"{facts['count']:,}")]
    if facts["count"]:
        rows.append(("Values", f"first {facts['first_mgal']}, last {facts['last_mgal']}"))
    for session in facts["sessions"]:
        parts = [
            f"{session['from']} to {session['to']}",
            session["survey"] and f'survey "{session["survey"]}"',
            session["meter"],
            f"{counted(session['readings'], 'reading')} at {counted(session['stations'], 'station')}",
            session["latitude"] and f"near {session['latitude']:.3f} {session['longitude']:.3f}",
        ]
        rows.append((str(session["date"] or "No date"), ", ".join(filter(None, parts))))
    return rows


def _stations(facts: dict[str, Any]) -> list[tuple[str, str]]:
    state = "observed, to be corrected for height" if facts["observed"] else "taken as reduced"
    return [
        ("Stations", f"{facts['count']:,}, {'with' if facts['heights'] else 'without'} heights"),
        ("Values", f"{facts['min']:.9g} to {facts['max']:.9g}, {state}"),
        ("Extent", _extent(facts)),
    ]


def _grid(facts: dict[str, Any]) -> list[tuple[str, str]]:
    return [
        ("Nodes", f"{facts['rows']:,} rows of {facts['columns']:,}; {facts['blanks']:,} blank"),
        ("Values", f"{facts['min']:.7g} to {facts['max']:.7g} {facts['unit'] or ''}".strip()),
        ("Extent", _extent(facts) + ", degrees" * facts["geographic"]),
    ]


def _extent(facts: dict[str, Any]) -> str:
    spans = [
        f"{axis} {span[0]:.9g} to {span[1]:.9g}"
        for axis in "xy"
        if (span := facts[f"{axis}_range"])
    ]
    return ", ".join(spans) + (f" in {facts['crs']}" if facts["crs"] else "")


_KINDS = {"readings": _readings, "stations": _stations, "grid": _grid}
