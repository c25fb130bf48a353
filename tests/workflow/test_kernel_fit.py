"""A kernel likelihood in a user's own PyMC model, from the trace to predictions."""

import warnings

import arviz as az
import numpy as np
import pymc as pm
import pytensor
import pytest
import xarray as xr
from examples import QUICK, line_data
from numpy.testing import assert_allclose

import pymc_fnw as fnw
from pymc_fnw.runtime.compat import from_groups, groups_of, pymc_messages


@pytest.fixture(scope="module")
def own():
    """The draws are made up, so that the same numbers can stand for a `Linear` effect."""
    data, rng = line_data(40) | {"z": line_data(40, 1)["x"] + 5}, np.random.default_rng(0)
    data["y"] = data["y"] + 2 * data["z"]
    with pm.Model() as model:
        h, b, slope = pm.HalfNormal("h"), pm.HalfNormal("b"), pm.Normal("slope")
        fnw.kernel_likelihood("y", data, "y", ["x"], {"x": h / 2}, b=b, offset=slope * data["z"])
    draws = {
        name: (("chain", "draw"), centre + 0.02 * rng.normal(size=(2, 50)))
        for name, centre in {"h": 0.4, "b": 0.25, "slope": 2}.items()
    }
    posterior = xr.Dataset(draws, {"chain": [0, 1], "draw": range(50)})
    marks = xr.Dataset({variable.name: variable.get_value() for variable in model.data_vars})
    return data, model, from_groups({"posterior": posterior, "constant_data": marks})


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_offset_predicts_as_a_linear_effect_does(own):
    data, model, idata = own
    posterior, new = idata["posterior"], {"x": [0.3, -1], "z": [4.0, 6.5], "y": [8.5, 12]}
    draws = xr.Dataset({"h": posterior["h"] / 2, "b": posterior["b"], "beta": posterior["slope"]})
    linear = fnw.Fit(
        fnw.Model(data, "y", ["x", fnw.Linear("z")]), from_groups({"posterior": draws})
    )
    found, offset = (
        fnw.kernel_fit(idata, model),
        posterior["slope"] * xr.DataArray(new["z"], dims="obs"),
    )
    assert_allclose(found.idata["log_likelihood"]["y"], linear.idata["log_likelihood"]["y"])
    assert_allclose(
        found.predict(new, offset=offset).to_dataarray(), linear.predict(new).to_dataarray()
    )
    assert_allclose(found.score(new, offset=offset), linear.score(new))
    assert_allclose(found.score(), linear.score())
    assert_allclose(
        found.sample_predictive(new, 5, 0, offset=offset), linear.sample_predictive(new, 5, 0)
    )
    assert_allclose(
        found.predict(new, offset=[8, 13]).prediction, linear.predict(new).prediction, atol=0.05
    )
    assert az.loo(found.idata).se == pytest.approx(az.loo(linear.idata).se)
    assert repr(found).startswith("Leave-one-out")


def test_nothing_predicts_without_the_offset(own):
    data, model, idata = own
    found, new = fnw.kernel_fit(idata, model), {"x": [0.3, -1]}
    for ask, message in [
        (lambda: fnw.Fit(fnw.Model(data, "y", ["x"]), idata), "kernel_fit"),
        (
            lambda: fnw.Fit(
                fnw.Model(data, "y", ["x"], error="localised"),
                from_groups({"posterior": xr.Dataset({"h": 1})}),
            ),
            "no variable",
        ),
        (lambda: found.predict(new), "Pass offset="),
        (lambda: found.predict(offset=1), "offsets already"),
        (lambda: found.predict(new, offset=[1, 2, 3]), "each of 2 rows"),
        (lambda: fnw.kernel_fit(idata), "needs the pm.Model"),
        (lambda: fnw.kernel_fit(idata, model, "z"), "Unknown kernel likelihood"),
        (lambda: fnw.kernel_fit(from_groups({"posterior": xr.Dataset({"h": 1})}), model), "lacks"),
    ]:
        with pytest.raises(fnw.DataError, match=message):
            ask()


def built(data, z):
    """Return a model with an offset, of which `z` makes the column."""
    with pm.Model() as model:
        offset = pm.Normal("slope") * z(data["z"])
        fnw.kernel_likelihood("y", data, "y", ["x"], {"x": 0.3}, b=0.3, offset=offset)
    return model


def sampled(model):
    with model, pymc_messages(False), warnings.catch_warnings(action="ignore"):
        return pm.sample(20, tune=20, chains=1, step=pm.Metropolis(), random_seed=0, **QUICK)


def test_data_that_were_set_after_sampling_are_refused(own):
    data = own[0]
    model = built(data, lambda z: pm.Data("z", 0 * z))
    pm.set_data({"z": data["z"]}, model)
    idata = sampled(model)
    before = fnw.kernel_fit(idata, model).predict()
    for z in data["z"][::-1], data["z"][:5], 0 * data["z"]:
        pm.set_data({"z": z}, model)
        with pytest.raises(fnw.DataError, match="changed since it was sampled: 'z'"):
            fnw.kernel_fit(idata, model)
    pm.set_data({"z": data["z"]}, model)
    assert fnw.kernel_fit(idata, model).predict().equals(before)


def test_a_change_that_the_trace_cannot_show_is_refused(own):
    z = pytensor.shared(own[0]["z"], "z")
    model = built(own[0], lambda _: z)
    z.set_value(own[0]["z"] + 1)
    with pytest.raises(fnw.DataError, match="changed since it was sampled: 'z'"):
        fnw.kernel_fit(from_groups({"posterior": groups_of(own[2])["posterior"]}), model)


def test_a_model_that_was_built_again_needs_the_same_data(own):
    data = own[0]
    idata = sampled(built(data, np.asarray))
    fnw.kernel_fit(idata, built(data, np.asarray))
    for name in data:
        with pytest.raises(fnw.DataError, match="built from other data"):
            fnw.kernel_fit(idata, built(data | {name: data[name][::-1]}, np.asarray))
