"""Several fits at once: comparison and prior sensitivity."""

import html
from pathlib import Path
from types import SimpleNamespace

import arviz as az
import naive
import numpy as np
import pytest
import xarray as xr
from examples import QUICK, class_data, line_data, rows, short_fit
from numpy.testing import assert_allclose
from scipy.special import logsumexp
from scipy.stats import norm

import pymc_fnw as fnw
from pymc_fnw.exceptions import silenced
from pymc_fnw.likelihood.errors.densities import KernelDensity, NormalDensity
from pymc_fnw.runtime.compat import from_groups, groups_of, loo

SAVED = Path(__file__).parents[1] / "released" / "saved"


def test_compare_ranks_by_evidence(fit, model):
    worse = short_fit(model.replace(regressors=["x"]), None)
    table = fnw.compare({"worse": worse, "right": fit})
    assert list(table.index) == ["right", "worse"]
    assert table.log_ml.right == pytest.approx(fit.evidence().log_ml, abs=0.1)
    assert_allclose(table.probability, table.bayes_factor / table.bayes_factor.sum())
    assert table.elpd_loo.right > table.elpd_loo.worse


@pytest.mark.parametrize(
    ("count", "options", "cause"),
    [
        (60, {}, "rows"),
        (70, {"error": fnw.KernelError(block=2)}, "block"),
        (70, {"censored": 1 * (np.arange(70) == 3)}, "rows"),
        (70, {"groups": "grade"}, "groups"),
        (70, {"resolution": 0.1}, "resolution"),
    ],
)
def test_compare_refuses_what_is_not_comparable(fit, data, count, options, cause):
    other = short_fit(fnw.Model(rows(data, slice(count)), "y", ["x"], **options), 20)
    with pytest.raises(fnw.DataError, match=f"differ in their {cause}"):
        fnw.compare({"a": fit, "b": other})


def limited(unit=1.0, **options):
    """A model of 40 rows, some of them beyond a limit on either side."""
    data = line_data(40)
    sides = 1 * (data["y"] > 1.1) - 1 * (data["y"] < -0.9)
    data["y"] = unit * data["y"].clip(-0.9, 1.1)
    return data, sides, fnw.Model(data, "y", ["x"], censored=sides, **options)


def terms_of(fit):
    return fit.idata["log_likelihood"]["y"].values


def quiet_compare(fits):
    with silenced(fnw.ConvergenceWarning):
        return fnw.compare(fits, progressbar=False)


def test_a_censored_rows_term_is_the_log_chance_of_lying_beyond_its_limit():
    groups, weight = np.arange(40) // 2, np.r_[0, np.ones(39)]
    data, sides, model = limited(groups=groups, sample_weight=weight, error="localised")
    fit, weights = short_fit(model, 20), model.density.problem.weights
    h, b, tau = fit.record.best.theta[1, 7]
    log_w = naive.log_weights(data, data, {"x": h}) - np.log(weights.noise)
    e = data["y"] - naive.smooth(naive.leave_out(log_w, groups), weights.working)
    known, expected = (sides == 0) & (weight > 0), np.zeros(40)
    expected[known] = naive.terms(e[known], b, tau, groups[known])
    for k in np.flatnonzero(sides * weight):
        others = e[known & (groups != groups[k])]
        tail = norm.sf if sides[k] > 0 else norm.cdf
        expected[k] = np.log(tail(e[k], others, b * (1 + tau * np.abs(others))).mean())
    assert {-1, 1} <= set(sides)
    assert_allclose(terms_of(fit)[1, 7], expected, rtol=1e-6, atol=1e-9)
    sampled = model.log_likelihood({"x": h}, b=b, tau=tau).sum()
    assert fit.record.best.total[1, 7] == pytest.approx(sampled)


def test_the_chance_of_a_limit_is_exact_far_out_and_under_a_normal_density():
    z, values, limit = np.array([[-1.0, 0.0, 2.0]]), {"b": np.array([0.5])}, np.array([60.0])
    found = KernelDensity(np.arange(3)).log_beyond(values, z, limit, 1, 0)
    assert_allclose(found, logsumexp(norm.logsf(60, [0, 2], 0.5), b=0.5))
    normal = NormalDensity(3)
    found = normal.log_beyond(values, z, -limit, -1, 0)
    assert_allclose(found, norm.logcdf(-60, 1 / 3, 0.5 * normal.ratio))


