"""Compare two sets of errors on the same rows."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from pymc_fnw.problem import Problem


class Gap(NamedTuple):
    """The log of one RMSE over another, with its standard error."""

    log_ratio: float
    se: float
    freedom: int

    @property
    def confidence(self) -> float:
        """One minus the p-value, against the first being no worse than the second."""
        return float(stdtr(self.freedom, self.log_ratio / max(self.se, 1e-12)))


def units(problem: Problem) -> np.ndarray:
    """Number the sets of rows that are about independent: the groups, or stretches of time."""
    if not (problem.error.ar or problem.block):
        return problem.groups
    rows = len(problem.y)
    length = min(max(2 * problem.block, round(rows ** (1 / 3))), rows // 2)
    found = stretches_of(problem, length)
    return found if found.max() >= (rows - 1) // length / 2 else problem.groups


def stretches_of(problem: Problem, length: float) -> np.ndarray:
    """Number stretches of about so many rows in time. A group stays whole, with its first row."""
    firsts = np.unique(problem.groups[np.argsort(problem.clock.ticks)], return_index=True)[1]
    return np.unique((firsts / length + 1e-9).astype(int)[problem.groups], return_inverse=True)[1]


def gap(worse: np.ndarray, better: np.ndarray, sets: np.ndarray) -> Gap:
    """Return how much larger the first errors are than the second."""
    tiny = 1e-12 * np.mean(worse**2 + better**2) + 1e-300
    first, second = worse**2 + tiny, better**2 + tiny
    pulls = np.bincount(
        np.unique(sets, return_inverse=True)[1], first / first.sum() - second / second.sum()
    )
    se = 0.5 * np.sqrt(len(pulls) / max(len(pulls) - 1, 1) * np.sum(pulls**2))
    return Gap(0.5 * float(np.log(first.sum() / second.sum())), float(se), len(pulls) - 1)


def clark_west(of_mean: np.ndarray, own: np.ndarray, sets: np.ndarray) -> float:
    """Return the confidence that predictions follow the response, by Clark and West's test.

    It asks whether they move the right way from the mean, which shows a weak trend sooner than
    comparing squared errors would.
    """
    products = of_mean * (of_mean - own)
    pulls = np.bincount(np.unique(sets, return_inverse=True)[1], products - products.mean())
    return float(stdtr(len(pulls) - 1, products.sum() / (np.sqrt(np.sum(pulls**2)) + 1e-300)))
