"""The sampler, against its own prior, against NUTS, and as a step method."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from examples import rows
from numpy.testing import assert_allclose, assert_array_equal
from responses import FAMILIES, every_response, model_of, quick_fit, ranks
from scipy import stats
from scipy.special import logsumexp

import pymc_fnw as fnw
from pymc_fnw.families import Latent
from pymc_fnw.posterior.process_graph import latent_axes
from pymc_fnw.process.conditioning import Conditioned
from pymc_fnw.runtime.compat import groups_of, pymc_messages
from pymc_fnw.samplers.process import running
from pymc_fnw.samplers.process.thinning import support_points

DATA = every_response(20, 0) | {"t": np.arange(20)}


@pytest.mark.parametrize("response", ["unknown", "poisson"])
def test_simulation_based_calibration(response):
    """The benchmark has every family, and more simulations."""
    process = model_of(response, rows(DATA, slice(12)), ["x", fnw.Linear("z")]).density
    found = [ranks(process, seed, draws=9, thin=1) for seed in range(30)]
    for name in found[0]:
        assert stats.kstest([each[name] for each in found], "uniform").pvalue > 0.002, name


@pytest.mark.parametrize(
    ("response", "options"),
    [
        *((name, {}) for name in FAMILIES),
        ("lognormal", {"family": None, "time": "t", "error": fnw.KernelError(ar=2)}),
        ("unknown", {"groups": "site", "time": "t"}),
    ],
)
def test_the_pymc_model_is_the_one_that_is_sampled(response, options):
    """At a point from the step, PyMC's density is the priors' times the family's own likelihood."""
    model = model_of(response, DATA, ["x", fnw.Linear("z"), fnw.Group("size")], **options)
    process, graph, step = model.density, model.pymc_model, model.step()
    step.rng = np.random.default_rng(0)
    point = step.step({"latent": np.zeros(1)})[0]
    state, covariance = step.chain.state, process.covariance
    sizes = np.sqrt(covariance.effect_variances(state.x))
    effects = np.hstack([point["standard_slope"], point["standard_intercept"]]) * sizes
    rest, shift = state.given(effects)
    readings = process.family.rough_readings(state.x, process.rows, np)
    mean, root, _ = latent_axes(rest.prior, shift, readings, np)
    f, more = mean + point["latent"] @ root.T, 0.0
    if readings:  # the latent values have their posterior given these, and must get their prior
        z, noise = readings.mean, np.diag(readings.variance)
        gain = np.linalg.solve(rest.prior + noise, rest.prior).T
        assert_allclose(mean, shift[0] + gain @ (z - shift[0]), atol=1e-6)
        assert_allclose(root @ root.T, rest.prior - gain @ rest.prior, atol=1e-6)
        more = stats.multivariate_normal.logpdf(z, shift[0], rest.prior + noise)
        more -= stats.multivariate_normal.logpdf(z, f[0], noise)
    with np.errstate(all="ignore"):
        terms = process.family.by_kind(state.x, process.rows, Latent(f, 0 * f + 1e-12))
    with pymc_messages(False):
        own = [*graph.observed_RVs, *graph.potentials]
        found = graph.compile_fn(
            graph.logp(own), inputs=graph.value_vars, mode="FAST_COMPILE", on_unused_input="ignore"
        )
        assert_allclose(found(point), logsumexp(terms, axis=0).sum() + more, atol=0.02)


def test_the_step_and_nuts_agree_with_fit():
    few = rows(DATA, slice(10))
    # The noise's prior rules out a second mode, with no noise, which short chains visit by luck.
    priors = fnw.Priors(error=fnw.InverseGamma(6, 2))
    model = model_of("gaussian", few, ["x", fnw.Linear("z")], priors=priors)
    own = quick_fit(model, 400).idata["posterior"]
    settings = {"chains": 2, "cores": 1, "random_seed": 0, "progressbar": False}
    with warnings.catch_warnings(action="ignore"), pymc_messages(False):
        stepped = pm.sample(300, tune=40, step=model.step(), model=model.pymc_model, **settings)
        nuts = model.fit(250, 120, sampler="nuts", **settings)
    for other in stepped["posterior"], nuts.idata["posterior"]:
        for name, scale in ("sigma", np.log), ("beta", np.asarray), ("amplitude", np.log):
            first, second = (scale(x[name].values.ravel()) for x in (own, other))
            assert abs(first.mean() - second.mean()) < 0.25 * first.std(), name
            assert_allclose(first.std(), second.std(), rtol=0.2)
    fits = nuts, fnw.Fit(model, stepped)
    first, second = (fit.predict(few, draws=2400).prediction for fit in fits)
    assert float(abs(first - second).max()) < 0.15


@pytest.mark.parametrize("response", ["gaussian", "unknown"])
def test_the_evidence_is_the_priors_average_likelihood(response):
    model, rng = model_of(response, rows(DATA, slice(7)), ["x"]), np.random.default_rng(0)
    process, terms = model.density, []
    for u in rng.standard_normal((3000, len(process.space))):
        shares = np.exp(process.family.log_shares(process.values(u)))
        terms.append(process.at(u, rng.choice(len(shares), 7, p=shares)).log_likelihood)
    with warnings.catch_warnings(action="ignore"):
        found = quick_fit(model, 150).evidence(draws=400)
    assert_allclose(found.log_ml, logsumexp(terms) - np.log(len(terms)), atol=0.25)


