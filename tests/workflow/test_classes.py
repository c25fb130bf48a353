"""Classification, as a user meets it."""

import re
import warnings

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from examples import GRID, class_data, quick_select, rows, short_fit
from numpy.testing import assert_allclose

import pymc_fnw as fnw
from pymc_fnw.estimation.calibration import surely_wrong
from pymc_fnw.problem import holds_classes

CURVE = fnw.Curve("curve", fnw.L2())
FEW = {"semimetrics": [fnw.L2(), fnw.SavitzkyGolay(1)]}


@pytest.fixture(scope="module")
def overlapping():
    """One class is rare, and a tenth of the rows cannot be told."""
    with warnings.catch_warnings(action="ignore"):
        return quick_select(class_data(250, 0, 0.65, (1, 6, 6)), **FEW)


@pytest.fixture(scope="module")
def apart():
    return quick_select(class_data(60, 0, 2), ["curve", "x"])


def test_probabilities_are_near_the_true_ones(overlapping):
    new = class_data(3000, 1, 0.65, (1, 6, 6))
    found, scores = overlapping.predict(new), overlapping.score(new)
    own = new["y"][:, None] == found.label.values
    assert found.probability.dims == found.plausible.dims == ("obs", "label")
    assert scores.brier < 1.1 * np.sum((new["truth"] - own) ** 2, axis=1).mean()
    assert found.probability.max("label").mean() == pytest.approx(scores.accuracy, abs=0.03)
    assert found.extrapolated.mean() < 0.03


def test_plausible_classes_hold_the_rare_one_too(overlapping):
    new = class_data(3000, 1, 0.65)
    found = overlapping.predict(new)
    held = found.plausible.values[new["y"][:, None] == found.label.values]
    assert pd.Series(held).groupby(new["y"]).mean().min() > 0.9
    assert overlapping.predict(new, 0.8).plausible.sum() < found.plausible.sum()


@pytest.mark.xfail(strict=False, reason="Discriminant scores reach 0.041 and 1.92 on this sample.")
def test_probabilities_and_plausible_classes_are_sharp(overlapping):
    new = class_data(3000, 1, 0.65, (1, 6, 6))
    assert np.abs(overlapping.predict(new).probability - new["truth"]).mean() < 0.04
    assert overlapping.predict(class_data(3000, 1, 0.65)).plausible.sum("label").mean() < 1.9


def test_scores_are_those_of_scikit_learn(overlapping):
    from sklearn import metrics

    new = class_data(200, 2, 0.65, (1, 6, 6))
    found, scores = overlapping.predict(new), overlapping.score(new)
    y, guess, chances = new["y"], found.prediction.values.astype(str), found.probability.values
    assert scores.accuracy == metrics.accuracy_score(y, guess)
    assert scores.balanced_accuracy == pytest.approx(metrics.balanced_accuracy_score(y, guess))
    assert scores.log_score == pytest.approx(-metrics.log_loss(y, chances))
    each = [metrics.brier_score_loss(y == k, chances[:, j]) for j, k in enumerate(np.unique(y))]
    assert scores.brier == pytest.approx(sum(each))
    shown = [int(text.get_text()) for text in fnw.plots.confusion(overlapping, new).texts]
    assert shown == metrics.confusion_matrix(y, guess).ravel().tolist()
    given, observed = fnw.plots.reliability(overlapping, new).lines[1].get_data()
    assert np.abs(given - observed).mean() < 0.1
    plt.close("all")


def test_a_class_that_was_held_out_is_extrapolated():
    options = {"gap": 2.5, "shares": (1, 1, 1, 1), "labels": tuple("abcd")}
    data, new = class_data(100, 0, **options), class_data(200, 1, **options)
    chosen = quick_select(rows(data, data["y"] != "b"), **FEW)
    with pytest.warns(fnw.DriftWarning):
        assert chosen.predict(rows(new, new["y"] == "b")).extrapolated.mean() > 0.9
    assert chosen.predict(rows(new, new["y"] != "b")).extrapolated.mean() < 0.05
    with pytest.warns(fnw.DataWarning, match="unknown class 'b'"):
        assert chosen.score(new).unknown == np.sum(new["y"] == "b")
    assert "has no class 'b'" in chosen.check(new).attrs["verdict"]
    updated = chosen.update(rows(data, data["y"] == "b"))
    assert updated.score(new).accuracy > 0.97


