"""Outliers, or bad readings: stations that their neighbours and the bodies cannot account for."""

from __future__ import annotations

import numpy as np

from fielddetect.detection.likelihood import Fit
from fielddetect.geometry.trend import robust_sd

# In standard deviations: where an outlier at one station in a hundred becomes the likelier story.
BAD_BEYOND = 3.8
# More than this are no longer accidents; they are the survey's noise.
MAX_REJECTED = 0.15
ROUNDS = 3


def reject_outliers(fit: Fit) -> Fit:
    """The fit with its bad readings chosen afresh, so that a sharp peak can return."""
    for _ in range(ROUNDS):
        outliers = _outliers(fit)
        if outliers == fit.outliers:
            break
        fit = fit.problem.solve_amplitudes(fit.bodies, outliers)
    return fit


def _outliers(fit: Fit) -> tuple[int, ...]:
    """Take out the worst leave-one-out residual, again and again, under one noise model.

    With P the inverse covariance, less all that the bodies could take up by changing, station i's
    residual is (P d)ᵢ / √Pᵢᵢ, in µGal. Each one taken out updates P by one rank.
    """
    problem, (level, ground) = fit.problem, fit.hyperparameters
    eigenbasis = problem.noise.eigenbases[level]
    root = np.sqrt(eigenbasis.weights[ground])
    span = np.linalg.qr(problem.noise.whiten_modes(fit.hyperparameters, fit.jacobian_modes))[0]
    left = problem.whitened(fit.hyperparameters, (), ())[:, 0]
    left -= span @ (span.T @ left)
    whole = problem.noise.precision_diagonal(fit.hyperparameters)
    precision = whole - (((span.T * root) @ eigenbasis.basis) ** 2).sum(axis=0)
    pull = (left * root) @ eigenbasis.basis
    found: list[int] = []
    while len(found) < MAX_REJECTED * len(whole) - 1:
        free = precision > 1e-3 * whole
        residuals = np.zeros(len(whole))
        residuals[free] = pull[free] / np.sqrt(precision[free])
        worst = int(np.argmax(np.abs(residuals)))
        freedom = len(left) - span.shape[1] - 1
        if freedom < 4:
            break
        rest = max(left @ left - residuals[worst] ** 2, 0) + problem.noise.floor
        # Several outliers hide each other in the rms, and a median of few values is often low.
        scale = min(np.sqrt(rest / freedom), 1.3 * robust_sd(residuals[free]))
        scale = max(scale, np.sqrt(problem.noise.floor / freedom))
        if abs(residuals[worst]) < BAD_BEYOND * (1 + 4 / freedom) * scale:
            break
        found.append(worst)
        spike = root * eigenbasis.basis[:, worst]
        spike -= span @ (span.T @ spike)
        spike /= np.linalg.norm(spike)
        span = np.c_[span, spike]
        reach, size = (spike * root) @ eigenbasis.basis, spike @ left
        left -= size * spike
        pull -= size * reach
        precision -= reach**2
    return tuple(sorted(found))