def test_arviz_loo_is_the_refitted_one():
    data, rng = every_response(25, 1), np.random.default_rng(0)
    model = model_of("gaussian", data, ["x", fnw.Linear("z")])
    fit, refits = quick_fit(model, 300), []
    with warnings.catch_warnings(action="ignore"):
        found = az.loo(fit.idata, pointwise=True)
        for k in (some := rng.permutation(25)[:4]):
            without = model_of(
                "gaussian", data, ["x", fnw.Linear("z")], sample_weight=1 * (np.arange(25) != k)
            )
            refits.append(quick_fit(without, 80).score(rows(data, [k])).log_score)
    pointwise = found.elpd_i if hasattr(found, "elpd_i") else found.loo_i
    assert_allclose(pointwise.values[some], refits, atol=0.15)
    assert_allclose(fit.score().log_score, pointwise.mean(), atol=0.03)


def test_a_seed_repeats_wherever_the_chains_run():
    model = model_of("unknown", DATA)
    with ThreadPoolExecutor(2) as pool:
        fits = [quick_fit(model, 10, **own) for own in ({}, {"cores": 1}, {"executor": pool})]
    for fit in fits[1:]:
        assert_array_equal(fit.idata["posterior"]["sigma"], fits[0].idata["posterior"]["sigma"])
    assert not np.array_equal(
        quick_fit(model, 10, random_seed=1).record.draws.u, fits[0].record.draws.u
    )


def test_chains_responses_and_predictions_run_on_a_cluster():
    data, new = every_response(30, 0), every_response(1100, 1)
    options = {"draws": 6, "tune": 2, "random_seed": 0, "semimetrics": [fnw.L2()]}
    local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    with (
        warnings.catch_warnings(action="ignore"),
        LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **local) as cluster,
        Client(cluster) as client,
    ):
        here, there = (
            fnw.select(data, ["unknown", "two"], ["curve", "x"], executor=executor, **options)
            for executor in (None, client)
        )
        xr.testing.assert_allclose(here.predict(new), there.predict(new, executor=client))
    shifted = new | {"curve": new["curve"] * 30}
    with ThreadPoolExecutor(2) as pool, pytest.warns(fnw.DriftWarning):
        here["unknown"].predict(shifted, executor=pool)


def test_a_default_fit_goes_on_until_it_has_converged():
    fit = model_of("gaussian", every_response(30, 0), ["x", fnw.Linear("z")]).fit(random_seed=0)
    assert fit.converged
    assert fit.verdict.startswith("Converged")
    assert fit.summary().loc[["sigma", "beta[z]"]].ess_bulk.min() >= 400


def test_a_short_run_warns():
    with pytest.warns(fnw.ConvergenceWarning, match="more draws"):
        fit = model_of("gaussian", every_response(30, 0)).fit(10, random_seed=0)
    assert not fit.converged


def test_a_chain_that_predicts_badly_is_stacked_down():
    fit = quick_fit(model_of("gaussian", every_response(60, 0)), 30)
    draws = fit.record.draws
    draws.left_out[1, :, 0] += 1
    weights = running.chain_weights(fit.record.process, draws)
    assert weights[0] > 0.85
    stacked = type(fit.record)(fit.record.process, draws, weights)
    assert np.mean(stacked.thinned(20) < 30) > 0.8
    assert "so they are stacked" in fnw.Fit(fit.model, stacked).verdict


@pytest.mark.parametrize("moves", [5, 70])
def test_ctrl_c_keeps_any_draws(monkeypatch, moves):
    move, count = running.Chain.move, iter(range(moves, -1, -1))

    def counted(chain, *arguments):
        if not next(count):
            raise KeyboardInterrupt
        move(chain, *arguments)

    monkeypatch.setattr(running.Chain, "move", counted)
    model = model_of("gaussian", every_response(30, 0))
    if moves == 5:
        with pytest.raises(KeyboardInterrupt):
            model.fit(40, chains=2)
        return
    with pytest.warns(fnw.ConvergenceWarning, match="Interrupted"):
        fit = model.fit(40, chains=2, random_seed=0)
    assert groups_of(fit.idata)["posterior"].sizes["draw"] == 20


def test_a_matrix_that_rounding_has_spoilt_is_rejected():
    assert np.isnan(
        Conditioned(-np.eye(3), Latent(np.ones((1, 3)), np.full((1, 3), 0.1))).log_density
    )
    model = model_of("gaussian", DATA)
    chain = running.Chain(model.density, np.random.default_rng(0))
    chain.climb()
    before, chain.step = chain.state, 1e4
    chain.move()
    assert chain.accepted == 0
    assert chain.state is before


def test_support_points_keep_the_modes_shares_and_the_mean():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(200, 5)) + 10 * (rng.permutation(200) < 50)[:, None]
    picked = points[support_points(points, 16)]
    assert np.sum(picked.mean(axis=1) > 5) == 4
    # Sixteen at random would miss it by 0.5, even with the right shares.
    assert np.linalg.norm(picked.mean(axis=0) - points.mean(axis=0)) < 0.3
    assert len(support_points(np.ones((20, 2)), 3)) == 3
    assert support_points(points[:3], 16).tolist() == [0, 1, 2]
