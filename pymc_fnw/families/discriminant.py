"""Classes by discriminant analysis: a regression on the classes' scores, and then a softmax.

Where classes lie apart, the categorical likelihood is near 1 under any metric that parts them, and
so cannot choose among metrics. A regression on scores also asks how tight each class is. A score is
no normal variable, so that likelihood is a working one, and the softmax is learnt apart from it:
from the labels, given each row's left-out scores.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy
from scipy.special import log_softmax

from pymc_fnw.families.base import SILENT, Latent, Observed, Tilted
from pymc_fnw.families.categorical import Categorical
from pymc_fnw.families.normal import LOG_ROOT_2PI, NOISE
from pymc_fnw.priors.distributions import LogNormal
from pymc_fnw.priors.parameters import Parameter, Values

# With both at 1, the softmax is Bayes's rule for normal classes with one covariance. The first is
# vague, so that scores which fail on left-out rows can lose their say.
_SOFTMAX = Parameter("sharpness", LogNormal(1, 1.2)), Parameter("balance", LogNormal(1, 0.5))
# Rows of a class share their score exactly, so the working likelihood alone would take the noise to
# 0, and predict as the nearest neighbour does.
_LEAST_NOISE = 0.3
_SURELY = np.log(4)  # the log odds of being wrong, from which a label is no mere hard row


class Discriminant(Categorical):
    """The scores are the corners of a simplex, with mean 0 and variance 1 over the rows."""

    name, unit, most_draws, is_generative = "discriminant", 1.0, 1000, False
    parameters = (Parameter("noise", NOISE),)

    def learn(self, rows: Observed, drivers: Sequence[str]) -> None:
        """Learn the classes' shares, and from them the scores."""
        count = len(self.labels)
        sizes = np.bincount(rows.y.astype(int), minlength=count) + 0.5
        self.shares, self.columns, self.law = (
            sizes / sizes.sum(),
            count - 1,
            [*_SOFTMAX, *self.law],
        )
        corners = scipy.linalg.helmert(count).T
        corners -= self.shares @ corners
        self.codes = corners / np.sqrt(self.shares @ np.mean(corners**2, axis=1))
        self.description = self.description.replace(
            "categorical", "classes, by discriminant scores"
        )

    def exact(self, rows: Observed) -> np.ndarray:
        return np.ones(len(rows), bool)

    def tilted(self, x: Values, rows: Observed, kinds: Any, latent: Latent) -> Tilted:
        """Return the scores' normal density, in which a wrong label has no part."""
        reading, sound = self._readings(x, rows), kinds != self.wrong_kind
        variance, error = reading.variance + latent.variance, reading.mean - latent.mean
        log_z = -np.sum(np.log(variance) / 2 + error**2 / variance / 2 + LOG_ROOT_2PI, axis=-2)
        return Tilted(sound * log_z, sound * error / variance, sound / variance)

    def sites(self, x: Values, rows: Observed, kinds: Any, latent: Latent) -> tuple[Any, Latent]:
        (mean, variance), sound = self._readings(x, rows), kinds != self.wrong_kind
        sites = Latent(mean * sound, np.where(sound, variance, SILENT) + 0 * mean)
        return self.tilted(x, rows, kinds, latent).log_z, sites

    def by_kind(self, x: Values, rows: Observed, latent: Latent) -> np.ndarray:
        """Return the labels' own log probabilities, and not their scores' density."""
        sound = self._logs(x, latent)[..., np.arange(len(rows)), rows.y.astype(int)]
        if self.wrong_kind < 0:
            return sound[None]
        shares = self.log_shares(x)[..., None, :]
        sound, wrong = sound + shares[..., 0], shares[..., 1] - np.log(len(self.labels))
        is_sure, both = wrong - sound > _SURELY, np.logaddexp(sound, wrong)
        return np.array([np.where(is_sure, sound, both), np.where(is_sure, wrong, -SILENT)])

    def log_density(self, x: Values, rows: Observed, latent: Latent) -> np.ndarray:
        return np.logaddexp.reduce(self.by_kind(x, rows, latent), axis=0)

    def probabilities(self, x: Values, rows: Observed, latent: Latent) -> np.ndarray:
        sound = np.exp(self.log_shares(x)[..., :1, None])
        return sound * np.exp(self._logs(x, latent)) + (1 - sound) / len(self.labels) + 1e-300

    def draw(self, x: Values, rows: Observed, f: np.ndarray, rng: np.random.Generator) -> Any:
        logs = self._logs(x, Latent(f, 0 * f))
        return np.argmax(logs + rng.gumbel(size=logs.shape), axis=-1)

    def effects(self, x: Values, effects: np.ndarray) -> np.ndarray:
        slope = (x["sharpness"] / _variance(x))[..., None, None]
        return slope * ((self.codes[1:] - self.codes[0]) @ effects)

    def observe(self, name: str, x: dict[str, Any], rows: Observed, f: Any) -> None:
        import pymc as pm

        pm.Normal(
            name, f, (_variance(x) / rows.weight) ** 0.5, observed=self.codes[rows.y.astype(int)].T
        )

    def _logs(self, x: Values, latent: Latent) -> np.ndarray:
        """Return (..., rows, labels) log probabilities."""
        unexplained = _variance(x)[..., None, None] + latent.variance.mean(axis=-2)[..., None]
        sizes = np.maximum(1 - unexplained, 0) * np.sum(self.codes**2, axis=1) / 2
        odds = (
            np.swapaxes(latent.mean, -1, -2) @ self.codes.T - x["balance"][..., None, None] * sizes
        )
        odds *= x["sharpness"][..., None, None] / unexplained
        return log_softmax(np.log(self.shares) + odds, axis=-1)

    def _readings(self, x: Values, rows: Observed) -> Latent:
        variance = _variance(x)[..., None, None] * rows.noise_factors**2
        return Latent(self.codes[rows.y.astype(int)].T, variance)


def _variance(x: dict[str, Any]) -> Any:
    return x["noise"] ** 2 + _LEAST_NOISE**2
