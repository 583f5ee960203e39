"""Move bodies to where they fit best: generalised least squares at the stations themselves."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import leastsq

from fielddetect.detection import poses
from fielddetect.detection.likelihood import Fit
from fielddetect.model.arrays import Array
from fielddetect.model.bodies import Body

MAX_EVALUATIONS = 30
# A fit that changes the noise level is made again under the new one.
ROUNDS = 3


def fitted(start: Fit, moving: Sequence[int] | None = None) -> Fit:
    """The explanation after moving the bodies with these indices; all of them by default."""
    moving = range(len(start.bodies)) if moving is None else moving
    for _ in range(ROUNDS if moving else 0):
        bodies = list(start.bodies)
        for index, body in zip(moving, VariableProjection(start, moving).solve(), strict=True):
            bodies[index] = body
        before, start = start, start.site.explain(bodies, start.blunders)
        if start.log_likelihood - before.log_weights.max() < 3 or start.level == before.level:
            break
    return start


class VariableProjection:
    """Amplitudes are linear, so they are projected out and only the poses are searched."""

    def __init__(self, start: Fit, moving: Sequence[int]) -> None:
        self.start, site = start, start.site
        self.bodies = [start.bodies[index] for index in moving]
        still = [body for index, body in enumerate(start.bodies) if index not in moving]
        columns = site.noise.whiten(start.level, site.columns(still, start.blunders))
        self.fixed = np.linalg.qr(columns)[0]
        self.readings = self._white(site.stations.ugal[:, None])[:, 0] / start.reading_ugal
        self.origin = np.array([poses.pose_of(body) for body in self.bodies])
        self.steps = np.array([poses.natural_steps(body) for body in self.bodies])
        self.ways = block_diag(
            *(poses.freedoms(b, site.stations) * poses.natural_steps(b) for b in self.bodies)
        )
        self.last: tuple[bytes, Array, Array] | None = None

    def solve(self) -> list[Body]:
        # MINPACK sizes its first step by the start, so the start is one natural step from zero.
        best = leastsq(
            lambda p: self._evaluate(p)[0],
            np.ones(len(self.ways)),
            Dfun=lambda p: self._evaluate(p)[1],
            full_output=True,
            ftol=0.02 / len(self.readings),
            xtol=1e-4,
            maxfev=MAX_EVALUATIONS,
            factor=0.5,
            diag=np.ones(len(self.ways)),
        )[0]
        stations = self.start.site.stations
        return [
            poses.anchored(poses.posed(body, pose), stations)
            for body, pose in zip(self.bodies, self._poses(best), strict=True)
        ]

    def _poses(self, parameters: Array) -> Array:
        moved = self.origin + ((parameters - 1) @ self.ways).reshape(-1, 4)
        prior = self.start.site.prior
        moved[:, 2] = np.clip(moved[:, 2], prior.low[2] - 3, prior.high[2] + 3)
        return np.asarray(moved)

    def _white(self, columns: Array) -> Array:
        white = self.start.site.noise.whiten(self.start.level, columns)
        return np.asarray(white - self.fixed @ (self.fixed.T @ white))

    def _evaluate(self, parameters: Array) -> tuple[Array, Array]:
        """Residuals, the prior's included, and Kaufman's Jacobian of them."""
        if self.last is not None and self.last[0] == parameters.tobytes():
            return self.last[1:]
        site, count = self.start.site, len(self.bodies)
        moved = self._poses(parameters)
        bells, slopes = zip(
            *(
                poses.bell_and_slopes(body.shape, pose, site.stations)
                for body, pose in zip(self.bodies, moved, strict=True)
            ),
            strict=True,
        )
        white = self._white(np.column_stack([*bells, np.hstack(slopes) @ self.ways.T]))
        basis, changes = white[:, :count], white[:, count:]
        normal = basis.T @ basis
        normal += 1e-10 * np.diag(np.diag(normal) + 1e-12)
        solved = np.linalg.solve(normal, basis.T @ np.c_[self.readings, changes])
        amplitudes = np.repeat(solved[:, 0], len(self.ways) // count)
        overstep = site.prior.overstep(moved)
        walls = ((overstep != 0) / site.prior.softness).reshape(-1, 1) * self.ways.T
        residuals = np.concatenate([self.readings - basis @ solved[:, 0], overstep.ravel()])
        jacobian = np.vstack([(basis @ solved[:, 1:] - changes) * amplitudes, walls])
        self.last = (parameters.tobytes(), residuals, jacobian)
        return residuals, jacobian
