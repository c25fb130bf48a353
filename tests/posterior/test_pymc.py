"""The Op, the graph and the priors, through plain PyMC."""

import numpy as np
import pymc as pm
import pytensor
import pytest
from examples import QUICK, line_data, mixed_data
from numpy.testing import assert_allclose
from pytensor.gradient import verify_grad
from scipy import integrate, stats

import pymc_fnw as fnw
from pymc_fnw.posterior.op import KernelLogLikelihood

PRIORS = {
    "inverse gamma": (
        fnw.InverseGamma(3, 0.4),
        lambda x: stats.invgamma.pdf(x**2, 3, scale=0.4) * 2 * x,
    ),
    "cauchy": (fnw.HalfCauchy(2), lambda x: stats.halfcauchy.pdf(x**2, scale=2) * 2 * x),
    "uniform": (fnw.Uniform(0.1, 3), stats.uniform(0.1, 2.9).pdf),
    "pymc": (pm.Gamma.dist(3, 2), stats.gamma(3, scale=0.5).pdf),
    "bounded pymc": (
        pm.TruncatedNormal.dist(1, 1, lower=0, upper=3),
        stats.truncnorm(-1, 2, 1).pdf,
    ),
}


@pytest.mark.parametrize(
    "estimator",
    [
        "nw",
        "knn",
        "local_linear",
        fnw.LocalLinear(adaptive=True, curvature=2),
        "kernel_ridge",
        fnw.KernelRidge("gaussian", False, rank=9),
    ],
)
@pytest.mark.parametrize("semimetric", [fnw.Derivative(1), fnw.PLS(2)], ids=repr)
def test_gradient(estimator, semimetric):
    rng = np.random.default_rng(0)
    regressors = [
        fnw.Curve("curve", semimetric, windows=0 if semimetric.supervised else 3),
        "x",
        "kind",
        "size",
        fnw.Linear("z"),
    ]
    options = {"error": fnw.KernelError(True, True, 2), "groups": np.arange(30) // 2}
    likelihood = fnw.Model(
        mixed_data(30, 4), "y", regressors, estimator=estimator, **options
    ).density.problem.likelihood
    theta = [3.4 if p.name == "k" else rng.uniform(0.3, 0.6) for p in likelihood.space.parameters]
    point = [np.array(theta), rng.normal(size=30)]
    op = KernelLogLikelihood(likelihood)
    verify_grad(op, point, rng=rng, abs_tol=1e-4, rel_tol=1e-4, mode="FAST_COMPILE")


def test_the_graph_is_the_samplers_posterior_on_every_backend(data):
    regressors = [fnw.Continuous("x", prior=fnw.Uniform(0.1, 2)), "grade", "kind", fnw.Linear("z")]
    model = fnw.Model(data, "y", regressors, error=fnw.KernelError(True, ar=1), resolution=0.1)
    graph, posterior = model.pymc_model, model.density
    assert len(graph.potentials) == 1
    assert [v.name for v in graph.free_RVs] == [
        "h",
        "lam",
        "beta",
        "b",
        "tau",
        "pacf",
        "white_noise",
    ]
    u = np.random.default_rng(0).normal(size=8) * 0.5
    point = dict(
        zip([v.name for v in graph.value_vars], posterior.space.split(u).values(), strict=True)
    )
    steps = 1e-6 * np.eye(8)
    slope = (posterior.log_density(u + steps) - posterior.log_density(u - steps)) / 2e-6
    for mode in "FAST_COMPILE", "NUMBA":
        logp, gradient = graph.compile_fn([graph.logp(), graph.dlogp()], mode=mode)(point)
        assert_allclose(logp, posterior.log_density(u[None])[0], rtol=1e-10)
        assert_allclose(gradient, slope, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("name", PRIORS)
def test_priors_are_scaled_truncated_and_renormalised(name):
    (prior, pdf), data = PRIORS[name], line_data()
    model = fnw.Model(data, "y", ["x"], priors=fnw.Priors(prior, error_scale=2), resolution=1)
    h, b = model.density.prior.marginals
    s = data["x"].std(ddof=1)
    assert_allclose(np.exp(h.logpdf(np.array([0.7]))), pdf(0.7 / s) / s)
    mass = 1 - integrate.quad(pdf, 0, 0.25, points=[0.1])[0]
    assert_allclose(np.exp(b.logpdf(np.array([0.7]))), pdf(0.35) / 2 / mass, rtol=1e-5)
    assert b.lower == 0.5
    assert_allclose(integrate.quad(pdf, 0.25, b.quantile(0.3) / 2)[0] / mass, 0.3, rtol=1e-4)
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        assert_allclose(pm.logp(model.pymc_model["b"], 0.7).eval(), b.logpdf(np.array([0.7])))
        draws = pm.draw(model.pymc_model["b"], 400, random_seed=1)
    assert np.mean(draws < b.quantile(0.3)) == pytest.approx(0.3, abs=0.07)


def test_kernel_likelihood_in_a_users_model(data):
    with pm.Model() as own:
        h, slope = pm.Normal("h", 1), pm.Normal("slope")
        options = {"offset": slope * data["z"], "error": "localised", "b": 0.4, "tau": 0.2}
        fnw.kernel_likelihood("y", data, "y", ["x", "kind"], {"x": h, "kind": 0.3}, **options)
    logp = own.compile_fn(own.potentiallogp, mode="FAST_COMPILE")
    model = fnw.Model(data, "y", ["x", "kind", fnw.Linear("z")], error="localised")
    expected = model.log_likelihood({"x": 0.6, "kind": 0.3}, b=0.4, tau=0.2, beta=[0.7]).sum()
    assert_allclose(logp({"h": 0.6, "slope": 0.7}), expected)
    assert logp({"h": -0.6, "slope": 0.7}) == -np.inf


def test_kernel_likelihood_keeps_b_above_the_rounding(data):
    with pm.Model() as own:
        fnw.kernel_likelihood("y", data | {"y": data["y"].round()}, "y", [], {}, b=pm.Flat("b"))
    logp = own.compile_fn(own.potentiallogp, mode="FAST_COMPILE")
    assert logp({"b": 0.49}) == -np.inf < logp({"b": 0.51})


def test_the_adaptive_step_samples_any_model_and_meets_its_acceptance_rates():
    covariance = np.array([[4, 1.9], [1.9, 1]])
    with pm.Model(), pytensor.config.change_flags(mode="FAST_COMPILE"):
        a, c = pm.Normal("a", 3, 2), pm.HalfNormal("c", 50)
        pair = pm.Normal("pair", 0.95 * (a - 3) / 2, np.sqrt(1 - 0.95**2))
        step = fnw.AdaptiveMetropolis(blocks=[[a, pair], [c]])
        idata = pm.sample(3000, tune=1000, chains=2, step=step, random_seed=1, **QUICK)
    draws = [idata.posterior[name].values.ravel() for name in ("a", "pair", "c")]
    assert_allclose(np.cov(draws[:2]), covariance, rtol=0.2)
    assert draws[2].mean() == pytest.approx(50 * np.sqrt(2 / np.pi), rel=0.1)
    assert idata.sample_stats["acceptance_rate"].mean() == pytest.approx(
        (0.234 + 0.44) / 2, abs=0.06
    )


def test_a_prior_with_a_random_parameter_is_refused():
    with pytest.raises(fnw.DataError, match="random parameter"):
        fnw.Priors(pm.HalfNormal.dist(pm.HalfNormal.dist(1)))
    assert "Truncated" in repr(fnw.Priors(pm.Truncated.dist(pm.Gamma.dist(2, 1), upper=3)))
