"""Results as JSON, one line each."""

from __future__ import annotations

import json
import math
from dataclasses import fields, is_dataclass
from datetime import date
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fielddetect.model.findings import Findings
    from fielddetect.reduction.result import Reduction

SCHEMA = 1
DECIMALS = 4
# Degrees need 8 for a millimetre, and a grid may hold values of any size.
DECIMALS_OF = {"latitude": 8, "longitude": 8, "x_range": 8, "y_range": 8, "min": 14, "max": 14}


def findings_record(findings: Findings, *, explain: bool = False) -> dict[str, Any]:
    """The object of `detect --json`."""
    from fielddetect.report.own_map import system_record

    record = {"schema": SCHEMA, **plain(findings), **system_record(findings.crs)}
    if not explain:
        del record["steps"]
    return record


def reduction_record(reduction: Reduction) -> dict[str, Any]:
    """The object of `reduce --json`, but for the file written."""
    count = len(reduction.places.names)
    return {"stations": count, "quality": reduction.quality, "warnings": reduction.warnings}


def plain(value: Any, name: str = "") -> Any:
    """Dataclasses, tuples and numpy numbers as JSON's own types. What is not finite is null."""
    if is_dataclass(value) and not isinstance(value, type):
        return {
            field.name: plain(getattr(value, field.name), field.name) for field in fields(value)
        }
    if isinstance(value, dict):
        return {str(key): plain(item, str(key)) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, name) for item in value]
    if isinstance(value, float):
        decimals = DECIMALS_OF.get(name, DECIMALS)
        return round(float(value), decimals) + 0.0 if math.isfinite(value) else None
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, str):
        return str(value)
    return value.item() if hasattr(value, "item") else value


def json_line(record: dict[str, Any]) -> str:
    """ASCII only, so that it survives any code page."""
    return json.dumps(plain(record), allow_nan=False)