@pytest.mark.parametrize(
    "options",
    [{"estimator": "kernel_ridge"}, {"error": fnw.KernelError(heteroscedastic=True, ar=1)}],
)
def test_the_chance_of_a_limit_is_that_of_the_predictive_draws(options):
    data, sides, model = limited(**options)
    one = groups_of(short_fit(model, 10).idata)["posterior"].isel(chain=[0], draw=[5] * 4000)
    fit = fnw.Fit(model, from_groups({"posterior": one.assign_coords(draw=range(4000))}))
    beyond = sides * (fit.idata["posterior_predictive"]["y"].values[0] - data["y"]) > 0
    chances = np.exp(terms_of(fit)[0, 0])
    assert_allclose(chances[sides != 0], beyond.mean(axis=0)[sides != 0], atol=0.03)


def test_a_row_that_is_surely_beyond_its_limit_has_a_say():
    data, sides = line_data(40), 1 * (np.arange(40) == 0)
    data["y"][0] = -50
    fit = short_fit(fnw.Model(data, "y", ["x"], censored=sides), 100)
    assert_allclose(terms_of(fit)[..., 0], 0, atol=1e-9)
    assert quiet_compare({"one": fit}).attrs["rows"] == 40


def test_a_weight_does_not_multiply_the_log_probability_of_a_class():
    data, weight = class_data(30, 0), np.r_[0, np.linspace(0.2, 3, 29)]
    model = fnw.Model(data, "y", [fnw.Curve("curve", fnw.L2())], sample_weight=weight)
    fit = short_fit(model, 20)
    relative = weight / weight[1:].mean()
    assert_allclose(terms_of(fit) @ relative, fit.record.best.total)
    plain = short_fit(fnw.Model(data, "y", model.regressors, sample_weight=1 * (weight > 0)), 20)
    assert quiet_compare({"weighted": fit, "plain": plain}).log_ml.isna().all()


def test_no_gap_between_fits_depends_on_the_responses_unit():
    tables = []
    for unit in 1, 1024:
        options = {"all": {}, "fewer": {"sample_weight": np.r_[np.zeros(8), np.ones(32)]}}
        fits = {k: short_fit(limited(unit, **own)[2], 200) for k, own in options.items()}
        tables.append(quiet_compare(fits))
        assert tables[-1].attrs == {"ranked_by": "log_score", "rows": 32}
    measured = np.sum(limited()[1][8:] == 0)
    assert list(tables[0].index) == list(tables[1].index)
    assert_allclose(tables[0].elpd_loo - tables[1].elpd_loo, measured * np.log(1024), atol=0.3)
    assert_allclose(32 * tables[1].log_score, tables[1].elpd_loo, atol=0.3)
    assert np.isfinite(loo(fits["fewer"].idata)[0])


def test_saved_fits_with_censored_rows_have_log_probabilities(tmp_path):
    old = fnw.load(SAVED / "version-3-censored.nc")
    censored = old.record.problem.censored != 0
    afresh = fnw.Fit(old.model, from_groups({"posterior": groups_of(old.idata)["posterior"]}))
    assert_allclose(terms_of(old), terms_of(afresh))
    assert (terms_of(old)[..., censored] < 0).all()
    assert_allclose(old.record.best.total, afresh.record.best.total)
    new = short_fit(old.model, 10)
    new.save(tmp_path / "new.nc")
    for group in "log_likelihood", "posterior_predictive":
        assert_allclose(fnw.load(tmp_path / "new.nc").idata[group]["y"], new.idata[group]["y"])


def test_statistics_by_stage_stay_beside_the_sampled_likelihood():
    fit = short_fit(limited()[2], 10)
    stages = xr.Dataset({"beta": (("chain", "draw"), np.ones((1, 3)))}, {"draw": range(3)})
    groups = {"posterior": groups_of(fit.idata)["posterior"], "sample_stats": stages}
    assert_allclose(fnw.Fit(fit.model, groups).record.best.total, fit.record.best.total)


def normal_fit(y, deviation, log_ml, say=1):
    """Stands for a fit of another model, of which only a trace and an evidence are known."""
    means = np.random.default_rng(0).normal(y.mean(), deviation / len(y) ** 0.5, (2, 500))
    dims, coords = ("chain", "draw", "obs"), {"obs": range(len(y))}
    terms = say * norm.logpdf(y, means[..., None], deviation)
    groups = {
        "posterior": xr.Dataset({"mean": (dims[:2], means)}),
        "log_likelihood": xr.Dataset({"y": (dims, terms)}, coords),
        "observed_data": xr.Dataset({"y": ("obs", y)}, coords),
    }
    evidence = SimpleNamespace(log_ml=log_ml, se=0.1, reliable=True)
    return SimpleNamespace(idata=from_groups(groups), evidence=lambda *_, **__: evidence)


