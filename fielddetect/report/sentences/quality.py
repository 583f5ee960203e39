"""How good the readings were."""

from __future__ import annotations

from fielddetect.model.messages import counted, some_of
from fielddetect.model.quality import Quality, Run


def checks(quality: Quality) -> list[tuple[str, str]]:
    """Label and text of what a crew must know before it leaves."""
    used = f"{quality.readings:,} used, in {counted(quality.visits, 'visit')}"
    rows = [("Readings", f"{used}; {len(quality.dropped)} dropped. The base is {quality.base}.")]
    for run in quality.runs:
        if len(quality.runs) > 1:
            rows.append((f"{run.start:%Y-%m-%d}", f"{run.meter or 'From'} {run.start:%H:%M}"))
        rows += [("Base closure", _closure(run)), ("Drift", _drift(run, quality))]
    rows += [
        (
            "Tare",
            f"a jump of {tare.ugal:+.0f} µGal {tare.moment()}, taken out",
        )
        for tare in quality.tares
    ]
    repeats = "unknown: measure a few stations twice"
    if quality.repeatability_ugal is not None:
        repeats = f"{quality.repeatability_ugal:.1f} µGal (about 5 is good)"
    again = some_of((f"{name} ({why})" for name, why in quality.measure_again.items()), 20, "; ")
    return [*rows, ("Repeatability", repeats), ("Measure again", again or "nothing")]


def _closure(run: Run) -> str:
    if run.closure_ugal is None:
        return "none: the base was not visited twice"
    return f"{run.closure_ugal:+.0f} µGal from its first visit to its last"


def _drift(run: Run, quality: Quality) -> str:
    if run.drift_ugal_per_h is None:
        return "unchecked"
    form = "as a curve" if quality.drift_bends else "as a straight line"
    return f"{run.drift_ugal_per_h:+.1f} µGal an hour over {run.hours:.1f} hours, taken out {form}"
