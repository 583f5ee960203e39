"""Put levelled heights at their stations, on one datum with the heights that the others have."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fielddetect.model.arrays import Array, Indices, Mask
from fielddetect.model.errors import InputError
from fielddetect.model.messages import counted
from fielddetect.model.places import LEVELLED_SD_M, Levelling, Places, PositionList
from fielddetect.model.receivers import MAX_SURVEYED_SD_M, ReceiverHeights
from fielddetect.reduction.locating.elevations import (
    DISAGREEMENT_M,
    SUPERSEDED,
    disputed_notes,
    unstated_sd_m,
)
from fielddetect.reduction.locating.listing import PositionLookup
from fielddetect.reduction.locating.names import StationLabel, few_names, key_of

# So many pegs with one difference between their two heights show the difference of the datums.
MIN_AGREEING = 3
# A patch that was wrong all together agrees too, but is seldom as far off as this.
OTHER_DATUM_M = 1.0


def with_heights_file(
    places: Places,
    levels: PositionList,
    labels: Sequence[Sequence[StationLabel]],
    whole: set[str],
) -> Places:
    """With the heights of `--heights`, which win over any others. Stations have these `labels`."""
    lookup = PositionLookup(levels, (label for group in labels for label in group))
    rows = [lookup.rows_of(group, whole) for group in labels]
    if not any(rows):
        raise InputError(
            f"{levels.source}: none of its names ({few_names(dict.fromkeys(lookup.names))}) is a"
            f" station that was measured ({few_names(places.names)}). Name the pegs alike in both."
        )
    told = replace(places, warnings=(*places.warnings, *levels.warnings, *lookup.notes))
    return with_levels(told, levels, rows)


def table_with_heights_file(places: Places, levels: PositionList) -> Places:
    """As `with_heights_file`, for the rows of a station table."""
    labels = [[StationLabel("", key_of(name))] for name in places.names]
    return with_heights_file(places, levels, labels, {label.station for [label] in labels})


def with_levels(places: Places, levels: PositionList, rows: Sequence[Sequence[int]]) -> Places:
    """Each station takes the heights of its `rows`, with all that their levelling leaves open."""
    rows = [[row for row in group if np.isfinite(levels.elevation_m[row])] for group in rows]
    if not (is_new := np.array([bool(group) for group in rows])).any():
        return places
    first = np.array([group[0] if group else 0 for group in rows], dtype=np.intp)
    repeats = [levels.elevation_m[group or [0]] for group in rows]
    new_m, spread_m = np.array([(np.median(one), np.ptp(one)) for one in repeats]).T
    count = len(rows)
    if levels.levelling is None:
        own_m = np.full(count, unstated_sd_m(new_m[is_new].tolist()))
        book = Levelling(own_m, np.zeros((count, 0)), np.full(count, "", object), has_datum=True)
    else:
        book = levels.levelling.of(first)
    shared_m, disputed = book.shared_m * is_new[:, None], is_new & (spread_m > DISAGREEMENT_M)
    notes = disputed_notes([places.names[at] for at in np.flatnonzero(disputed)])

    old_m = places.elevation_m.copy()
    has_old = np.isfinite(old_m) & (old_m != 0) & (places.elevation_sd_m <= MAX_SURVEYED_SD_M)
    if not (has_old & ~is_new).any():
        old_m[:] = np.nan
    elif (datum := _datum(places, new_m, has_old & is_new, first, book.has_datum)) is None:
        old_m[:] = np.nan
        notes.append(
            f"{levels.source} has no benchmark, and shares no peg with the other heights, so those"
            " are left out. Level to one of their pegs."
        )
    else:
        new_m, shared_m = new_m + datum[0], np.c_[shared_m, datum[1] * is_new]
        moved = f", moved by {datum[0]:+.3f} m to fit the others" * (abs(datum[0]) > LEVELLED_SD_M)
        notes.append(
            f"{levels.source} gives the heights of {counted(int(is_new.sum()), 'peg')}{moved}."
        )

    receiver = places.receiver if np.isfinite(old_m).any() else None
    again = np.where(is_new, book.level_again, "").astype(object)
    if earlier := places.levelling:
        shared_m = np.c_[shared_m, earlier.shared_m * ~is_new[:, None]]
        again = np.where(is_new, again, earlier.level_again)
    sd_m = np.where(is_new, np.maximum(book.own_sd_m, spread_m / 2), places.elevation_sd_m)
    return replace(
        places,
        elevation_m=np.where(is_new, new_m, old_m),
        elevation_sd_m=sd_m,
        receiver=receiver
        and ReceiverHeights(np.where(is_new, np.nan, receiver.sd_m), receiver.turn),
        levelling=Levelling(sd_m, shared_m, again, book.has_datum),
        warnings=tuple(dict.fromkeys((*places.warnings, *notes))),
    )


def _datum(
    places: Places, new_m: Array, common: Mask, first: Indices, has_datum: bool
) -> tuple[float, float] | None:
    """What to add to the new heights, and its standard error, in m. None if nothing tells.

    Pegs are levelled again because their heights were wrong, so a stated benchmark is believed,
    and a book without a benchmark hangs from the peg that it began on.
    """
    if common.any():
        sd_m = places.elevation_sd_m
        best = np.flatnonzero(common & (sd_m <= SUPERSEDED * sd_m[common].min()))
        gaps_m, doubt_m = (places.elevation_m - new_m)[best], float(sd_m[best].max())
        agree = np.abs(gaps_m - np.median(gaps_m)) < 3 * doubt_m
        is_told = agree.sum() >= max(MIN_AGREEING, len(best) / 2)
        if not has_datum:
            return float(gaps_m[first[best].argmin()]), doubt_m
        if is_told and abs(np.median(gaps_m)) > OTHER_DATUM_M:
            return float(np.median(gaps_m)), doubt_m
    return (0.0, LEVELLED_SD_M) if has_datum else None
