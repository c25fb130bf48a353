"""`transfer`, `update` and `suggest`, on simulated instruments."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from examples import mixed_data, quick_select, rows, short_fit
from numpy.testing import assert_allclose, assert_array_equal
from spectra import GRID, peak, samples, scanned, spectra

import pymc_fnw as fnw
from pymc_fnw.exceptions import silenced
from pymc_fnw.workflow.upkeep.suggest import _picked

TRAIN, TEST, LATER = spectra(50, 0), spectra(200, 1), spectra(200, 1, second=True)
FIRST, SECOND = spectra(10, 2), spectra(10, 2, second=True)
INPUTS = {"semimetrics": [fnw.L2(), fnw.SavitzkyGolay(1)], "estimators": ["kernel_ridge"]}


def labelled(data, grid=GRID):
    curves = np.array([np.interp(grid, GRID, row) for row in data["curve"]])
    return xr.Dataset({"curve": (("obs", "nm"), curves), "y": ("obs", data["y"])}, {"nm": grid})


def joined(*parts):
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


@pytest.fixture(scope="module")
def calibration():
    return quick_select(labelled(TRAIN), **INPUTS)


@pytest.fixture(scope="module")
def moved(calibration):
    return calibration.transfer(SECOND, FIRST)


@pytest.mark.parametrize(
    ("given", "most"),
    [
        ((SECOND, FIRST), 1.3),
        (({"curve": SECOND["curve"]}, {"curve": FIRST["curve"]}), 1.3),
        ((SECOND,), 2),
    ],
    ids=["both", "paired scans", "reference values"],
)
def test_a_transfer_mends_the_second_instrument(calibration, given, most):
    with pytest.warns(fnw.DriftWarning):
        before = calibration.score(LATER)
    after = calibration.transfer(*given).score(LATER)
    assert after.rmse < most * calibration.score(TEST).rmse < before.rmse / 3
    assert after.coverage > 0.85


def test_a_transferred_fit_watches_its_new_instrument(moved):
    assert moved.predict(LATER).extrapolated.mean() < 0.05
    with pytest.warns(fnw.DriftWarning):
        moved.predict(TEST)


def test_the_intervals_include_what_a_transfer_cannot_mend(calibration):
    def noisy(data, seed):
        shifts = 0.1 * np.random.default_rng(seed).normal(size=(len(data["y"]), 1))
        return data | {"curve": data["curve"] + shifts * peak(1200)}

    after = calibration.transfer(noisy(SECOND, 0), FIRST).score(noisy(LATER, 1))
    assert after.width > 2 * calibration.score(TEST).width
    assert after.coverage > 0.85


@pytest.mark.parametrize("originals", [None, FIRST])
def test_another_grid_and_other_units(calibration, originals):
    def other(data):
        return labelled(data | {"curve": 100 * data["curve"]}, np.linspace(1000, 1600, 90))

    scores = calibration.transfer(other(SECOND), originals).score(other(LATER))
    assert scores.rmse < 0.25
    assert scores.coverage > 0.85


def test_instruments_that_agree_are_left_alone(calibration):
    rescanned = FIRST | {"curve": scanned(samples(10, 2)[0], 0)}
    for kept in calibration.transfer(FIRST), calibration.transfer(rescanned, FIRST):
        xr.testing.assert_identical(kept.predict(TEST), calibration.predict(TEST))
        assert "no change" in kept.history.summary[0]


def test_a_wrong_reference_value_is_named_and_does_no_harm(calibration):
    slipped = SECOND | {"y": SECOND["y"] * np.where(np.arange(10) == 3, 10, 1)}
    with pytest.warns(fnw.FitWarning, match=r"1 row \(3\)"):
        assert calibration.transfer(slipped).score(LATER).rmse < 0.25


def test_a_transfer_that_fails_says_so(calibration):
    with pytest.warns(fnw.FitWarning, match="lost most"):
        failed = calibration.transfer(SECOND | {"y": np.roll(SECOND["y"], 1)})
    assert any("lost most" in doubt for doubt in failed.doubts)


def test_bad_standards_are_refused(calibration):
    blank = SECOND | {"curve": SECOND["curve"] * (np.arange(10) != 4)[:, None]}
    ordered = labelled(FIRST).assign_coords(obs=np.arange(10)[::-1])
    for words, given in {
        "no measured 'y'": ({"curve": SECOND["curve"]},),
        "Too few standards": (rows(SECOND, slice(3)),),
        "10 standards and 9 originals": (SECOND, rows(FIRST, slice(9))),
        "Sort them alike": (SECOND, ordered),
        r"1 row \(4\) cannot be trusted": (blank, FIRST),
    }.items():
        with pytest.raises(fnw.DataError, match=words):
            calibration.transfer(*given)
    with silenced(fnw.FitWarning):
        for words, model in {
            "has none": fnw.Model(TRAIN | {"x": TRAIN["curve"][:, 20]}, "y", ["x"]),
            "too few samples": fnw.Model(rows(TRAIN, slice(10)), "y", ["curve"]),
            "above 0": fnw.Model(TRAIN, "y", ["curve"], transform="log"),
        }.items():
            with pytest.raises(fnw.DataError, match=words):
                model.cross_validate(progressbar=False).transfer(SECOND | {"y": -SECOND["y"]})


def test_a_life_is_saved_with_its_history(moved, tmp_path):
    grown = moved.update(spectra(15, 3, second=True))
    grown.save(tmp_path / "fit.nc")
    loaded = fnw.load(tmp_path / "fit.nc")
    xr.testing.assert_allclose(loaded.predict(LATER), grown.predict(LATER))
    pd.testing.assert_frame_equal(loaded.history, grown.history)
    assert list(loaded.history.action) == ["transfer", "update"]
    assert "No member is sampled" in loaded.verdict
    assert "Transferred with the paired scans" in repr(loaded)
    assert loaded.score(LATER).rmse < 1.05 * moved.score(LATER).rmse


def test_a_single_fit_stays_one(tmp_path):
    curve = fnw.Curve("curve", fnw.L2(), GRID[::-1])
    backwards = [x | {"curve": x["curve"][:, ::-1]} for x in (TRAIN, SECOND, FIRST, LATER)]
    fit = short_fit(
        fnw.Model(backwards[0], "y", [curve], estimator="kernel_ridge", transform="log"), 30
    )
    moved = fit.transfer(*backwards[1:3])
    moved.save(tmp_path / "fit.nc")
    loaded = fnw.load(tmp_path / "fit.nc")
    assert isinstance(loaded, fnw.Fit)
    xr.testing.assert_allclose(loaded.predict(backwards[3]), moved.predict(backwards[3]))
    assert loaded.score(backwards[3]).rmse < 0.2


def test_an_update_is_as_good_as_a_new_search(calibration):
    more, before = spectra(20, 3), calibration.predict(TEST)
    updated, fresh = calibration.update(more), quick_select(joined(TRAIN, more), **INPUTS)
    assert updated.score(TEST).rmse < 1.03 * fresh.score(TEST).rmse
    assert_array_equal(updated.residuals().obs, np.arange(70))
    xr.testing.assert_identical(calibration.predict(TEST), before)


def test_an_update_says_when_a_search_is_due(calibration):
    with pytest.warns(fnw.FitWarning, match="chosen on 50 of the 80 rows"):
        due = calibration.update(spectra(15, 3)).update(spectra(15, 4))
    assert "A new search is due" in repr(due)
    with pytest.warns(fnw.FitWarning) as caught:
        calibration.update(SECOND)
    assert "A new search is due" in str(caught[0].message)


def test_an_update_gives_a_wrong_value_no_say(calibration):
    more = spectra(12, 3)
    more["y"][5] *= 10
    with pytest.warns(fnw.FitWarning, match="55"):
        updated = calibration.update(more)
    assert updated.outliers().weight[55] == 0
    assert updated.score(TEST).rmse < 1.05 * calibration.score(TEST).rmse


def test_an_updated_fit_is_the_fit_of_all_rows():
    data, regressors = mixed_data(60, 0), [fnw.Curve("curve", fnw.L2()), "x", "kind", "size"]
    data |= {"subject": np.arange(60) // 2, "w": np.linspace(1, 2, 60)}
    data["kind"][-4:], data["y_censored"] = "d", -1 * (np.arange(60) == 50)
    options = {"groups": "subject", "sample_weight": "w"}
    old = {k: x for k, x in rows(data, slice(44)).items() if k != "y_censored"}
    fit, more = short_fit(fnw.Model(old, "y", regressors, **options), 30), rows(data, slice(44, 60))
    with pytest.warns(fnw.FitWarning, match="could not predict"):
        updated = fit.update(more)
    whole, bandwidths = fnw.Model(data, "y", regressors, **options), [0.5, 0.5, 0.2, 0.5]
    named = dict(zip(["curve", "x", "kind", "size"], bandwidths, strict=True))
    assert_allclose(updated.model.log_likelihood(named, b=0.3), whole.log_likelihood(named, b=0.3))
    assert updated.idata["posterior"].sizes["draw"] == 30
    for words, bad in {
        "lack the column 'y'": {k: x for k, x in more.items() if k != "y"},
        "Add the column 'subject'": {k: x for k, x in more.items() if k != "subject"},
        "'subject' needs a value": more | {"subject": np.full(16, np.nan)},
        "no place in the order": more | {"size": np.full(16, "huge")},
        "in the fit already": old,
    }.items():
        with pytest.raises(fnw.DataError, match=words):
            fit.update(bad)


def test_suggestions_go_where_the_calibration_is_ignorant(calibration):
    pool = spectra(60, 5)["curve"]
    pool[40:50] += np.linspace(0.03, 0.06, 10)[:, None] * peak(1140, 30)
    pool[50:] += np.linspace(0.03, 0.06, 10)[:, None] * peak(1460, 30)
    picks = calibration.suggest({"curve": pool}, 6)
    assert set(picks[:3] // 10) == {4, 5}
    assert picks.is_unique
    assert_array_equal(calibration.suggest({"curve": pool}, 2), picks[:2])


def test_each_pick_leaves_the_least_variance():
    roots = np.random.default_rng(0).normal(size=(12, 5))
    c, picks = roots @ roots.T, []

    def left(known):
        among = c[np.ix_(known, known)] + np.eye(len(known))
        return np.trace(c - c[:, known] @ np.linalg.solve(among, c[known]))

    for _ in range(6):
        picks.append(min(set(range(12)) - set(picks), key=lambda row: left([*picks, row])))
    assert _picked([c.copy()], [1.0], np.arange(12), 6) == picks


def test_no_pick_is_wasted_on_a_broken_scan(calibration):
    pool = labelled(spectra(30, 5)).assign_coords(obs=[f"S{k}" for k in range(30)])
    pool.curve[3], pool.curve[8, 20], pool.curve[9, :12] = 0, 40, np.nan
    pool.curve[11] += np.random.default_rng(0).normal(size=61)
    with pytest.warns(fnw.DataWarning, match="'S3', 'S8', 'S9', 'S11'"):
        picks = calibration.suggest(pool, 26)
    assert set(pool.obs.values) - set(picks) == {"S3", "S8", "S9", "S11"}
    with silenced(fnw.DataWarning), pytest.raises(fnw.DataError, match="only 26"):
        calibration.suggest(pool, 27)


def test_one_row_of_a_group_is_suggested():
    data = mixed_data(70, 0) | {"subject": np.arange(70) // 2}
    model = fnw.Model(rows(data, slice(50)), "y", ["curve", "x"], groups="subject")
    with silenced(fnw.FitWarning):
        picks = model.cross_validate(progressbar=False).suggest(rows(data, slice(50, 70)), 10)
    assert sorted(picks // 2) == list(range(10))
