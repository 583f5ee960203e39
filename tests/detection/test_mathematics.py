"""The quick formulas against slow, plain ones: dense matrices, differences and sums over grids."""

from dataclasses import replace

import numpy as np
import pytest
import sites
from scipy.linalg import null_space
from scipy.special import expit, logsumexp, softmax
from scipy.stats import multivariate_normal, norm

import fielddetect
from fielddetect.detection import ground
from fielddetect.detection.inversion import VariableProjection, fitted
from fielddetect.detection.likelihood import InverseProblem
from fielddetect.detection.posterior import posterior
from fielddetect.detection.stations import prepare
from fielddetect.forward.bodies import MODELS, Body
from fielddetect.model.shapes import Shape


def problem_of(readings, sd_ugal=None, shared_ugal=None):
    survey = fielddetect.read(readings.x, readings.y, readings.ugal, sd=sd_ugal, units="ugal")
    if shared_ugal is not None:
        survey = replace(survey, shared_errors_mgal=shared_ugal / 1000)
    return InverseProblem(prepare(survey, np.arange(len(survey)))[0])


def contrasts_of(stations):
    """Combinations of the readings that no plane changes."""
    return null_space(np.c_[np.ones(len(stations)), stations.x, stations.y].T).T


def dense_log_likelihood(problem, at, *, diagonal=False):
    """Of the contrasts, with the covariance written out in full and σ summed over a grid.

    With `diagonal`, what the detector's modes share with each other is left out.
    """
    stations, noise = problem.stations, problem.noise
    points, shared = np.c_[stations.x, stations.y], stations.systematic_errors
    covariance = np.diag(stations.scatter**2) + noise.systematic_scale**2 * shared @ shared.T
    covariance += noise.ground(at, 1.0).covariance(points, points, stations.spacing_m)
    contrasts, sigmas = contrasts_of(stations), np.geomspace(1e-3, 1e3, 700)
    if diagonal:
        modes = noise.eigenbases[at[0]].basis
        back = np.linalg.pinv(modes)
        covariance = back * np.diag(modes @ covariance @ modes.T) @ back.T
    data, unit = (
        contrasts @ stations.ugal,
        multivariate_normal(cov=contrasts @ covariance @ contrasts.T),
    )
    logs = unit.logpdf(data / sigmas[:, None]) - len(data) * np.log(sigmas)
    return logsumexp(logs - noise.floor / sigmas**2 / 2)


def test_the_marginal_likelihood_is_that_of_a_dense_gaussian():
    """Up to the survey's constant, and to what is lost by sharing one set of eigenvectors."""
    rng = np.random.default_rng(2)
    x, y = sites.lattice(10, 9) + rng.normal(0, 0.2, (2, 90))
    true = ground.Ground(4, 1.5, 10, 8).covariance(np.c_[x, y], np.c_[x, y], 2)
    readings = sites.ground(x, y).plus(rng.multivariate_normal(0 * x, true))
    problem = problem_of(readings, rng.uniform(2, 9, 90), np.c_[5.0 * (x > 4)])
    fit, noise = problem.solve_amplitudes((), ()), problem.noise
    quick = fit.log_weights - noise.log_prior(fit.sd**2)
    likeliest = np.argsort(-fit.log_weights, axis=None)[:600:12]
    models = [divmod(int(index), quick.shape[1]) for index in likeliest]
    own = np.array([quick[at] for at in models])
    diagonal = [dense_log_likelihood(problem, at, diagonal=True) for at in models]
    assert np.ptp(own - diagonal) < 0.01
    # What is lost counts as each ground does in an answer, or it would hang on the prior's tail.
    dense = np.array([dense_log_likelihood(problem, at) for at in models])
    shares = softmax([fit.log_weights[at] for at in models])
    assert np.sqrt(np.cov(own - dense, aweights=shares, ddof=0)) < 0.5
    assert np.ptp(dense) > 4


def test_the_grounds_prior_sums_to_one():
    assert np.exp(ground.log_rms_density(np.arange(-15, 15, 0.01))).sum() * 0.01 == pytest.approx(
        1, abs=0.01
    )


