"""The marginal likelihood, its gradient and the conditioning, against dense formulas."""

from itertools import product

import numpy as np
import pymc as pm
import pytest
from examples import mixed_data, rows
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from responses import FAMILIES, every_response, model_of
from scipy import stats
from scipy.spatial.distance import cdist
from scipy.special import softmax
from statsmodels.tsa.arima_process import arma_acf

import pymc_fnw as fnw
from pymc_fnw.families import Latent
from pymc_fnw.likelihood.errors.autoregression import predictors
from pymc_fnw.process import density
from pymc_fnw.process.conditioning import Agreeing, Conditioned
from pymc_fnw.process.covariance import autocorrelations
from pymc_fnw.process.library import conditioned_on_all
from pymc_fnw.process.surface import Surface
from pymc_fnw.samplers.process.kinds import reshaped, swept

DATA = every_response(25, 0) | {"t": np.delete(np.arange(27), [5, 6])}
KERNEL = ["x", fnw.Linear("z"), fnw.Group("site")]


def state_of(process, seed=0, kinds=None):
    rng = np.random.default_rng(seed)
    u = 0.4 * rng.standard_normal(len(process.space))
    kinds = rng.integers(process.family.kinds, size=len(process.rows)) if kinds is None else kinds
    return process.at(u, kinds)


def dense(process, u, data):
    """The covariance of the responses as the manual writes it, in the data's units."""
    theta = process.space.split(process.whitening.values(u) * process.whitening.scales)
    x, z = (data[name] - DATA[name].mean() for name in "xz")
    x, z, unit = x[:, None] / theta["h"], z / DATA["z"].std(ddof=1), process.family.unit
    r = np.sqrt(3) * cdist(x, x)
    shapes = np.exp(-(r**2) / 2) + theta["roughness"] * (1 + r) * np.exp(-r)
    kernel = theta["amplitude"] ** 2 * shapes / (1 + theta["roughness"])
    kernel += theta["linear_amplitude"] ** 2 * x @ x.T / np.var(DATA["x"] / theta["h"])
    same = data["site"][:, None] == data["site"]
    return kernel + (2.5 * unit) ** 2 * (1 + np.outer(z, z)) + theta[
        "sigma_group"
    ] ** 2 * same, theta


def test_the_marginal_likelihood_is_scipys():
    process = model_of("gaussian", DATA, KERNEL, time="t", sample_weight="size").density
    state = state_of(process)
    covariance, theta = dense(process, state.u, DATA)
    covariance += theta["serial_noise"] ** 2 * theta["pacf"] ** abs(DATA["t"][:, None] - DATA["t"])
    covariance += np.diag(theta["noise"] ** 2 * stats.gmean(DATA["size"]) / DATA["size"])
    law = stats.multivariate_normal(np.full(25, process.family.centre), covariance)
    assert_allclose(state.log_likelihood, law.logpdf(DATA["gaussian"]), rtol=1e-7)


def test_censoring_gives_the_probability_of_an_orthant():
    y, late = DATA["gaussian"], DATA["gaussian"] > np.sort(DATA["gaussian"])[-5]
    process = model_of("gaussian", DATA, KERNEL, censored=1 * late).density
    state = state_of(process)
    whole, theta = dense(process, state.u, DATA)
    whole, y = whole + theta["noise"] ** 2 * np.eye(25), y - process.family.centre
    known, across = whole[~late][:, ~late], whole[late][:, ~late]
    gain = across @ np.linalg.inv(known)
    beyond = stats.multivariate_normal(
        -gain @ y[~late], whole[late][:, late] - gain @ across.T, seed=0
    )
    exact = stats.multivariate_normal(cov=known).logpdf(y[~late]) + beyond.logcdf(-y[late])
    assert_allclose(state.log_likelihood, exact, atol=0.02)


