"""The quick formulas against slow, plain ones: dense matrices, differences and sums over grids."""

from dataclasses import replace

import numpy as np
import pytest
import sites
from scipy.linalg import null_space
from scipy.special import expit, logsumexp
from scipy.stats import cauchy, multivariate_normal

import fielddetect
from fielddetect.detection import noise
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


def dense_models(problem):
    """Contrasts that no plane changes, and each noise model's log prior and covariance of them."""
    stations = problem.stations
    contrasts = null_space(np.c_[np.ones(len(stations)), stations.x, stations.y].T).T
    points, shared = np.c_[stations.x, stations.y], stations.systematic_errors
    own = np.diag(stations.scatter**2) + problem.noise.systematic_scale**2 * shared @ shared.T
    covariances = [
        contrasts @ (own + ratio * ground.between(stations, points, points)) @ contrasts.T
        for ground in noise.COVARIANCES
        for ratio in noise.RATIOS
    ]
    return contrasts, noise.LOG_PRIOR.ravel(), covariances


def test_the_marginal_likelihood_is_that_of_a_dense_gaussian():
    rng = np.random.default_rng(2)
    x, y = sites.lattice(6, 5)
    readings = sites.ground(x, y, noise=4).plus(sites.sphere(x, y, (6, 5), 3, 1.5))
    problem = problem_of(readings, rng.uniform(2, 9, 30), np.c_[5.0 * (x > 4)])
    contrasts, log_priors, covariances = dense_models(problem)
    data, sigmas = contrasts @ problem.stations.ugal, np.geomspace(1e-3, 1e3, 700)
    dense = []
    for covariance in covariances:
        unit = multivariate_normal(cov=covariance)
        logs = unit.logpdf(data / sigmas[:, None]) - len(data) * np.log(sigmas)
        dense.append(logsumexp(logs - problem.noise.floor / sigmas**2 / 2))
    difference = problem.solve_amplitudes((), ()).log_weights.ravel() - (log_priors + dense)
    assert np.ptp(difference) < 0.05  # the constant is the survey's, and cancels in all odds
    assert np.ptp(dense) > 5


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
        for s in (1e-5, -1e-5)
    )
    assert 2 * residuals @ jacobian == pytest.approx((ahead - behind) / 2e-5, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("radius", [1.35, 1.6])
def test_the_posterior_is_that_of_brute_force_integration(radius):
    x = np.arange(30.0)
    readings = sites.ground(x, 0 * x, seed=4, noise=2).plus(sites.sphere(x, 0, (14, 0), 3, radius))
    problem = problem_of(readings)
    stations = problem.stations
    fit = fitted(problem.solve_amplitudes([Body(Shape.SPHERE, 0, 0, 3, -1)], ()))
    found = posterior(fit, 0)

    contrasts, log_priors, covariances = dense_models(problem)
    places, depths = np.linspace(-6, 6, 41), np.linspace(np.log(0.3), np.log(25), 40)
    params = np.array([(place, 0, depth, 0) for place in places for depth in depths])
    gaps, count = np.abs(params[:, :1] - stations.x).min(axis=1), len(contrasts)
    strengths = np.linspace(-14, 0, 29)  # the amplitude, in its standard errors
    absent, present = [], {shape: [] for shape in Shape}
    for log_prior, covariance in zip(log_priors, covariances, strict=True):
        root = np.linalg.cholesky(covariance)
        whiten, weight = np.linalg.solve(root, contrasts), log_prior - np.log(np.diag(root)).sum()
        data = whiten @ stations.ugal
        absent.append(weight - count / 2 * np.log(data @ data))
        for shape in Shape:
            white = MODELS[shape].unit_anomaly(params, stations) @ whiten.T
            norm = np.linalg.norm(white, axis=1, keepdims=True)
            match = white @ data[:, None] / norm
            sigma = np.sqrt((data @ data - match**2) / count)
            misfit = data @ data - match**2 + (match - strengths * sigma) ** 2
            logs = cauchy.logpdf(strengths, scale=10) - count / 2 * np.log(misfit)
            logs = logsumexp(logs, axis=1) + np.log(np.diff(strengths)[0])
            logs += MODELS[shape].log_amplitude_prior(params, (match / norm)[:, 0])
            present[shape].append(weight + logs + problem.prior.log_density(shape, params, gaps))
    by_shape = np.array([logsumexp(present[shape], axis=0) for shape in Shape])
    by_shape += np.log(np.diff(places)[0] * np.diff(depths)[0])
    log_odds = logsumexp(by_shape) - logsumexp(absent)
    shares = np.exp(by_shape - logsumexp(by_shape)).reshape(3, len(places), len(depths))
    by_depth = shares.sum(axis=(0, 1))
    interval = np.exp(np.interp([0.05, 0.95], np.cumsum(by_depth) - by_depth / 2, depths))

    assert expit(log_odds - 0.5) < found.probability < expit(log_odds + 0.5)
    assert list(found.shape_probabilities.values()) == pytest.approx(
        shares.sum(axis=(1, 2)), abs=0.05
    )
    assert found.depth_interval_m() == pytest.approx(interval, rel=0.15)


def test_a_new_kind_of_body_takes_one_class_and_one_line(monkeypatch):
    class Dumbbell(type(MODELS[Shape.SPHERE])):
        """Two equal point masses, a length apart along the strike."""

        sides = ("length",)
        jacobian = type(MODELS[Shape.SPHERE]).__base__.jacobian

        def unit_anomaly(self, params, points, precision=np.float64):
            arm = np.exp(params[:, 4:]) / 2 * np.c_[np.sin(params[:, 3]), np.cos(params[:, 3])]
            ends = [np.c_[params[:, :2] + side * arm, params[:, 2:4]] for side in (1, -1)]
            return sum(MODELS[Shape.SPHERE].unit_anomaly(end, points, precision) for end in ends)

        def with_half_width(self, half_width_m):
            return half_width_m, (half_width_m,)

    monkeypatch.setitem(MODELS, "dumbbell", Dumbbell(Shape.SPHERE))
    MODELS["dumbbell"].has_strike = True
    x, y = sites.lattice()
    pair = sum(sites.sphere(x, y, at, 4.0, 2.4) for at in ((13, 13), (16, 17)))
    [target] = sites.called(sites.ground(x, y, noise=1).plus(pair).detect())
    assert target.shape is Shape.SPHERE
    assert (target.x, target.y, target.depth_m) == pytest.approx((14.5, 15, 4), abs=0.2)
