"""Rows with weights, against weighted fits written out by hand."""

import numpy as np
import pytest
from examples import line_data, mixed_data, rows
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pymc_fnw as fnw
from pymc_fnw.estimation.tuning import RidgeLoss
from pymc_fnw.likelihood.row_weights import RowWeights

ESTIMATORS = [
    "nw",
    "knn",
    "local_linear",
    "kernel_ridge",
    fnw.KernelRidge(rank=12),
    fnw.KernelRidge("flat"),
]


def weighed(estimator, groups=None, error="localised"):
    """A likelihood with stated and learnt weights, a wrong row, a censored one and a moved one."""
    rng, data = np.random.default_rng(0), mixed_data(24, 0)
    regressors = [fnw.Curve("curve", fnw.L2()), "x", fnw.Linear("z")]
    options = {"estimator": estimator, "groups": groups, "error": error}
    problem = fnw.Model(data, "y", regressors, **options).density.problem
    stated, learnt = rng.uniform(0.3, 3, (2, 24))
    counts = np.r_[0, 0.4, np.ones(22)]
    learnt[:2] = counts[:2]
    working = data["y"] + 0.2 * (np.arange(24) == 5)
    return problem.varied(weights=RowWeights(stated, learnt, working, counts, 0.5)).likelihood


def slopes(function, x):
    steps = 1e-5 * np.diag(np.abs(x))
    return [(function(x + step) - function(x - step)) / (2 * step.sum()) for step in steps]


@pytest.mark.parametrize("groups", [None, np.arange(24) // 2])
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_gradient_is_that_of_the_terms(estimator, groups):
    likelihood = weighed(estimator, groups, fnw.KernelError(True, heteroscedastic=groups is None))
    theta, cotangent = np.random.default_rng(1).uniform(0.5, 1.4, (2, 24))
    theta = theta[: len(likelihood.space)]
    expected = slopes(lambda x: likelihood.terms(x[None])[0] @ cotangent, theta)
    assert_allclose(likelihood.pullback(theta, cotangent)[0], expected, rtol=2e-3, atol=1e-3)


@pytest.mark.parametrize("groups", [None, np.arange(24) // 2])
@pytest.mark.parametrize("estimator", ESTIMATORS[3:])
def test_the_tunings_gradient_is_that_of_its_loss(estimator, groups):
    criterion = RidgeLoss(weighed(estimator, groups))
    u = criterion.centre + 0.3
    assert_allclose(
        criterion.loss(u)[1], slopes(lambda x: criterion.loss(x)[0], u), rtol=2e-3, atol=1e-3
    )


def test_weighted_means_against_a_loop():
    data, w = line_data(20), np.linspace(0.2, 5, 20)
    likelihood = fnw.Model(data, "y", ["x"], sample_weight=w).density.likelihood
    kernel = (
        np.exp(-0.5 * (np.subtract.outer(data["x"], data["x"]) / 0.4) ** 2) * w * (1 - np.eye(20))
    )
    e, log_scale = likelihood.regress(np.array([[0.4, 0.3]]))[0]
    assert_allclose(e, data["y"] - kernel @ data["y"] / kernel.sum(axis=1))
    assert_allclose(log_scale, -0.5 * (np.log(w) - np.log(w).mean()))


def test_weighted_kernel_ridge_against_refits():
    data, w = {"x": np.linspace(-2, 2, 15), "y": line_data(15)["y"]}, np.geomspace(0.2, 5, 15)
    estimator = fnw.KernelRidge("gaussian", linear=False)
    model = fnw.Model(data, "y", ["x"], estimator=estimator, sample_weight=w)
    costs = 0.5 * (np.subtract.outer(data["x"], data["x"]) / 0.7) ** 2
    covariance = np.exp(-costs) + 1 + np.diag(0.1 * costs.mean() / (1 + costs.mean()) / w)
    y, expected = data["y"] - np.average(data["y"], weights=w), []
    for k in range(15):
        rest = np.arange(15) != k
        expected.append(
            y[k] - covariance[k, rest] @ np.linalg.solve(covariance[rest][:, rest], y[rest])
        )
    assert_allclose(model.density.likelihood.residuals(np.array([[0.7, 0.1, 0.3]]))[0], expected)


@pytest.mark.parametrize("estimator", ["nw", "local_linear", "kernel_ridge"])
def test_a_row_with_no_weight_is_as_good_as_absent(estimator):
    data, new = line_data(40), line_data(9, 1)
    data["y"][0] = 50
    kept, without = (
        fnw.Model(d, "y", ["x"], estimator=estimator, sample_weight=w).cross_validate().predict(new)
        for d, w in ((data, 1.0 * (np.arange(40) > 0)), (rows(data, slice(1, None)), None))
    )
    assert_allclose(kept.prediction, without.prediction, atol=0.03)
    assert_allclose(kept.upper, without.upper, atol=0.1)


@settings(max_examples=10)
@given(st.floats(1e-6, 1e6), st.sampled_from(ESTIMATORS[:4]))
def test_only_the_ratios_of_the_weights_matter(factor, estimator):
    w = np.linspace(0.5, 4, 40)
    found = [
        fnw.Model(
            line_data(), "y", ["x"], estimator=estimator, sample_weight=k * w
        ).density.likelihood
        for k in (1, factor)
    ]
    theta = np.full((1, len(found[0].space)), 0.7)
    assert_allclose(found[0].terms(theta), found[1].terms(theta), rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sample_weight": np.r_[-1, np.ones(39)]}, r"negative in 1 row \(0\)"),
        ({"sample_weight": np.zeros(40)}, "zero"),
        ({"sample_weight": np.ones(3)}, "each of 40 rows"),
        ({"sample_weight": np.r_[np.nan, np.ones(39)]}, "missing"),
        ({"censored": np.arange(40) < 3}, "which side"),
        ({"censored": np.r_[2, np.zeros(39)]}, "other values"),
        ({"censored": 1 * (np.arange(40) > 3)}, "Too few responses"),
        ({"robust": "yes"}, "True or False"),
        ({"transform": "auto"}, "is for select"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(fnw.DataError, match=cause):
        fnw.Model(line_data(), "y", ["x"], **options)
