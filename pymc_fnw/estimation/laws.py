"""Laws for standardised errors, and the weight that each gives a row.

Every law is a mixture of normals, and beside it a small share of values that are simply wrong.
Given an error, each normal has a probability of having made it. The row's weight is then their mean
precision, and its pull is towards their mean: one step of the EM algorithm.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import gammaincinv

NORMAL, HEAVY, SKEWED, TWO_MODES = "normal", "heavy-tailed", "skewed", "two-peaked"
# Before it sees the errors, a law expects one wrong value in 200, as firmly as after 20 rows. If
# more than a fifth seem wrong, they are a part of the population.
_WRONG_SHARE, _PRIOR_ROWS, _MOST_WRONG = 0.005, 20, 0.2
_FREEDOMS = (5, 2.5, 1.5)
# Student's t is a normal whose precision has a gamma distribution. These quantiles cut that into
# parts, ever finer towards the low precisions that make the tails.
_CUTS = np.array([0, 0.003, 0.015, 0.06, 0.2, 0.55, 1])
_HEAVY_EVIDENCE = 1.0  # log units; normal errors show more about one time in twenty
_FREEDOM_A_ROW = 0.5  # a deviation that ignores the largest errors is less precise than one of all
_STEPS = 25  # of EM, whose later steps move no weight by much


class Residuals(NamedTuple):
    """Standardised errors, with what else a law needs to know of them."""

    z: np.ndarray
    log_wrong: np.ndarray  # the log density of each if its response were wrong
    shares: np.ndarray  # of an independent row: less than 1 in a group
    blur: np.ndarray  # the variance that each has besides the law's own


@dataclass(frozen=True, eq=False)
class Law:
    """A mixture of normals, and the share of wrong values beside it."""

    name: str
    shares: np.ndarray
    means: np.ndarray
    variances: np.ndarray
    wrong: float = 0.05
    log_likelihood: float = -np.inf

    def parts(self, z: np.ndarray, blur: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each error's log density if it is sound, and its probability of each normal."""
        variances = self.variances[:, None] + blur  # by normal first, which sums far quicker
        squares = (z - self.means[:, None]) ** 2 / variances
        joint = np.log(self.shares)[:, None] - 0.5 * (squares + np.log(2 * np.pi * variances))
        top = joint.max(axis=0)
        parts = np.exp(joint - top)
        total = parts.sum(axis=0)
        return top + np.log(total), (parts / total).T

    def log_density(self, errors: Residuals) -> np.ndarray:
        """Return each error's log density, whether it is sound or wrong."""
        sound = np.log(1 - self.wrong) + self.parts(errors.z, errors.blur)[0]
        return np.logaddexp(sound, np.log(self.wrong) + errors.log_wrong)

    def wrong_odds(self, errors: Residuals) -> np.ndarray:
        """Return the log odds that each response is wrong."""
        prior = np.log(self.wrong / (1 - self.wrong))
        z = errors.z
        if self.name == NORMAL:  # whose deviation is in doubt too, which Student's t allows for
            freedom = _FREEDOM_A_ROW * errors.shares.sum() * self.variances[0]
            z = self.means[0] + np.sqrt(freedom * np.log1p((z - self.means[0]) ** 2 / freedom))
        return prior + errors.log_wrong - self.parts(z, errors.blur)[0]

    def pull(self, errors: Residuals) -> tuple[np.ndarray, np.ndarray]:
        """Return each sound error's precision, and the part of it that the law does not explain."""
        precisions = self.parts(errors.z, errors.blur)[1] / (self.variances + errors.blur[:, None])
        total = precisions.sum(axis=1)
        return total, errors.z - precisions @ self.means / total + self.shares @ self.means


def normal(errors: Residuals) -> Law:
    """Fit a normal law."""
    return _scaled(NORMAL, np.ones(1), np.ones(1), errors)


