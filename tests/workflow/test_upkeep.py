"""`transfer`, `update` and `suggest`, on simulated instruments."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from examples import class_data, mixed_data, quick_select, rows, short_fit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from spectra import GRID, peak, samples, scanned, spectra

import pymc_fnw as fnw
from pymc_fnw.exceptions import silenced
from pymc_fnw.samplers.process import running
from pymc_fnw.workflow.upkeep.mapping import from_pairs
from pymc_fnw.workflow.upkeep.suggest import _picked
from pymc_fnw.workflow.upkeep.transfer import _excess

TRAIN, TEST, LATER = spectra(50, 0), spectra(200, 1), spectra(200, 1, second=True)
FIRST, SECOND = spectra(10, 2), spectra(10, 2, second=True)
INPUTS = {"semimetrics": [fnw.L2(), fnw.SavitzkyGolay(1)], "draws": 20, "chains": 2}
SAVED = Path(__file__).parents[1] / "released" / "saved"


def labelled(data, grid=GRID):
    curves = np.array([np.interp(grid, GRID, row) for row in data["curve"]])
    return xr.Dataset({"curve": (("obs", "nm"), curves), "y": ("obs", data["y"])}, {"nm": grid})


def named(data):
    return labelled(data).assign_coords(obs=list("abcdefghij"))


def joined(*parts):
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


@pytest.fixture(scope="module", autouse=True)
def short_chains():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(running, "_USUAL_DRAWS", 20)
        yield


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


@pytest.mark.parametrize("size", [0, 0.8, 5])
def test_the_share_of_new_error_is_its_posterior_mean(size):
    errors = size * np.random.default_rng(0).normal(size=10)
    law = stats.gamma(4.5, scale=2 / max(10 * errors.var(), 1e-3))
    assert_allclose(_excess(errors, 1), 1 - law.expect(ub=1, conditional=True), atol=0.01)


def test_a_transferred_fit_watches_its_new_instrument(moved):
    assert moved.predict(LATER).extrapolated.mean() < 0.05
    with pytest.warns(fnw.DriftWarning):
        moved.predict(TEST)


def test_a_passed_check_names_a_gross_error_and_claims_nothing_of_far_rows(calibration):
    batch = spectra(100, 5)
    assert "gross" not in calibration.check(batch).verdict
    batch["y"][7] += 3
    assert "(7)" in calibration.check(batch).verdict
    far = calibration.check(rows(TEST, slice(3)) | {"curve": 3 * TEST["curve"][:3]})
    assert not far.passed
    assert "It passes" not in far.verdict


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
    with pytest.warns(fnw.FitWarning, match="fail their check. The predictions are too low"):
        calibration.transfer(SECOND | {"y": SECOND["y"] + 1}, FIRST)


def test_a_gain_that_slopes_is_found():
    gain = np.linspace(0.6, 1.4, len(GRID))
    mapping = from_pairs(FIRST["curve"], gain * scanned(samples(10, 2)[0], 7) + 0.2 * peak(1300))
    assert_allclose(
        mapping(TEST["curve"]), gain * TEST["curve"] + 0.2 * peak(1300), atol=0.04
    )  # of 0.4 at most


def test_standards_are_matched_by_their_ids(calibration, moved):
    shuffled = named(FIRST).isel(obs=np.random.default_rng(0).permutation(10))
    again = calibration.transfer(named(SECOND), shuffled)
    assert_allclose(again.predict(LATER).prediction, moved.predict(LATER).prediction, atol=1e-6)


def test_a_second_transfer_from_the_first_instrument_warns(moved):
    with pytest.warns(fnw.FitWarning, match="with these standards before"):
        kept = moved.transfer(SECOND, FIRST)
    xr.testing.assert_identical(kept.predict(LATER), moved.predict(LATER))
    with pytest.warns(fnw.FitWarning, match="not been moved already"):
        moved.transfer(spectra(10, 4, second=True), spectra(10, 4))


def test_a_check_is_not_blind_after_a_transfer(moved):
    rmse, batches = moved.score(LATER).rmse, [spectra(20, k, second=True) for k in range(20, 30)]
    assert sum(moved.check(batch).passed for batch in batches) >= 9
    assert sum(moved.check(own | {"y": own["y"] + rmse}).passed for own in batches) < 5


def test_bad_standards_are_refused(calibration):
    blank = SECOND | {"curve": SECOND["curve"] * (np.arange(10) != 4)[:, None]}
    for words, given in {
        "no measured 'y'": ({"curve": SECOND["curve"]},),
        "Too few standards": (rows(SECOND, slice(3)),),
        "10 standards and 9 originals": (SECOND, rows(FIRST, slice(9))),
        "lack the standards 'j'": (named(SECOND), named(FIRST).isel(obs=slice(9))),
        r"1 row \(4\) cannot be trusted": (blank, FIRST),
    }.items():
        with pytest.raises(fnw.DataError, match=words):
            calibration.transfer(*given)
    with silenced(fnw.FitWarning):
        for words, model in {
            "has none": fnw.Model(TRAIN | {"x": TRAIN["curve"][:, 20]}, "y", ["x"]),
            "too few samples": fnw.Model(rows(TRAIN, slice(10)), "y", ["curve"]),
        }.items():
            with pytest.raises(fnw.DataError, match=words):
                model.cross_validate(progressbar=False).transfer(SECOND)


def test_a_life_is_saved_with_its_history(moved, tmp_path):
    grown = moved.update(spectra(15, 3, second=True))
    grown.save(tmp_path / "fit.nc")
    loaded = fnw.load(tmp_path / "fit.nc")
    xr.testing.assert_allclose(loaded.predict(LATER), grown.predict(LATER))
    pd.testing.assert_frame_equal(loaded.history, grown.history)
    assert list(loaded.history.action) == ["transfer", "update"]
    assert "Transferred with the paired scans" in repr(loaded)
    assert loaded.score(LATER).rmse < 1.05 * moved.score(LATER).rmse


def test_a_saved_fit_takes_curves_that_have_no_logarithm(tmp_path):
    quick_select(rows(TRAIN, slice(25)), draws=4, tune=2, chains=2).save(tmp_path / "fit.nc")
    before, lower = fnw.load(tmp_path / "fit.nc"), FIRST | {"curve": FIRST["curve"] - 2}
    after = before.transfer(lower, FIRST)
    old, new = (fit.best.model.regressors[0].semimetrics for fit in (before, after))
    assert len(new) < len(old)


def test_a_single_fit_stays_one(tmp_path):
    curve = fnw.Curve("curve", fnw.L2(), GRID[::-1])
    backwards = [x | {"curve": x["curve"][:, ::-1]} for x in (TRAIN, SECOND, FIRST, LATER)]
    fit = short_fit(
        fnw.Model(backwards[0], "y", [curve], estimator="kernel_ridge", transform="log"), 30
    )
    with pytest.warns(fnw.FitWarning, match="fitted again as a Gaussian process"):
        moved = fit.transfer(*backwards[1:3])
    moved.save(tmp_path / "fit.nc")
    loaded = fnw.load(tmp_path / "fit.nc")
    assert isinstance(loaded, fnw.Fit)
    xr.testing.assert_allclose(loaded.predict(backwards[3]), moved.predict(backwards[3]))
    assert loaded.score(backwards[3]).rmse < 0.2


def test_an_update_is_as_good_as_a_new_fit(calibration):
    more, before = spectra(20, 3), calibration.predict(TEST)
    updated, fresh = calibration.update(more), quick_select(joined(TRAIN, more), **INPUTS)
    assert updated.score(TEST).rmse < 1.05 * fresh.score(TEST).rmse
    assert_array_equal(updated.residuals().obs, np.arange(70))
    xr.testing.assert_identical(calibration.predict(TEST), before)


def test_a_few_local_samples_teach_a_library(calibration):
    def local(n, seed):
        data = spectra(n, seed)
        return data | {"curve": data["curve"] + 0.6 * peak(1230, 30)}

    updated = calibration.update(local(10, 3))
    with silenced(fnw.DriftWarning):
        before, after = (fit.score(local(100, 4)).rmse for fit in (calibration, updated))
    assert after < 1.5 * calibration.score(TEST).rmse < before / 2


def test_a_few_results_join_a_days_scans(calibration):
    day = spectra(20, 3)
    day["y"][5:], day["y"][0] = np.nan, 0
    with pytest.raises(fnw.DataError, match='missing="drop"'):
        calibration.update(day)
    with pytest.raises(fnw.DataError, match="rule for missing"):
        calibration.update(day, missing="skip")
    with pytest.warns(fnw.DataWarning) as caught:
        assert len(calibration.update(day, missing="drop").residuals()) == 55
    assert "Dropped 15 of 20" in str(caught[0].message)
    expected = float(str(caught[1].message).split("has 0 where ")[1].split()[0])
    assert_allclose(expected, calibration.predict(rows(day, [0])).prediction, atol=0.1)


def test_an_interrupted_update_returns_nothing(calibration, monkeypatch):
    advance, calls = running._advance, iter(range(99))

    def interrupted(*arguments):
        if next(calls) == 3:
            raise KeyboardInterrupt
        return advance(*arguments)

    monkeypatch.setattr(running, "_advance", interrupted)
    with pytest.raises(KeyboardInterrupt):
        calibration.update(spectra(5, 3))


def test_an_older_selection_gives_way_and_says_so():
    old = fnw.load(SAVED / "version-3-transferred-selection.nc")
    table = old.record.problem.table
    more = {name: column.take(np.arange(4)) for name, column in table.columns.items()}
    more = {k: getattr(x, "values", x) for k, x in more.items()}
    more[old.record.problem.response] = more[old.record.problem.response] + 0.01
    with pytest.warns(fnw.FitWarning, match="fitted again as a Gaussian process"):
        updated = old.update(more)
    assert isinstance(updated.best.model, fnw.GaussianProcess)
    assert list(updated.history.action) == ["transfer", "update"]


def as_kind(kind, data, seed):
    rng, y = np.random.default_rng(seed), data["y"] - 12
    trials = rng.integers(20, 40, len(y))
    made = {
        "classes": np.where(y > 0, "rich", "lean"),
        "poisson": rng.poisson(np.exp(3 + y / 2)),
        "binomial": rng.binomial(trials, 1 / (1 + np.exp(-y))),
        "curve": y[:, None] * np.linspace(1, 2, 8) + 0.05 * rng.normal(size=(len(y), 8)),
    }
    return data | {"y": made[kind], "n": trials}


@pytest.mark.parametrize("kind", ["classes", "poisson", "binomial", "curve"])
def test_every_kind_of_response_has_a_whole_life(kind, tmp_path):
    options = {"poisson": {"family": kind}, "binomial": {"family": kind, "trials": "n"}}
    fit = quick_select(as_kind(kind, TRAIN, 0), **INPUTS, **options.get(kind, {}))
    later, standards = as_kind(kind, rows(LATER, slice(40)), 1), as_kind(kind, SECOND, 2)
    assert not fit.check(later).passed
    roughly = fit.transfer(standards)  # reference values cannot show the small gain
    assert roughly.check({"curve": later["curve"], "n": later["n"]}).passed
    assert roughly.check(later).coverage > 0.8
    moved = fit.transfer(standards, as_kind(kind, FIRST, 2))
    assert moved.check(later).passed
    assert not moved.check(later | {"y": np.roll(later["y"], 1, axis=0)}).passed
    updated = moved.update(rows(later, moved.suggest(later, 5)))
    updated.save(tmp_path / "fit.nc")
    loaded, batch = fnw.load(tmp_path / "fit.nc"), as_kind(kind, rows(LATER, slice(40, 80)), 3)
    assert loaded.check(batch).passed
    fnw.plots.control_chart(loaded.check(batch))
    plt.close("all")


def test_a_new_class_comes_by_update_and_not_by_transfer():
    data, new = class_data(90, 0, gap=2), class_data(60, 1, gap=2)
    fit = quick_select(rows(data, data["y"] != "elm"), **INPUTS)
    known, unknown = (rows(new, (new["y"] == "elm") == k) for k in (False, True))
    assert fit.predict(known).extrapolated.mean() < 0.1
    with pytest.warns(fnw.DriftWarning):
        assert fit.predict(unknown).extrapolated.mean() > 0.9
    assert "has no class 'elm'" in fit.check(new).verdict
    with pytest.raises(fnw.DataError, match="new to the calibration"):
        fit.transfer(new)
    assert fit.update(rows(data, data["y"] == "elm")).score(new).accuracy > 0.95


def test_a_row_is_judged_by_the_scatter_of_its_own_class():
    def made(n, seed):
        rng, y = np.random.default_rng(seed), np.arange(n) % 2
        noise = np.where(y, 0.2, 0.01)[:, None] * rng.normal(size=(n, len(GRID)))
        return {
            "curve": 3 * y[:, None] * peak(1200) + peak(1400) + noise,
            "y": np.array(["a", "b"])[y],
        }

    fit, new = quick_select(made(60, 0), **INPUTS), rows(made(40, 1), slice(0, 40, 2))
    assert fit.predict(new).extrapolated.mean() <= 0.1
    rough = new["curve"] + 0.04 * np.random.default_rng(2).normal(size=new["curve"].shape)
    assert "unlike the class that they are given" in fit.check({"curve": rough}).verdict


def test_an_update_gives_a_wrong_value_no_say(calibration):
    more = spectra(12, 3)
    more["y"][5] *= 10
    with pytest.warns(fnw.FitWarning) as caught:
        updated = calibration.update(more)
    assert "55" in str(caught[0].message)
    assert updated.outliers().weight[55] == 0
    assert updated.score(TEST).rmse < 1.05 * calibration.score(TEST).rmse


def test_an_updated_fit_is_the_fit_of_all_rows():
    data, regressors = mixed_data(60, 0), [fnw.Curve("curve", fnw.L2()), "x", "kind", "size"]
    data |= {"subject": np.arange(60) // 2, "w": np.linspace(1, 2, 60)}
    data["kind"][-4:], data["y_censored"] = "d", -1 * (np.arange(60) == 50)
    options = {"groups": "subject", "sample_weight": "w"}
    old = {k: x for k, x in rows(data, slice(44)).items() if k != "y_censored"}
    fit, more = short_fit(fnw.Model(old, "y", regressors, **options), 30), rows(data, slice(44, 60))
    with silenced(fnw.FitWarning):
        updated = fit.update(more)
    whole, bandwidths = fnw.Model(data, "y", regressors, **options), [0.5, 0.5, 0.2, 0.5]
    named = dict(zip(["curve", "x", "kind", "size"], bandwidths, strict=True))
    assert_allclose(updated.model.log_likelihood(named, b=0.3), whole.log_likelihood(named, b=0.3))
    assert updated.idata["posterior"].sizes["draw"] == 30
    for words, bad in {
        "lack the column 'y'": {k: x for k, x in more.items() if k != "y"},
        "Add the column 'subject'": {k: x for k, x in more.items() if k != "subject"},
        "'subject' is missing": more | {"subject": np.full(16, np.nan)},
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
    assert picks[0] >= 40
    assert {4, 5} <= set(picks // 10)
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
    assert _picked(c[None].copy(), np.ones(1), np.arange(12), 6) == picks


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
        fit = model.cross_validate(progressbar=False)
    with pytest.warns(fnw.FitWarning, match="come from a Gaussian process"):
        picks = fit.suggest(rows(data, slice(50, 70)), 10)
    assert sorted(picks // 2) == list(range(10))