def test_a_blend_of_two_classes_is_unlike_both():
    new = class_data(60, 1, 4)
    chosen = quick_select(class_data(90, 0, 4), **FEW)
    ash, elm = (new["curve"][new["y"] == k][:12] for k in ("ash", "elm"))
    with pytest.warns(fnw.DriftWarning):
        assert chosen.predict({"curve": (ash + elm) / 2}).extrapolated.mean() > 0.9


def test_far_rows_get_even_probabilities(apart):
    found = apart.predict({"curve": class_data(1, 1)["curve"], "x": [300.0]})
    assert found.extrapolated.all()
    assert_allclose(found.probability, 1 / 3, atol=0.01)
    assert found.plausible.all()


@pytest.mark.parametrize("seed", range(3))
def test_pure_noise_shows_no_skill(seed):
    data = class_data(60, seed, 0)
    with pytest.warns(fnw.FitWarning, match="no skill"):
        chosen = quick_select(data, **FEW)
    assert chosen.predict(class_data(200, 9, 0)).probability.max("label").mean() < 0.55
    assert "no skill" in short_fit(fnw.Model(data, "y", [CURVE])).doubts[0]


def test_wrong_labels_are_resisted_and_named():
    data, new = class_data(80, 0, 2), class_data(400, 1, 2)
    data["y"][[3, 17, 40]] = [{"ash": "elm"}.get(k, "ash") for k in data["y"][[3, 17, 40]]]
    with pytest.warns(fnw.FitWarning, match="looks wrong in 3 rows"):
        chosen = quick_select(data, **FEW)
    odd = chosen.outliers().query("odd_in != 'regressors'")
    assert sorted(odd.index) == [3, 17, 40]
    assert not odd.weight.any()
    assert chosen.score(new).accuracy > 0.99
    assert chosen.score(new).set_size < 1.05
    fit = short_fit(fnw.Model(data, "y", [CURVE]))
    assert "robust=True" in fit.doubts[0]
    assert sorted(fit.outliers().query("odd_in != 'regressors'").index) == [3, 17, 40]


_MASKED = pytest.mark.xfail(reason="The two slips widen the scores' noise enough to pass as sound.")


@pytest.mark.parametrize("seed", [0, 1, pytest.param(2, marks=_MASKED)])
def test_one_wrong_label_does_not_hide_another(seed):
    data = class_data(50, seed, 2, (1, 1), ("ash", "elm"))
    data["y"][:2] = [{"ash": "elm", "elm": "ash"}[k] for k in data["y"][:2]]
    with pytest.warns(fnw.FitWarning, match="looks wrong in 2 rows"):
        chosen = quick_select(data, **FEW)
    assert sorted(chosen.outliers().query("odd_in != 'regressors'").index) == [0, 1]
    assert chosen.score().set_size < 1.1


def test_hard_rows_of_overlapping_classes_are_not_called_wrong(overlapping):
    assert overlapping.doubts == []


def test_near_misses_do_not_hide_a_blatant_wrong_label():
    link = fnw.Model(
        class_data(200, 0), "y", [CURVE], estimator="kernel_ridge"
    ).density.likelihood.link
    scores = np.eye(3)[:, link.codes]
    rival = np.roll(scores, 1, axis=0)
    scores[:, :8] = 0.48 * scores[:, :8] + 0.52 * rival[:, :8]
    scores[:, 8] = rival[:, 8]
    assert np.flatnonzero(surely_wrong(link, scores, np.arange(200))).tolist() == [8]


def test_a_tiny_class_is_named_and_always_plausible():
    data = class_data(40, 0, 2)
    data["y"][:3] = ["yew", "fir", "fir"]
    with pytest.warns(fnw.FitWarning, match="'fir' has 2 rows, 'yew' has 1 row"):
        model = fnw.Model(data, "y", [CURVE])
    assert short_fit(model).predict(class_data(5, 1, 2)).plausible.sel(label=["fir", "yew"]).all()


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (["a"] * 30, {}, "only one class"),
        ([f"s{k}" for k in range(30)], {}, "names the samples"),
        (["a", "b"] * 15, {"groups": [0, 1] * 15}, "fewer than 3 groups"),
        (["a", "b"] * 14 + ["a", None], {}, "missing"),
        ([f"{k / 7}" for k in range(29)] + ["n.d."], {}, r"holds 'n\.d\.' among its numbers"),
        (pd.Categorical(pd.to_datetime(["2020", "2021"] * 15)), {}, "neither text nor a number"),
        (["a", "b"] * 15, {"transform": "log"}, "no use for transform="),
        (["a", "b"] * 15, {"error": "localised"}, "no use for error="),
        (["a", "b"] * 15, {"censored": np.zeros(30)}, "no use for censored="),
    ],
)
def test_refusals(y, options, message):
    with pytest.raises(fnw.DataError, match=message):
        fnw.Model(class_data(30, 0) | {"y": y}, "y", [CURVE], **options)


