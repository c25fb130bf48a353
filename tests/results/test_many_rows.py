"""The quick ways to predict give what the plain ones do, however the rows are cut into runs."""

from pathlib import Path

import numpy as np
import pytest
from examples import banded_data, mixed_data, short_fit
from numpy.testing import assert_allclose, assert_array_equal

import pymc_fnw as fnw
from pymc_fnw.exceptions import silenced
from pymc_fnw.problem.new_rows import new_rows
from pymc_fnw.results.paper import support
from pymc_fnw.results.prediction.chunks import LONG_RUN
from pymc_fnw.results.record import Pool
from pymc_fnw.results.storage.older.pool import ThinnedPool


@pytest.mark.parametrize(
    "estimator",
    [fnw.KernelRidge("gaussian", False), fnw.KernelRidge("flat"), fnw.KernelRidge(rank=20)],
)
def test_the_fused_loop_is_the_product_of_the_covariances(estimator):
    regressors = [fnw.Curve("curve", fnw.L2(), windows=3), "x", "kind"]
    problem = fnw.Model(mixed_data(37, 1), "y", regressors, estimator=estimator).density.problem
    design, rng = problem.design, np.random.default_rng(0)
    values = {"ridge": np.array([0.1, 0.01]), "linear_part": np.array([0.5, 2])}
    coefficients = rng.random((2, len(design.factors))) * (np.arange(len(design.factors)) > 0)
    smoother = estimator.bind(design, coefficients, values, rng.normal(size=(2, 37)))
    pairs = type(design.folds[0])(
        new_rows(problem, problem.new_table(mixed_data(9, 2))).points, design.points
    )
    (fitted, scales), quick = (
        smoother.predict(pairs),
        ThinnedPool(np.zeros(37)).predicted(smoother, pairs),
    )
    assert_allclose(quick[0], fitted, atol=1e-8)
    assert_allclose(smoother.predict(pairs, False)[0], fitted, atol=1e-8)
    assert_allclose([smoother.scales_at(pairs, draw) for draw in (0, 1)], scales)
    assert any(np.allclose(quick[1], own, rtol=1e-7, atol=0) for own in scales)


def test_one_draws_scale_moves_an_interval_by_under_a_hundredth_of_its_width(monkeypatch):
    """Only the selections of format 3 take this short cut."""
    chosen = fnw.load(Path(__file__).parents[1] / "released" / "saved" / "version-3-selection.nc")
    new = mixed_data(200, 3)
    quick = chosen.predict(new)
    monkeypatch.setattr(ThinnedPool, "predicted", Pool.predicted)
    exact = chosen.predict(new)
    assert_allclose(quick.prediction, exact.prediction, atol=1e-8)
    assert 0 < (abs(quick.upper - exact.upper) / (exact.upper - exact.lower)).max() < 0.01


def test_a_row_does_not_depend_on_the_rows_beside_it(chosen):
    curves = banded_data(2 * LONG_RUN + 5, 3)["curve"]
    curves[-1] *= 9
    some = [0, LONG_RUN, len(curves) - 1]
    with silenced(fnw.DriftWarning):
        among = chosen.predict({"curve": curves}).isel(obs=some)
        alone = [chosen.predict(curves[row]) for row in some]
    assert among.extrapolated[-1]
    for name in "prediction", "upper", "distance", "extrapolated":
        assert_allclose([each[name] for each in alone], among[name], atol=1e-9)


def test_horizons_go_on_from_one_run_to_the_next():
    rng = np.random.default_rng(0)
    data = {"x": rng.normal(size=50), "y": np.sin(np.arange(50) / 5)}
    fit = short_fit(fnw.Model(data, "y", ["x"], error=fnw.KernelError(ar=1)), 20)
    found = fit.predict({"x": np.zeros(600)}, draws=3)
    width = (found.upper - found.lower).values
    assert width[0] < 0.9 * width[511]
    assert_allclose(width[512], width[511], rtol=0.02)


def test_the_weighted_median_is_numpys():
    values, weights = np.random.default_rng(0).integers(0, 3, (2, 5, 200)).astype(float)
    weights[0] += 1
    expected = np.quantile(values, 0.5, axis=0, weights=weights, method="inverted_cdf")
    assert_array_equal(support._weighted_median(values, weights), expected)
