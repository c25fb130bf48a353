"""The semi-metrics of spectroscopy and of series, against SciPy and plain loops."""

import numpy as np
import pytest
from examples import banded_data, short_fit
from numpy.testing import assert_allclose
from scipy.signal import savgol_filter
from scipy.stats import wasserstein_distance

import pymc_fnw as fnw
from pymc_fnw.cli import specs

GRID = np.linspace(900, 1000, 60)
CURVES = banded_data(12, 0)["curve"] + 5 * np.sin(GRID / 9)


def plain(curves, grid=GRID):
    return fnw.L2().distances(curves, grid)


@pytest.mark.parametrize(
    ("order", "window", "degree"), [(0, 7, 2), (1, 5, 2), (2, 11, 3), (3, 9, 3)]
)
def test_savitzky_golay_is_scipys(order, window, degree):
    filtered = savgol_filter(CURVES, window, degree, order, GRID[1] - GRID[0])
    assert_allclose(
        fnw.SavitzkyGolay(order, window, degree).distances(CURVES, GRID), plain(filtered), atol=1e-9
    )


def test_savitzky_golay_differentiates_on_an_uneven_grid():
    grid = np.linspace(0, 1, 25) ** 2
    curves = np.outer([1, 3], grid**2)
    assert_allclose(
        fnw.SavitzkyGolay(1).distances(curves, grid), plain(np.outer([2, 6], grid), grid)
    )


@pytest.mark.parametrize(
    ("semimetric", "degree"), [(fnw.MSC(), 0), (fnw.EMSC(), 2), (fnw.EMSC(degree=1), 1)]
)
def test_scatter_correction_is_a_regression_on_the_mean(semimetric, degree):
    design = np.column_stack([CURVES.mean(axis=0), np.vander(GRID - 950, degree + 1)])
    fits = np.linalg.lstsq(design, CURVES.T)[0]
    corrected = (CURVES.T - design[:, 1:] @ fits[1:]) / fits[0]
    assert_allclose(semimetric.distances(CURVES, GRID), plain(corrected.T), atol=1e-8)


def test_detrending_and_ranges():
    left = [row - np.polyval(np.polyfit(GRID - 950, row, 2), GRID - 950) for row in CURVES]
    assert_allclose(fnw.Detrend().distances(CURVES, GRID), plain(left), atol=1e-8)
    parts = [fnw.Derivative(1).distances(CURVES[:, k], GRID[k]) for k in (GRID <= 930, GRID >= 970)]
    assert_allclose(
        fnw.Ranges([(1000, 970), (900, 930)], fnw.Derivative(1)).distances(CURVES, GRID),
        np.hypot(*parts),
    )


def test_series_are_compared_by_what_happens_and_not_when():
    assert_allclose(
        fnw.Quantiles().distances([CURVES[0], CURVES[0, ::-1] + 2])[0, 1],
        wasserstein_distance(CURVES[0], CURVES[0] + 2),
    )
    rng, t = np.random.default_rng(0), np.arange(200)
    periods = np.repeat([9, 23], 10)
    waves = np.sin(2 * np.pi * (t / periods[:, None] + rng.random((20, 1))))
    found, alike = fnw.Convolutions().distances(waves), periods[:, None] == periods
    assert found[alike].max() < found[~alike].min()
    assert np.array_equal(found, fnw.Convolutions().distances(waves))


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        (
            "range:0,0.4,0.6,1+emsc:1+savgol:1,7",
            fnw.Ranges([(0, 0.4), (0.6, 1)], fnw.EMSC(fnw.SavitzkyGolay(1, 7), 1)),
        ),
        ("detrend+snv+quantiles", fnw.Detrend(fnw.SNV(fnw.Quantiles()))),
        ("msc+convolutions:8", fnw.MSC(fnw.Convolutions(8))),
        ("snv", fnw.SNV()),
    ],
)
def test_they_compose_have_spellings_and_are_saved(spec, expected, tmp_path):
    assert specs.semimetric(spec) == expected
    data = banded_data(25, 0)
    data["curve"] += 9 * np.sin(GRID / 9)
    fit = short_fit(
        fnw.Model(data, "y", [fnw.Curve("curve", expected)]), 10, tune=0, sampler="adaptive"
    )
    fit.save(tmp_path / "fit.nc")
    assert fnw.load(tmp_path / "fit.nc").model.regressors[0].semimetric == expected


def test_a_derivative_that_is_noise_at_the_ends_warns():
    data = banded_data(40, 0)
    fnw.Model(data, "y", ["curve"])
    data["curve"] += 0.3 * np.random.default_rng(0).normal(size=(40, 60))
    for noisy in fnw.SNV(fnw.Derivative(2)), fnw.Ranges((0, 0.8), fnw.Derivative(2)):
        with pytest.warns(fnw.FitWarning, match="mostly noise at the two ends"):
            fnw.Model(data, "y", [fnw.Curve("curve", noisy)])
    fnw.Model(data, "y", [fnw.Curve("curve", fnw.SavitzkyGolay(1, 9))])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: fnw.SavitzkyGolay(1, 6), "odd"),
        (lambda: fnw.SavitzkyGolay(1, 99).distances(CURVES), "too few"),
        (lambda: fnw.Detrend(degree=59).distances(CURVES), "too few"),
        (lambda: fnw.Convolutions().distances(CURVES[:, :4]), "too few"),
        (lambda: fnw.MSC().distances(np.vstack([CURVES, np.ones(60)])), "flat"),
        (lambda: fnw.MSC().distances(CURVES - CURVES.mean(axis=0)), "some shape"),
        (lambda: fnw.Ranges([1, 2, 3]), "pairs"),
        (lambda: fnw.Ranges("all"), "pairs"),
        (lambda: fnw.Ranges([(1, 3), (2, 4)]), "overlap"),
        (lambda: fnw.Ranges((0, 1)).distances(CURVES, GRID), "grid's units"),
        (lambda: specs.semimetric("range:1+l2"), "Cannot read"),
        (lambda: specs.semimetric("l2+snv"), "Unknown step"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(fnw.DataError, match=message):
        build()