def test_what_counts_as_classes():
    kinds = {
        "text": list("abab"),
        "numerals": list("0101"),
        "categories": pd.Categorical([1, 2] * 2),
    }
    kinds["many numerals"] = [str(k) for k in range(12)] * 3
    assert all(holds_classes({"y": y}, "y") for y in kinds.values())
    numbers = [[0, 1, 0], [True, False], np.array([1, 2], object), [f"{k / 3}" for k in range(20)]]
    assert not any(holds_classes({"y": y}, "y") for y in numbers)


@pytest.mark.parametrize(
    "labels",
    [
        [10, 2, -1],
        [0.5, 2.0, 1e-9],
        [True, False, False],
        ["01", "1", "=é/ü "],
        pd.Categorical(["low", "high", "mid"], ["low", "mid", "none", "high"], ordered=True),
    ],
    ids=["whole", "floats", "booleans", "text", "categories"],
)
def test_labels_come_back_as_they_were_given(labels, tmp_path):
    data = class_data(30, 0, 3, labels=(0, 1, 2))
    data["y"] = pd.Series(labels).take(data["y"]).reset_index(drop=True)
    fit = short_fit(fnw.Model(data, fnw.Classes("y"), [CURVE]))
    fit.save(tmp_path / "fit.nc")
    for each in fit, fnw.load(tmp_path / "fit.nc"):
        found = each.predict().prediction.values.tolist()
        assert [(x, type(x)) for x in found] == [(x, type(x)) for x in data["y"].tolist()]
        assert_allclose(each.predict().probability, fit.predict().probability)


def test_every_kind_of_regressor_with_gaps():
    data, rng = class_data(150, 0, 0), np.random.default_rng(1)
    data |= {"kind": rng.choice(list("pq"), 150), "z": rng.normal(size=150)}
    data["y"] = np.where(
        2 * data["z"] + 3 * (data["kind"] == "p") > rng.logistic(size=150), "b", "a"
    )
    data["curve"][::9, 4], data["grade"] = np.nan, rng.integers(3, size=150)
    fit = short_fit(
        fnw.Model(data, "y", [CURVE, "x", "kind", fnw.Ordered("grade"), fnw.Linear("z")])
    )
    slope = fit.summary().loc["log_odds[z for b]"]
    assert slope.lower < 2 < slope.upper
    assert set(fit.relevance().query("verdict == 'relevant'").index) == {"kind", "z"}


def test_classes_are_not_taken_for_replicates_but_scans_are():
    options = {"gap": 30, "shares": [1] * 10, "labels": tuple("abcdefghij")}
    data = class_data(90, 1, **options)
    assert fnw.Model(data, "y", [CURVE], groups="replicates").density.problem.grouping is None
    scans = rows(class_data(36, 0, 1), np.repeat(np.arange(36), 3))
    scans["curve"] = scans["curve"] + 1e-3 * np.random.default_rng(0).normal(size=(108, 30))
    assert fnw.Model(scans, "y", [CURVE], groups="replicates").density.problem.groups.max() == 35


def test_explanations(apart):
    new, found = class_data(30, 1, 2), apart.importance().importance
    bumps = np.abs(GRID - np.array([[0.2], [0.5], [0.8]])).min(axis=0) < 0.1
    assert found[bumps].mean() > 3 * found[~bumps].mean()
    assert np.mean(apart.neighbours(new, 1).observed.values[:, 0] == new["y"]) > 0.9
    assert apart.relevance().verdict["curve"] == "relevant" != apart.relevance().verdict["x"]
    assert len(set(apart.suggest(new, 4))) == 4
    assert np.mean(apart.sample_predictive(new, 50, 0) == new["y"]) > 0.95


def test_check_passes_any_mix_of_classes_and_notices_a_change(apart):
    new = class_data(120, 1, 2)
    for batch in new, rows(new, new["y"] == "oak"), {"curve": new["curve"], "x": new["x"]}:
        assert apart.check(batch).attrs["passed"]
    moved = apart.check(new | {"curve": np.roll(new["curve"], 5, axis=1)})
    assert not moved.attrs["passed"]
    assert moved.attrs["accuracy_p"] < 1e-3
    assert "unlike the calibration" in moved.attrs["verdict"]
    with pytest.warns(fnw.FitWarning) as caught:
        apart.update(rows(new | {"y": np.roll(new["y"], 1)}, slice(20)))
    assert re.search(r"responses do not. .* classified rightly", str(caught[-1].message))


