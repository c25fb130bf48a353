"""The baselines against known truths and independent computations."""

import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.optimize import minimize
from scipy.stats import multivariate_normal
from sklearn.cross_decomposition import PLSRegression
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

from pymc_fnw.exceptions import DataError
from pymc_fnw.studies.baselines import METHODS
from pymc_fnw.studies.baselines.components import pcr_path
from pymc_fnw.studies.baselines.design_points import local_linear, select_points
from pymc_fnw.studies.baselines.pls import STRENGTHS, pls_path, smoothing_roots
from pymc_fnw.studies.baselines.problem import standardise
from pymc_fnw.studies.baselines.reml import reml
from pymc_fnw.studies.baselines.splines import Penalty, grid_basis, second_differences

GRID = np.linspace(0, 1, 30)
TRAIN = 120
NOISE = 0.1

every_method = pytest.mark.parametrize("number", METHODS)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def curves(rng):
    orders = np.arange(12)
    return rng.normal(size=(220, 12)) / (1 + orders) @ np.cos(np.pi * np.outer(orders, GRID))


@pytest.fixture
def index(curves):
    integral = curves @ np.sin(2 * np.pi * GRID)
    return integral / integral.std()


@pytest.fixture
def y(rng, index):
    return index + NOISE * rng.normal(size=len(index))


def error(number, curves, truth):
    """The root mean square distance from the truth on rows that the method has not seen."""
    noisy = truth[:TRAIN] + NOISE * np.random.default_rng(2).normal(size=TRAIN)
    prediction = METHODS[number][1](curves[:TRAIN], noisy, curves[TRAIN:])
    return np.sqrt(np.mean((prediction - truth[TRAIN:]) ** 2))


@pytest.mark.parametrize("number", range(1, 9))
def test_recovers_a_linear_functional(number, curves, index):
    assert error(number, curves, index) < NOISE / 2


@pytest.mark.parametrize("number", [5, 6])
def test_recovers_a_curved_link(number, curves, index):
    truth = 2 * np.tanh(1.5 * index)
    assert error(number, curves, truth) < NOISE < error(1, curves, truth) / 3


def test_adaptive_penalty_wins_on_a_narrow_peak(rng):
    curves = rng.normal(size=(400, 60))
    truth = curves @ np.exp(-(((np.linspace(0, 1, 60) - 0.2) / 0.04) ** 2)) / 5
    assert error(1, curves, truth) < 0.8 * error(2, curves, truth)


def test_design_points_finds_the_points_that_matter(rng):
    curves = rng.uniform(-1, 1, size=(220, 30))
    truth = 2 * curves[:, 7] ** 2 + np.sin(2 * curves[:, 21])
    noisy = truth + NOISE * rng.normal(size=220)
    assert set(select_points(standardise(curves, noisy, curves, None)).points) == {7, 21}
    assert error(13, curves, truth) < 0.2 * truth.std()


def test_design_points_deletes_a_proxy_that_entered_first(rng):
    curves = rng.normal(size=(150, 6))
    truth = curves[:, 1] + curves[:, 4]
    curves[:, 0] = truth + 0.5 * rng.normal(size=150)
    noisy = truth + NOISE * rng.normal(size=150)
    assert set(select_points(standardise(curves, noisy, curves, None)).points) == {1, 4}


def test_groups_stop_copies_from_vouching_for_each_other(rng):
    curves, noise = rng.normal(size=(30, 6)), rng.normal(size=30)
    rows = np.arange(30).repeat(4)
    leaky, honest = (
        select_points(standardise(curves[rows], noise[rows], curves, groups)).error
        for groups in (None, rows)
    )
    assert leaky < 0.1 < 0.7 < honest


@every_method
def test_units_do_not_matter(number, curves, y):
    method = METHODS[number][1]
    scaled = 1e-6 * (curves + 5 * GRID)
    np.testing.assert_allclose(
        method(scaled[:60], 1e3 * y[:60] + 7, scaled[200:], seed=3),
        1e3 * method(curves[:60], y[:60], curves[200:], seed=3) + 7,
        atol=0.1,
    )


@every_method
@pytest.mark.parametrize("case", ["few rows", "short grid", "rank one", "zero mean", "exact"])
def test_degenerate_data_still_give_a_good_fit(number, case, rng):
    level = rng.normal(size=10 if case == "few rows" else 40)
    grid = GRID[::6] if case == "short grid" else GRID
    curves = np.outer(level, np.sin(3 * grid))
    if case != "rank one":
        curves += 0.01 * rng.normal(size=curves.shape)
    if case == "zero mean":
        curves -= curves.mean(axis=1, keepdims=True)
    y = curves.sum(axis=1) if case == "exact" else level + 0.01 * rng.normal(size=len(level))
    np.testing.assert_allclose(METHODS[number][1](curves, y, curves), y, atol=0.2 * y.std())


