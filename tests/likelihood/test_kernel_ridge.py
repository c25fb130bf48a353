"""Kernel ridge against refits, and a learnt weighting against its definition."""

import naive
import numpy as np
import pytest
from examples import GRID, banded_data, mixed_data, short_fit
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

import pymc_fnw as fnw
from pymc_fnw.estimation import tuning
from pymc_fnw.likelihood.estimators.kernel_ridge import estimator
from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.problem.new_rows import new_rows

BANDWIDTHS = {"curve": 1.5, "x": 2.0, "kind": 0.5, "grade": 0.8}
REGRESSORS = [fnw.Curve("curve", fnw.L2()), "x", "kind", fnw.Ordered("grade")]
DATA = mixed_data(30, 3)


@settings(max_examples=20)
@given(
    matern=st.booleans(),
    linear=st.sampled_from([0, 0.1, 30]),
    ridge=st.floats(1e-3, 10),
    size=st.integers(1, 4),
    block=st.integers(0, 2),
)
def test_the_likelihood_is_that_of_refits(matern, linear, ridge, size, block):
    rows = np.arange(30)
    groups, kind = rows // size, fnw.KernelRidge("matern" if matern else "gaussian", linear > 0)
    model = fnw.Model(
        DATA, "y", REGRESSORS, estimator=kind, groups=groups, error=fnw.KernelError(block=block)
    )
    _, kernel, _, noise = naive.covariance(DATA, DATA, BANDWIDTHS, GRID, matern, linear, ridge)
    out = (groups[:, None] == groups) | (abs(rows[:, None] - rows) <= block)
    e, v = naive.refitted_ridge(kernel, noise, DATA["y"] - DATA["y"].mean(), out)
    scales = np.sqrt(v / np.exp(np.log(v).mean()))
    own = {"linear_part": linear} if linear else {}
    found = model.log_likelihood(BANDWIDTHS, b=0.3, ridge=ridge, **own)
    assert_allclose(
        found, naive.terms(e / scales, 0.3, groups=groups) - np.log(scales), rtol=1e-6, atol=1e-6
    )


def test_new_rows_get_the_gaussian_process_mean_and_scale():
    new, y = mixed_data(8, 4), DATA["y"] - DATA["y"].mean()
    problem = fnw.Model(DATA, "y", REGRESSORS, estimator="kernel_ridge").density.problem
    across, kernel, own, noise = naive.covariance(new, DATA, BANDWIDTHS, GRID, True, 2, 0.1)
    weights = np.linalg.solve(kernel + noise * np.eye(30), across.T).T
    unit = np.exp(np.log(naive.refitted_ridge(kernel, noise, y, np.eye(30, dtype=bool))[1]).mean())
    design, values = problem.design, {"ridge": np.array([0.1]), "linear_part": np.array([2.0])}
    coefficients = design.coefficients(np.array([list(BANDWIDTHS.values())]))
    smoother = problem.estimator.bind(design, coefficients, values, y[None])
    mean, scale = smoother.predict(
        Pairs(new_rows(problem, problem.new_table(new)).points, design.points)
    )
    assert_allclose(mean[0], weights @ y, rtol=1e-7)
    assert_allclose(
        scale[0] ** 2, (own + noise - np.sum(weights * across, axis=1)) / unit, rtol=1e-7
    )
    assert_allclose(
        y - smoother.predict(design.folds[0])[0][0], smoother.held[0].residuals, atol=1e-8
    )


def test_many_rows_use_a_low_rank_form_that_is_close(monkeypatch):
    data, point = mixed_data(200, 0), {"b": 0.2, "ridge": 0.1, "linear_part": 1}
    exact = fnw.Model(data, "y", ["x"], estimator="kernel_ridge").log_likelihood({"x": 2}, **point)
    monkeypatch.setattr(estimator, "_MOST_EXACT", 100)
    monkeypatch.setattr(estimator, "_LOW_RANK_WORK", 1)
    model = fnw.Model(data, "y", ["x"], estimator="kernel_ridge")
    assert 0 < np.abs(model.log_likelihood({"x": 2}, **point) - exact).max() < 0.01
    fit = short_fit(model.replace(estimator=fnw.KernelRidge(rank=15)), 20)
    assert np.abs(fit.predict({"x": [-1, 1]}).prediction - np.sin([-1, 1]) - 0.33).max() < 0.4


def test_a_huge_linear_part_cannot_read_a_response_off_the_centring():
    rng = np.random.default_rng(0)
    data = {"curve": rng.normal(size=(20, 40)), "y": rng.normal(size=20)}
    model = fnw.Model(data, "y", [fnw.Curve("curve", fnw.L2())], estimator="kernel_ridge")
    e = model.density.likelihood.residuals(np.array([[1, 1e-8, 1e7, 1]]))
    assert e.std() > 0.7 * data["y"].std()


