"""The posterior of what predicts, and the one distribution that is read from it."""

from itertools import product

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from examples import QUICK, banded_data, line_data, quick_select, short_fit
from numpy.testing import assert_allclose

import pymc_fnw as fnw
from pymc_fnw.diagnostics.pareto import smoothed
from pymc_fnw.exceptions import silenced
from pymc_fnw.results.checks import power_scaling
from pymc_fnw.runtime.compat import from_groups, groups_of, loo


def test_what_predicts_is_what_is_sampled(average):
    """Each member is built again from its trace alone, and then from draws that were moved."""
    new, weights = banded_data(20, 1), {k: w for k, w in average.weights.items() if w}

    def predicted(factor):
        fits = {}
        for name in weights:
            groups = dict(groups_of(average.fits[name].idata))
            groups["posterior"] = groups["posterior"].map(lambda x: factor * x, keep_attrs=True)
            fits[name] = fnw.Fit(average.fits[name].model, from_groups(groups))
        return fnw.Selection(average.table, fits, weights).predict(new)

    found = average.predict(new)
    xr.testing.assert_allclose(predicted(1), found)
    assert np.abs(predicted(100).prediction - found.prediction).mean() > 0.05
    assert average.best is average.fits[average.table.weight.idxmax()]
    assert average.converged
    assert average.verdict == average.diagnose().attrs["verdict"]


def test_few_draws_are_called_few():
    chosen = quick_select(line_data(30), ["x"])
    assert not chosen.converged
    assert "more draws" in chosen.verdict


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")  # inside ArviZ
def test_arviz_sees_the_average(average):
    idata, own = average.idata, average.summary()
    theirs = az.summary(idata, round_to="none", kind="stats")
    assert_allclose(theirs["mean"][own.index].astype(float), own["mean"])
    assert set(average.diagnose().index) == set(own.index)
    assert loo(idata)[0] == pytest.approx(50 * average.score().log_score, abs=2)
    drawn, found = idata["posterior_predictive"]["y"], average.predict()
    assert_allclose(drawn.quantile(0.975, ("chain", "draw")), found.upper, atol=0.15)
    assert average.best.idata["log_likelihood"]["y"].shape == drawn.shape
    az.plot_trace(idata, var_names=["b"])
    if hasattr(az, "plot_ppc_dist"):
        az.plot_ppc_dist(idata, num_samples=3)
    else:
        az.plot_ppc(idata, num_pp_samples=3)
    plt.close("all")


def test_members_of_different_kinds_share_a_trace():
    chosen = quick_select(
        line_data(40), ["x"], estimators=["nw", "kernel_ridge"], weights="evidence"
    )
    sizes = chosen.idata["posterior"].sizes
    assert (sizes["member"], sizes["ridge_member"]) == (2, 1)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pareto_smoothing_and_power_scaling_agree_with_arviz():
    x = np.random.default_rng(0).standard_t(2, (1, 2000))
    if hasattr(az, "psense"):
        tree = az.from_dict({"posterior": {"x": x}, "log_prior": {"x": -(x**2)}})
        ours = power_scaling._sensitivity(x[0], power_scaling._weights(-(x**2)))
        assert ours == pytest.approx(az.psense(tree)["x"].item(), rel=0.005)
    else:  # this version rounds the tail's length up, as an efficiency just under 1 does
        (theirs, k), (weights, own_k) = (
            az.psislw(np.log(np.abs(x[0]))),
            smoothed(np.log(np.abs(x[0])), 0.98),
        )
        assert own_k == pytest.approx(k, abs=0.01)
        assert_allclose(weights, np.exp(theirs), rtol=0.02)
    assert smoothed(np.zeros(100))[1] == 0
    assert smoothed(np.zeros(10))[1] == smoothed(np.r_[0, np.full(99, -1e3)])[1] == np.inf


def test_selections_are_ranked_beside_fits(average):
    model = fnw.Model(banded_data(50, 0), "y", [fnw.Curve("curve", fnw.L2())])
    with silenced(fnw.ConvergenceWarning):
        table = fnw.compare({"nw": short_fit(model), "average": average}, progressbar=False)
    assert list(table.index) == ["average", "nw"]
    # It is ArviZ's elpd, which also leaves each row out of the parameters' posterior.
    assert 50 * table.log_score["average"] == pytest.approx(loo(average.idata)[0], abs=0.01)
    # The gap is the effective number of parameters, which cannot pass their real number.
    gap = 50 * (average.score().log_score - table.log_score["average"])
    assert 0 < gap < len(average.best.summary())
    assert table.log_ml.isna().tolist() == [True, False]
    assert table.log_score.diff().abs().max() > 2 * table.log_score_se.max() > 0
    assert "log score" in fnw.plots.comparison(table).get_xlabel()


