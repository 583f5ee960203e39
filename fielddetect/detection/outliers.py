"""Bad readings: stations that their neighbours and the bodies cannot account for."""

from __future__ import annotations

import numpy as np

from fielddetect.detection.likelihood import Fit
from fielddetect.detection.noise import robust_sd

# In standard deviations: where a blunder at one station in a hundred becomes the likelier story.
BAD_BEYOND = 3.8
# More than this are no longer accidents; they are the survey's noise.
MAX_REJECTED = 0.15
ROUNDS = 3


def reject_outliers(explanation: Fit) -> Fit:
    """The explanation with its bad readings chosen afresh, so that a sharp peak can return."""
    for _ in range(ROUNDS):
        blunders = _outliers(explanation)
        if blunders == explanation.blunders:
            break
        explanation = explanation.site.explain(explanation.bodies, blunders)
    return explanation


def _outliers(explanation: Fit) -> tuple[int, ...]:
    """Take out the worst leave-one-out residual, again and again, at a fixed noise level."""
    site, (ground, rung) = explanation.site, explanation.level
    spectrum = site.noise.spectra[ground]
    root = np.sqrt(spectrum.weights[rung])
    columns = np.column_stack(
        [site.columns(explanation.bodies, ()), *map(site.slopes, explanation.bodies)]
    )
    span = np.linalg.qr(site.noise.whiten(explanation.level, columns))[0]
    left = site.noise.whiten(explanation.level, site.stations.ugal[:, None])[:, 0]
    left -= span @ (span.T @ left)
    whole = spectrum.weights[rung] @ spectrum.squared
    precision = whole - (((span.T * root) @ spectrum.basis) ** 2).sum(axis=0)
    found: list[int] = []
    while len(found) < MAX_REJECTED * len(whole) - 1:
        free = precision > 1e-3 * whole
        surprise = np.zeros(len(whole))
        surprise[free] = ((left * root) @ spectrum.basis)[free] / np.sqrt(precision[free])
        worst = int(np.argmax(np.abs(surprise)))
        freedom = len(left) - span.shape[1] - 1
        if freedom < 4:
            break
        rest = max(left @ left - surprise[worst] ** 2, 0) + site.noise.floor
        # Several blunders hide each other in the rms, and a median of few values is often low.
        scale = min(np.sqrt(rest / freedom), 1.3 * robust_sd(surprise[free]))
        scale = max(scale, np.sqrt(site.noise.floor / freedom))
        if abs(surprise[worst]) < BAD_BEYOND * (1 + 4 / freedom) * scale:
            break
        found.append(worst)
        spike = root * spectrum.basis[:, worst]
        spike -= span @ (span.T @ spike)
        spike /= np.linalg.norm(spike)
        span = np.c_[span, spike]
        left -= spike * (spike @ left)
        precision -= ((spike * root) @ spectrum.basis) ** 2
    return tuple(sorted(found))
