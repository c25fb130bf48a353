"""From the classes' scores to their probabilities.

    probability = (1 - mislabelled) * softmax(logits) + mislabelled / classes

A weighted mean of indicators is a probability already, and its log is the logit. With
Nadaraya–Watson, that is Ferraty and Vieu's (2003) classifier. Other estimators' scores can leave
[0, 1], and their logit is `sharpness * score + balance * log(the class's share of the rows)`.
Linear regressors add to either, as in a multinomial logit against the first class.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import softmax

from pymc_fnw.priors.distributions import LogNormal, Normal
from pymc_fnw.priors.parameters import Parameter, Values

# Scores of 1 and 0 then give odds of 400 to 1. Where the classes do not overlap, the likelihood
# wants no end of sharpness, and this prior alone says how sure the probabilities are.
_SHARPNESS = Parameter("sharpness", LogNormal(6, 1), guess=6)
_BALANCE = Parameter("balance", Normal(1), guess=1, lower=-np.inf)
# About one label in 300 is taken to be drawn at random, and one in ten would be no great surprise.
_MISLABELLED = Parameter("mislabelled", LogNormal(0.003, 1.5), guess=0.003, upper=0.5)
_TINY = 1e-12  # keeps the log of a score of 0 finite


class Link:
    """The second stage, for rows with these classes and these weights in the likelihood.

    `effects` describes the (q, n) `linear` columns, and `of_means` tells whether the scores are
    weighted means.
    """

    def __init__(
        self,
        labels: Sequence[Any],
        codes: np.ndarray,
        weights: np.ndarray,
        linear: np.ndarray,
        effects: Sequence[Parameter],
        of_means: bool,
    ) -> None:
        self.codes, self.weights, self.of_means, self.count = codes, weights, of_means, len(labels)
        self._centre = linear.mean(axis=1, keepdims=True)
        self.linear = linear
        sizes = np.log(np.bincount(codes, weights, self.count) + 0.5)
        self._log_shares = (sizes - sizes.mean())[:, None]
        own = [] if of_means else [_SHARPNESS, *[_BALANCE] * bool(np.ptp(sizes) > 1e-9)]
        own += [
            replace(p, name="log_odds", label=f"{p.label} for {label}")
            for label in labels[1:]
            for p in effects
        ]
        self.parameters = [*own, _MISLABELLED]

    def without(self, rows: np.ndarray) -> "Link":
        """Return the link in whose likelihood the marked rows have no part."""
        rest = copy(self)
        rest.weights = self.weights * ~rows
        return rest

    def sound(
        self, values: Values, scores: np.ndarray, linear: np.ndarray | None = None
    ) -> np.ndarray:
        """Turn (batch, classes, rows) scores into the probabilities, were no label wrong."""
        if self.of_means:
            logits = np.log(np.maximum(scores, 0) + _TINY)
        else:
            logits = values["sharpness"][:, None, None] * scores
            if "balance" in values:
                logits = logits + values["balance"][:, None, None] * self._log_shares
        if "log_odds" in values:
            slopes = values["log_odds"].reshape(-1, self.count - 1, len(self.linear))
            moves = slopes @ ((self.linear if linear is None else linear) - self._centre)
            logits = logits + np.pad(moves, [(0, 0), (1, 0), (0, 0)])
        return softmax(logits, axis=1)

    def probabilities(
        self, values: Values, scores: np.ndarray, linear: np.ndarray | None = None
    ) -> np.ndarray:
        """Return the probabilities of the training rows, or of rows with other `linear` columns."""
        wrong = values["mislabelled"][:, None, None]
        return (1 - wrong) * self.sound(values, scores, linear) + wrong / self.count

    def log_terms(self, values: Values, scores: np.ndarray) -> np.ndarray:
        """Return the (batch, n) terms of the log-likelihood."""
        return self.weights * np.log(self.of_own_class(self.probabilities(values, scores)))

    def of_own_class(self, by_class: np.ndarray) -> np.ndarray:
        """Pick each training row's own class from a (..., classes, n) array."""
        return by_class[..., self.codes, np.arange(len(self.codes))]

    def pullback(
        self, values: Values, scores: np.ndarray, cotangent: np.ndarray, gradient: Values
    ) -> np.ndarray:
        """Return the cotangent of the scores at one value, and add the rest to `gradient`."""
        sound = self.sound({k: np.asarray(x)[None] for k, x in values.items()}, scores[None])[0]
        own, wrong = self.of_own_class(sound), values["mislabelled"]
        d_own = cotangent * self.weights / ((1 - wrong) * own + wrong / self.count)
        gradient["mislabelled"] += d_own @ (1 / self.count - own)
        is_own = self.codes == np.arange(self.count)[:, None]
        d_logits = d_own * (1 - wrong) * own * (is_own - sound)
        if "log_odds" in values:
            gradient["log_odds"] += (d_logits[1:] @ (self.linear - self._centre).T).ravel()
        if self.of_means:
            return d_logits / (np.maximum(scores, 0) + _TINY)
        gradient["sharpness"] += np.vdot(d_logits, scores)
        if "balance" in values:
            gradient["balance"] += np.sum(d_logits * self._log_shares)
        return values["sharpness"] * d_logits
