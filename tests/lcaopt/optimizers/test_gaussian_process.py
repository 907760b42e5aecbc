"""The models of Bayesian optimisation, against slow and obvious second implementations."""

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats
from scipy.optimize import approx_fprime

from lcaopt.optimizers._bayesian import acquisition, surrogates
from lcaopt.optimizers._bayesian.gaussian_process import GaussianProcess
from lcaopt.optimizers._bayesian.local_model import LocalModel

IS_LABEL = np.array([False, True, False])
seeds = st.integers(0, 10_000)


def case(seed, count=12):
    rng = np.random.default_rng(seed)
    points = rng.random((count + 5, 3))
    points[:, 1] = rng.integers(3, size=len(points)) / 3
    parameters = np.append(rng.uniform(-1.5, 0.5, 3), rng.uniform(-9, -2))
    return points[:count], rng.normal(3, 2, count), parameters, points[count:]


def matern(first, second, parameters):
    """By the general formula, with the Bessel function."""
    gaps = np.where(IS_LABEL, first != second, first - second) / np.exp(parameters[:-1])
    r = np.sqrt(5) * np.linalg.norm(gaps)
    return 2**-1.5 / special.gamma(2.5) * r**2.5 * special.kv(2.5, r) if r else 1.0


def textbook(points, values, parameters):
    kernel = np.array([[matern(a, b, parameters) for b in points] for a in points])
    kernel += np.exp(parameters[-1]) * np.eye(len(points))
    inverse = np.linalg.inv(kernel)
    mean = inverse.sum(axis=0) @ values / inverse.sum()
    return kernel, inverse, mean, (values - mean) @ inverse @ (values - mean) / len(values)


@given(seeds)
def test_predictions_and_likelihood_are_those_of_the_textbook(seed):
    points, values, parameters, others = case(seed)
    kernel, inverse, mean, variance = textbook(points, values, parameters)
    cross = np.array([[matern(a, b, parameters) for b in points] for a in others])
    process = GaussianProcess(points, values, parameters, IS_LABEL)
    means, deviations = process.predict(others)
    assert means == pytest.approx(mean + cross @ inverse @ (values - mean), rel=1e-7)
    assert deviations**2 == pytest.approx(variance * (1 - np.diag(cross @ inverse @ cross.T)), rel=1e-6)
    density = stats.multivariate_normal(np.full(12, mean), variance * kernel).logpdf(values)
    assert process.loss()[0] + 6 * (1 + np.log(2 * np.pi)) == pytest.approx(-density)


@given(seeds)
def test_the_gradient_is_that_of_differences(seed):
    points, values, parameters, _ = case(seed)
    differences = approx_fprime(parameters, lambda p: GaussianProcess(points, values, p, IS_LABEL).loss()[0], 1e-6)
    gradient = GaussianProcess(points, values, parameters, IS_LABEL).loss()[1]
    assert gradient == pytest.approx(differences, rel=1e-3, abs=1e-4)


def test_a_pending_point_takes_away_doubt_and_leaves_the_mean():
    points, values, parameters, others = case(1)
    process = GaussianProcess(points, values, np.append(parameters[:-1], -20), IS_LABEL)
    means, deviations = process.believing(others[:2]).predict(others)
    assert means == pytest.approx(process.predict(others)[0])
    assert (deviations[:2] < 1e-3 * process.predict(others)[1][:2]).all()


def test_a_fit_finds_the_variable_that_matters_the_warp_and_the_noise():
    rng = np.random.default_rng(0)
    points = rng.random((60, 3))
    wave = np.sin(6 * points[:, 0])
    memory = {}
    surrogates.surrogate(memory, points, np.exp(4 * wave), np.zeros(3, bool), surrogates.FOR_OBJECTIVES, False)
    assert memory["warp"] != "none"
    assert (memory["parameters"][1:3] > memory["parameters"][0] + 2).all()
    noisy = wave + rng.normal(0, 0.2, 60)
    process = surrogates.surrogate({}, points, noisy, np.zeros(3, bool), surrogates.PLAIN, True)
    assert np.sqrt(process.noise * process.variance) * np.abs(noisy).max() == pytest.approx(0.2, rel=0.3)


@pytest.mark.parametrize("warp", ["log", "steep_log", "arcsinh"])
def test_a_warp_reports_its_slopes(warp):
    """Moving the largest value changes neither the least one nor a quantile."""
    values = np.array([-3.0, 0.5, 1.0, 2.0, 40.0])
    before, log_slopes = surrogates.warped(values, warp)
    moved = values + np.array([0, 0, 0, 0, 1e-6])
    slope = (surrogates.warped(moved, warp)[0][-1] - before[-1]) / 1e-6
    further = values + np.array([0, 0, 0, 0, 5.0])
    after, later_slopes = surrogates.warped(further, warp)
    later = (surrogates.warped(further + moved - values, warp)[0][-1] - after[-1]) / 1e-6
    assert later_slopes - log_slopes == pytest.approx(np.log(later / slope), rel=1e-4)


@pytest.mark.parametrize("z", [-30, -8, -1, -0.2, 0, 0.3, 5])
def test_the_expected_improvement_is_its_integral_far_into_the_tail(z):
    scaled = integrate.quad(lambda gain: gain * np.exp(z * gain - gain**2 / 2), 0, np.inf)[0]
    expected = np.log(2 * scaled) + stats.norm.logpdf(z)
    assert acquisition.log_expected_improvement(1 + 2 * z, (np.ones(1), np.full(1, 2.0))) == pytest.approx(expected)


@pytest.mark.parametrize("objectives", [2, 3])
def test_the_expected_hypervolume_improvement_is_the_mean_of_samples(objectives):
    rng = np.random.default_rng(objectives)
    front = rng.dirichlet(np.ones(objectives), 6)
    reference = np.full(objectives, 1.2)
    means, deviations = rng.uniform(0.2, 0.5, objectives), rng.uniform(0.1, 0.3, objectives)
    samples = stats.norm.ppf(stats.qmc.Sobol(objectives, seed=1).random(2048), means, deviations)
    volumes = [moocore.hypervolume(np.vstack((front, sample)), ref=reference) for sample in samples]
    predictions = list(zip(means[:, np.newaxis], deviations[:, np.newaxis], strict=True))
    found = acquisition.expected_hypervolume_improvement(front, reference, predictions)
    assert found == pytest.approx(np.mean(volumes) - moocore.hypervolume(front, ref=reference), rel=0.01)


@given(seeds)
def test_the_local_model_interpolates_and_knows_its_slopes(seed):
    rng = np.random.default_rng(seed)
    offsets = rng.uniform(-0.5, 0.5, (15, 3))
    values = np.column_stack((offsets**2 @ [1, 2, 3] + offsets[:, 0], np.sin(3 * offsets.sum(axis=1))))
    model = LocalModel(offsets, values)
    assert np.array([model.values(offset) for offset in offsets]) == pytest.approx(values, abs=1e-6)
    at = rng.uniform(-0.3, 0.3, 3)
    assert model.jacobian(at) == pytest.approx(approx_fprime(at, model.values, 1e-6), abs=1e-3)
    assert model.curvature() == pytest.approx(np.diag([2, 4, 6]), abs=0.5)
