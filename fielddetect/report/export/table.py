"""CSV: a row for each target."""

from __future__ import annotations

from collections.abc import Sequence

from fielddetect.formats.tables.csv_text import csv_text, figure
from fielddetect.model.findings import Findings
from fielddetect.report.export.marks import DEGREE_DECIMALS, FIELDS, Mark, Value, marks
from fielddetect.report.export.xml_text import legal

ENDS = tuple(
    f"{end}_{part}" for end in ("start", "end") for part in ("x_m", "y_m", "longitude", "latitude")
)


def table_text(surveys: Sequence[Findings]) -> str:
    rows = ({**mark.fields, **_ends(mark)} for mark in marks(surveys))
    return csv_text((*FIELDS, *ENDS), ([_cell(*item) for item in row.items()] for row in rows))


def _ends(mark: Mark) -> dict[str, Value]:
    unknown = [(None, None)] * 2
    ends = zip(mark.target.axis_ends or unknown, mark.line or unknown, strict=True)
    values: list[Value] = [value for xy, degrees in ends for value in (*xy, *degrees)]
    return dict(zip(ENDS, values, strict=True))


def _cell(name: str, value: Value) -> str:
    if value is None or isinstance(value, float):
        return figure(value, DEGREE_DECIMALS if name.endswith("itude") else 3)
    return str(value).lower() if isinstance(value, bool) else legal(str(value))
