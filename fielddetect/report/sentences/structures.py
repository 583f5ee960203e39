"""What the report says of a plan of buildings and pipes."""

from __future__ import annotations

from fielddetect.report.sentences.pictures import Legend

KEYS = {
    "cellar": "cellar",
    "building": "building, cellar unknown",
    "no_cellar": "no cellar",
    "wall": "wall",
    "pipe": "pipe or tunnel",
}
PLAN = Legend(
    title="The plan",
    caption="What was modelled. Check it against the site: a cellar or a drain that is missing"
    " here can pass for a void.",
    alt="Plan of the buildings and pipes around the stations",
)
PULL = Legend(
    title="Its pull",
    caption="Walls and floors pull upward, and cellars and pipes lack mass, so all of them lower"
    " gravity as a void does. A cellar that may or may not be there counts half.",
    alt="The modelled pull of the structures at the stations",
)
BEFORE = Legend(
    title="Before it is taken out",
    caption="The readings, less the regional slope.",
    alt="Gravity with the structures left in",
)
AFTER = Legend(
    title="After",
    caption="What the verdict rests on, to the same scale. Each structure's mass and place was"
    " adjusted to the readings, within its doubt.",
    alt="Gravity with the structures taken out",
)
