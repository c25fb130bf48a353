"""Single curves and images give what the same curves give as rows."""

from functools import partial

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from examples import banded_data, mixed_data
from numpy.testing import assert_allclose, assert_array_equal

import pymc_fnw as fnw
from pymc_fnw.exceptions import silenced
from pymc_fnw.results.prediction.images import in_any_shape

CURVES = banded_data(24, 7)["curve"]
DEAD = np.isin(np.arange(24), [1, 5, 8, 13, 20]).reshape(4, 6)


def quick(data, regressors, **options):
    with silenced(fnw.FitWarning):
        return fnw.Model(data, "y", regressors, **options).cross_validate(starts=1)


@pytest.fixture(scope="module")
def image():
    values = CURVES.copy()
    values[1], values[5, 3], values[8], values[13, 20:45], values[20, 0] = (
        np.nan, np.inf, 2.0, np.nan, 1e200,
    )  # fmt: skip
    values[2, 30] = np.nan  # bridged, as in a row
    coords = {"y": list("abcd"), "east": (("y", "x"), DEAD * 1.0), "t": np.linspace(0, 1, 60)}
    return xr.DataArray(values.reshape(4, 6, 60), coords, ["y", "x", "t"])


def test_a_single_curve_in_each_form(chosen, fit, new):
    expected = chosen.predict({"curve": CURVES[:1]}).isel(obs=0).drop_vars("obs")
    labelled = xr.DataArray(CURVES[0], {"t": np.linspace(0, 1, 60), "id": "a"}, ["t"])
    for form in CURVES[0], list(CURVES[0]), {"curve": CURVES[0]}, labelled.to_series():
        xr.testing.assert_allclose(chosen.predict(form), expected)
    xr.testing.assert_allclose(chosen.predict(labelled), expected.assign_coords(id="a"))
    first = {name: column[0] for name, column in new.items()}
    assert_allclose(fit.predict(first).upper, fit.predict(new).upper[0])


def test_an_image_keeps_its_shape_and_flags_its_dead_pixels(chosen, image):
    found = chosen.predict(image)
    assert found.prediction.dims == ("y", "x")
    assert found.east.equals(found.east.copy(data=image.east.values))
    assert list(found.y) == list("abcd")
    assert_array_equal(found.dead, DEAD)
    assert found.extrapolated.values[DEAD].all()
    assert found.to_dataarray().isnull().values[:, DEAD].all()
    expected = chosen.predict({"curve": image.values[~DEAD]})
    for name in "prediction", "lower", "upper", "distance", "extrapolated":
        assert_allclose(found[name].values[~DEAD], expected[name], atol=1e-9)
    assert_allclose(chosen.predict(image.values).upper, found.upper)
    assert chosen.predict(image * np.nan).dead.all()


def test_a_dask_image_is_lazy_and_works_on_a_cluster(chosen, image):
    def unread(block):
        raise AssertionError

    chunked = image.chunk(y=3, x=4, t=25)
    chosen.predict(chunked.copy(data=da.map_blocks(unread, chunked.data, meta=image.values[:0])))
    lazy, expected = chosen.predict(chunked), chosen.predict(image)
    assert lazy.prediction.chunks == ((3, 1), (4, 2))
    xr.testing.assert_allclose(lazy.compute(scheduler="synchronous"), expected)
    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    with LocalCluster(n_workers=1, processes=False, **options) as cluster, Client(cluster):
        xr.testing.assert_allclose(lazy.compute(), expected)


def test_other_regressors_are_spread_over_the_image_and_can_kill_a_pixel():
    data, new = mixed_data(60, 1), mixed_data(6, 2)
    fit = quick(data, [fnw.Curve("curve", fnw.L2()), "x", "kind"])
    image = xr.Dataset(
        {"curve": (("a", "b", "t"), new["curve"].reshape(2, 3, 30)), "x": ("a", [0.5, np.inf])},
        {"kind": ("b", ["a", "sky", "c"])},
    )
    expected = fit.predict({"curve": new["curve"][[0, 2]], "x": [0.5, 0.5], "kind": ["a", "c"]})
    for each in image, image.chunk(a=1):
        found = fit.predict(each).compute()
        assert found.dead.values.tolist() == [[False, True, False], [True] * 3]
        assert_allclose(found.upper[0, [0, 2]], expected.upper)
    for wrong, message in [
        (image.drop_vars("x"), "lacks the column 'x'"),
        (image.isel(t=slice(9)), "9 points"),
        (image.rename(a="distance"), "Rename"),
        (image.assign_coords(grid=image.curve * 2), "grid of their own"),
        (image.curve, "bare array"),
        ({"curve": new["curve"][0], "x": [1, 2], "kind": "a"}, "single curve"),
        ({"curve": image.curve.values, "x": np.ones(5), "kind": "a"}, "differ in shape"),
    ]:
        with pytest.raises(fnw.DataError, match=message):
            fit.predict(wrong)


