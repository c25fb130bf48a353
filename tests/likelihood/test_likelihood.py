import naive
import numpy as np
import pytest
from examples import GRID, mixed_data
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pymc_fnw as fnw
from pymc_fnw.likelihood import boxes, pairs

KINDS = {
    "curve": fnw.Curve("curve", fnw.L2()),
    "x": "x",
    "z": "z",
    "kind": "kind",
    "grade": fnw.Ordered("grade"),
    "size": "size",
}
WIDE = st.floats(-4, 4).map(lambda power: 10**power)
SMALL = st.floats(-200, 0).map(lambda power: 10**power)
BANDWIDTHS = {"curve": 0.4, "x": 0.6, "kind": 0.3, "grade": 0.7}


def build(data, bandwidths, extra=(), **options):
    return fnw.Model(data, "y", [*(KINDS[name] for name in bandwidths), *extra], **options)


def residuals(data, bandwidths, groups=None, y=None):
    y = data["y"] if y is None else y
    return y - naive.smooth(
        naive.leave_out(naive.log_weights(data, data, bandwidths, GRID), groups), y
    )


@settings(max_examples=80)
@given(
    seed=st.integers(0, 1000),
    bandwidths=st.fixed_dictionaries(
        {},
        optional={"curve": WIDE, "x": WIDE, "z": WIDE, "grade": SMALL, "size": SMALL}
        | {"kind": SMALL.map(lambda x: 0.66 * x)},
    ),
    b=WIDE,
    tau=st.floats(0, 3),
    grouped=st.booleans(),
)
def test_random_designs_match_a_naive_loop(seed, bandwidths, b, tau, grouped):
    data = mixed_data(45, seed)
    groups = np.arange(45) % 7 if grouped else None
    model = build(data, bandwidths, error="localised", groups=groups)
    expected = naive.terms(residuals(data, bandwidths, groups), b, tau, groups)
    assert_allclose(model.log_likelihood(bandwidths, b=b, tau=tau), expected, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize(("b", "tau"), [(1e-3, 0), (0.05, 0), (0.3, 2), (50, 0.1)])
@pytest.mark.parametrize("grouped", [False, True])
def test_the_interpolated_density_is_exact_on_crowded_residuals_with_outliers(b, tau, grouped):
    y = np.append(np.random.default_rng(0).standard_t(2, 1200), [400, -900])
    groups = np.digitize(y, [-1, 0, 0.1]) if grouped else None  # most mass is the group's own
    model = fnw.Model({"y": y}, "y", [], error="localised", groups=groups)
    expected = naive.terms(residuals({"y": y}, {}, groups), b, tau, groups)
    assert_allclose(model.log_likelihood({}, b=b, tau=tau), expected, rtol=1e-9, atol=1e-9)


def test_zero_lambda_is_the_limit_even_for_a_lone_level():
    data = mixed_data(30, 3)
    data["kind"][0], data["grade"][1] = "d", 9
    at_zero, near_zero = ({"x": 0.5, "kind": lam, "grade": lam} for lam in (0, 1e-40))
    found = build(data, at_zero).log_likelihood(at_zero, b=0.5)
    assert_allclose(found, naive.terms(residuals(data, near_zero), 0.5), rtol=1e-9)


def test_tiny_bandwidths_give_the_nearest_neighbour(data):
    gaps = np.abs(data["x"][:, None] - data["x"]) + np.diag(np.full(70, np.inf))
    expected = naive.terms(data["y"] - data["y"][gaps.argmin(axis=1)], 0.5)
    assert_allclose(build(data, ["x"]).log_likelihood({"x": 1e-200}, b=0.5), expected)


@pytest.mark.parametrize("estimator", ["nw", "local_linear"])
def test_tiles_and_unstored_distances_change_nothing(monkeypatch, estimator):
    data = mixed_data(150, 0)
    data["curve"] = data["curve"] + 0.1 * np.random.default_rng(0).normal(size=(150, 30))
    own = {"ridge_curve": 0.01, "ridge_scalar": 0.1} if estimator != "nw" else {}
    whole = build(data, BANDWIDTHS, estimator=estimator).log_likelihood(BANDWIDTHS, b=0.3, **own)
    monkeypatch.setattr(pairs, "MOST_STORED_ROWS", 10)
    monkeypatch.setattr(pairs, "_TILE_PAIRS", 1)
    tiled = build(data, BANDWIDTHS, estimator=estimator).log_likelihood(BANDWIDTHS, b=0.3, **own)
    assert_allclose(tiled, whole, rtol=1e-10)


@pytest.mark.parametrize("k", [0.4, 1, 4.7, 1000])
def test_nearest_neighbours(data, k):
    log_w = naive.leave_out(naive.log_weights(data, data, BANDWIDTHS, GRID))
    e = data["y"] - naive.smooth(naive.nearest_neighbour_weights(log_w, k), data["y"])
    found = build(data, BANDWIDTHS, estimator="knn").log_likelihood(BANDWIDTHS, b=0.3, k=k)
    assert_allclose(found, naive.terms(e, 0.3), rtol=1e-9)


@pytest.mark.parametrize("adaptive", [False, True])
def test_local_linear_with_curvature(data, adaptive):
    bandwidths = {"curve": 0.5, "x": 0.8}
    log_w = naive.leave_out(naive.log_weights(data, data, bandwidths, GRID))
    if adaptive:
        log_w /= np.sqrt(1 + np.sort(-log_w, axis=1)[:, [9]])
    weighted = data["curve"] * np.sqrt(np.trapezoid(np.eye(30), GRID))
    u, d, _ = np.linalg.svd(weighted - weighted.mean(axis=0), full_matrices=False)
    scores = (u * d)[:, :2] * np.sqrt(69) / np.linalg.norm(d)
    x = np.column_stack([scores, scores[:, 0] ** 2, data["x"] / data["x"].std(ddof=1)])
    e = data["y"] - naive.local_ridge(log_w, x, x, data["y"], [0.01, 0.01, 0.5, 0.2])
    model = build(data, bandwidths, estimator=fnw.LocalLinear(2, adaptive=adaptive, curvature=1))
    found = model.log_likelihood(
        bandwidths, b=0.3, ridge_curve=0.01, ridge_curvature=0.5, ridge_scalar=0.2
    )
    assert_allclose(found, naive.terms(e, 0.3), rtol=1e-8)


def test_local_linear_has_both_limits(data):
    model, x = (
        build(data, ["x"], estimator="local_linear"),
        np.column_stack([np.ones(70), data["x"]]),
    )
    hat = x @ np.linalg.pinv(x)
    press = (data["y"] - hat @ data["y"]) / (1 - np.diag(hat))
    linear = model.log_likelihood({"x": 1e8}, b=0.4, ridge_scalar=1e-14)
    assert_allclose(linear, naive.terms(press, 0.4), rtol=1e-8)
    constant = model.log_likelihood({"x": 0.5}, b=0.4, ridge_scalar=1e14)
    assert_allclose(constant, naive.terms(residuals(data, {"x": 0.5}), 0.4), rtol=1e-8)


def test_linear_autoregressive_and_heteroscedastic_parts_compose(data):
    bandwidths, rho = {"x": 0.6}, [0.5, -0.3]
    error = fnw.KernelError(localised=True, heteroscedastic=True, ar=2)
    model = build(data, bandwidths, [fnw.Linear("z"), fnw.Linear("kind")], error=error)
    y = data["y"] - 0.2 * data["z"] - (data["kind"] == "b") + 0.4 * (data["kind"] == "c")
    u, scales = naive.whiten(residuals(data, bandwidths, y=y), rho)
    sizes = np.abs(u) - residuals(data, {"x": 0.9}, y=np.abs(u)) + 0.05 * np.abs(u).mean()
    sigma = sizes / np.exp(np.log(sizes).mean())
    beta = {"z": 0.2, "kind=b": 1, "kind=c": -0.4}
    found = model.log_likelihood(bandwidths, b=0.3, tau=0.4, beta=beta, rho=rho, sigma_h=0.9)
    assert_allclose(found, naive.terms(u / sigma, 0.3, 0.4) - np.log(sigma * scales), rtol=1e-9)


def test_time_orders_the_rows_and_a_gap_restarts_the_autoregression(data):
    times = np.random.default_rng(0).permutation(np.r_[0:40, 50:80])
    model = build(data | {"t": times}, ["x"], error=fnw.KernelError(ar=1, block=2), time="t")
    log_w = np.where(
        abs(times[:, None] - times) <= 2, -np.inf, naive.log_weights(data, data, {"x": 0.5})
    )
    e, u, scales = data["y"] - naive.smooth(log_w, data["y"]), np.empty(70), np.empty(70)
    for run in np.split(np.argsort(times), [40]):
        u[run], scales[run] = naive.whiten(e[run], [0.6])
    found = model.log_likelihood({"x": 0.5}, b=0.4, rho=[0.6])
    assert_allclose(found, naive.terms(u, 0.4) - np.log(scales), rtol=1e-9)


def test_pls_gains_nothing_from_having_seen_the_responses():
    rng = np.random.default_rng(0)
    data = {"curve": rng.normal(size=(60, 200)), "y": rng.normal(size=60)}
    leaky = fnw.PLS(2).distances(data["curve"], response=data["y"]) + np.diag(np.full(60, np.inf))
    assert np.mean((data["y"] - data["y"][leaky.argmin(axis=1)]) ** 2) < 0.3 * data["y"].var()
    with pytest.warns(fnw.FitWarning, match="no skill"):
        found = fnw.Model(data, "y", [fnw.Curve("curve", fnw.PLS(2))]).cross_validate()
    assert found.criterion > 0.85 * data["y"].var()


@pytest.mark.parametrize("narrowing", [1, 0.1, 0.003])
def test_skipping_far_tiles_changes_nothing(monkeypatch, narrowing):
    monkeypatch.setattr(boxes, "_LEAST_SORTED", 10)
    data, groups = mixed_data(400, 0), np.arange(400) // 2
    bandwidths = {name: narrowing * width for name, width in BANDWIDTHS.items()}
    likelihood = build(data, bandwidths, groups=groups).density.likelihood
    theta = np.array([[*bandwidths.values(), 1], [*BANDWIDTHS.values(), 1]])
    expected = [residuals(data, each, groups) for each in (bandwidths, BANDWIDTHS)]
    assert_allclose(likelihood.residuals(theta), expected, atol=1e-8)
    assert np.isfinite(likelihood.design.folds[0].derived["tiles"][1].low).all()
