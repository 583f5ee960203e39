"""What a live recording tells its operator."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from fielddetect.model.findings import Findings
from fielddetect.model.messages import Message
from fielddetect.model.plans import Advice
from fielddetect.model.readings import Reading


@dataclass(frozen=True)
class Listening:
    source: str
    journal: str | None
    readings: int  # already in the journal


@dataclass(frozen=True)
class Recorded:
    """A reading that is safe on disk."""

    number: int
    reading: Reading
    fault: Message | None  # its code is the one word that the operator is shown
    stations: int
    since_base_min: float | None


@dataclass(frozen=True)
class MessageEvent:
    kind: Literal["warning", "prompt", "note"]
    text: str


@dataclass(frozen=True)
class VerdictEvent:
    findings: Findings
    provisional: bool  # drift is unchecked until the loop is closed
    final: bool = False
    advice: Advice | None = None


Event = Listening | Recorded | MessageEvent | VerdictEvent
