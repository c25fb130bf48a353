"""Drift is noticed where it matters, and nowhere else."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from examples import quick_select, rows
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from spectra import GRID, peak, samples, scanned, spectra

import pymc_fnw as fnw
from pymc_fnw.results.drift.baseline import baselines
from pymc_fnw.results.drift.changes import Comparison

TRAIN, TODAY = spectra(70, 0), spectra(120, 1)
NOISE = np.random.default_rng(5).normal(size=TODAY["curve"].shape)
FAULTS = {
    "an offset of 0.3": lambda x: x + 0.3,
    "a gain of 1.1": lambda x: 1.1 * x,
    "a tilt of 0.5": lambda x: x + (GRID - 1300) / 1200,
    "a shift of": lambda x: np.array([np.interp(GRID - 12, GRID, row) for row in x]),
    "most from 11[6-9]0 to 12[1-4]0": lambda x: x + 0.3 * peak(1200, 15),
    "they stray": lambda x: x + 0.1 * NOISE,
    "as in other units": lambda x: 100 * x,
}


def fitted(data=TRAIN, semimetric=None, others=(), **options):
    curve = fnw.Curve("curve", semimetric or fnw.L2(), GRID)
    model = fnw.Model(data, "y", [curve, *others], estimator="kernel_ridge", **options)
    return model.cross_validate(random_seed=0, progressbar=False)


@pytest.fixture(scope="module")
def plain():
    return fitted()


@pytest.fixture(scope="module")
def process():
    return quick_select(TRAIN, semimetrics=[fnw.L2()], draws=10, chains=2)


@pytest.fixture(params=["plain", "process"])
def either(request):
    return request.getfixturevalue(request.param)


def changed(change):
    return TODAY | {"curve": change(TODAY["curve"])}


@pytest.mark.parametrize("words", FAULTS)
def test_each_fault_is_named_and_its_move_is_about_right(plain, words):
    batch = changed(FAULTS[words])
    with pytest.warns(fnw.DriftWarning, match=words):
        moved = plain.predict(batch).prediction - plain.predict(TODAY).prediction
    checked = plain.check({"curve": batch["curve"]})
    assert not checked.passed
    assert 1 / 3 < checked.move / np.sqrt(np.mean(moved**2)) < 3


def test_a_change_part_way_through_a_batch(plain):
    curves = np.vstack([TODAY["curve"][:45], spectra(15, 2, second=True)["curve"]])
    with pytest.warns(fnw.DriftWarning, match="in 25% of the rows"):
        assert plain.predict({"curve": curves}).extrapolated[45:].all()


def test_score_warns_too(plain):
    with pytest.warns(fnw.DriftWarning):
        assert plain.score(spectra(50, 2, second=True)).coverage < 0.5


@pytest.mark.parametrize(("size", "batches"), [(1, 100), (4, 50), (30, 50), (100_000, 1)])
def test_ordinary_batches_of_any_size_seldom_warn(plain, size, batches):
    with warnings.catch_warnings(record=True, action="always") as caught:
        flags = [plain.predict(spectra(size, 10 + k)).extrapolated for k in range(batches)]
    assert len(caught) <= 0.02 * batches
    assert np.mean(flags) < 0.03


def test_other_samples_are_not_drift(plain):
    high = rows(TODAY, TODAY["y"] > np.quantile(TODAY["y"], 0.7))
    again = {"curve": scanned(samples(1, 3)[0].repeat(40, axis=0), 4)}
    for batch in high, again, {"curve": TRAIN["curve"]}:
        assert plain.check(batch).passed


def test_a_change_that_the_model_cannot_feel_is_told_but_raises_no_warning():
    fit, batch = fitted(semimetric=fnw.SavitzkyGolay(1)), changed(lambda x: x + 0.3)
    assert_array_equal(fit.predict(batch).extrapolated, fit.predict(TODAY).extrapolated)
    assert "too little to matter" in fit.check(batch).verdict


def test_a_row_is_judged_by_itself(plain):
    curves = TODAY["curve"].copy()
    curves[7] += 0.1 * peak(1140, 15)
    whole = plain.predict({"curve": curves})
    assert whole.extrapolated[7]
    assert whole.distance[7] < 1
    with pytest.warns(fnw.DriftWarning):
        alone = plain.predict({"curve": curves[[7]]})
    assert alone.extrapolated.item()
    assert_allclose(alone.to_dataarray()[:, 0], whole.to_dataarray()[:, 7])
    assert plain.probability({"curve": curves}, above=12).extrapolated[7]


def test_a_number_in_other_units_is_noticed():
    water = np.random.default_rng(0).uniform(0, 100, 190)
    fit = fitted(TRAIN | {"water": water[:70]}, others=["water"])
    assert fit.check(TODAY | {"water": water[70:]}).passed
    with pytest.warns(fnw.DriftWarning, match="'water' is about 0.01 times"):
        fit.predict(TODAY | {"water": water[70:] / 100})
    with pytest.warns(fnw.DriftWarning, match="120 of 120 rows lie far"):
        fit.predict(TODAY | {"water": water[70:] + 200})


def test_reference_values_show_what_curves_cannot(either):
    y, good = TODAY["y"], either.check(TODAY)
    assert good.passed
    assert_allclose(good.bias, either.score(TODAY).bias)
    assert_allclose(good.slope, np.polyfit(good.prediction, y, 1)[0])
    wrong = {
        "too low by": y + 0.2,
        "slope": y + 0.15 * (y - y.mean()),
        "deviation": y + 0.3 * NOISE[:, 0],
        "intervals cover": y + 0.3 * NOISE[:, 0],
    }
    for words, values in wrong.items():
        checked = either.check(TODAY | {"y": values})
        assert not checked.passed
        assert words in checked.verdict


def test_the_standards_own_statistics(process):
    checked = process.check(rows(TODAY, slice(20)))
    x, y = checked.prediction.values, TODAY["y"][:20]
    (slope, intercept), covariance = np.polyfit(x, y, 1, cov=True)
    assert_allclose(checked.bias_limit, 2.093 * np.std(x - y, ddof=1) / 20**0.5, 1e-3)
    assert_allclose(checked.sep_limit, checked.rmse * stats.f.ppf(0.95, 19, 69) ** 0.5)
    assert_allclose(checked.slope_t, abs(slope - 1) / covariance[0, 0] ** 0.5)
    assert_allclose([checked.intercept, checked.slope_t_limit], [intercept, 2.101], 1e-3)


def test_scans_of_one_sample_count_once(either):
    passed = 0
    for seed in range(10, 30):
        curves, y = samples(8, seed)
        checked = either.check({"curve": scanned(curves.repeat(10, 0), seed), "y": y.repeat(10)})
        assert (checked.references, checked.samples) == (80, 8)
        passed += checked.passed
    assert passed >= 18  # at a level of 2%, three fail in one such test of 140


def test_rounded_values_of_other_samples_count_apart(process):
    assert process.check(TODAY | {"y": TODAY["y"].round(2)}).samples == 120


@pytest.mark.parametrize("count", [1, 2, 4])
def test_a_few_controls_are_tested(either, count):
    batch = rows(TODAY, slice(count))
    batch["y"] = either.predict(batch).prediction.values + 0.1  # one deviation of the noise
    assert either.check(batch).passed
    assert "too low by" in either.check(batch | {"y": batch["y"] + 4}).verdict


def test_a_limit_is_tested_too(either):
    y, limits = TODAY["y"].copy(), np.zeros(120)
    y[3:], y[0], limits[0] = np.nan, 99, -1
    checked = either.check(TODAY | {"y": y, "y_censored": limits})
    assert (checked.references, checked.passed) == (3, 1)
    assert not either.check(TODAY | {"y": y, "y_censored": -limits}).passed


def test_a_misnamed_response_is_pointed_out(process):
    assert "column 'Y' holds them" in process.check({"curve": TODAY["curve"], "Y": 0}).verdict
    assert "rename" not in process.check({"curve": TODAY["curve"]}).verdict


def test_a_gain_that_looks_like_the_response_warns():
    def made(n, seed):
        rng = np.random.default_rng(seed)
        y = rng.normal(10, 1, n)
        return {
            "curve": scanned(y[:, None] / 10 * (1 + peak(1300)), seed),
            "y": y + 0.1 * NOISE[:n, 0],
        }

    fit, batch = fitted(made(70, 0)), made(60, 1)["curve"]
    assert fit.check({"curve": batch}).passed
    with pytest.warns(fnw.DriftWarning, match="a gain of 1.1"):
        fit.predict({"curve": 1.15 * batch})
    (change,) = Comparison(baselines(fit.record)[0], 1.15 * batch)._ambiguous()
    assert "cannot be told from a true change" in change.words


def test_a_lazy_image_warns_when_it_is_computed(process):
    curves = (TODAY["curve"] + 0.3 * peak(1200, 15)).reshape(4, 30, -1)
    image = xr.DataArray(curves, dims=["y", "x", "band"])
    lazy = process.predict(image.chunk(y=2))
    for work in lambda: process.predict(image), lambda: lazy.compute(scheduler="synchronous"):
        with pytest.warns(fnw.DriftWarning) as caught:
            work()
        assert len(caught) == 1


def test_another_quantity_is_refused():
    def stated(data, quantity):
        curve = xr.DataArray(data["curve"], dims=["obs", "nm"], attrs={"quantity": quantity})
        return data | {"curve": curve}

    fit = fitted(stated(TRAIN, "absorbance against nm"))
    for quantity in "absorbance", "values against nm", "":
        assert fit.check(stated(TODAY, quantity)).passed
    for use in fit.predict, fit.update:
        with pytest.raises(fnw.DataError, match=r"holds transmittance in %, but .* of absorbance"):
            use(stated(TODAY, "transmittance in %"))


def test_bad_batches_are_refused(plain):
    with pytest.raises(fnw.DataError, match="needs rows"):
        plain.check(None)
    with pytest.raises(fnw.DataError, match="infinite"):
        plain.check(TODAY | {"y": np.full(120, np.inf)})
    with pytest.raises(fnw.DataError, match="time 'day'"):
        plain.check(TODAY | {"day": np.full(120, np.nan)}, time="day")
    with pytest.raises(fnw.DataError, match="checked batch"):
        fnw.plots.control_chart(plain)


def test_a_tiny_calibration_says_that_it_cannot_judge():
    with warnings.catch_warnings(action="ignore"):
        fit = fitted(rows(TRAIN, slice(10)))
    assert "too few samples" in fit.check({"curve": TRAIN["curve"][:3]}).verdict


def test_the_chart_is_in_time_order(plain):
    days = pd.date_range("2024-01-01", periods=120)[::-1]
    checked = plain.check(TODAY | {"day": days}, time="day")
    assert_array_equal(checked.obs, np.arange(120)[::-1])
    axes = fnw.plots.control_chart(checked)
    assert [ax.get_ylabel() for ax in axes] == ["novelty", "predicted − observed", "curve"]
    frame = pd.DataFrame(TODAY["curve"][:3], ["a", "b", "c"], GRID)
    ax = fnw.plots.control_chart(plain.check(frame))[0]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["a", "b", "c"]
    plt.close("all")


def test_the_report_has_the_check(process, tmp_path):
    page = process.report(tmp_path / "page.html", spectra(30, 2, second=True)).read_text("utf-8")
    assert "The batch is unlike the calibration" in page