def test_new_rows_and_effects_have_the_dense_posterior():
    new = every_response(6, 1) | {"site": np.array(list("uuvqqr"))}
    process = model_of("gaussian", DATA, KERNEL).density
    state, unit = state_of(process), process.family.unit
    both = {name: np.append(DATA[name], new[name]) for name in ("x", "z", "site")}
    whole, theta = dense(process, state.u, both)
    inverse = np.linalg.inv(whole[:25, :25] + theta["noise"] ** 2 * np.eye(25))
    y, surface = DATA["gaussian"] - process.family.centre, Surface.of(state)
    mean, covariance = surface.joint(
        process.covariance.locate(process.problem.new_table(new)), False
    )
    assert_allclose(unit * mean[0], whole[25:, :25] @ inverse @ y, rtol=1e-6)
    expected = whole[25:, 25:] - whole[25:, :25] @ inverse @ whole[:25, 25:]
    assert_allclose(unit**2 * covariance[0], expected, atol=1e-7)
    rng, z = np.random.default_rng(0), stats.zscore(DATA["z"], ddof=1) * (2.5 * unit) ** 2
    drawn = unit * np.array([surface.effects(rng)[0, 0] for _ in range(3000)])
    assert_allclose(drawn.mean(), z @ inverse @ y, atol=0.08 * drawn.std())
    assert_allclose(drawn.var(), (2.5 * unit) ** 2 - z @ inverse @ z, rtol=0.08)


def scanned(data):
    twice = rows(data, np.repeat(np.arange(25), 2)[:40])
    noise = 0.05 * np.random.default_rng(0).normal(size=twice["curve"].shape)
    return twice | {"curve": twice["curve"] + noise, "sample": np.repeat(np.arange(25), 2)[:40]}


