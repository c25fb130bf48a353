from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from pymc_fnw.posterior.density import Evaluation
from pymc_fnw.samplers.auto.moves import Moves
from pymc_fnw.samplers.auto.scouts import scout
from pymc_fnw.samplers.proposals.mixture import fit_mixture

PEAK = np.array([2.0, -1.5, 0.5, 1.0])
NARROW = 0.03**2 * (np.eye(4) + 3)


def scouted(parts, seed, edge=np.inf):
    """Scout a sum of (mass, mean, covariance) normals, from draws of the standard one alone."""

    def log_density(u):
        logp = [np.log(mass) + multivariate_normal(*shape).logpdf(u) for mass, *shape in parts]
        return np.where(u[:, 0] < edge, logsumexp(logp, axis=0), -np.inf)

    def evaluate(u):
        return Evaluation(u, log_density(u), np.zeros((len(u), 0)), np.zeros((len(u), 0)))

    rng = np.random.default_rng(seed)
    u = rng.standard_normal((2000, 4))
    u = u[u[:, 0] < edge]
    target = SimpleNamespace(evaluate=evaluate, log_density=log_density)
    return scout(Moves(target, fit_mixture(u, rng)), evaluate(u), rng)


@pytest.mark.parametrize("seed", range(3))
def test_scouts_find_the_place_shape_and_mass_of_a_narrow_mode(seed):
    parts = [(1, np.zeros(4), 1), (0.01, PEAK, 0.4**2), (0.3, PEAK, NARROW)]
    peaks, missed = scouted(parts, seed)
    top = peaks.weights.argmax()
    assert missed == pytest.approx(0.3, rel=0.35)
    np.testing.assert_allclose(peaks.centres[top], PEAK, atol=0.01)
    np.testing.assert_allclose(peaks.roots[top] @ peaks.roots[top].T, NARROW, rtol=0.05)


@pytest.mark.parametrize("edge", [np.inf, 0.0])
def test_scouts_report_little_where_nothing_is_missed_even_at_a_cliff(edge):
    assert scouted([(1, np.zeros(4), 1)], 0, edge)[1] < 0.01
