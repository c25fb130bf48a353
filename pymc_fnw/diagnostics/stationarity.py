"""Geweke's and Heidelberger and Welch's tests of a whole fit, at one shared level."""

from typing import Any, NamedTuple

import numpy as np
import scipy
from scipy.special import stdtr

from pymc_fnw.diagnostics import coda

_LEVEL = 0.05  # for all of a fit's tests together


class Stationarity(NamedTuple):
    """The tests of one parameter's worst chain, and what they find."""

    geweke_z: float
    geweke_p: float
    heidelberger_welch_p: float
    faults: list[str]


def level_of(chains: int, parameters: int) -> float:
    """Return each test's level, by Bonferroni's rule."""
    return _LEVEL / (2 * chains * parameters)


def drift(draws: np.ndarray, level: float) -> Stationarity:
    """Test one parameter's (chain, draw) values, on the log scale if they are positive."""
    x, length = coda.tested_scale(draws), draws.shape[1]
    z = max(coda.geweke(x), key=abs)
    p = geweke_p(z, length)
    # A chain's start may by chance miss a long tail. A real drift shows in the ranks too.
    p = max(
        p, geweke_p(max(coda.geweke(scipy.stats.rankdata(x).reshape(x.shape)), key=abs), length)
    )
    stationarity = coda.heidelberger_welch(x, alpha=level)
    faults = ["a chain's start and end differ"] * bool(p < level)
    faults += ["a chain drifts"] * (not stationarity.stationary.all())
    return Stationarity(z, p, stationarity.p_value.min(), faults)


def is_stationary(theta: np.ndarray) -> bool:
    """Tell whether (chain, draw, parameter) values pass every test."""
    level = level_of(len(theta), theta.shape[2])
    return not any(drift(x, level).faults for x in np.moveaxis(theta, 2, 0))


def geweke_p(z: Any, draws: int) -> Any:
    """Return the two-sided p-value, by Student's t.

    The variance of a chain's first tenth is itself estimated, so a normal reference rejects about
    five times too often in the far tail. The degrees of freedom were fitted by simulation.
    """
    return 2 * stdtr(max(draws / 70, 3), -abs(z))
