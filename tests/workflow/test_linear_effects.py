"""The `beta` that is printed is the one that predicts, and a doubt says when it is no effect."""

from pathlib import Path

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from examples import QUICK, mixed_data, shapes, short_fit
from numpy.testing import assert_allclose

import pymc_fnw as fnw
from pymc_fnw.exceptions import silenced
from pymc_fnw.runtime.compat import from_groups

L2 = fnw.Curve("curve", fnw.L2())
OLD = Path(__file__).parents[1] / "released" / "saved" / "version-3-linear.nc"


def confounded(seed, share=1.0):
    rng = np.random.default_rng(seed)
    scores = rng.normal(size=(60, 3))
    z = share * scores[:, 0] + 0.4 * rng.normal(size=60)
    y = 2 * scores[:, 0] + 1.5 * z + 0.3 * rng.normal(size=60)
    return {"curve": shapes(scores), "z": z, "y": y, "first": scores[:, 0]}


def is_doubted(data, regressors):
    fit = short_fit(fnw.Model(data, "y", [*regressors, fnw.Linear("z")]), 60)
    return any("'beta[z]'" in doubt and "GaussianProcess" in doubt for doubt in fit.doubts)


@pytest.mark.parametrize("saved", [False, True])
def test_the_beta_that_is_printed_is_the_one_that_predicts(saved):
    model = fnw.Model(confounded(0), "y", [L2, fnw.Linear("z")])
    fit = fnw.load(OLD) if saved else short_fit(model, 10)  # so few that none is thinned out
    new, row = mixed_data(3, 1), fit.summary().loc["beta[z]"]
    with silenced(fnw.DataWarning):
        low, high = (fit.predict(new | {"z": np.full(3, z)}).prediction for z in (0.0, 1.0))
    assert_allclose(high - low, row["mean"])
    effect = fit.effect("z", draws=200)
    assert_allclose(np.diff(effect.effect) / np.diff(effect.value), row["mean"])
    draws = fit.idata["posterior"]["beta"]
    assert_allclose(row[["lower", "upper"]], draws.quantile([0.025, 0.975]))


def test_betas_draws_obey_its_prior():
    regressors = [L2, fnw.Linear("z", prior=fnw.Uniform(1.9, 3))]
    draws = short_fit(fnw.Model(confounded(0), "y", regressors)).idata["posterior"]["beta"]
    assert 1.9 < draws.min() < draws.max() < 3


def test_a_confounded_beta_is_doubted_and_a_randomised_one_is_not():
    assert all(is_doubted(confounded(seed), [L2]) for seed in range(10))
    assert sum(is_doubted(confounded(seed, 0), [L2]) for seed in range(10)) <= 1
    model = fnw.Model(confounded(0), "y", [L2, fnw.Linear("z")])
    with silenced(fnw.ConvergenceWarning), pytest.warns(fnw.FitWarning) as caught:
        model.fit(60, random_seed=0, **QUICK)
    assert any("GaussianProcess" in str(each.message) for each in caught)


def test_a_confounder_is_found_that_is_not_linear_or_that_the_semimetric_cannot_see():
    data, rng = confounded(0), np.random.default_rng(1)
    level = data["first"][:, None] + shapes(rng.normal(size=(60, 3)))
    assert is_doubted(data | {"curve": level}, ["curve"])
    x = rng.uniform(-2, 2, 60)
    z = x**2 + 0.5 * rng.normal(size=60)
    assert is_doubted({"x": x, "z": z, "y": x**2 + z + 0.3 * rng.normal(size=60)}, ["x"])


def own_fit(data, offset):
    with pm.Model() as model:
        own = offset(pm.Normal("slope"))
        bandwidths = {"curve": pm.HalfNormal("delta")}
        fnw.kernel_likelihood("y", data, "y", [L2], bandwidths, b=0.3, offset=own)
    draws = np.random.default_rng(0).normal(1, 0.1, (2, 2, 20))
    posterior = xr.Dataset(
        {k: (("chain", "draw"), x) for k, x in zip(["slope", "delta"], draws, strict=True)}
    )
    return fnw.kernel_fit(from_groups({"posterior": posterior}), model)


def test_an_offset_is_doubted_if_what_is_estimated_of_it_follows_the_curve():
    data, apart = confounded(0), confounded(0, 0)["z"]
    with pytest.warns(fnw.FitWarning, match="the offset follows.*GaussianProcess"):
        found = own_fit(data, lambda slope: slope * data["z"])
    assert "GaussianProcess" in repr(found)
    for offset in (lambda slope: slope * apart + data["z"]), (lambda _: data["z"]):
        assert "GaussianProcess" not in repr(own_fit(data, offset))
