"""Gross faults in the heights, as the readings show them.

A true height moves gravity, so it leaves the anomaly smooth. A false one moves the anomaly by all
that it is off, and leaves smooth the height that gravity implies. So the pegs are joined into patches
until only such false steps part them. A bank or a wall has no step in the anomaly, and a void, a bad
reading or a tare has none in the heights.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.spatial import Delaunay, cKDTree

from fielddetect.geometry.layout import own_frame
from fielddetect.geometry.links import linked_groups
from fielddetect.model.arrays import Array, Indices, Mask
from fielddetect.model.messages import Message, some_of
from fielddetect.reduction.corrections.heights import (
    FAR_FROM_ZERO_M,
    Heights,
    first_reasons,
    reasons,
)

# With fewer, there is no telling what is smooth.
MIN_PEGS = 9
# All sizes are metres of height, and one is some 230 µGal.
LEAST_FAULT_M = 0.04
STANDS_OUT = 3.0  # standard deviations of the difference between neighbours
STEEPEST_GEOLOGY = 0.013  # per metre of distance: 3 µGal
# The slab is a third of the height's effect, and beside a wall or a bank all of it can be wrong.
TERRAIN_SHARE = 0.35
GENTLE_M = 0.1  # from peg to peg, where the slab holds
FALSE_LOG_ODDS = 4.5  # for a false height against a jump in the readings
MIN_SHIFTED = 3  # fewer pegs cannot tell their offset from their anomaly
MAX_SHIFTS = 50
FREE_OFFSET_M = 0.1  # several times what the pegs along a step leave open
MAX_ROUNDS = 60

NEVER_LEVELLED = "a height of 0 that is false"
WRONG = "a height that the readings deny"
STEPPED = "a step in the heights that the readings deny"


class Neighbours(NamedTuple):
    """m pairs of pegs side by side."""

    ends: Indices  # (2, m)
    way_m: Array  # (m, 2), from the first to the second
    weight: Array  # (m,): 1 at the usual distance, and less beyond it

    @classmethod
    def of(cls, x_m: Array, y_m: Array) -> Neighbours:
        frame = own_frame(x_m, y_m, x_m)
        points = np.column_stack(frame.to_local(x_m, y_m))
        near = cKDTree(points).query(points, k=3 if frame.is_line else 5)[1]
        pairs = [np.c_[np.repeat(np.arange(len(near)), near.shape[1]), near.ravel()]]
        # The nearest pegs alone would not join lines that lie far apart.
        if frame.is_line or np.ptp(points, axis=0).min() == 0:
            order = np.argsort(points[:, 0])
            pairs.append(np.c_[order[:-1], order[1:]])
        else:
            corners = Delaunay(points, qhull_options="QJ").simplices
            pairs += [corners[:, side] for side in ([0, 1], [1, 2], [0, 2])]
        low, high = np.sort(np.vstack(pairs).astype(np.intp), axis=1).T
        ends = np.array(np.divmod(np.unique((low * len(near) + high)[low < high]), len(near)))
        way = points[ends[1]] - points[ends[0]]
        length = np.hypot(*way.T)
        usual = max(float(np.median(length)), 1e-6)
        return cls(ends, way, (usual / np.maximum(length, usual)) ** 4)

    def rise(self, values: Array) -> Array:
        return np.asarray(values[self.ends[1]] - values[self.ends[0]])

    def beyond_slope(self, values: Array, patch: Indices) -> Array:
        """Each rise, less the slope that its two ends have to the other pegs of their patches."""
        rise, way = self.rise(values), self.way_m
        weighed = way * (self.weight * (patch[self.ends[0]] == patch[self.ends[1]]))[:, None]
        normal, moment = np.zeros((len(values), 2, 2)), np.zeros((len(values), 2))
        own_normal, own_moment = weighed[:, :, None] * way[:, None], weighed * rise[:, None]
        for end in self.ends:
            np.add.at(normal, end, own_normal)
            np.add.at(moment, end, own_moment)
        ridge = (0.1 * np.median(way**2 @ np.ones(2)) + 1e-9) * np.eye(2)
        slope = np.linalg.solve(
            normal[self.ends].sum(axis=0) - 2 * own_normal + ridge,
            (moment[self.ends].sum(axis=0) - 2 * own_moment)[..., None],
        )
        return np.asarray(rise - (slope[..., 0] * way).sum(axis=1))

    def lone(self, values: Array) -> Mask:
        """The pegs that stand clearly off their neighbours' mean, and more than any of those."""
        rise, weight, ends = self.rise(values), np.tile(self.weight, 2), self.ends.ravel()
        off = np.abs(np.bincount(ends, weight * np.r_[rise, -rise]) / np.bincount(ends, weight))
        around = np.zeros(len(values))
        np.maximum.at(around, ends, off[self.ends[::-1].ravel()] * weight)
        return np.asarray((off > STANDS_OUT * self.usual(off)) & (off > around))

    def usual(self, rises: Array) -> float:
        """Their standard deviation. The lowest quarter bounds it, since half may cross a fault."""
        by_quarter, by_half = np.quantile(np.abs(rises), [0.25, 0.5]) / [0.3186, 0.6745]
        return float(min(by_half, 2 * by_quarter))