def test_a_selections_answer_under_other_priors(tmp_path):
    chosen = quick_select(line_data(50), ["x"], estimators=["kernel_ridge", "nw"])
    quick = fnw.prior_sensitivity(chosen, **QUICK)
    assert list(quick.predictions.index) == ["IG(1, 0.05)", "IG(5, 0.25)", "Cauchy"]
    assert set(quick.table.index) == set(chosen.summary().index)
    assert quick.predictions.prediction["Cauchy"] < 0.2
    quick.save(tmp_path / "study.nc")
    assert repr(fnw.load(tmp_path / "study.nc")) == repr(quick)
    flat = {"flat": fnw.Priors(fnw.Uniform(1e4, 2e4), fnw.HalfCauchy())}
    with pytest.warns((fnw.FitWarning, fnw.ConvergenceWarning)) as caught:
        harsh = fnw.prior_sensitivity(chosen, flat, random_seed=0, draws=50, **QUICK)
    assert all(str(each.message).startswith("Under the prior 'flat'") for each in caught)
    assert harsh.moved == ["predictions", "intervals"]
    assert "the average's" in harsh.verdict


@pytest.mark.parametrize("kind", ["fit", "average", "chosen"])
def test_probabilities_are_those_of_the_quantiles(kind, request, new):
    result, rows = request.getfixturevalue(kind), new if kind == "fit" else banded_data(9, 1)
    for given in rows, None:
        found = result.predict(given, 0.8)
        assert_allclose(result.probability(given, above=found.upper), 0.1, atol=1e-4)
        assert_allclose(result.probability(given, below=found.lower), 0.1, atol=1e-4)
        assert_allclose(
            result.probability(given, above=found.lower, below=found.upper), 0.8, atol=1e-4
        )
    for limits, cause in (
        ({}, "needs a limit"),
        ({"above": 2, "below": 1}, "Swap"),
        ({"above": [1, 2]}, "one for each"),
    ):
        with pytest.raises(fnw.DataError, match=cause):
            result.probability(rows, **limits)


def test_an_effect_follows_the_component_that_matters():
    rng, grid = np.random.default_rng(0), np.linspace(0, 1, 30)
    scores = rng.normal(size=(60, 3))
    curves = scores * [9, 3, 1] @ np.sin(np.pi * np.outer([1, 2, 3], grid))
    data = {
        "curve": curves,
        "x": rng.normal(size=60),
        "y": scores[:, 1] + 0.1 * rng.normal(size=60),
    }
    fit = fnw.Model(
        data, "y", [fnw.Curve("curve", fnw.L2()), "x"], estimator="kernel_ridge"
    ).cross_validate()
    best, first = fit.effect("curve", points=3), fit.effect("curve", points=3, component=1)
    assert best.attrs["component"] == 2
    assert np.ptp(best.effect.values) > 5 * np.ptp(first.effect.values)
    for name, cause in ("curve", "only 3 components"), ("x", "not a curve"):
        with pytest.raises(fnw.DataError, match=cause):
            fit.effect(name, component=4)


def test_a_weak_trend_is_not_called_no_skill():
    said = np.zeros((2, 2))
    for seed, slope in product(range(12), (0, 0.4)):
        x, e = np.random.default_rng(seed).normal(size=(2, 60))
        with silenced(fnw.FitWarning):
            fit = fnw.Model({"x": x, "y": slope * x + e}, "y", ["x"]).cross_validate(starts=2)
        said[int(slope > 0)] += [
            word in " ".join(fit.doubts) for word in ("has no skill", "no clear evidence")
        ]
    (none, unclear), (denied, doubted) = said
    assert none >= 7
    assert none + unclear >= 11
    assert denied <= 1 < doubted


def test_a_fit_that_is_the_mean_has_no_skill():
    x, y = np.random.default_rng(0).normal(size=(2, 60))
    with pytest.warns(fnw.FitWarning, match="has no skill"):
        fnw.Model({"x": x, "y": y}, "y", ["x"], estimator="kernel_ridge").cross_validate()


def test_an_unknown_argument_is_selects_own():
    with pytest.raises(
        fnw.DataError, match=r"argument of select 'max_fit'\. Did you mean 'max_fits'"
    ):
        fnw.select(None, "y", ["x"], max_fit=2)
