"""Let the errors' law weigh the rows.

Leaving a row out gives a mean and a variance for its response, which is the cavity of expectation
propagation (Jylänki, Vanhatalo and Vehtari, 2011). A law is fitted to all the standardised errors,
and gives each row a weight. Kernel ridge is fitted again with those, and now and then tuned again,
until they settle. A row that is far from the others has a wide cavity, so a large error there does
not count against it.
"""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
import pandas as pd
from scipy.special import expit, log_ndtr

from pymc_fnw.estimation import laws
from pymc_fnw.estimation.least_squares import Optimum
from pymc_fnw.estimation.rows import IMPOSSIBLE, Rows
from pymc_fnw.estimation.spread import Spread, find_spread, ranked
from pymc_fnw.estimation.tuning import as_ridge, by_title, tune
from pymc_fnw.likelihood.leave_one_out import Likelihood
from pymc_fnw.likelihood.row_weights import RowWeights

_TUNINGS, _PASSES = 4, 5
_SETTLED = 0.025  # the mean change in the weights, and in the responses over the errors' deviation
# Log odds that a response is wrong. From 10% it has less say, and from 97% it has none and is
# named.
_DOUBTFUL, _CONVICTING = -2.2, 3.5
_SLIGHT = (
    0.03  # of the responses' spread; where there is hardly any noise, a smaller error is no slip
)
_FEWEST = 15  # independent rows; with fewer, errors have no law to speak of
_FEWEST_FOR_SHAPE = 50  # independent rows, for the five or more parameters of a shape
_SHAPE_HINT = -3.5  # log units of BIC, from which a shape is tried; normal errors have about -6.5
# What tails, and a shape, must gain on rows held out, in log units. A false shape does more harm.
_TAIL_EVIDENCE, _SHAPE_EVIDENCE, _FOLDS = 1.0, 3.0, 8
# A ratio of RMSEs. It refuses a shape that differs from row to row, as a bounded response's does.
_SHAPE_TOLERANCE = 1.02
_MANY = 200  # independent rows, of which a quarter can be spared as well as an eighth
_LEVEL_EVIDENCE = 3  # squared standard errors
_MOST_WEIGHT = 4.0  # of a quiet row, so that a few cannot decide the fit


class Use(IntEnum):
    """How much of the errors' law shapes the fit. With its tails comes any varying noise."""

    WRONG_VALUES, TAILS, SHAPE = range(3)


@dataclass(frozen=True, eq=False)
class Weighed:
    """Settled weights, and the kernel ridge fit that they were found with."""

    weights: RowWeights | None
    optimum: Optimum
    errors: np.ndarray  # of the given responses, each row left out
    log_densities: np.ndarray  # of those, under the law
    law: laws.Law
    use: Use
    varies: bool  # whether the errors' size follows some driver
    known: laws.Residuals  # what the law was fitted to
    level: float  # what the weighted fit lacks of the errors' mean


def weigh(
    likelihood: Likelihood, rows: Rows, drivers: np.ndarray, shaped: bool
) -> RowWeights | None:
    """Find the rows' weights, starting from the likelihood's own.

    Unless they are to be `shaped` by the errors' law, only wrong and censored values move them.
    """
    weigher = _Weigher(as_ridge(likelihood), rows, drivers)
    with np.errstate(all="ignore"):
        found = weigher.settle(likelihood.design.points.weights, None, Use.WRONG_VALUES)
        for use in (Use.TAILS, Use.SHAPE) * shaped:
            found = weigher.tried(found, use)
    return found.weights