def symmetric(errors: Residuals) -> Law:
    """Fit a normal law, or Student's t if the errors clearly prefer it."""
    precisions = (
        gammaincinv(freedom / 2, (_CUTS[1:] + _CUTS[:-1]) / 2) / (freedom / 2)
        for freedom in _FREEDOMS
    )
    heavy = _best([_scaled(HEAVY, np.diff(_CUTS), 1 / each, errors) for each in precisions])
    plain = normal(errors)
    return heavy if heavy.log_likelihood > plain.log_likelihood + _HEAVY_EVIDENCE else plain


def shaped(errors: Residuals) -> Law:
    """Fit two or three free normals. The log-likelihood is charged for their parameters, by BIC."""
    laws, z, count = [], errors.z, errors.shares.sum()
    for levels in [0.25, 0.75], [0.25, 0.65, 0.92], [0.08, 0.35, 0.75]:
        means = np.quantile(z, levels)
        variances = np.full(len(means), (np.ptp(means) / len(means)) ** 2 + 1e-12)
        law = _fitted(Law(SKEWED, np.ones(len(means)) / len(means), means, variances), errors, True)
        charge = 1.5 * (len(means) - 1) * np.log(count)
        laws.append(replace(law, log_likelihood=law.log_likelihood - charge))
    law = _best(laws)
    low, high = np.quantile(z, [0.1, 0.9])
    heights = law.parts(np.linspace(low, high, 50), np.zeros(50))[0]
    dip = np.minimum(np.maximum.accumulate(heights), np.maximum.accumulate(heights[::-1])[::-1])
    # A long tail is often fitted by a small peak of its own, which is no second mode.
    two = (
        np.max(dip - heights) > 0.3
        and abs(scipy.stats.skew(z.clip(*np.quantile(z, [0.02, 0.98])))) < 0.6
    )
    return replace(law, name=TWO_MODES if two else SKEWED)


def _best(laws: list[Law]) -> Law:
    return max(laws, key=lambda law: law.log_likelihood)


def _scaled(name: str, shares: np.ndarray, variances: np.ndarray, errors: Residuals) -> Law:
    """Fit the common centre and scale of normals whose relative variances are known."""
    centre = np.median(errors.z)
    # From the 80% point, since the median error can be 0 where many responses are equal.
    spread = np.quantile(np.abs(errors.z - centre), 0.8) / 1.28 + 1e-12
    return _fitted(Law(name, shares, centre + 0 * shares, spread**2 * variances), errors, False)


def _fitted(law: Law, errors: Residuals, free: bool) -> Law:
    z, count = errors.z[:, None], errors.shares.sum()
    for _ in range(2 * _STEPS if free else _STEPS):
        log_density, parts = law.parts(errors.z, errors.blur)
        both = np.log(1 - law.wrong) + log_density, np.log(law.wrong) + errors.log_wrong
        total = np.logaddexp(*both)
        mass = parts * (errors.shares * np.exp(both[0] - total))[:, None]
        sizes, sound = mass.sum(axis=0) + 1e-12, mass.sum() + 1e-12
        if free:
            own = law.variances / (law.variances + errors.blur[:, None])
            shares, means = (
                sizes / sizes.sum(),
                np.sum(mass * own * z, axis=0) / np.sum(mass * own + 1e-300, axis=0),
            )
            squares = np.sum(mass * ((own * (z - means)) ** 2 + (1 - own) * law.variances), axis=0)
            # Two rows' worth of the pooled variance keeps a normal from closing in on a few errors.
            variances = (squares + 2 * squares.sum() / sound) / (sizes + 2)
        else:
            shares, pulls = law.shares, mass / law.variances
            means = np.sum(pulls * z) / (pulls.sum() + 1e-300) + 0 * shares
            variances = law.variances * np.sum(pulls * (z - means) ** 2) / sound
        wrong = (count - sound + _PRIOR_ROWS * _WRONG_SHARE) / (count + _PRIOR_ROWS)
        gained = float(errors.shares @ total) - law.log_likelihood
        law = Law(
            law.name,
            shares,
            means,
            variances + 1e-24,
            min(wrong, _MOST_WRONG),
            float(errors.shares @ total),
        )
        if abs(gained) < 0.003:
            break
    return law
