"""Skill, doubts, relevance, extrapolation and odd rows, where the truth is known."""

import warnings

import naive
import numpy as np
import pandas as pd
import pytest
from benchmarks import designs
from examples import GRID, QUICK, banded_data, line_data, mixed_data, quick_select, rows, short_fit
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.stats import norm

import pymc_fnw as fnw
from pymc_fnw.estimation import baseline
from pymc_fnw.results.checks.paired import units

L2 = fnw.Curve("curve", fnw.L2())


def test_no_rows_means_each_row_left_out_of_its_fit_and_its_density():
    data, groups = line_data(30), np.arange(30) // 2
    fit = short_fit(fnw.Model(data, "y", ["x"], groups=groups), 20)
    h, b = fit.record.best.pooled.mean(axis=0)
    mean = naive.smooth(naive.leave_out(naive.log_weights(data, data, {"x": h}), groups), data["y"])
    e, found = data["y"] - mean, fit.predict(prob=0.8, method="plugin")
    assert_allclose(found.prediction, mean)
    levels = norm.cdf((found.upper.values - mean)[:, None], e, b).mean(
        axis=1, where=groups[:, None] != groups
    )
    assert_allclose(levels, 0.9, atol=1e-5)
    score = fit.score(method="plugin")
    rmse = np.sqrt(np.mean(e**2))
    expected = [
        naive.terms(e, b, groups=groups).mean(),
        rmse,
        1 - rmse**2 / data["y"].var(),
        -e.mean(),
        data["y"].std(ddof=1) / rmse,
    ]
    assert_allclose(score[["log_score", "rmse", "r2", "bias", "rpd"]], expected)
    draws = fit.sample_predictive(draws=4000, random_seed=0)
    assert_allclose((draws < fit.predict(prob=0.8).upper).mean("draw"), 0.9, atol=0.025)
    assert np.isnan(fit.score({"x": [0.1], "y": [1.0]})[["r2", "rpd"]]).all()


@pytest.mark.parametrize("size", [1, 3, 10])
def test_the_ridge_baseline_is_that_of_refits(size, monkeypatch):
    monkeypatch.setattr(baseline, "_PENALTIES", [0.3])
    rng, sets = np.random.default_rng(0), np.arange(30) // size
    x, y = rng.normal(size=(30, 4)), rng.normal(size=30)
    x -= x.mean(axis=0)
    design, expected = np.column_stack([np.ones(30), x]), []
    for i in range(30):
        kept = design[sets != sets[i]]
        expected.append(
            y[i]
            - design[i]
            @ np.linalg.solve(kept.T @ kept + np.diag([0] + [0.3] * 4), kept.T @ y[sets != sets[i]])
        )
    assert_allclose(baseline._best(x, y, sets), expected)


def fitted(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fnw.ConvergenceWarning)
        return fnw.Model(*arguments, **options).fit(60, chains=2, random_seed=0, **QUICK)


@pytest.mark.parametrize(("n", "words"), [(50, "no clear evidence of skill"), (200, "no skill")])
def test_a_fit_of_noise_says_so_everywhere_and_finds_nothing_relevant(n, words):
    """Few rows cannot rule out a weak trend, and many can."""
    with pytest.warns(fnw.FitWarning, match=f"{words}.*select"):
        fit = fitted(banded_data(n, 0, ()), "y", [L2])
    assert repr(fit).startswith("Leave-one-out RMSE")
    assert all(words in text for text in (repr(fit), fit._repr_html_(), fit.doubts[0]))
    assert fit.relevance().verdict["curve"] != "relevant"
    assert fit.importance().importance.max() < 0.1


def test_a_search_through_noise_finds_no_skill():
    """The best of the candidates has a leave-one-out R² of about 0.1 here, by chance."""
    rng = np.random.default_rng(1001)
    data = {
        "curve": designs.random_curves(60, rng)[0],
        "z": rng.normal(size=60),
        "y": rng.normal(size=60),
    }
    with pytest.warns(fnw.FitWarning, match="skill"):
        chosen = quick_select(data, [fnw.Curve("curve", grid=designs.GRID), "z"])
    assert "relevant" not in set(chosen.relevance().verdict)


def test_a_fit_that_is_worse_than_a_simple_rival_warns():
    with pytest.warns(fnw.FitWarning, match="worse than a plain ridge"):
        fitted(banded_data(80, 0), "y", [L2])
    with pytest.warns(fnw.FitWarning, match="least-squares pilot"):
        fitted(line_data(100), "y", [fnw.Continuous("x", prior=fnw.Uniform(0.7, 0.8))])
    assert fitted(line_data(100), "y", ["x"]).doubts == []