class Borders:
    """Each pair of patches that touch, once."""

    def __init__(self, pairs: Neighbours, patch: Indices) -> None:
        first, second = patch[pairs.ends]
        self.across = first != second
        first, second = first[self.across], second[self.across]
        self.sizes = np.bincount(patch)
        keys = np.minimum(first, second) * len(patch) + np.maximum(first, second)
        keys, self._of = np.unique(keys, return_inverse=True)
        self.sides = np.array(np.divmod(keys, len(patch)))
        self._sign, self._weight = np.sign(second - first), pairs.weight[self.across]
        self.length = np.bincount(self._of, self._weight)
        # A peg has some three neighbours over the border.
        self.independent = np.clip(self.length / 3, 1, 1.5 * self.sizes[self.sides].min(axis=0))

    def mean(self, values: Array) -> Array:
        return np.asarray(np.bincount(self._of, self._weight * values[self.across]) / self.length)

    def step(self, rises: Array) -> Array:
        """The usual rise from the first side to the second."""
        return self._median(self._sign * rises[self.across])

    def spread(self, rises: Array) -> Array:
        """How far those rises usually are from it."""
        return self._median(np.abs(self._sign * rises[self.across] - self.step(rises)[self._of]))

    def _median(self, values: Array) -> Array:
        """Weighted. The mean of two values near the middle, which is steadier than one."""
        order = np.lexsort((values, self._of))
        reached, middle = np.cumsum(self._weight[order]), np.cumsum(self.length) - self.length / 2
        last = np.cumsum(np.bincount(self._of)) - 1
        first = np.r_[0, last[:-1] + 1]
        low, high = (
            np.searchsorted(reached, middle + share * self.length).clip(first, last)
            for share in (-0.15, 0.15)
        )
        return np.asarray((values[order][low] + values[order][high]) / 2)


@dataclass(frozen=True, eq=False)
class Patches:
    """Pegs whose heights agree with each other."""

    of_peg: Indices
    offset_m: Array  # of each patch's heights, from the main one's. Zero where that is slight


