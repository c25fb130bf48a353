"""The likelihood of classes, against plain loops and finite differences."""

import naive
import numpy as np
import pytest
from examples import GRID, class_data, rows, short_fit
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime
from scipy.special import softmax

import pymc_fnw as fnw
from pymc_fnw.estimation.calibration import calibrated
from pymc_fnw.estimation.tuning import RidgeLoss

DATA, CURVE = class_data(36, 0, shares=(1, 2, 3)), fnw.Curve("curve", fnw.L2())
GROUPS = np.arange(36) // 2
OWN = DATA["y"][:, None] == np.unique(DATA["y"])


@pytest.mark.parametrize("groups", [None, GROUPS], ids=["rows", "groups"])
@pytest.mark.parametrize("weights", [None, 1 + np.arange(36) % 3], ids=["even", "weighted"])
def test_nadaraya_watson_is_ferraty_and_vieus_classifier(groups, weights):
    model = fnw.Model(DATA, "y", [CURVE, "x"], groups=groups, sample_weight=weights)
    widths, say = {"curve": 0.12, "x": 2.0}, np.ones(36) if weights is None else weights
    log_w = naive.leave_out(naive.log_weights(DATA, DATA, widths, GRID), groups)
    shares = naive.smooth(log_w + np.log(say), OWN)[OWN]
    expected = say / say.mean() * np.log(0.9 * shares + 0.1 / 3)
    assert_allclose(model.log_likelihood(widths, mislabelled=0.1), expected, rtol=1e-8)


def test_kernel_ridge_scores_are_regressions_of_the_indicators():
    options = {"estimator": "kernel_ridge", "groups": GROUPS}
    likelihood = fnw.Model(DATA, "y", [CURVE, fnw.Linear("x")], **options).density.likelihood
    theta, scores = np.array([[0.5, 0.1, 0.7, 5.0, 0.4, 0.3, -0.2, 0.02]]), []
    for own in OWN.T:
        with pytest.warns(fnw.FitWarning, match="Classes"):
            plain = fnw.Model(DATA | {"y": 1.0 * own}, "y", [CURVE], **options)
        scores.append(own - plain.density.likelihood.residuals(theta[:, :4])[0])
    sizes = np.log(OWN.sum(axis=0) + 0.5)[:, None]
    logits = (
        5 * np.array(scores) + 0.4 * sizes + np.outer([0, 0.3, -0.2], DATA["x"] - DATA["x"].mean())
    )
    expected = np.log(0.98 * softmax(logits, axis=0).T[OWN] + 0.02 / 3)
    assert_allclose(likelihood.terms(theta)[0], expected, rtol=1e-7)


@pytest.mark.parametrize(
    "estimator", ["nw", "knn", "local_linear", "kernel_ridge", fnw.KernelRidge(rank=12)], ids=str
)
@pytest.mark.parametrize("semimetric", [fnw.L2(), fnw.PLS(2)], ids=repr)
def test_gradients(estimator, semimetric):
    regressors = [fnw.Curve("curve", semimetric), fnw.Linear("x")]
    weights = 1 + np.arange(36) % 2
    model = fnw.Model(
        DATA, "y", regressors, estimator=estimator, groups=GROUPS, sample_weight=weights
    )
    likelihood, cotangent = model.density.likelihood, np.random.default_rng(0).normal(size=36)
    theta = model.density.prior.quantile(np.full(len(likelihood.space), 0.6))
    slopes = approx_fprime(theta, lambda x: likelihood.terms(x[None])[0] @ cotangent, 1e-7 * theta)
    assert_allclose(likelihood.pullback(theta, cotangent)[0], slopes, rtol=2e-3, atol=2e-3)


@pytest.mark.parametrize("groups", [None, GROUPS], ids=["marginal", "log score"])
@pytest.mark.parametrize("rank", [None, 12])
def test_the_tuning_has_the_gradient_of_its_loss(groups, rank):
    model = fnw.Model(DATA, "y", [CURVE], estimator=fnw.KernelRidge(rank=rank), groups=groups)
    criterion, u = RidgeLoss(model.density.likelihood), np.array([-0.3, 1.0, 0.2])
    slopes = approx_fprime(u, lambda x: criterion.loss(x, False)[0], 1e-6)
    assert_allclose(criterion.loss(u)[1], slopes, rtol=1e-3, atol=1e-3)


def test_pls_finds_the_directions_that_part_three_classes():
    data = class_data(200, 1, gap=3)
    own = 1.0 * (data["y"][:, None] == np.unique(data["y"]))
    scores = fnw.PLS(2).learn(data["curve"], GRID, own)(data["curve"])
    fitted = own.mean(axis=0) + scores @ np.linalg.lstsq(scores, own - own.mean(axis=0))[0]
    assert np.array_equal(fitted.argmax(axis=1), own.argmax(axis=1))


def test_the_posterior_and_the_evidence_agree_with_quadrature():
    model = fnw.Model(DATA, "y", [CURVE])
    posterior, steps = model.density, np.arange(-9, 9, 0.1)
    u = np.stack(np.meshgrid(steps, steps, indexing="ij"), axis=2).reshape(-1, 2) - np.array([0, 5])
    masses, theta = np.exp(posterior.log_density(u)), posterior.prior.axes.constrain(u)[0]
    fit = short_fit(model, 500)
    for k, median in enumerate(fit.summary()["median"]):
        assert masses[theta[:, k] < median].sum() / masses.sum() == pytest.approx(0.5, abs=0.1)
    log_ml = fit.evidence(progressbar=False).log_ml
    assert log_ml == pytest.approx(np.log(masses.sum() * 0.1**2), abs=0.05)


def test_the_potential_is_that_likelihood():
    model = fnw.Model(rows(DATA, slice(24)), "y", [CURVE], estimator="kernel_ridge")
    graph, u = model.pymc_model, model.density.guess()
    point = {v.name: np.full([1] * v.ndim, x) for v, x in zip(graph.value_vars, u, strict=True)}
    found = graph.compile_logp(mode="FAST_COMPILE")(point)
    assert found == pytest.approx(model.density.log_density(u[None])[0])


@settings(max_examples=15)
@given(st.integers(0, 1000), st.floats(0, 1e4))
def test_calibrated_probabilities_add_up_and_are_never_certain(seed, size):
    likelihood = fnw.Model(DATA, "y", [CURVE], estimator="kernel_ridge").density.likelihood
    scores = size * OWN.T + np.random.default_rng(seed).normal(size=(3, 36))
    found = calibrated(likelihood.link, scores, np.arange(36)).probabilities(scores)
    assert_allclose(found.sum(axis=0), 1)
    assert np.all((found > 0) & (found < 1))