def test_a_singular_covariance_gives_no_likelihood_and_no_error():
    data = {"x": np.arange(20.0) // 2, "y": np.arange(20.0) ** 1.1}
    posterior = fnw.Model(
        data, "y", ["x"], estimator="kernel_ridge", groups=np.arange(20) // 2
    ).density
    assert posterior.log_density(np.array([[3.0, -150, 60, 0]]))[0] < -1e3


@pytest.mark.parametrize("kind", ["kernel_ridge", fnw.KernelRidge(rank=10)])
@pytest.mark.parametrize("groups", [None, np.arange(30) // 3, np.arange(30).clip(1)])
def test_the_tuning_criteria_have_the_right_gradient(kind, groups):
    regressors = [fnw.Curve("curve", fnw.L2(), windows=3), "kind", fnw.Linear("z")]
    likelihood = fnw.Model(DATA, "y", regressors, estimator=kind, groups=groups).density.likelihood
    criterion = tuning.RidgeLoss(likelihood)
    u = criterion.centre + np.random.default_rng(0).normal(size=len(criterion.centre))
    slopes = [
        (criterion.loss(u + h)[0] - criterion.loss(u - h)[0]) / 2e-5 for h in 1e-5 * np.eye(len(u))
    ]
    assert_allclose(criterion.loss(u)[1], slopes, atol=1e-4)


def test_windows_weight_the_squared_distance():
    model = fnw.Model(DATA, "y", [fnw.Curve("curve", fnw.L2(), windows=4)])
    waves = np.array([0.7, -1, 0.4])
    weights = np.interp(
        GRID, np.linspace(0, 1, 4), model.density.problem.design.terms[0].weighting.weights(waves)
    )
    log_w = naive.log_weights(
        *[DATA | {"curve": DATA["curve"] * weights**0.5}] * 2, {"curve": 0.3}, GRID
    )
    e = DATA["y"] - naive.smooth(naive.leave_out(log_w), DATA["y"])
    assert_allclose(
        model.log_likelihood({"curve": 0.3}, weighting=waves, b=0.4), naive.terms(e, 0.4)
    )
    even = model.replace(regressors=[fnw.Curve("curve", fnw.L2())]).log_likelihood(
        {"curve": 0.3}, b=0.4
    )
    assert_allclose(model.log_likelihood({"curve": 0.3}, weighting=0 * waves, b=0.4), even)


@pytest.mark.parametrize("kind", ["nw", "kernel_ridge"])
def test_learnt_weights_find_the_band(kind):
    model = fnw.Model(
        banded_data(80, 0), "y", [fnw.Curve("curve", fnw.L2(), windows=11)], estimator=kind
    )
    weighting, pilot = model.density.problem.design.terms[0].weighting, model.density.pilot
    assert weighting.weights(pilot.theta[1:11]).argmax() == 3
    assert pilot.residuals.std() < 0.35


def test_the_optimism_of_tuning_many_weights_on_noise_is_taken_back():
    raw, corrected = [], []
    for seed in range(6):
        data = banded_data(40, seed, ())
        problem = fnw.Model(data, "y", [fnw.Curve("curve", fnw.L2(), windows=12)]).density.problem
        optimum = tuning.tune(problem.likelihood)
        raw.append(optimum.loss / data["y"].var())
        corrected.append(
            np.mean(tuning.jackknifed(problem.likelihood, optimum.theta, problem.groups) ** 2)
            / data["y"].var()
        )
    assert np.mean(raw) < 1 < np.mean(corrected)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: fnw.KernelRidge("cubic"), "kernel shape"),
        (lambda: fnw.KernelRidge(linear="no"), "True or False"),
        (lambda: fnw.Curve("curve", windows=1), "at least 2"),
        (lambda: fnw.Model(DATA, "y", [fnw.Curve("curve", fnw.PCA(2), windows=4)]), "no windows"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(fnw.DataError, match=message):
        build()


def test_the_marginal_likelihood_is_that_of_scipy():
    """The loss leaves out a constant, and takes the covariance at its likeliest scale."""
    likelihood = fnw.Model(DATA, "y", REGRESSORS, estimator="kernel_ridge").density.likelihood
    theta = likelihood.arrange(BANDWIDTHS, {"ridge": 0.1, "linear_part": 2, "b": 1})
    _, kernel, _, noise = naive.covariance(DATA, DATA, BANDWIDTHS, GRID, True, 2, 0.1)
    matrix, y = kernel + noise * np.eye(30), DATA["y"] - DATA["y"].mean()
    expected = multivariate_normal(cov=matrix * (y @ np.linalg.solve(matrix, y)) / 30).logpdf(y)
    loss = tuning.RidgeLoss(likelihood)._marginal(np.array(theta), False)[0]
    assert -loss - 15 * np.log(2 * np.pi * np.e) == pytest.approx(expected)
