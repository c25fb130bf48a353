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

# 1 is Bayes's rule for normal classes with one covariance.
_SHARPNESS = Parameter("sharpness", LogNormal(1, 0.7))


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
            [_SHARPNESS, *self.law],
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
        each = [sound, 0 * sound - np.log(len(self.labels))][: self.kinds]
        return np.array([own + self.log_shares(x)[..., k, None] for k, own in enumerate(each)])

    def probabilities(self, x: Values, rows: Observed, latent: Latent) -> np.ndarray:
        sound = np.exp(self.log_shares(x)[..., :1, None])
        return sound * np.exp(self._logs(x, latent)) + (1 - sound) / len(self.labels) + 1e-300

    def draw(self, x: Values, rows: Observed, f: np.ndarray, rng: np.random.Generator) -> Any:
        logs = self._logs(x, Latent(f, 0 * f))
        return np.argmax(logs + rng.gumbel(size=logs.shape), axis=-1)

    def effects(self, x: Values, effects: np.ndarray) -> np.ndarray:
        return self._slope(x) * ((self.codes[1:] - self.codes[0]) @ effects)

    def observe(self, name: str, x: dict[str, Any], rows: Observed, f: Any) -> None:
        import pymc as pm

        pm.Normal(
            name, f, x["noise"] / np.sqrt(rows.weight), observed=self.codes[rows.y.astype(int)].T
        )

    def _slope(self, x: Values) -> np.ndarray:
        return (x["sharpness"] / x["noise"] ** 2)[..., None, None]

    def _logs(self, x: Values, latent: Latent) -> np.ndarray:
        """Return (..., rows, labels) log probabilities, moderated for the scores' variance."""
        slope, sizes = self._slope(x), np.sum(self.codes**2, axis=1)
        variance = latent.variance.mean(axis=-2)[..., None]
        explained = np.maximum(1 - x["noise"][..., None, None] ** 2 - variance, 0)
        odds = np.swapaxes(latent.mean, -1, -2) @ self.codes.T - explained * sizes / 2
        gap = np.sum((self.codes[0] - self.codes[1]) ** 2)
        odds = odds * slope / np.sqrt(1 + np.pi / 8 * slope**2 * gap * variance)  # MacKay's rule
        return log_softmax(np.log(self.shares) + odds, axis=-1)

    def _readings(self, x: Values, rows: Observed) -> Latent:
        variance = x["noise"][..., None, None] ** 2 / np.where(rows.weight > 0, rows.weight, 1)
        return Latent(self.codes[rows.y.astype(int)].T, variance)
