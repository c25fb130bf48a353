"""Drift is noticed where it matters, and nowhere else."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from examples import quick_select, rows
from numpy.testing import assert_allclose, assert_array_equal
from spectra import GRID, peak, samples, scanned, spectra

import pymc_fnw as fnw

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


def test_reference_values_show_what_curves_cannot(plain):
    y, good = TODAY["y"], plain.check(TODAY)
    assert good.passed
    assert_allclose(good.bias, plain.score(TODAY).bias)
    assert_allclose(good.slope, np.polyfit(good.prediction, y, 1)[0])
    wrong = {
        "too low by": y + 0.2,
        "slope": y + 0.15 * (y - y.mean()),
        "deviation": y + 0.3 * NOISE[:, 0],
        "intervals cover": y + 0.3 * NOISE[:, 0],
    }
    for words, values in wrong.items():
        checked = plain.check(TODAY | {"y": values})
        assert not checked.passed
        assert words in checked.verdict


def test_only_measured_references_are_tested(plain):
    y, limits = TODAY["y"].copy(), np.zeros(120)
    y[20:], y[0], limits[0] = np.nan, 99, -1
    checked = plain.check(TODAY | {"y": y, "y_censored": limits})
    assert (checked.references, checked.passed) == (19, 1)
    assert "were not tested" in plain.check(rows(TODAY, slice(3))).verdict


def test_bad_batches_are_refused(plain):
    with pytest.raises(fnw.DataError, match="needs rows"):
        plain.check(None)
    with pytest.raises(fnw.DataError, match="finite value"):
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
    plt.close("all")


def test_the_report_has_the_check(tmp_path):
    chosen = quick_select(TRAIN, semimetrics=[fnw.L2()], estimators=["kernel_ridge"])
    page = chosen.report(tmp_path / "page.html", spectra(30, 2, second=True)).read_text("utf-8")
    assert "The batch is unlike the calibration" in page
