from pathlib import Path

import arviz as az
import h5py
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from examples import banded_data, quick_select, short_fit
from numpy.testing import assert_allclose

import pymc_fnw as fnw
from pymc_fnw.results.storage.groups import read_groups
from pymc_fnw.results.storage.slimming import rounded
from pymc_fnw.runtime.compat import groups_of, loo
from pymc_fnw.samplers.running.groups import TOTAL


@pytest.fixture
def path(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def test_a_loaded_fit_is_the_same_fit(fit, path, new):
    loaded = fnw.load(path)
    assert loaded.predict(new).identical(fit.predict(new))
    assert loaded.evidence(draws=200) == fit.evidence(draws=200)
    assert repr(loaded) == repr(fit)
    assert az.from_netcdf(path).posterior["b"].equals(fit.idata.posterior["b"])


def test_awkward_names_labels_dates_and_ragged_curves_survive(data, tmp_path):
    grid = np.linspace(0, 1, 30)
    awkward = {
        "fat / g": pd.Series(data["y"], [f"é{k}" for k in range(70)]),
        "a/b": [(grid[k % 3 :], row[k % 3 :]) for k, row in enumerate(data["curve"])],
        "obs": data["z"] > 0,
        "day": pd.date_range("2020-01-01", periods=70),
    }
    options = {"error": fnw.KernelError(ar=1), "time": "day", "groups": np.arange(70) // 2}
    fit = short_fit(
        fnw.Model(awkward, "fat / g", ["a/b", "obs"], **options), 20, sampler="adaptive", tune=20
    )
    fit.save(tmp_path / "fit.nc")
    loaded, later = (
        fnw.load(tmp_path / "fit.nc"),
        awkward | {"day": awkward["day"] + pd.Timedelta(days=70)},
    )
    assert loaded.predict(later).equals(fit.predict(later))
    assert loaded.residuals().equals(fit.residuals())


def test_a_users_own_parts_are_passed_again_and_checked(data, new, tmp_path):
    class Window(fnw.SemiMetric):
        def __init__(self, end):
            self.end = end

        def learn(self, curves, grid, response):
            return lambda rows: rows[:, : self.end]

    priors, path = fnw.Priors(pm.HalfNormal.dist(1)), tmp_path / "own.nc"
    fit = short_fit(fnw.Model(data, "y", [fnw.Curve("curve", Window(9))], priors=priors), 20)
    fit.save(path)
    for options, message in [
        ({}, r"pm.HalfNormal.*priors=\.\.\."),
        ({"priors": priors}, r"Window.*semimetrics=\{'curve'"),
        ({"priors": priors, "semimetrics": {"curve": Window(20)}}, "likelihood .* differs"),
        ({"priors": fnw.Priors(), "semimetrics": {"curve": Window(9)}}, "prior .* differs"),
    ]:
        with pytest.raises(fnw.DataError, match=message):
            fnw.load(path, **options)
    loaded = fnw.load(path, priors=priors, semimetrics={"curve": Window(9)})
    assert loaded.predict(new).equals(fit.predict(new))


def test_truncated_foreign_and_newer_files(path):
    cut, foreign = path.with_name("cut.nc"), path.with_name("foreign.nc")
    cut.write_bytes(path.read_bytes()[:50_000])
    xr.Dataset({"a": ("x", [1])}).to_netcdf(foreign, engine="h5netcdf")
    with h5py.File(path, "a") as file:
        file.attrs["pymc_fnw_format"] = 99
    messages = {
        cut: "truncated",
        foreign: "not saved by",
        path: "99.*Upgrade",
        "none.nc": "no file",
    }
    for each, message in messages.items():
        with pytest.raises(fnw.DataError, match=message):
            fnw.load(each)


def test_a_failed_save_leaves_the_old_file(fit, path, small_files):
    before = path.read_bytes()
    with pytest.raises(OSError, match=r"Cannot write .* too large.* is unchanged"), small_files():
        fit.save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("variable", ["posterior/lam", "posterior/b", "training_data/column_0"])
def test_one_altered_number_is_noticed(path, variable):
    with h5py.File(path, "a") as file:
        values = file[variable][...]
        values.flat[37] *= 0.99
        file[variable][...] = values
    with pytest.raises(fnw.DataError, match="checksum"):
        fnw.load(path)


@pytest.mark.parametrize("variable", ["posterior/b", "other_fits/1/posterior/tau"])
def test_an_altered_draw_of_an_old_file_is_noticed(tmp_path, variable):
    saved = Path(__file__).parents[1] / "released" / "saved" / "version-1-selection.nc"
    (path := tmp_path / "old.nc").write_bytes(saved.read_bytes())
    with h5py.File(path, "a") as file:
        file[variable][1, 7] *= 0.9
    with pytest.raises(fnw.DataError, match="damaged"):
        fnw.load(path)


def test_a_small_file_that_declares_a_huge_variable_is_not_read(path):
    with h5py.File(path, "a") as file:
        file["posterior"].create_dataset("huge", (10**6, 10**5), float, chunks=(10, 10))
    with pytest.raises(fnw.DataError, match="declares"):
        fnw.load(path)


def test_a_loaded_model_takes_other_priors_as_the_first_did(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = fnw.load(tmp_path / "fit.nc").model
    assert loaded.priors == fit.model.priors
    assert loaded.density.error_scale == fit.model.density.error_scale
    assert "error=default" in repr(loaded.priors)


def test_the_trace_is_of_the_installed_kind_and_is_saved_as_the_user_left_it(model, tmp_path):
    fit = short_fit(model, 20)
    fit.idata["posterior"]["twice"] = 2 * fit.idata["posterior"]["b"]
    fit.save(tmp_path / "fit.nc")
    idata = fnw.load(tmp_path / "fit.nc").idata
    assert type(idata) is type(az.from_netcdf(tmp_path / "fit.nc"))
    assert_allclose(idata["posterior"]["twice"], 2 * idata["posterior"]["b"])
    assert fnw.Fit(model, idata).idata is idata


def test_groups_are_read_as_xarray_reads_them(tmp_path):
    odd = xr.Dataset(
        {"flag": ("obs", [True, False]), "one": 1.5, "bare": (("a", "b"), [[1.0, np.nan]])},
        {"obs": pd.date_range("2020-01-01", periods=2), "word": ("obs", ["é", ""])},
        {"count": 3, "note": "ü", "empty": ""},
    )
    xr.DataTree.from_dict({"outer/inner": odd}).to_netcdf(tmp_path / "odd.nc", engine="h5netcdf")
    saved = Path(__file__).parents[1] / "released" / "saved" / "version-2.nc"
    for path in tmp_path / "odd.nc", saved:
        found = read_groups(path)
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            assert list(found) == [node.path for node in tree.subtree]
            for node in tree.subtree:
                xr.testing.assert_identical(found[node.path], node.to_dataset())


def test_a_selection_of_150_spectra_fits_in_a_megabyte_and_arviz_opens_it(tmp_path):
    chosen = quick_select(banded_data(150, 0), semimetrics=[fnw.L2()], draws=None, chains=None)
    chosen.save(path := tmp_path / "chosen.nc")
    assert path.stat().st_size < 1e6
    opened, exact = az.from_netcdf(path), chosen.best.idata
    assert set(groups_of(opened)) >= set(groups_of(exact))
    assert_allclose(loo(opened)[:2], loo(exact)[:2], atol=0.02)
    y, near = exact["posterior_predictive"]["y"], opened["posterior_predictive"]["y"]
    assert (abs(near - y) <= y.std(["chain", "draw"]) / 32).all()
    again = fnw.load(path).best.idata  # computed afresh, and so not rounded
    assert_allclose(again["log_likelihood"]["y"], exact["log_likelihood"]["y"], atol=1e-6)


def test_rounding_leaves_a_constant_or_infinite_row_alone():
    values = np.array([[[0.1, -np.inf, 0.0], [0.1, 0.3, 1.001]]])
    group = xr.Dataset({"y": (("chain", "draw", "obs"), values)})
    found = rounded({"log_likelihood": group})["log_likelihood"]["y"].values
    assert found.tolist() == [[[0.1, -np.inf, 0.0], [0.1, 0.3, 1.0]]]


def test_a_slim_file_still_has_its_likelihood_checked(average, tmp_path, monkeypatch):
    average.save(path := tmp_path / "chosen.nc")
    with h5py.File(path, "a") as file:
        file["sample_stats"][TOTAL][0, 0] += 1
        monkeypatch.setattr(
            "pymc_fnw.results.storage.file._checksum", lambda _, own=file.attrs["checksum"]: own
        )
    with pytest.raises(fnw.DataError, match=r"likelihood .* differs"):
        fnw.load(path)