CASES = {
    **{name: lambda name=name: model_of(name, DATA) for name in FAMILIES},
    "learnt scale": lambda: model_of("lognormal", DATA, family=None),
    "zeros": lambda: model_of("poisson", DATA, family=None, exposure=None),
    "scans": lambda: model_of("unknown", scanned(DATA), groups="sample"),
    "shared errors": lambda: model_of("unknown", DATA, groups="site", sample_weight=DATA["late"]),
    "AR(2)": lambda: model_of("unknown", DATA, KERNEL, time="t", error=fnw.KernelError(ar=2)),
    "stated": lambda: fnw.GaussianProcess(
        mixed_data(25, 0),
        "y",
        [
            fnw.Curve("curve", [fnw.L2(), fnw.PCA(2)]),
            "x",
            "kind",
            "size",
            fnw.Linear("z", prior=pm.Laplace.dist(0, 1)),
        ],
        priors=fnw.Priors(fnw.HalfCauchy(), fnw.InverseGamma(2, 0.1)),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_gradient_is_that_of_the_likelihood(case, monkeypatch):
    monkeypatch.setattr(density, "_SETTLED", 1e-5)
    monkeypatch.setattr(density, "_MOST_ROUNDS", 600)
    state = state_of(process := CASES[case]().density)
    steps = 1e-4 * np.eye(len(state.u))[: process.moving]
    up, down = (
        [process.at(state.u + k * e, state.kinds, state).log_likelihood for e in steps]
        for k in (1, -1)
    )
    assert_allclose(state.gradient, np.subtract(up, down) / 2e-4, rtol=0.01, atol=0.02)
    assert np.linalg.eigvalsh(state.information()).min() > -1e-8


@settings(max_examples=20)
@given(st.integers(0, 1000))
def test_groups_are_left_out_as_by_refitting(seed):
    rng = np.random.default_rng(seed)
    root, group = rng.normal(size=(8, 5)), rng.permutation(8)[:3]
    prior, sites = (
        root @ root.T,
        Latent(rng.normal(size=(1, 8)), rng.choice([0.01, 1, 1e6], (1, 8))),
    )
    found, rest = Conditioned(prior, sites).left_out([group]), np.delete(np.arange(8), group)
    gain = prior[group][:, rest] @ np.linalg.inv(
        (prior + np.diag(sites.variance[0]))[rest][:, rest]
    )
    assert_allclose(found.mean[0, group], gain @ sites.mean[0, rest], atol=1e-6)
    assert_allclose(
        found.variance[0, group],
        np.diag(prior[group][:, group] - gain @ prior[rest][:, group]),
        atol=1e-6,
    )


def test_scans_that_agree_have_the_summed_precision():
    root, heads = np.random.default_rng(0).normal(size=(7, 9)), np.array([0, 0, 2])
    owners = np.eye(4)[[0, 1, 2, 3, *heads]]
    expected = np.linalg.inv(owners.T @ np.linalg.inv(root @ root.T) @ owners)
    assert_allclose(Agreeing(root @ root.T, heads).matrix, expected)


def test_autocorrelations_are_statsmodels():
    pacf = np.array([0.7, -0.4, 0.2])
    expected = arma_acf(np.append(1, np.negative(predictors(list(pacf))[-1])), [1], 12)
    assert_allclose(autocorrelations(pacf, 11)[:12], expected, atol=1e-12)


@pytest.mark.parametrize("move", [swept, lambda state, rng: reshaped(state, rng, [1.0])])
def test_the_moves_of_the_kinds_keep_their_enumerated_posterior(move):
    y = DATA["unknown"][:5] + np.array([0, 0, 3, 0, -1])
    process = model_of("unknown", rows(DATA, slice(5)) | {"unknown": y}, ["x"]).density.of_some(
        np.arange(4)
    )
    u, rng = np.zeros(len(process.space)), np.random.default_rng(0)
    u[process.moving :] = 1.2  # so that every kind is common
    every = np.array(list(product(range(5), repeat=4)))
    chances = softmax([process.at(u, kinds).log_joint for kinds in every])
    state, seen = process.at(u, every[0]), []
    for _ in range(4000):
        seen.append((state := move(state, rng)).kinds)
    assert_allclose(
        np.eye(5)[seen].mean(axis=0), np.tensordot(chances, np.eye(5)[every], 1), atol=0.06
    )


def test_slopes_are_the_averaged_differences_of_the_mean():
    process = model_of("gaussian", DATA).density
    surface, places = Surface.of(state_of(process)), process.places
    direction = places.features[0] - places.features[1]
    moved = [places._replace(features=places.features + k * 1e-3 * direction) for k in (1, -1)]
    both = type(places)(*map(np.concatenate, zip(*moved, strict=True)))
    (mean,), (covariance,) = surface.joint(both, False)
    average = np.repeat([1, -1], 25) / 25 / 2e-3
    found = surface.slopes(direction[None])
    assert_allclose(found[0], average @ mean, rtol=1e-4)
    assert_allclose(found[1], average @ covariance @ average, rtol=0.01)


@pytest.mark.parametrize("response", ["gaussian", "poisson"])
def test_a_support_of_all_rows_is_exact(response, monkeypatch):
    monkeypatch.setattr(density, "_SETTLED", 1e-4)
    process = model_of(response, DATA, groups="site").density
    state = state_of(process)
    surface, left_out, _ = conditioned_on_all(
        process, state.u, state.kinds, np.random.default_rng(0)
    )
    new = process.covariance.locate(process.problem.new_table(every_response(6, 1)))
    assert_allclose(surface.latent(new, True), Surface.of(state).latent(new, True), atol=0.02)
    assert_allclose(left_out, state.left_out, atol=0.02)


def test_a_change_of_units_changes_no_likelihood():
    other = DATA | {
        "unknown": 1e6 * DATA["unknown"] + 5,
        "x": DATA["x"] / 1e3,
        "curve": DATA["curve"] * 7,
    }
    first, second = (state_of(model_of("unknown", data).density) for data in (DATA, other))
    assert_allclose(first.log_likelihood, second.log_likelihood + 25 * np.log(1e6), rtol=1e-6)
    assert first.gradient == pytest.approx(second.gradient, rel=1e-3, abs=1e-3)