def test_set_levels_are_not_taken_for_rounding_or_else_are_pointed_out():
    y, noise = np.arange(60) % 6 * 5.0, np.random.default_rng(0).normal(size=60)
    fit = fitted(
        {"x": y + 0.1 * noise, "y": y}, "y", ["x"], estimator="kernel_ridge", groups=np.arange(60)
    )
    assert fit.score().width < 0.6
    with pytest.warns(fnw.FitWarning) as caught:
        fitted({"x": (y + 15) % 30 + 0.1 * noise, "y": y}, "y", ["x"], groups=np.arange(60))
    assert any("resolution=0" in str(each.message) for each in caught)


@pytest.mark.parametrize("estimator", ["nw", "knn", "local_linear", "kernel_ridge"])
def test_relevance_follows_what_helps_by_weights_or_by_slopes(estimator):
    data = line_data(80) | {"noise": line_data(80, 1)["x"], "slope": line_data(80, 2)["x"]}
    data["y"] = (data["y"] - np.sin(2 * data["x"])) + data["x"] + data["slope"]
    fit = short_fit(
        fnw.Model(data, "y", ["x", "noise", fnw.Linear("slope")], estimator=estimator), 20
    )
    table = fit.relevance()
    assert list(table.verdict == "relevant") == [True, False, True]
    assert table.loss["x"] == pytest.approx(np.hypot(0.4, 1.15) / 0.42 - 1, rel=0.35)


def test_the_only_smooth_regressor_of_knn_can_be_left_out():
    assert (
        short_fit(fnw.Model(line_data(), "y", ["x"], estimator="knn"), 20)
        .relevance()
        .verdict.item()
        == "relevant"
    )


def test_training_rows_are_noticed(fit, data, new, tmp_path):
    for ask in fit.score, fit.sample_predictive:
        with pytest.warns(fnw.FitWarning, match="30 of these 30 rows are training rows"):
            ask(rows(data, slice(30)))
    fit.score(
        {name: np.concatenate([new[name], data[name][:2]]) for name in ("y", "curve", "x", "kind")}
    )
    coarse = short_fit(fnw.Model(data, "y", ["grade", "kind"]), 20)
    coarse.sample_predictive(new, 2)
    with pytest.warns(fnw.FitWarning, match="training rows"):
        coarse.sample_predictive(data, 2)


def test_an_outlying_training_row_hides_no_far_row_and_is_listed():
    data, new = mixed_data(60, 0), mixed_data(40, 1)
    data["curve"][5] += 300 * np.sin(9 * GRID)
    data["y"][9] += 12
    data["x"] = pd.Series(data["x"], [f"s{k}" for k in range(60)])
    new["curve"][0] += 4 * np.cos(7 * GRID)
    new["x"][1] = 6
    with pytest.warns(fnw.FitWarning, match="row 's5' has -301"):
        fit = short_fit(fnw.Model(data, "y", [L2, "x"]), 30)
    found = fit.predict(new)
    widths = (found.upper - found.lower).values
    assert (
        list(np.flatnonzero(found.extrapolated))
        == list(np.flatnonzero(found.distance > 1))
        == [0, 1]
    )
    assert widths[:2].min() > 1.5 * widths[2:].max()
    assert fit.outliers().odd_in[["s5", "s9"]].str.contains("regressors|both").tolist() == [
        True,
        False,
    ]
    assert len(fit.outliers()) <= 3


def test_largely_filled_curves_are_flagged_widened_and_warned_of():
    fit = short_fit(fnw.Model(banded_data(60, 0, (0.9,)), "y", [L2], estimator="kernel_ridge"), 20)
    new = banded_data(60, 1, (0.9,))
    new["curve"][:, ::7] = np.nan
    assert not fit.predict(new).extrapolated.any()
    new["curve"][:, 45:] = np.nan
    with pytest.warns(fnw.DataWarning, match="60 rows .* filled in"):
        found = fit.predict(new)
    assert found.extrapolated.all()
    assert ((found.lower < new["y"]) & (new["y"] < found.upper)).mean() > 0.85


def test_an_autoregression_does_not_hide_useless_regressors():
    rng = np.random.default_rng(0)
    data = {"x": rng.random(100), "y": lfilter([1], [1, -0.9], rng.normal(size=100))}
    with pytest.warns(fnw.FitWarning, match="no skill apart from its autoregression"):
        fit = fitted(data, "y", ["x"], error=fnw.KernelError(ar=1))
    assert fit.score().r2 > 0.5
    assert "one step ahead" in repr(fit)


def test_stretches_of_time_keep_groups_whole():
    for groups in np.arange(60) // 7, np.arange(60) % 12:
        model = fnw.Model(line_data(60), "y", ["x"], groups=groups, error=fnw.KernelError(block=2))
        sets = units(model.density.problem)
        assert len(set(zip(groups, sets, strict=True))) == groups.max() + 1
        assert sets.max() >= 6


def test_a_far_linear_regressor_makes_its_row_odd():
    data = line_data(50) | {"z": line_data(50, 1)["x"]}
    data["z"][7] = 100
    odd = short_fit(fnw.Model(data, "y", ["x", fnw.Linear("z")]), 20).outliers()
    assert list(odd.index[odd.distance > 1]) == [7]
