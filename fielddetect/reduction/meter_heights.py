"""The meter's height above each peg, where the list of pegs holds it and the readings do not.

A total station's export has an instrument height too, so gravity decides whose it is.
"""

from __future__ import annotations

import numpy as np

from fielddetect.model.arrays import Array
from fielddetect.model.messages import Message
from fielddetect.model.places import Places
from fielddetect.reduction.corrections.bouguer import FREE_AIR_MGAL_PER_M, height_mgal_per_m
from fielddetect.reduction.corrections.height_faults import MIN_PEGS, Neighbours

# A surveyor's instrument stands at eye level, and a gravimeter seldom above this.
HIGHEST_USUAL_M = 1.0
CLEAR_LOG_ODDS = 5.0

USED = Message(
    "listed_meter_heights", "The meter's height above each peg is taken from the list of stations."
)
NOT_USED = Message(
    "listed_instrument_heights",
    "Not used, as the readings do not bear it out: the instrument height in the list of stations."
    " If it is the gravimeter's all the same, put it beside the readings.",
)


def listed_meter_heights(
    places: Places, gravity_mgal: Array, density_kg_m3: float
) -> tuple[Array | None, tuple[str, ...]]:
    """The list's height for each station, if it is the gravimeter's, and a note on that.

    `gravity_mgal` is rough, and NaN where unread. A blank takes the usual height.
    """
    listed = places.sensor_height_m
    if listed is None or np.isnan(listed).all():
        return None, ()
    usual = float(np.nanmedian(listed))
    listed = np.where(np.isnan(listed), usual, listed)
    ground = places.elevation_m if np.isfinite(places.elevation_m).any() else 0.0
    anomaly = gravity_mgal + height_mgal_per_m(density_kg_m3) * ground
    pegs, log_odds = np.isfinite(anomaly + places.x_m), 0.0
    if pegs.sum() >= MIN_PEGS:
        pairs = Neighbours.of(places.x_m[pegs], places.y_m[pegs])
        plain, lifted = (
            pairs.rise((anomaly + lift)[pegs]) for lift in (0, FREE_AIR_MGAL_PER_M * listed)
        )
        scale = max(min(pairs.usual(plain), pairs.usual(lifted)), 1e-3)
        # Cauchy's law for the steps between neighbours, each of which a peg shares with several.
        gains = np.log1p((plain / scale) ** 2) - np.log1p((lifted / scale) ** 2)
        log_odds = float(pairs.weight @ gains) / 3
    if log_odds > (-CLEAR_LOG_ODDS if usual < HIGHEST_USUAL_M else CLEAR_LOG_ODDS):
        return listed, (USED,)
    return None, (NOT_USED,)
