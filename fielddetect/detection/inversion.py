"""Move bodies to where they fit best, by nonlinear generalised least squares at the stations.

The amplitudes are linear, so they are projected out (variable projection), and Levenberg-Marquardt
searches the other parameters with Kaufman's approximation to the Jacobian.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.optimize import leastsq

from fielddetect.detection import parameters
from fielddetect.detection.likelihood import Fit, block_diagonal
from fielddetect.forward.bodies import Body
from fielddetect.forward.ideal import log_depth_range
from fielddetect.model.arrays import Array

MAX_EVALUATIONS = 30
# A fit that changes the noise model is made again under the new one.
ROUNDS = 3


def fitted(start: Fit, moving: Sequence[int] | None = None, rounds: int = ROUNDS) -> Fit:
    """The fit after moving the bodies with these indices; all of them by default."""
    moving = range(len(start.bodies)) if moving is None else moving
    for _ in range(rounds if moving else 0):
        bodies = list(start.bodies)
        for index, body in zip(moving, VariableProjection(start, moving).solve(), strict=True):
            bodies[index] = body
        before, start = start, start.problem.solve_amplitudes(bodies, start.outliers)
        # The noise also sets how much the priors weigh.
        settled = start.reading_ugal > 0.8 * before.reading_ugal
        gain = start.log_weights.max() - start.log_weights[before.hyperparameters]
        if settled and gain < 1.5:
            break
    return start


class VariableProjection:
    """The least-squares problem of some bodies, under the noise model of a fit."""

    def __init__(self, start: Fit, moving: Sequence[int]) -> None:
        self.start, problem = start, start.problem
        self.bodies = [start.bodies[index] for index in moving]
        still = [body for index, body in enumerate(start.bodies) if index not in moving]
        white = problem.whitened(start.hyperparameters, still, start.outliers)
        self.fixed = np.linalg.qr(white[:, :-1])[0]
        self.readings = self._free(white[:, -1]) / start.reading_ugal
        self.origin = np.concatenate([body.params for body in self.bodies])
        directions = [
            parameters.free_directions(body, problem.stations) * parameters.scales(body)
            for body in self.bodies
        ]
        self.directions = block_diagonal(directions)
        self.free_counts = [len(own) for own in directions]
        self.ends = np.cumsum([len(body.params) for body in self.bodies])[:-1]
        self.last: tuple[bytes, Array, Array] | None = None

    def solve(self) -> list[Body]:
        # MINPACK sizes its first step by the start, so the start is one scale from zero.
        best = leastsq(
            lambda p: self.evaluate(p)[0],
            np.ones(len(self.directions)),
            Dfun=lambda p: self.evaluate(p)[1],
            full_output=True,
            ftol=0.05 / len(self.readings),
            xtol=1e-4,
            maxfev=MAX_EVALUATIONS,
            factor=0.5,
            diag=np.ones(len(self.directions)),
        )[0]
        stations = self.start.problem.stations
        return [
            parameters.anchored(body.with_params(params), stations)
            for body, params in zip(self.bodies, self._params(best), strict=True)
        ]

    def _params(self, steps: Array) -> list[Array]:
        moved = np.split(self.origin + (steps - 1) @ self.directions, self.ends)
        low, high = log_depth_range(self.start.problem.stations.scales)
        for params in moved:
            lengths = [2, *range(4, len(params))]
            params[lengths] = np.minimum(np.maximum(params[lengths], low - 3), high + 3)
        return moved

    def _free(self, white: Array) -> Array:
        """Less what the other bodies and the outliers can take up."""
        return np.asarray(white - self.fixed @ (self.fixed.T @ white))

    def evaluate(self, steps: Array) -> tuple[Array, Array]:
        """Whitened residuals, then the prior's z-scores; and their Jacobian by the steps.

        `steps` has one number for each free direction: 1 at the start, and 2 one scale away.
        """
        if self.last is not None and self.last[0] == steps.tobytes():
            return self.last[1:]
        problem, count, moved = self.start.problem, len(self.bodies), self._params(steps)
        anomalies, jacobians = zip(
            *(
                body.model.jacobian(params, problem.stations)
                for body, params in zip(self.bodies, moved, strict=True)
            ),
            strict=True,
        )
        columns = np.column_stack([*anomalies, np.hstack(jacobians) @ self.directions.T])
        white = self._free(
            problem.noise.whiten(self.start.hyperparameters, columns.astype(np.float32))
        )
        basis, changes = white[:, :count], white[:, count:]
        normal = basis.T @ basis
        normal += 1e-10 * np.diag(np.diag(normal) + 1e-12)
        solved = np.linalg.solve(normal, basis.T @ np.column_stack([self.readings, changes]))
        amplitudes = np.repeat(solved[:, 0], self.free_counts)
        scores, slopes = zip(
            *(
                problem.prior.scores(body.model, params, amplitude * self.start.reading_ugal)
                for body, params, amplitude in zip(self.bodies, moved, solved[:, 0], strict=True)
            ),
            strict=True,
        )
        # An amplitude follows the parameters, and a box's prior follows its amplitude.
        left = self.readings - basis @ solved[:, 0]
        turned = np.repeat(np.eye(count), self.free_counts, axis=1) * (left @ changes)
        followed = np.linalg.solve(normal, turned) - solved[:, 1:] * amplitudes
        followed /= solved[:, :1] + 1e-30
        residuals = np.concatenate([left, *scores])
        jacobian = np.vstack(
            [
                (basis @ solved[:, 1:] - changes) * amplitudes,
                block_diagonal([own[:, :-1] for own in slopes]) @ self.directions.T
                + block_diagonal([own[:, -1:] for own in slopes]) @ followed,
            ]
        )
        self.last = (steps.tobytes(), residuals, jacobian)
        return residuals, jacobian
