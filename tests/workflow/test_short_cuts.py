"""The short cuts that keep large fits quick, each against the long way."""

import gc
import weakref

import numpy as np
import pytest
from examples import banded_data, mixed_data, quick_select
from numpy.testing import assert_allclose

import pymc_fnw as fnw
from pymc_fnw.runtime import progress
from pymc_fnw.runtime.decomposition import times_upper
from pymc_fnw.workflow import cross_validation

CURVE = fnw.Curve("curve", fnw.L2())
PLAIN = {"semimetrics": [fnw.L2()], "robust": False, "transform": None}


def problem_of(data, regressors=(CURVE,), estimator="kernel_ridge"):
    return fnw.Model(data, "y", list(regressors), estimator=estimator).density.problem


@pytest.mark.parametrize("transposed", [False, True])
def test_a_triangular_product_is_the_plain_one(transposed):
    rng = np.random.default_rng(0)
    matrix, upper = rng.normal(size=(7, 4)), np.triu(rng.normal(size=(4, 4)))
    expected = matrix @ (upper.T if transposed else upper)
    assert_allclose(times_upper(matrix, upper, transposed), expected)


def test_the_number_of_cores_changes_no_result():
    data = banded_data(40, 0) | {"z": banded_data(40, 0, (0.7,))["y"]}
    options = PLAIN | {"draws": 30, "random_seed": 0, "progressbar": False, "chains": 2}
    one, two = (fnw.select(data, ["y", "z"], [CURVE], cores=k, **options) for k in (1, 2))
    assert_allclose(one.predict().upper, two.predict().upper)


def test_a_low_rank_fit_is_freed_without_the_garbage_collector():
    design = problem_of(banded_data(40, 0)).design
    points, values = design.points.take(slice(30)), {"ridge": 0.1, "linear_part": 1}
    fnw.KernelRidge(rank=10).solve(points, np.ones(1), values)
    gc.disable()
    try:
        seen = weakref.ref(points)
        del points
        assert seen() is None
    finally:
        gc.enable()


def test_cross_validation_in_stages_reaches_as_low_a_criterion(monkeypatch):
    regressors = [fnw.Curve("curve", fnw.PLS(3)), "x", "kind"]
    model = fnw.Model(mixed_data(120, 0), "y", regressors, estimator="kernel_ridge")
    direct = model.cross_validate(starts=2, progressbar=False)
    monkeypatch.setattr(cross_validation, "_DEAR", 0)
    monkeypatch.setattr("pymc_fnw.estimation.least_squares._SAMPLE", 60)
    staged = model.cross_validate(starts=2, progressbar=False)
    assert staged.criterion < 1.001 * direct.criterion


@pytest.mark.parametrize("long", [False, True])
def test_a_long_fit_says_so_first(monkeypatch, capsys, long):
    if long:
        monkeypatch.setattr(progress, "_LONG", 1e-9)
    quick_select(banded_data(40, 0), progressbar=True, **PLAIN)
    assert capsys.readouterr().err.startswith("Sampling should take about") == long
