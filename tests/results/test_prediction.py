import naive
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from examples import GRID, line_data, rows, short_fit
from numpy.testing import assert_allclose
from scipy.stats import norm
from statsmodels.nonparametric.kernel_regression import KernelReg

import pymc_fnw as fnw
from pymc_fnw.results.paper.errors import Errors


@pytest.fixture(scope="module")
def by_hand(fit, data, new):
    """Ten draws' means, and the centres and widths of each row's mixture of normals."""
    means, centres, widths = [], [], []
    for delta, h, lam, b in fit.record.best.theta.reshape(-1, 4)[200::400]:
        bandwidths = {"curve": delta, "x": h, "kind": lam}
        own = naive.leave_out(naive.log_weights(data, data, bandwidths, GRID))
        means.append(naive.smooth(naive.log_weights(new, data, bandwidths, GRID), data["y"]))
        centres.append(means[-1][:, None] + data["y"] - naive.smooth(own, data["y"]))
        widths.append(np.full(70, b))
    return np.mean(means, axis=0), np.hstack(centres), np.hstack(widths)


def test_predictions_and_intervals_match_a_naive_mixture(fit, new, by_hand):
    found, (mean, centres, widths) = fit.predict(new, 0.9, draws=10), by_hand
    assert_allclose(found.prediction, mean, rtol=1e-9)
    for name, level in [("lower", 0.05), ("upper", 0.95)]:
        assert_allclose(
            norm.cdf(found[name].values[:, None], centres, widths).mean(1), level, atol=1e-6
        )
    assert_allclose(fit.quantiles(new, [0.05, 0.95], draws=10).T, [found.lower, found.upper])


def test_scores_match_their_closed_forms(fit, new, by_hand):
    (mean, centres, widths), y = by_hand, new["y"]

    def mean_distance(gap, scale):
        return np.mean(2 * scale * norm.pdf(gap / scale) + gap * (2 * norm.cdf(gap / scale) - 1))

    pair_widths = np.hypot(widths[:, None], widths)
    crps = [
        mean_distance(c - seen, widths) - mean_distance(c[:, None] - c, pair_widths) / 2
        for c, seen in zip(centres, y, strict=True)
    ]
    found = fit.score(new, draws=10)
    assert_allclose(found[["msfe", "mafe"]], [np.mean((y - mean) ** 2), np.abs(y - mean).mean()])
    assert_allclose(found.log_score, np.log(norm.pdf(y[:, None], centres, widths).mean(1)).mean())
    assert_allclose(found.crps, np.mean(crps), rtol=1e-5)
    assert found.coverage == np.mean(
        abs(norm.cdf(y[:, None], centres, widths).mean(1) - 0.5) < 0.475
    )


@pytest.mark.parametrize("level", [1e-4, 0.02, 0.3, 0.985])
def test_quantiles_reach_far_outliers_with_unequal_kernels(level):
    centres = np.append(np.random.default_rng(0).normal(size=48), [-1e7, 4e5])[None]
    errors = Errors(centres, 0.01 * (1 + 0.01 * np.abs(centres)), np.ones(1))
    found = errors.quantiles([level], np.zeros((1, 1)), np.ones((1, 1)))
    assert_allclose(errors.cdf(found[0]), level, atol=1e-6)


def test_a_table_grows_to_hold_many_far_apart_kernels():
    centres, x = np.arange(60.0)[None], np.array([[0.01, 30.02, 58.99]])
    errors = Errors(centres, np.full(centres.shape, 0.02), np.ones(1))
    assert_allclose(errors.cdf(x[0]), norm.cdf(x.T, centres, 0.02).mean(axis=1), atol=1e-6)


def test_the_error_density_integrates_to_its_cdf(fit):
    x = np.linspace(-6, 0.3, 1000)
    assert_allclose(np.trapezoid(fit.error_density(x), x), fit.error_cdf(0.3), atol=1e-5)
    assert_allclose(fit.error_cdf([-np.inf, np.inf]), [0, 1])


def test_predictive_draws_follow_the_quantiles_and_the_seed(fit, new):
    draws = fit.sample_predictive(new, 4000, random_seed=0)
    assert_allclose((draws < fit.quantiles(new, 0.8)).mean("draw"), 0.8, atol=0.03)
    assert draws.equals(fit.sample_predictive(new, 4000, random_seed=0))


def test_a_row_ignores_the_others_and_keeps_its_label(fit, new):
    frame = pd.DataFrame(new["curve"], columns=GRID).assign(x=new["x"], kind=new["kind"])
    frame.index = [f"row {k % 20}" for k in range(25)]
    found, together = fit.predict(frame.iloc[[24, 4, 3]]), fit.predict(new)
    assert list(found.obs.values) == ["row 4", "row 4", "row 3"]
    assert_allclose(found.to_dataarray(), together.isel(obs=[24, 4, 3]).to_dataarray())
    dataset = xr.Dataset(
        {k: (("day", "t")[: np.ndim(new[k])], new[k]) for k in ("curve", "x", "kind")}
    )
    assert_allclose(
        fit.predict(dataset.transpose("t", "day")).prediction.sel(day=3), together.prediction[3]
    )


def test_a_far_row_gets_its_nearest_neighbour_and_a_flag(fit, data, new):
    far = rows(new, np.arange(3))
    far["x"][0] = 1e6
    far["curve"][1] += 40 * np.sin(9 * GRID)
    found = fit.predict(far)
    assert_allclose(found.prediction[0], data["y"][data["x"].argmax()])
    assert list(found.extrapolated.values) == [True, True, False]


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_statsmodels_agrees_and_finds_no_better_bandwidths(data, new):
    found = fnw.Model(data, "y", ["x", "z", "kind"]).cross_validate()
    own, other = (
        np.column_stack([d["x"], d["z"], [ord(k) for k in d["kind"]]]) for d in (data, new)
    )
    peer = KernelReg(data["y"], own, "ccu", "lc", bw=list(found.bandwidths.values()))
    assert_allclose(found.predict(new).prediction, peer.fit(other)[0], rtol=1e-9)
    assert found.criterion == pytest.approx(np.mean(found.residuals() ** 2))
    criteria = [
        np.mean(
            (data["y"] - naive.smooth(naive.leave_out(naive.log_weights(data, data, w)), data["y"]))
            ** 2
        )
        for w in [
            {"x": x, "z": z, "kind": k} for x in (0.3, 0.6, 1) for z in (1, 1e3) for k in (0.1, 0.4)
        ]
    ]
    assert found.criterion <= min(criteria)


@pytest.mark.parametrize("estimator", ["nw", "local_linear"])
def test_the_weights_give_the_conditional_median_and_mode(estimator):
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 3, 1500)
    y = 2 * x + np.where(rng.random(1500) < 0.7, 0, 4) + 0.3 * rng.normal(size=1500)
    found, at = (
        fnw.Model({"x": x, "y": y}, "y", ["x"], estimator=estimator).cross_validate(starts=1),
        np.array([1, 2]),
    )
    assert_allclose(found.mode({"x": at}), 2 * at, atol=0.25)
    quantiles = found.quantiles({"x": at}, [0.5, 0.85], method="weights")
    assert_allclose(quantiles, 2 * at[:, None] + [0.17, 4], atol=0.3)


def test_an_effect_follows_the_true_mean():
    fit = short_fit(fnw.Model(line_data(200), "y", ["x"], estimator="local_linear"))
    effect = fit.effect("x")
    assert np.abs(effect.effect - np.sin(2 * effect.value)).mean() < 0.12
    assert ((effect.lower <= effect.effect) & (effect.effect <= effect.upper)).all()