@pytest.mark.parametrize("kind", MODELS)
def test_the_inversion_has_the_gradient_of_its_misfit(kind):
    """Kaufman's Jacobian drops a term that is orthogonal to the residuals, so its gradient is exact."""
    problem = problem_of(sites.cellar())
    bodies = [Body(Shape.SPHERE, 1, -2, 5, -1, 40).as_kind(kind), Body(Shape.SPHERE, 17, 3, 3, -1)]
    projection = VariableProjection(problem.solve_amplitudes(bodies, (7,)), [0, 1])
    at = 1 + np.random.default_rng(0).normal(0, 0.1, len(projection.directions))
    residuals, jacobian = projection.evaluate(at)
    ahead, behind = (
        np.array([np.sum(projection.evaluate(at + step)[0] ** 2) for step in s * np.eye(len(at))])
        for s in (3e-3, -3e-3)
    )
    assert 2 * residuals @ jacobian == pytest.approx((ahead - behind) / 6e-3, rel=0.01, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("radius", [1.35, 1.6])
def test_the_posterior_is_that_of_brute_force_integration(radius):
    """Ideal bodies on a grid, and boxes drawn blindly, each with amplitude and noise summed over."""
    x = np.arange(30.0)
    readings = sites.ground(x, 0 * x, seed=4, noise=2).plus(sites.sphere(x, 0, (14, 0), 3, radius))
    problem = problem_of(readings)
    stations, noise = problem.stations, problem.noise
    fit = fitted(problem.solve_amplitudes([Body(Shape.SPHERE, 0, 0, 3, -1)], ()))
    found = posterior(fit, 0)

    rng, count = np.random.default_rng(0), 12_000
    [own] = noise.eigenbases
    data, evidence, depths = own.basis @ stations.ugal, {}, {}
    for kind in (*Shape, "box"):
        model = MODELS[kind]
        middle = np.array([0, 0, 1, 0, *[1, 1.2, 0.4][: len(model.sides)]])
        spread = np.array([1, 0, 0.7, 0, *[0.8] * len(model.sides)])
        params = middle + spread * rng.normal(
            size=(count if model.sides else count // 6, len(middle))
        )
        free = spread > 0
        drawn = norm.logpdf(params[:, free], middle[free], spread[free]).sum(axis=1)
        amplitude = fit.bodies[0].amplitude_ugal * np.exp(rng.normal(0, 0.3, len(params)))
        drawn += norm.logpdf(np.log(amplitude / fit.bodies[0].amplitude_ugal), 0, 0.3)
        modes = model.unit_anomaly(params, stations) @ own.basis.T
        misfits = (data - amplitude[:, None] * modes) ** 2 @ own.weights.T + noise.floor
        logs = logsumexp(noise.log_weights(misfits), axis=1) - drawn - np.log(len(params))
        strength = (
            amplitude * np.sqrt(modes**2 @ own.weights[fit.hyperparameters[1]]) / fit.reading_ugal
        )
        evidence[kind] = logs + problem.prior.log_density(kind, params, amplitude, strength)
        depths[kind] = model.as_ideal(params)[1]
    totals = np.array([logsumexp(logs) for logs in evidence.values()])
    log_odds = logsumexp(totals) - logsumexp(problem.solve_amplitudes((), ()).log_weights)
    weights = np.exp(np.concatenate([*evidence.values()]) - logsumexp(totals))
    depth = np.concatenate([*depths.values()])

    assert expit(log_odds - 0.7) < found.probability < expit(log_odds + 0.7)
    shares = [found.kind_probabilities[kind] for kind in evidence]
    assert shares == pytest.approx(np.exp(totals - logsumexp(totals)), abs=0.1)
    least, most = found.depth_interval_m()
    assert weights @ ((least <= depth) & (depth <= most)) == pytest.approx(0.9, abs=0.05)


def test_a_new_kind_of_body_takes_one_class_and_one_line(monkeypatch):
    class Dumbbell(type(MODELS[Shape.SPHERE])):
        """Two equal point masses, a length apart along the strike."""

        sides = ("length",)
        jacobian = type(MODELS[Shape.SPHERE]).__base__.jacobian

        def unit_anomaly(self, params, points, precision=np.float64):
            arm = np.exp(params[:, 4:]) / 2 * np.c_[np.sin(params[:, 3]), np.cos(params[:, 3])]
            ends = [np.c_[params[:, :2] + side * arm, params[:, 2:4]] for side in (1, -1)]
            return sum(MODELS[Shape.SPHERE].unit_anomaly(end, points, precision) for end in ends)

        def prior(self, params, amplitude_ugal, scales):
            scores, log_density = super().prior(params, amplitude_ugal, scales)
            return np.c_[scores, params[:, 4] - 1], log_density + norm.logpdf(params[:, 4], 1)

        def with_half_width(self, half_width_m):
            return half_width_m, (half_width_m,)

    monkeypatch.setitem(MODELS, "dumbbell", Dumbbell(Shape.SPHERE))
    MODELS["dumbbell"].has_strike = True
    x, y = sites.lattice()
    pair = sum(sites.sphere(x, y, at, 4.0, 2.4) for at in ((13, 13), (16, 17)))
    [target] = sites.called(sites.ground(x, y, noise=1).plus(pair).detect())
    assert target.shape is Shape.SPHERE
    assert (target.x, target.y, target.depth_m) == pytest.approx((14.5, 15, 4), abs=0.2)