def test_a_curve_that_the_semimetric_refuses_is_dead():
    data = banded_data(40, 0)
    fit = quick(
        data | {"curve": data["curve"] + 30 * np.arange(60)}, [fnw.Curve("curve", fnw.MSC())]
    )
    curves = CURVES[:6] + 30 * np.arange(60)
    curves[[1, 4]] *= -1
    with pytest.raises(fnw.DataError):
        fit.predict({"curve": curves})
    assert np.flatnonzero(fit.predict(curves.reshape(2, 3, 60)).dead).tolist() == [1, 4]


def test_an_image_has_no_order_for_an_autoregression():
    fit = quick(banded_data(40, 0), [fnw.Curve("curve", fnw.L2())], error=fnw.KernelError(ar=1))
    with pytest.raises(fnw.DataError, match="time="):
        fit.predict(CURVES.reshape(4, 6, 60))


def test_an_image_from_another_instrument_warns_once(chosen):
    tilted = CURVES + 30 * np.linspace(0, 1, 60)
    with pytest.warns(fnw.DriftWarning) as of_rows:
        chosen.predict({"curve": tilted})
    with pytest.warns(fnw.DriftWarning) as caught:
        chosen.predict(tilted.reshape(4, 6, 60))
    assert [str(each.message) for each in caught] == [str(of_rows[0].message)]


def signs(problem, rows):
    table = problem.new_table(rows)
    first = table.columns["curve"].values[:, 0]
    if (first == CURVES[9, 0]).any():
        raise fnw.DataError("This row is refused.")
    is_high = np.array([first < 0, first >= 0])
    found = {"word": ("obs", np.where(first < 0, "low", "high")), "is": (("label", "obs"), is_high)}
    return xr.Dataset(found, {"label": pd.Index(["low", "high"])})


def test_any_function_of_rows_can_be_wrapped(chosen, image):
    problem, dead = chosen.record.problem, DEAD | (np.arange(24) == 9).reshape(4, 6)
    for each in image, image.chunk(x=2):
        found = in_any_shape(partial(signs, problem), problem, each).compute()
        assert_array_equal(found.dead, dead)
        assert found["is"].dims == ("y", "x", "label")
        assert_array_equal(found["is"].sel(label="low"), (image.values[..., 0] < 0) & ~dead)
        assert_array_equal(found.word == "low", found["is"].sel(label="low"))
        assert_array_equal(found.word.isnull(), dead)


def test_pixels_with_wide_gaps_are_flagged_without_a_warning(chosen):
    gappy = CURVES.reshape(4, 6, 60).copy()
    gappy[..., 20:32] = np.nan
    found = chosen.predict(gappy)
    assert found.extrapolated.all()
    assert not found.dead.any()


@pytest.mark.parametrize(
    ("dims", "width", "has_grid"),
    [
        (("band", "y", "x"), 6, False),
        (("wavelength", "a", "b"), 60, False),
        (("t", "a", "b"), 60, True),
        (("t", "y", "x"), 60, False),
        (("dim_0", "dim_1", "dim_2"), 6, False),
    ],
)
def test_the_bands_are_found_wherever_they_come(chosen, dims, width, has_grid):
    values = np.resize(CURVES, (2, width, 60))
    coords = {dims[0]: np.linspace(0, 1, 60)} if has_grid else {}
    image, expected = xr.DataArray(values.transpose(2, 0, 1), coords, dims), chosen.predict(values)
    for each in image, image.transpose(dims[1], dims[0], dims[2]):
        found = chosen.predict(each)
        assert found.prediction.dims == dims[1:]
        assert_allclose(found.prediction, expected.prediction)