@pytest.mark.parametrize("build", [Penalty.uniform, Penalty.adaptive])
def test_reml_maximises_the_density_of_the_error_contrasts(build, rng):
    design = grid_basis(80, 16)
    y = np.sin(12 * np.linspace(0, 1, 80) ** 2) + 0.2 * rng.normal(size=80)
    penalty = build(second_differences(16))
    contrasts = null_space((design @ np.vander(np.arange(16), 2)).T).T

    def gram(logs):
        return penalty.root.T @ np.diag(penalty.mixing @ np.exp(logs[1:])) @ penalty.root

    def deviance(logs):
        marginal = np.eye(80) + design @ np.linalg.pinv(gram(logs), 1e-13) @ design.T
        covariance = np.exp(logs[0]) * contrasts @ marginal @ contrasts.T
        return -multivariate_normal.logpdf(contrasts @ y, cov=covariance)

    start = np.full(1 + penalty.mixing.shape[1], -2.0)
    logs = minimize(deviance, start, jac="3-point", bounds=[(-16, 8)] * len(start), tol=1e-12).x
    expected = np.linalg.solve(design.T @ design + gram(logs), y @ design)
    np.testing.assert_allclose(design @ reml(design, y, penalty), design @ expected, atol=1e-3)


@pytest.mark.parametrize("count", [1, 3, 8])
def test_paths_match_scikit_learn(count, curves, y):
    peers = {
        pcr_path: make_pipeline(PCA(count), LinearRegression()),
        pls_path: PLSRegression(count, scale=False),
    }
    for path, peer in peers.items():
        np.testing.assert_allclose(
            path(curves[:TRAIN], y[:TRAIN], curves[TRAIN:])[:, count - 1],
            peer.fit(curves[:TRAIN], y[:TRAIN]).predict(curves[TRAIN:]),
            atol=1e-8,
        )


def test_penalised_pls_is_least_squares_on_the_preconditioned_krylov_space(curves, y):
    x, y = curves - curves.mean(axis=0), y - y.mean()
    differences = second_differences(30)
    smoother = np.linalg.inv(np.eye(30) + STRENGTHS[3] * differences.T @ differences)
    krylov = np.column_stack(
        [x @ np.linalg.matrix_power(smoother @ x.T @ x, k) @ smoother @ x.T @ y for k in range(3)]
    )
    span = np.linalg.qr(krylov)[0]
    smoothed = x @ smoothing_roots(30)[3]
    np.testing.assert_allclose(pls_path(smoothed, y, smoothed)[:, 2], span @ span.T @ y, atol=1e-7)


def test_local_linear_matches_weighted_least_squares(rng):
    x, y = rng.normal(size=(41, 2)), rng.normal(size=41)
    expected = []
    for row, point in enumerate(x):
        offsets, others = np.delete(x, row, axis=0) - point, np.delete(y, row)
        squares = (offsets**2).sum(axis=1)
        weights = (1 - squares / (1.001 * np.sort(squares)[19])).clip(0)
        expected.append(LinearRegression().fit(offsets, others, weights).intercept_)
    np.testing.assert_allclose(local_linear(x, y, x, 0.5, np.eye(41) > 0), expected, atol=1e-5)


def test_splits_keep_groups_whole(rng, curves, y):
    groups = 7 * rng.integers(-20, 20, size=len(y))
    problem = standardise(curves, y, curves, groups)
    folds = problem.folds(5)
    assert sorted(np.concatenate([held for _, held in folds])) == list(range(len(y)))
    for train, held in folds + problem.bootstraps(20):
        assert not set(groups[train]) & set(groups[held])
        assert {*train, *held} == set(range(len(y)))


@every_method
def test_refuses_bad_input(number, curves, y):
    method = METHODS[number][1]
    with pytest.raises(DataError, match="shapes"):
        method(curves, y, curves[0])
    with pytest.raises(DataError, match="groups must have shape"):
        method(curves, y, curves, groups=np.arange(3))
    with pytest.raises(DataError, match="new has missing"):
        method(curves, y, curves * np.nan)
    with pytest.raises(DataError, match="at least 10"):
        method(curves, y, curves, groups=np.arange(len(y)) % 3)
    with pytest.raises(DataError, match="must vary"):
        method(curves, np.ones_like(y), curves)
