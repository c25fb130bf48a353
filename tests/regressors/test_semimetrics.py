import numpy as np
import pytest
from examples import GRID, shapes
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from sklearn.cross_decomposition import PLSRegression

import pymc_fnw as fnw
from pymc_fnw.regressors.semimetrics.factors import Factors

RNG = np.random.default_rng(0)
UNEVEN = np.r_[2, np.sort(RNG.uniform(2, 5, 80)), 5]
NOISY = RNG.normal(size=(20, 30))


@pytest.mark.parametrize("order", range(5))
@pytest.mark.parametrize("grid", [UNEVEN, UNEVEN[::-1]], ids=["ascending", "descending"])
def test_derivatives_of_polynomials_are_exact(order, grid):
    polynomial = np.polynomial.Polynomial(np.linspace(1, -1, order + 3) + 0.3)
    integral = (polynomial.deriv(order) ** 2).integ()
    found = fnw.Derivative(order, 4).distances([polynomial(grid), 0 * grid], grid)
    assert_allclose(found[0, 1] ** 2, integral(5) - integral(2), rtol=1e-8)


def test_short_and_patchy_grids_get_fewer_knots():
    for grid in np.arange(6.0), np.r_[0:40, 80:120].astype(float):
        found = fnw.Derivative(2).distances([grid**2, grid], grid)
        assert_allclose(found[0, 1] ** 2, 4 * grid[-1])


def test_all_principal_components_are_l2():
    expected = np.sqrt(np.trapezoid((NOISY[:, None] - NOISY) ** 2, GRID**2))
    assert_allclose(fnw.L2().distances(NOISY, GRID**2), expected, atol=1e-12)
    assert_allclose(fnw.PCA(19).distances(NOISY, GRID**2), expected, atol=1e-12)
    assert (fnw.PCA(2).distances(NOISY, GRID**2) <= expected + 1e-12).all()


def test_pls_scores_are_scikit_learns():
    y = NOISY[:, 3] + NOISY[:, 9]
    weighted = NOISY * np.sqrt(np.trapezoid(np.eye(30), GRID))
    scores = PLSRegression(3, scale=False).fit(weighted, y).transform(weighted)
    assert_allclose(fnw.PLS(3).distances(NOISY, response=y), cdist(scores, scores), atol=1e-9)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_fourier(order):
    frequency = 2 * 2 * np.pi / 3
    found = fnw.Fourier(3, order).distances([1 + np.sin(frequency * UNEVEN), 0 * UNEVEN], UNEVEN)
    assert_allclose(found[0, 1] ** 2, 1.5 * frequency ** (2 * order) + 3 * (order == 0))


def test_snv_removes_scatter():
    first, other = shapes(np.array([[1, 2, 3], [3, 1, 0]]))
    found = fnw.SNV(fnw.Derivative(1)).distances([first, 5 + 3 * first, other])
    assert found[0, 1] < 1e-10 < 1 < found[0, 2]


def test_a_users_own_semimetric_is_one_small_class(data):
    class Peak(fnw.SemiMetric):
        def learn(self, curves, grid, response):
            return lambda new: new.max(axis=1, keepdims=True)

    own = fnw.Model(data, "y", [fnw.Curve("curve", Peak())]).log_likelihood({"curve": 0.3}, b=0.5)
    scalar = fnw.Model(data | {"peak": data["curve"].max(axis=1)}, "y", ["peak"])
    assert_allclose(own, scalar.log_likelihood({"peak": 0.3}, b=0.5))


def test_components_survive_a_failure_of_the_quick_svd(monkeypatch):
    curves, grid = np.random.default_rng(0).normal(size=(12, 9)), np.linspace(0, 1, 9)
    expected = fnw.PCA(3).distances(curves, grid)

    def fail(*arguments, **options):
        raise np.linalg.LinAlgError("SVD did not converge")

    monkeypatch.setattr(np.linalg, "svd", fail)
    np.testing.assert_allclose(fnw.PCA(3).distances(curves, grid), expected, atol=1e-12)


def test_factors_are_the_constituents_on_an_equal_footing():
    rng = np.random.default_rng(0)
    amounts, pure = rng.normal(size=(200, 3)), rng.normal(size=(3, 80))
    noise = 0.01 * rng.normal(size=(200, 80))
    curves, grid = amounts * [10, 1, 0.1] @ pure + noise, np.arange(80.0)
    features = Factors().learn(curves, grid, np.zeros(200))(curves)
    assert features.shape == (200, 3)
    assert np.corrcoef(*(cdist(x, x).ravel() for x in (features, amounts)))[0, 1] > 0.97
    with pytest.raises(fnw.DataError, match="stands out from the noise"):
        Factors().learn(noise, grid, np.zeros(200))
