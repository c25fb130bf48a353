"""Fit a link to scores that are given, and find the labels that it takes for wrong."""

from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import softmax

from pymc_fnw.estimation.tuning import as_ridge, by_title, tune
from pymc_fnw.likelihood.classes import ClassLikelihood, Link
from pymc_fnw.likelihood.row_weights import RowWeights
from pymc_fnw.priors.joint import JointPrior, Priors
from pymc_fnw.priors.parameters import Space, Values

_STEP = 1e-4
_TRIALS, _DRAWS = 128, 16  # the link has few parameters, and only their average is used
_WIDER = 1.2  # than the Laplace approximation, so that the trials reach the posterior's tails
# The chance that a label is wrong, from which it has no say. A hard but sound row seldom passes it.
_SURELY_WRONG = 0.8
# Real classes have heavier tails than the link's. For each sound row that is nearly classified
# rightly, about so many more are missed by far.
_FAR_MISSES = 0.25
_EM_STEPS = 10
_SUSPECT = 0.1  # a label with a lower probability is judged by a link that it had no part in
_MOST_WRONG = 0.25  # of a class; more are no slips, but a part of it that the fit has missed
_ROUNDS = 3  # a wrong label that is set aside can show another beside it


class Calibration(NamedTuple):
    """A link, with draws of its parameters."""

    link: Link
    values: Values

    def probabilities(self, scores: np.ndarray, linear: np.ndarray | None = None) -> np.ndarray:
        """Turn (classes, rows) scores into probabilities, averaged over the draws."""
        return self.link.probabilities(self.values, scores[None], linear).mean(axis=0)


def calibrated(link: Link, scores: np.ndarray, groups: np.ndarray) -> Calibration:
    """Draw the link's parameters, by importance sampling from their Laplace approximation."""
    space, prior = Space(link.parameters), JointPrior.resolve(Priors(), link.parameters, 1.0)
    shares = np.bincount(groups)[groups] ** -0.5  # the rows of a group are not independent
    steps = _STEP * np.eye(len(space))

    def log_prior(u: np.ndarray) -> np.ndarray:
        theta, log_slopes = prior.axes.constrain(u)
        return prior.logpdf(theta) + log_slopes.sum(axis=1)

    def log_density(u: np.ndarray) -> np.ndarray:
        values = space.split(prior.axes.constrain(u)[0])
        return link.log_terms(values, scores[None]) @ shares + log_prior(u)

    def slope(u: np.ndarray) -> np.ndarray:
        (theta, log_slopes), gradient = prior.axes.constrain(u), np.zeros(len(u))
        link.pullback(space.split(theta), scores, shares, space.split(gradient))
        own = (log_prior(u + steps) - log_prior(u - steps)) / (2 * _STEP)
        return -gradient * np.exp(log_slopes) - own

    start = prior.axes.unconstrain(prior.quantile(np.full(len(space), 0.5)))
    bounds = np.column_stack([start - 20, start + 20])  # far beyond the priors' mass
    peak = scipy.optimize.minimize(
        lambda u: -log_density(u[None])[0], start, jac=slope, bounds=bounds
    ).x
    bend = (np.array([slope(u) for u in peak + steps]) - slope(peak)) / _STEP
    sizes, axes = np.linalg.eigh((bend + bend.T) / 2)
    z = np.random.default_rng(0).standard_normal((_TRIALS // 2, len(space)))
    z = np.vstack([z, -z])
    u = peak + _WIDER * (z / np.sqrt(np.maximum(sizes, 0.1))) @ axes.T  # no prior is flatter
    logp = np.concatenate([log_density(part) for part in np.split(u, _TRIALS // _DRAWS)])
    weights = softmax(logp + 0.5 * np.sum(z**2, axis=1))
    picks = np.searchsorted(np.cumsum(weights), (np.arange(_DRAWS) + 0.5) / _DRAWS)
    return Calibration(link, space.split(prior.axes.constrain(u[picks])[0]))


def surely_wrong(link: Link, scores: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Mark the training rows whose label was surely drawn at random, from (classes, n) scores.

    Where the classes lie well apart, a blunt link explains a few wrong labels as well as their
    being wrong does. So the suspects are judged by the sharpness that the other rows show.
    """
    whole = calibrated(link, scores, groups)
    own = link.of_own_class(whole.probabilities(scores))
    suspect = (own < _SUSPECT) & (link.weights > 0)
    if not suspect.any():
        return suspect
    values = calibrated(link.without(suspect), scores, groups).values
    sound = link.of_own_class(link.sound(values, scores[None]).mean(axis=0))
    near_misses = np.sum((own >= _SUSPECT) & (own < 0.5) & (link.weights > 0))
    chance, rows = suspect * 1.0, np.count_nonzero(link.weights)
    for _ in range(_EM_STEPS):  # the share of wrong labels, and which they are, tell of each other
        share = (chance.sum() - _FAR_MISSES * near_misses) / rows
        by_chance = max(share / (link.count - 1), whole.values["mislabelled"].mean() / link.count)
        chance = suspect * by_chance / (by_chance + sound + 1e-300)
    return chance > _SURELY_WRONG


def weigh_labels(
    likelihood: ClassLikelihood,
    given: RowWeights | None,
    groups: np.ndarray,
) -> RowWeights | None:
    """Take the say from rows whose label is surely wrong, as kernel ridge judges it.

    `given` holds the weights that need no fit. A wrong label still counts in the link, so the
    probabilities are those of the labels as they are recorded.
    """
    coding, ones = likelihood.coding, np.ones(len(groups))
    plain = given or RowWeights(ones, ones, coding.codes * 1.0, ones)
    ridge, weights = as_ridge(likelihood), likelihood.design.points.weights
    start = None
    for _ in range(_ROUNDS):
        ridge = ridge.on(ridge.design.weighed(weights))
        found = tune(ridge, start)
        start, scores = by_title(ridge, found.theta), coding.scores(ridge.y - found.residuals)
        wrong = surely_wrong(coding.link(ridge.design), scores, groups)
        are_slips = np.bincount(coding.codes, wrong) <= _MOST_WRONG * np.bincount(coding.codes)
        wrong &= are_slips[coding.codes]
        counts = plain.counts * ~wrong
        if np.array_equal(counts, ridge.counts):
            break
        weights = RowWeights(plain.stated, counts, plain.working, counts) if wrong.any() else given
    return weights