def without_faults(
    given: Heights, x_m: Array, y_m: Array, implied_m: Array, names: Sequence[str]
) -> Heights:
    """The heights with false ones left out, and false steps taken out.

    Parameters
    ----------
    given : Heights
        Of n pegs, NaN where there is none.
    x_m, y_m : (n,) array
    implied_m : (n,) array
        The height that each peg's gravity implies, −g / (0.3086 − 2πGρ), from any datum. NaN if
        it was not read.
    names : sequence of str
    """
    heights, count = given.elevation_m.copy(), len(x_m)
    zeros, wrong, shifts = np.zeros(count, dtype=bool), np.zeros(count, dtype=bool), []
    # Zeros hide the ground beneath them, so the rest is looked at again without them.
    for is_last in (False, True):
        pegs = np.flatnonzero(given.useful & np.isfinite(implied_m) & ~zeros)
        if len(pegs) < MIN_PEGS:
            break
        own = heights[pegs]
        patches = _patches(x_m[pegs], y_m[pegs], own, given.sd_m[pegs], implied_m[pegs])
        off = patches.offset_m[patches.of_peg] != 0
        if (off & (own == 0)).any() and not is_last:
            zeros[pegs[off & (own == 0)]] = True
            zeros |= (heights == 0) & (off | (own != 0)).all()
            continue
        sizes = np.bincount(patches.of_peg)
        wrong[pegs[off]] = True
        for patch in np.argsort(-sizes, kind="stable")[: MAX_SHIFTS + 1]:
            members = pegs[patches.of_peg == patch]
            if patches.offset_m[patch] and len(members) >= MIN_SHIFTED:
                shifts.append((np.isin(np.arange(count), members), patches.offset_m[patch]))
                wrong[members] = False
        break
    if not (zeros.any() or wrong.any() or shifts):
        return given

    def named(pegs: Mask) -> str:
        return some_of(names[peg] for peg in np.flatnonzero(pegs).tolist())

    warnings, stepped = [], np.zeros(count, dtype=bool)
    heights[zeros | wrong] = np.nan
    for pegs_off, what in ((zeros, "are 0, as if never levelled"), (wrong, "may be mistyped")):
        if pegs_off.any():
            text = (
                f"WRONG HEIGHTS were left out: {named(pegs_off)}. They {what}: gravity there shows"
                " no such hole or hump. Level those pegs."
            )
            warnings.append(Message("wrong_heights", text))
    for moved, offset in shifts:
        heights[moved] -= offset
        stepped |= moved
        text = (
            f"A STEP IN THE HEIGHTS was taken out: {named(moved)} stand {abs(offset):.2f} m too"
            f" {'high' if offset > 0 else 'low'} against the rest, by their gravity. Did the"
            " benchmark or the antenna height change? Level from one part to the other."
        )
        warnings.append(Message("height_step", text))
    free = [FREE_OFFSET_M * moved for moved, _ in shifts]
    free += [] if given.offsets_m is None else [given.offsets_m]
    return given._replace(
        elevation_m=heights,
        warnings=(*given.warnings, *warnings),
        level_again=first_reasons(
            count,
            reasons(zeros, NEVER_LEVELLED),
            reasons(wrong, WRONG),
            reasons(stepped, STEPPED),
            given.level_again,
        ),
        mended=zeros | wrong | stepped | (False if given.mended is None else given.mended),
        offsets_m=np.column_stack(free) if free else None,
    )


