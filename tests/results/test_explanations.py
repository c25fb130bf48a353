"""Bands, importance and neighbours, where the truth is known."""

import naive
import numpy as np
import pytest
import xarray as xr
from examples import GRID, banded_data, line_data, short_fit
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.stats import norm

import pymc_fnw as fnw
from pymc_fnw.exceptions import silenced
from pymc_fnw.results.paper.bands import reference_of
from pymc_fnw.results.paper.density_band import density_band


def quick(data, regressors, **options):
    with silenced(fnw.FitWarning):
        return fnw.Model(data, "y", regressors, **options).cross_validate(starts=1)


@pytest.mark.parametrize("errors", ["plain", "grouped", "in time"])
def test_bands_cover_the_true_mean(errors):
    covered, widths = [], []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        x, z, e = rng.uniform(-2, 2, 80), rng.normal(size=80), 0.4 * rng.normal(size=80)
        options = {}
        if errors == "grouped":
            x, e = x[::4].repeat(4) + 0.02 * z, e[::4].repeat(4) + 0.3 * e
            options = {"groups": np.arange(80) // 4}
        if errors == "in time":
            e, options = lfilter([0.7], [1, -0.7], e), {"error": fnw.KernelError(ar=1)}
        fit = quick({"x": x, "z": z, "y": np.sin(2 * x) + z + e}, ["x", fnw.Linear("z")], **options)
        effect, at = fit.effect("x", points=7), np.linspace(-1.5, 1.5, 7)
        band = fit.predict({"x": at, "z": at}, kind="mean")
        for found, truth in (
            (effect, np.sin(2 * effect.value) + z.mean()),
            (band, np.sin(2 * at) + at),
        ):
            covered.append(np.mean((found.lower < truth) & (truth < found.upper)))
            widths.append(np.mean(found.upper - found.lower))
    assert np.mean(covered) > 0.87
    assert np.mean(widths) < (1.3 if errors == "grouped" else 0.85)


def test_copies_of_a_row_in_its_group_do_not_narrow_a_band():
    rng, variances = np.random.default_rng(0), []
    noise, weights = rng.normal(size=30), rng.dirichlet(np.full(30, 0.3), 5)
    for copies in 1, 4:
        rows = np.arange(30).repeat(copies)
        data = {name: column[rows] for name, column in line_data(30).items()}
        record = quick(data, ["x"], groups=rows).record
        reference = reference_of(record, record.best)
        reference._noise = noise[rows]
        variances.append(reference._from_noise(weights[:, rows] / copies))
    assert variances[1] == pytest.approx(variances[0])


def test_the_density_band_covers_the_true_density():
    x = np.linspace(-0.8, 0.8, 9)
    bands = np.array(
        [density_band(quick(line_data(150, k), ["x"]).record, x, 0.95) for k in range(10)]
    )
    assert np.mean((bands[:, 1] < norm.pdf(x, 0, 0.4)) & (norm.pdf(x, 0, 0.4) < bands[:, 2])) > 0.88
    assert np.mean(bands[:, 2] - bands[:, 1]) < 0.45


@pytest.mark.parametrize(
    ("semimetric", "estimator"),
    [
        (fnw.L2(), "kernel_ridge"),
        (fnw.Derivative(1), "local_linear"),
        (fnw.PLS(3), "nw"),
        (fnw.PLS(3), "kernel_ridge"),
    ],
)
def test_importance_finds_two_planted_bands(semimetric, estimator):
    data = banded_data(100, 0, (0.2, 0.7))
    grid = xr.DataArray(np.linspace(1000, 2000, 60), dims="nm", attrs={"units": "nm"})
    dataset = xr.Dataset(
        {"y": ("obs", data["y"]), "curve": (("obs", "nm"), data["curve"])}, {"nm": grid}
    )
    found = quick(dataset, [fnw.Curve("curve", semimetric)], estimator=estimator).importance(
        windows=15
    )
    assert found.nm.attrs == {"units": "nm"}
    assert (
        (found.lower >= 0) & (found.lower <= found.importance) & (found.importance <= found.upper)
    ).all()
    peaks = [found.importance.sel(nm=part).idxmax() for part in (slice(1450), slice(1450, None))]
    assert_allclose(peaks, [1200, 1700], atol=80)
    assert found.importance.sel(nm=slice(1900, None)).max() < 0.4 * found.importance.max()


def test_a_selections_importance_and_its_refusals(chosen):
    assert chosen.importance("curve").importance.idxmax() == pytest.approx(0.3, abs=0.06)
    with pytest.raises(fnw.DataError, match="Unknown curve"):
        chosen.importance("x")
    with pytest.raises(fnw.DataError, match="no curve"):
        quick(line_data(), ["x"]).importance()
    with pytest.raises(fnw.DataError, match="kind of interval"):
        chosen.predict(kind="median")


def test_neighbours_are_the_heaviest_rows(fit, data, new):
    bandwidths = dict(zip(["curve", "x", "kind"], fit.record.best.median, strict=False))
    weights = np.exp(naive.log_weights(new, data, bandwidths, GRID))
    found = fit.neighbours(new, 3)
    assert np.array_equal(found.label, np.argsort(-weights)[:, :3])
    assert_allclose(found.weight, -np.sort(-weights)[:, :3] / weights.sum(axis=1, keepdims=True))
    assert (fit.neighbours(new, 70).distance.min("rank") <= fit.predict(new).distance + 1e-9).all()


@pytest.mark.parametrize("estimator", ["nw", "knn", "local_linear", "kernel_ridge"])
def test_all_neighbours_together_make_the_prediction(estimator, data, new):
    fit = quick(data, ["x", "kind"], estimator=estimator)
    found = fit.neighbours(new, 1000)
    assert_allclose(found.weight.sum("rank"), 1)
    assert_allclose(
        (found.weight * found.observed).sum("rank"), fit.predict(new).prediction, atol=1e-7
    )


def test_kernel_ridge_has_a_conditional_median():
    fit = short_fit(fnw.Model(line_data(80), "y", ["x"], estimator="kernel_ridge"), 20)
    assert_allclose(fit.quantiles({"x": [-0.8, 0.8]}, 0.5, method="weights"), [-1, 1], atol=0.35)