class _Weigher:
    def __init__(
        self,
        likelihood: Likelihood,
        rows: Rows,
        drivers: np.ndarray,
        ranks: np.ndarray | None = None,
    ) -> None:
        self.ranks = ranked(drivers) if ranks is None else ranks
        self.start, self.rows, self.drivers = likelihood, rows, drivers
        self.log_wrong, self.shares = rows.log_wrong(), rows.shares * rows.exact
        self.judges = rows.robust and self.shares.sum() >= _FEWEST
        self.suspect, self.slight = self.judges | rows.far, _SLIGHT * rows.bulk()[1]
        # The scans of one sample share its response, and so are right or wrong together.
        self.values = pd.factorize(pd.MultiIndex.from_arrays([rows.groups, rows.y]))[0]

    def likelihood(self, weights: RowWeights | None) -> Likelihood:
        """Return the regression with these weights. Its error model is not used."""
        start = self.start
        return Likelihood(start.design.weighed(weights), self.rows.y, start.estimator, start.error)

    def settle(self, weights: RowWeights | None, optimum: Optimum | None, use: Use) -> Weighed:
        """Alternate between passes that weigh the rows, and tuning."""
        optimum = optimum or tune(self.likelihood(weights))
        for done in range(_TUNINGS):
            tuned_with = weights
            for _ in range(_PASSES):
                found, before = self._pass(self.likelihood(weights), optimum, use), weights
                weights = found.weights
                if _is_settled(before, weights):
                    break
            if _is_settled(tuned_with, weights) or done + 1 == _TUNINGS:
                break
            # The first optimum may be one that wrong values have made.
            start = by_title(self.start, optimum.theta) if done else None
            optimum = tune(self.likelihood(weights), start)
        return found

    def tried(self, found: Weighed, use: Use) -> Weighed:
        """Use more of the law, if the errors hint at that and rows held out bear it out."""
        if not self.hints_at(found, use):
            return found
        other = self.settle(found.weights, found.optimum, use)
        if other.weights is None or not self.holds_out(found, other):
            return found
        weights = replace(other.weights, working=other.weights.working + other.level)
        return replace(other, weights=weights)

    def hints_at(self, found: Weighed, use: Use) -> bool:
        """Tell whether the errors hint at tails or varying noise, or at a shape."""
        if use is Use.TAILS:
            return found.law.name == laws.HEAVY or found.varies
        enough = self.judges and self.shares.sum() >= _FEWEST_FOR_SHAPE
        if not enough or self.rows.heaped or self.rows.censored.any():
            return False
        return laws.shaped(found.known).log_likelihood - found.law.log_likelihood > _SHAPE_HINT

    def holds_out(self, plain: Weighed, other: Weighed) -> bool:
        """Tell whether more of the law still helps on rows that had no part in it.

        Leaving a row out is not enough here: the other rows' weights have seen it, which
        can make two peaks out of normal errors.
        """
        rows, n = self.rows, len(self.rows.y)
        start = plain.weights or RowWeights(rows.stated, np.ones(n), rows.y, np.ones(n))
        errors, log_densities = np.zeros((2, 2, n))
        folds = _FOLDS if self.shares.sum() < _MANY else _FOLDS // 2
        for fold in range(folds):
            out = rows.groups % folds == fold
            others = _Weigher(
                self.start, replace(rows, unused=rows.unused | out), self.drivers, self.ranks
            )
            for k, own in enumerate([plain, other]):
                weights: RowWeights | None = replace(
                    start, learnt=start.learnt * ~out, counts=start.counts * ~out
                )
                for _ in range(_PASSES if k else 1):
                    found = others._pass(others.likelihood(weights), own.optimum, own.use)
                    before, weights = weights, found.weights
                    if _is_settled(before, weights):
                        break
                errors[k, out], log_densities[k, out] = (
                    found.errors[out] - found.level,
                    found.log_densities[out],
                )
        sound = (start.counts == 1) & (other.weights.measured if other.weights else True)
        before, after = np.linalg.norm(errors[:, sound], axis=1)
        gain = (self.shares * sound) @ (log_densities[1] - log_densities[0])
        if other.use is Use.TAILS:
            return bool(gain > _TAIL_EVIDENCE)
        return bool(gain > _SHAPE_EVIDENCE and after < _SHAPE_TOLERANCE * before)

    def _pass(self, likelihood: Likelihood, optimum: Optimum, use: Use) -> Weighed:
        rows, shaped = self.rows, use is Use.SHAPE
        residuals, log_scale = likelihood.regress(optimum.theta[None])[0]
        mean, scale, blur = likelihood.observed - residuals, np.exp(log_scale), 0 * log_scale
        e, trusted = rows.y - mean, self.shares * (likelihood.counts > 0)
        drivers = np.column_stack([mean, self.drivers])
        adapts = self.judges and not rows.has_heaps
        spread = find_spread(drivers, e / scale, trusted, self.ranks) if adapts else Spread()
        varying = spread.scale(drivers, drivers)
        if shaped:  # a wide cavity blurs the law's peaks, and does not move them apart
            size = np.mean(((likelihood.y - mean) / scale) ** 2 * likelihood.learnt)
            own = scale**2 * rows.stated
            blur, scale = size * (own - own.min()) / varying**2, rows.stated**-0.5
        scale = scale * varying
        log_wrong = np.where(self.suspect & (np.abs(e) > self.slight), self.log_wrong, IMPOSSIBLE)
        errors = laws.Residuals(e / scale, log_wrong + np.log(scale), self.shares, blur)
        known = laws.Residuals(*(x[rows.exact] for x in errors))
        symmetric = laws.symmetric if adapts else laws.normal
        law = (laws.shaped if shaped else symmetric)(known)
        # A quiet region must not convict a row: the noise may only seem small for lack of that row.
        quiet = np.minimum(varying, 1)
        lenient = errors._replace(z=errors.z * quiet, log_wrong=errors.log_wrong - np.log(quiet))
        odds = (np.bincount(self.values, law.wrong_odds(lenient)) / np.bincount(self.values))[
            self.values
        ]
        sound = rows.exact & ((odds <= _CONVICTING) | ~self.suspect)
        precisions, pulls = law.pull(errors)
        # Where errors are larger, part of that is the fit's own error, which more say would mend.
        learnt = 1.0 if use is Use.WRONG_VALUES else precisions / varying
        learnt = learnt * np.where(self.suspect & (odds > _DOUBTFUL), expit(-odds), 1)
        learnt = np.minimum(learnt / np.median(learnt[sound]), _MOST_WEIGHT) * sound
        working = np.where(sound, mean + scale * pulls if shaped else rows.y, mean)
        counts, deviation = 1.0 * sound, float(np.sqrt(np.mean(errors.z[sound] ** 2))) + 1e-300
        log_densities, level = law.log_density(errors) - np.log(scale), 0.0
        if (limited := (rows.censored != 0) & ~rows.unused).any():
            sizes = (rows.censored * deviation * scale)[limited]
            log_densities[limited], counts[limited], pull = _censored(-e[limited] / sizes)
            learnt[limited], working[limited] = counts[limited], mean[limited] + sizes * pull
        elif law.name != laws.NORMAL and use is not Use.WRONG_VALUES:
            level = _level(e[sound], rows.stated[sound], trusted.sum(), shaped)
        plain = sound.all() and not shaped and np.allclose(learnt * rows.stated, 1)
        name = laws.NORMAL if use is Use.WRONG_VALUES else law.name
        weights = RowWeights(rows.stated, learnt, working, counts, deviation, name)
        return Weighed(
            None if plain else weights,
            optimum,
            e,
            log_densities,
            law,
            use,
            bool(spread.chosen),
            known,
            level,
        )