def _patches(x_m: Array, y_m: Array, height_m: Array, sd_m: Array, implied_m: Array) -> Patches:
    pairs, anomaly_m = Neighbours.of(x_m, y_m), height_m - implied_m
    jumps = pairs.rise(anomaly_m)
    noise = pairs.usual(jumps)
    # Where both the heights and gravity rise, the ground is steep.
    steep = np.zeros(len(x_m))
    for end in pairs.ends:
        both = np.minimum(np.abs(pairs.rise(height_m)), np.abs(pairs.rise(implied_m)))
        np.maximum.at(steep, end, both * (pairs.weight > 0.1))
    relief = np.maximum(steep[pairs.ends].max(axis=0), both)
    natural = STEEPEST_GEOLOGY * np.hypot(*pairs.way_m.T)
    natural += TERRAIN_SHARE * np.maximum(relief - GENTLE_M, 0)
    stated = np.maximum(STANDS_OUT * np.hypot(*sd_m[pairs.ends]), LEAST_FAULT_M)

    def least(borders: Borders) -> Array:
        chance = STANDS_OUT * noise / np.sqrt(borders.independent)
        return np.asarray(np.hypot(borders.mean(natural), np.maximum(chance, borders.mean(stated))))

    def unless_it_jumps(borders: Borders) -> Array:
        size = np.abs(borders.step(jumps))
        return np.where(size > least(borders), np.inf, size)

    patch = _joined(pairs, np.arange(len(x_m)), unless_it_jumps)
    # One close neighbour can draw in a peg that stands out from them all.
    patch = np.where(pairs.lone(anomaly_m), patch.max() + 1 + np.arange(len(patch)), patch)
    patch = np.unique(patch, return_inverse=True)[1]
    steps, true_steps = (pairs.beyond_slope(values, patch) for values in (anomaly_m, implied_m))
    # Few pegs may look smoother than their ground is.
    roughness = max(pairs.usual(true_steps), noise, 1e-3) * (1 + 1.5 / np.sqrt(len(steps)))

    def unless_false(borders: Borders) -> Array:
        size, true = borders.step(steps), borders.step(true_steps)
        written = size + true
        log_odds = (written**2 - true**2) * borders.independent / (2 * roughness**2)
        # A false step is the same all along, and ends at once. The flank of a body does neither.
        flank = np.zeros(len(x_m))
        for end in pairs.ends:
            np.maximum.at(flank, end, np.abs(jumps) * pairs.weight * ~borders.across)
        is_sharp = borders.spread(steps) < np.abs(size) / 4 + noise
        is_sharp &= np.abs(size) > 2.5 * borders.mean(flank[pairs.ends].mean(axis=0)) - 2 * noise
        is_sharp |= np.abs(size) > FAR_FROM_ZERO_M
        is_false = (log_odds > FALSE_LOG_ODDS) & (np.abs(true) < np.abs(written) / 2) & is_sharp
        return np.where(is_false & (np.abs(size) > least(borders)), np.inf, np.abs(size))

    patch = _joined(pairs, patch, unless_false)
    if not patch.any():
        return Patches(patch, np.zeros(1))
    borders = Borders(pairs, patch)
    # Zeros may outnumber the pegs that were levelled.
    main = int(np.argmax(np.bincount(patch, np.where(height_m == 0, 0.1, 1))))
    offset = _offsets_m(borders, borders.step(pairs.beyond_slope(anomaly_m, patch)), main)
    return Patches(patch, offset * (np.abs(offset) > np.min(least(borders))))


def _joined(pairs: Neighbours, patch: Indices, cost: Callable[[Borders], Array]) -> Indices:
    """Join patches across their cheapest borders, until all that are left cost infinitely much.

    A patch never takes in a smaller one by its own choice, so no stray peg can bridge a step.
    """
    for _ in range(MAX_ROUNDS):
        if not patch.any():
            break
        borders = Borders(pairs, patch)
        costs, (own, other) = np.tile(cost(borders), 2), np.c_[borders.sides, borders.sides[::-1]]
        order = np.lexsort((costs, own))
        best = order[np.unique(own[order], return_index=True)[1]]
        sizes = borders.sizes
        best = best[np.isfinite(costs[best]) & (sizes[own[best]] <= sizes[other[best]])]
        if not len(best):
            break
        patch = linked_groups(len(sizes), own[best], other[best])[patch]
    return patch


def _offsets_m(borders: Borders, steps_m: Array, main: int) -> Array:
    """Each patch's offset from the main one, by way of the longest borders."""
    count, sides = len(borders.sizes), borders.sides.astype(np.int32)
    tree = minimum_spanning_tree(coo_array((1 / borders.length, tuple(sides)), (count, count)))
    order, before = breadth_first_order(tree, main, directed=False)
    step_of = dict(zip(map(tuple, sides.T.tolist()), steps_m, strict=True))
    offset = np.zeros(count)
    for patch in order[1:].tolist():
        last = int(before[patch])
        step = step_of[last, patch] if last < patch else -step_of[patch, last]
        offset[patch] = offset[last] + step
    return offset