def test_compare_needs_only_the_pointwise_likelihood_and_the_evidence(fit, data):
    y, first = data["y"], np.arange(70) < 10
    good, wide = normal_fit(y, 1.5, -3), normal_fit(y, 9, -1)
    table = fnw.compare({"good": good, "wide": wide})
    assert table.log_bayes_factor.to_dict() == {"wide": 0, "good": -2}
    exact = norm.logpdf(y, (y.sum() - y) / 69, 1.5 * np.sqrt(70 / 69))
    assert table.log_score.good == pytest.approx(exact.mean(), abs=0.003)
    table = fnw.compare({"good": good, "wide": normal_fit(y, 9, -1, ~first)})
    assert list(table.index) == ["good", "wide"]
    assert table.elpd_loo.good == pytest.approx(exact[10:].sum(), abs=0.2)
    table = fnw.compare({"good": good, "paper's": fit})
    assert (table.index[0], table.attrs["ranked_by"]) == ("paper's", "log_score")
    for fits, cause in [
        ({"a": normal_fit(y, 1, 0, first), "b": normal_fit(y, 1, 0, ~first)}, "No row has a say"),
        ({"a": good, "b": normal_fit(y + 1, 1, 0)}, "rows or response"),
        ({"a": fit.model}, "dict of fits"),
    ]:
        with pytest.raises(fnw.DataError, match=cause):
            fnw.compare(fits)


@pytest.mark.filterwarnings("ignore::pymc_fnw.FitWarning")
def test_sensitivity_says_whether_conclusions_move(tmp_path):
    model, test = fnw.Model(line_data(50), "y", ["x"]), line_data(30, 1)
    usual = fnw.prior_sensitivity(model, test=test, random_seed=0, draws=600, chains=2, **QUICK)
    assert list(usual.table.index) == ["IG(1, 0.05)", "IG(5, 0.25)", "Cauchy"]
    assert usual.table.msfe.Cauchy == usual.fits["Cauchy"].score(test).msfe
    assert "predictions" not in usual.moved
    priors = {"usual": fnw.Priors(), "flat": fnw.Priors(fnw.Uniform(5, 6), fnw.HalfCauchy())}
    harsh = fnw.prior_sensitivity(model, priors, random_seed=0, draws=600, chains=2, **QUICK)
    assert {"h[x]", "predictions"} <= set(harsh.moved)
    assert "favours 'usual'" in harsh.verdict
    assert [ax.get_xlabel() for ax in harsh.plot()][::2] == ["h[x] (moves)", "log evidence"]
    assert len(fnw.plots.comparison(harsh).get_yticklabels()) == 2

    harsh.save(tmp_path / "study.nc")
    loaded = fnw.load(tmp_path / "study.nc")
    assert repr(loaded) == repr(harsh)
    assert loaded.fits["flat"].predict(test).equals(harsh.fits["flat"].predict(test))
    assert "no skill" in loaded.report(tmp_path / "study.html").read_text("utf-8")


@pytest.mark.filterwarnings("ignore:DataTree.ds:FutureWarning")  # from inside ArviZ
def test_power_scaling_tells_a_prior_that_decides_from_one_that_does_not(tmp_path):
    data = line_data(150) | {"noise": line_data(150, 1)["x"]}
    fit = short_fit(fnw.Model(data, "y", ["x", fnw.Linear("noise")]), 500)
    quick = fnw.prior_sensitivity(fit)
    assert quick.table.prior["beta[noise]"] < 0.05 < quick.table.likelihood["beta[noise]"]
    tight = fnw.Continuous("x", prior=fnw.InverseGamma(200, 30))
    assert (
        "h[x]" in fnw.prior_sensitivity(short_fit(fit.model.replace(regressors=[tight]), 500)).moved
    )
    if hasattr(az, "psense"):
        logged = fit.idata.copy()
        logged.posterior["b"] = np.log(logged.posterior["b"])
        assert quick.table.prior["b"] == pytest.approx(az.psense(logged)["b"].item(), rel=0.05)
    quick.save(tmp_path / "quick.nc")
    assert repr(fnw.load(tmp_path / "quick.nc")) == repr(quick)
    assert quick.verdict in html.unescape(quick.report(tmp_path / "quick.html").read_text("utf-8"))
