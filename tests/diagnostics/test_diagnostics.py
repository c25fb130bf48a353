import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from examples import short_fit
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter

import pymc_fnw as fnw
from pymc_fnw import diagnostics
from pymc_fnw.diagnostics.stationarity import geweke_p

# From R's coda 0.19.4: geweke.diag's z, and heidel.diag's start, pvalue, htest, mean and halfwidth.
CODA = {
    (1000, 1, (0,), 0, 2): (0.595777551795, 1, 0.548253801596, 1, 1.99796137935, 0.0174018448817),
    (2003, 7, (0.9,), 0, 0.1): (
        0.381053750107,
        1,
        0.902053329769,
        0,
        0.195882297442,
        0.136563766005,
    ),
    (777, 11, (0.5, 0.3), 2, 5): (
        11.6923702401,
        235,
        0.052923873463,
        1,
        5.05876156646,
        0.0907095595189,
    ),
    (55, 3, (-0.4,), 0, 1): (-1.4379612316, 18, 0.080829952637, 1, 0.993603944017, 0.0702807323149),
    (1500, 5, (0.6,), 0.5, 1): (
        5.68383423211,
        151,
        0.647547087145,
        1,
        1.02111714624,
        0.0338545084229,
    ),
}


def chain(n, state, phi, drift, mean):
    """An autoregression on Park and Miller's generator, which R computes alike."""
    noise = [(state := 16807 * state % 2147483647) / 2147483647 - 0.5 for _ in range(n)]
    return (
        lfilter([1], [1, *np.negative(phi)], noise) + mean + drift * np.exp(-8 * np.arange(n) / n)
    )


@pytest.mark.parametrize("case", CODA)
def test_against_coda(case):
    found = diagnostics.heidelberger_welch(chain(*case))
    assert found.stationary
    assert_allclose(
        [diagnostics.geweke(chain(*case)), found.start + 1, *found[2:]], CODA[case], rtol=1e-6
    )


def test_a_stuck_or_drifting_chain_fails():
    assert diagnostics.geweke(np.ones(100)) == np.inf
    drifting = chain(400, 9, (0.2,), 25, 1)  # so far off that the short series in coda passes it
    assert not any(diagnostics.heidelberger_welch(x).stationary for x in (np.ones(100), drifting))


def test_sif_of_an_autoregression():
    x = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(4, 50_000)))
    assert diagnostics.sif(x) == pytest.approx(1.8 / 0.2, rel=0.15)


def test_tables_of_a_converged_fit(fit):
    summary, b = fit.summary(), fit.idata.posterior["b"].values
    assert list(summary.index) == ["delta[curve]", "h[x]", "lam[kind]", "b"]
    assert_allclose(
        summary.loc["b", ["median", "se", "sif"]],
        [np.median(b), b.std(ddof=1), diagnostics.sif(np.log(b))],
    )
    assert_allclose(summary.batch_se, summary.se * np.sqrt(summary.sif))
    assert_allclose(diagnostics.geweke(fit.idata).loc["b"], diagnostics.geweke(np.log(b)))
    assert fit.diagnose().passed.all()
    assert fit.verdict.startswith("Converged")


def test_the_verdict_names_a_drifting_parameter(fit):
    idata = fit.idata.copy()
    idata.posterior["b"] = idata.posterior["b"] * np.linspace(1, 3, 1000)
    drifting = fnw.Fit(fit.model, idata)
    assert list(drifting.diagnose().passed) == [True, True, True, False]
    assert "'b'" in drifting.verdict


@pytest.mark.filterwarnings(
    "ignore::UserWarning", "ignore::DeprecationWarning", "ignore::FutureWarning"
)
def test_arviz_works_on_the_trace_as_it_is(fit, model, data):
    other = short_fit(model.replace(regressors=["x"]))
    assert len(az.summary(fit.idata)) == 4
    assert az.compare({"x alone": other.idata, "all": fit.idata}).index[0] == "all"
    if hasattr(az, "psense"):
        assert np.isfinite(az.psense(fit.idata)["b"])
    scaled = fit.idata.posterior["h"].values / data["x"].std(ddof=1)
    assert_allclose(fit.idata.log_prior["h"], stats.invgamma.logpdf(scaled**2, 1, scale=0.05))


def test_relevance_separates_the_papers_irrelevant_regressors():
    data = fnw.datasets.simulate(600, irrelevant=True, random_seed=0)
    regressors = [
        fnw.Curve("curve", fnw.Derivative(1)),
        "eta",
        "omega",
        "gamma",
        fnw.Ordered("beta"),
    ]
    out = short_fit(fnw.Model(data, "y", regressors)).relevance().p_smoothed_out
    assert out[["curve", "eta", "gamma"]].max() < min(0.2, out["beta"])
    assert out["omega"] > 0.8


def test_the_half_width_test_of_a_trace_ignores_units():
    draws = np.exp(0.3 * np.random.default_rng(0).standard_normal((1, 500)))
    trace = xr.Dataset(
        {name: (("chain", "draw"), draws * k) for name, k in [("m", 1), ("mm", 1e3)]}
    )
    assert fnw.diagnostics.heidelberger_welch(trace).precise.all()
    assert not fnw.diagnostics.heidelberger_welch(trace, eps=0.01).precise.any()


def test_gewekes_p_value_holds_its_level_in_the_tail():
    chains = lfilter([1], [1, -0.4], np.random.default_rng(0).standard_normal((4000, 1000)))
    assert 0.002 < np.mean(geweke_p(fnw.diagnostics.geweke(chains), 1000) < 0.005) < 0.008


@pytest.mark.filterwarnings(
    "ignore::UserWarning", "ignore::DeprecationWarning", "ignore::FutureWarning"
)
def test_the_predictive_and_prior_groups_feed_arviz(model):
    fit, prior = short_fit(model), model.prior_predictive(50, random_seed=0)
    replicated = fit.idata["posterior_predictive"]["y"]
    assert_allclose((replicated < fit.predict(prob=0.6).upper).mean(), 0.8, atol=0.02)
    assert prior["prior"]["loo_r2"].max() < fit.score().r2 + 0.05
    assert fit.idata["prior"]["lam"].mean() == pytest.approx(1 / 3, abs=0.02)
    if hasattr(az, "plot_ppc_dist"):
        az.plot_ppc_dist(fit.idata, num_samples=5)
        az.plot_ppc_dist(prior, group="prior_predictive", num_samples=5)
        az.plot_prior_posterior(fit.idata, var_names=["b"])
        az.plot_loo_pit(fit.idata)
    else:
        az.plot_ppc(fit.idata, num_pp_samples=5)
        az.plot_ppc(prior, group="prior", num_pp_samples=5)
        az.plot_dist_comparison(fit.idata, var_names=["b"])
        az.plot_loo_pit(fit.idata, y="y")
    plt.close("all")
