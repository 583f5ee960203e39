"""Tell a table that was interpolated from fewer stations, and thin it to what it really knows.

Measured stations each carry noise of their own, so they are about as rough from one to the next
as from one to the next but one. Interpolated nodes are far smoother than that, up to the spacing
of the stations behind them.
"""

from __future__ import annotations

import numpy as np

from fielddetect.model.arrays import Array, Indices, Mask

# Roughness at one step over that at two: near 1 for noise, 0.5 or more with rough ground on top,
# and under 0.4 for any interpolation to twice the density.
INTERPOLATED_BELOW = 0.42
INDEPENDENT_ABOVE = 0.55
SMOOTH_THROUGHOUT_BELOW = 0.3
METER_ROUGHNESS_UGAL = 17.0  # what noise of 3 µGal gives
MIN_NODES_ACROSS = 25
DIFFERENCE_ORDER = 4
MIN_DIFFERENCES = 16
# Nodes are computed, so they sit on their lattice to rounding; pegs do not need to.
OFF_LATTICE = 0.02


def independent_nodes(x_m: Array, y_m: Array, ugal: Array) -> Mask | None:
    """Which nodes to keep; None for measured stations. The lattice's axes must be x and y."""
    column, row = _lattice_index(x_m), _lattice_index(y_m)
    if column is None or row is None or (row.max() + 1) * (column.max() + 1) > 10 * len(ugal):
        return None
    image = np.full((row.max() + 1, column.max() + 1), np.nan)
    image[row, column] = ugal
    stride = independent_stride(image)
    if stride is None:
        return None
    # The roughest nodes are those nearest to the stations behind them.
    phases = []
    for axis, index in enumerate((row, column)):
        if image.shape[axis] <= 2 * stride:
            phases.append(index % stride == (image.shape[axis] - 1) // 2 % stride)
            continue
        bend = np.abs(np.diff(np.moveaxis(image, axis, 0), 2, axis=0))
        roughness = [_typical(bend[(phase - 1) % stride :: stride]) for phase in range(stride)]
        phases.append(index % stride == np.argmax(roughness))
    return np.asarray(phases[0] & phases[1])


def independent_stride(image: Array) -> int | None:
    """The number of nodes to a station's spacing. None where the nodes are stations themselves."""
    if not _roughness(image, 1) < INTERPOLATED_BELOW * _roughness(image, 2):
        return None
    ratios, stride = {}, 2
    while np.isfinite(wider := _roughness(image, 2 * stride)):
        ratios[stride] = _roughness(image, stride) / wider
        if ratios[stride] > INDEPENDENT_ABOVE:
            return stride
        stride += max(1, stride // 5)
    # Ground or bodies can keep the ratio low throughout; it still levels off at the spacing.
    highest = max(ratios.values(), default=0)
    if highest > SMOOTH_THROUGHOUT_BELOW:
        return next(stride for stride, ratio in ratios.items() if ratio > 0.8 * highest)
    # No spacing shows, as in a computed field. Drop only what is finer than a meter could tell.
    room = max(image.shape) // MIN_NODES_ACROSS
    return max(
        (s for s in ratios if s <= room and _roughness(image, s) < METER_ROUGHNESS_UGAL), default=1
    )


def _lattice_index(coordinate: Array) -> Indices | None:
    offset = coordinate - coordinate.min()
    gaps = np.diff(np.sort(offset))
    if gaps.max() <= 0:
        return np.zeros(len(offset), dtype=np.intp)
    wide = gaps[gaps > 0.05 * np.median(np.sort(gaps)[-5:])]
    step = offset.max() / max(1, round(offset.max() / np.median(wide)))
    index = np.rint(offset / step)
    return index.astype(np.intp) if np.abs(offset / step - index).max() < OFF_LATTICE else None


def _roughness(image: Array, lag: int) -> float:
    """Typical size of a high difference, which smooth bodies and slopes hardly touch."""
    differences = []
    for oriented in (image, image.T):
        rest = oriented[:, :: max(1, lag // 2)]
        for _ in range(DIFFERENCE_ORDER):
            rest = rest[lag:] - rest[:-lag]
        differences.append(rest[np.isfinite(rest)])
    sizes = np.abs(np.concatenate(differences))
    return _typical(sizes) + 1e-12 if len(sizes) >= MIN_DIFFERENCES else np.nan


def _typical(sizes: Array) -> float:
    finite = sizes[np.isfinite(sizes)]
    return float(np.median(finite)) if len(finite) else 0.0