def _censored(beyond: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Match a normal to a limit that the mean passes by so many deviations.

    Returns the log chance of lying beyond it, the share of a measurement that this is worth, and
    how many deviations from the mean that measurement would lie.
    """
    log_chance = log_ndtr(beyond)
    ratio = np.exp(-0.5 * (beyond**2 + np.log(2 * np.pi)) - log_chance)
    information = np.clip(ratio * (ratio + beyond), 1e-4, 0.999)
    return log_chance, information, ratio / information


def _level(e: np.ndarray, stated: np.ndarray, count: float, shaped: bool) -> float:
    """Return what a weighted fit lacks of the mean. A symmetric law needs evidence of any."""
    level = float(np.average(e, weights=stated))
    doubt = 0.0 if shaped else _LEVEL_EVIDENCE * np.var(e) / count
    return level * max(0.0, 1 - doubt / (level**2 + 1e-300))


def _is_settled(before: RowWeights | None, after: RowWeights | None) -> bool:
    if before is None or after is None:
        return before is after
    moves = np.abs(after.working - before.working) * np.minimum(after.learnt, 1) / after.deviation
    change = max(np.mean(np.abs(after.learnt - before.learnt)), moves.mean())
    return np.array_equal(before.counts == 0, after.counts == 0) and change < _SETTLED