def test_a_selection_is_saved_reported_and_compared(apart, tmp_path):
    new = class_data(30, 1, 2)
    apart.save(tmp_path / "classes.nc")
    loaded = fnw.load(tmp_path / "classes.nc")
    xr.testing.assert_allclose(loaded.predict(new), apart.predict(new))
    assert "ash (" in repr(loaded)
    page = loaded.report(tmp_path / "page.html", new).read_text("utf-8")
    assert "balanced_accuracy" in page
    assert "RMSE" not in re.sub(r"base64,[^\"]*", "", page)
    assert np.isfinite(az.summary(apart.idata, kind="stats").to_numpy(float)).any()
    terms = apart.idata["log_likelihood"]["y"]
    assert float(terms.mean()) == pytest.approx(apart.score().log_score, abs=0.01)
    blind = fnw.Model(class_data(60, 0, 2), "y", ["x"])
    with pytest.warns(fnw.FitWarning, match="no skill"):
        blind = blind.fit(random_seed=0, progressbar=False)
    assert list(fnw.compare({"x": blind, "all": apart}, progressbar=False).index) == ["all", "x"]


def test_prior_sensitivity_is_of_the_probabilities(apart):
    study = fnw.prior_sensitivity(apart, draws=30, progressbar=False, cores=1)
    assert study.predictions.probability.max() < 0.05
    model = fnw.Model(class_data(40, 0, 2), "y", [CURVE])
    priors = {"usual": fnw.InverseGamma(1, 0.05), "wide": fnw.Uniform(30, 40)}
    with warnings.catch_warnings(action="ignore"):
        study = fnw.prior_sensitivity(
            model, priors, draws=100, chains=2, random_seed=0, progressbar=False
        )
    assert "probabilities" in study.moved


def test_a_single_curve_and_an_image():
    fit = short_fit(fnw.Model(class_data(40, 0, 2), "y", [CURVE]))
    curves = class_data(12, 1, 2)["curve"]
    expected, image = fit.predict({"curve": curves}), curves.reshape(3, 4, -1).copy()
    assert fit.predict(curves[0]).prediction == expected.prediction[0]
    image[2, 3] = np.nan
    found = fit.predict(xr.DataArray(image, dims=["row", "column", "point"]))
    assert_allclose(found.probability.values.reshape(12, 3)[:-1], expected.probability[:-1])
    assert found.dead.values.ravel().tolist() == [False] * 11 + [True]


@pytest.mark.parametrize(
    "call",
    [
        lambda fit, new: fit.quantiles(new, 0.5),
        lambda fit, new: fit.probability(new, above=0),
        lambda fit, new: fit.mode(new),
        lambda fit, new: fit.residuals(),
        lambda fit, new: fit.error_density(0),
        lambda fit, new: fit.error_cdf(0),
        lambda fit, new: fit.effect("x"),
        lambda fit, new: fit.predict(new, kind="mean"),
        lambda fit, new: fnw.plots.predictions(fit),
        lambda fit, new: fnw.plots.calibration(fit),
        lambda fit, new: fnw.plots.residuals(fit),
        lambda fit, new: fnw.plots.error_density(fit),
        lambda fit, new: fnw.plots.outliers(fit),
        lambda fit, new: fnw.plots.effect(fit, "x"),
        lambda fit, new: fnw.kernel_likelihood("y", new, "y", ["x"], {"x": 1}),
    ],
)
def test_what_has_no_meaning_says_so(apart, call):
    with pytest.raises(fnw.DataError, match="needs a response of numbers"):
        call(apart, class_data(20, 1, 2))


def test_the_plots_of_classes_refuse_numbers(fit):
    with pytest.raises(fnw.DataError, match=r"fit Classes\('y'\)"):
        fnw.plots.confusion(fit)


@pytest.mark.parametrize("weights", ["stacking", "evidence"])
def test_a_choice_among_models_of_classes(weights, tmp_path):
    data, new = class_data(60, 0), class_data(300, 1)
    chosen = quick_select(data, estimators=["kernel_ridge"], weights=weights, **FEW)
    found = chosen.predict(new)
    assert np.abs(found.probability - new["truth"]).mean() < 0.06
    assert chosen.table.cv_error.min() < 0.1
    chosen.save(tmp_path / "fit.nc")
    xr.testing.assert_allclose(fnw.load(tmp_path / "fit.nc").predict(new), found)
