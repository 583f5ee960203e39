"""The paper's steps, in order."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from fielddetect.detection.classic import (
    estimate,
    explanation,
    half_width,
    lines,
    masks,
    preprocess,
)
from fielddetect.detection.classic.explanation import Attempt
from fielddetect.detection.classic.masks import PreparedImage, Smoothing
from fielddetect.detection.classic.result import Classification
from fielddetect.model.arrays import Array
from fielddetect.model.bodies import Body


def classify(
    x_m: Array,
    y_m: Array,
    anomaly_ugal: Array,
    *,
    spacing_m: float,
    smoothing: Smoothing = "mean3",
    near: Body | None = None,
) -> Classification:
    """Find the strongest anomaly by its outline (Kosková Trísková and Novák).

    Any lattice of stations should run along the axes; a single line has y = 0.

    With `near`, the data are taken to be free of the regional, and the peak of that body's sign
    close to it is measured as that shape. The half-width is then given whenever a border can be
    found, even if the anomaly fails the tests and there is no body.
    """
    x_m, y_m, anomaly_ugal = (np.asarray(a, dtype=float) for a in (x_m, y_m, anomaly_ugal))
    order = np.lexsort((anomaly_ugal, x_m, y_m))  # the input's order must not break ties
    used = order[preprocess.are_numbers(x_m, y_m, anomaly_ugal)[order]]
    if not preprocess.are_enough(x_m[used], y_m[used]):
        return explanation.too_few()
    screened = preprocess.screen(x_m[used], y_m[used], anomaly_ugal[used])
    used, level = used[~screened.bad], screened.anomaly_ugal[~screened.bad]
    if not preprocess.are_enough(x_m[used], y_m[used]):
        return explanation.too_few()
    grid = preprocess.lay_out(x_m[used], y_m[used], spacing_m)
    if not grid.covered.any():
        return explanation.too_few()
    values = masks.check(level, screened.noise_ugal)
    noise_ugal = screened.noise_ugal

    if near is None:
        # If neither sign gives a body, the first one's steps are told.
        signs = values.tail_sign, -values.tail_sign
        views = (masks.view(grid, level, noise_ugal, smoothing, sign) for sign in signs)
        attempts = (Attempt(v) if values.nonsense else _recognise(v, noise_ugal) for v in views)
        best = max(attempts, key=lambda attempt: attempt.merit)
    else:
        sign = math.copysign(1.0, near.amplitude_ugal)
        # If the border lies outside the survey on the given zero, the survey's own level serves.
        for data, is_level in ((anomaly_ugal[used], True), (level, False)):
            view = masks.view(grid, data, noise_ugal, smoothing, sign, near, is_level=is_level)
            best = _recognise(view, noise_ugal, near)
            if best.estimates:
                break
    return explanation.conclude(best, values, rejected=tuple(np.setdiff1d(order, used).tolist()))


def _recognise(view: PreparedImage, noise_ugal: float, near: Body | None = None) -> Attempt:
    """From the masks of one prepared peak to the body that matches it best."""
    if view.masks is None:
        return Attempt(view)
    grid, covered = view.grid, view.grid.covered
    crest = lines.search(view.masks, grid)
    outlines = half_width.trace(view.smoothed, grid, view.masks, crest, near)
    estimates = {
        shape: estimate.estimate(shape, figure, view.of_body)
        for figure in outlines
        for shape in figure.shapes
        if (figure.is_desired if near is None else shape is near.shape)
    }
    attempt = Attempt(view, crest, tuple(outlines), estimates)
    if not estimates:
        return attempt
    measured = view.smoothed[covered]
    errnums = {shape: estimate.errnum(measured, e.image[covered]) for shape, e in estimates.items()}
    best = estimates[min(errnums, key=errnums.__getitem__)]
    gain = view.smoother.noise_gain[covered]
    clearance = estimate.clearance(measured, best.image[covered], gain, noise_ugal)
    return replace(attempt, errnums=errnums, best=best, clearance=clearance)
