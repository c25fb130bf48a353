"""A curve as the response, by its scores on the training responses' principal components."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.families.base import Family, Latent, Observed, Tilted
from pymc_fnw.families.normal import LOG_ROOT_2PI
from pymc_fnw.priors.distributions import LogNormal
from pymc_fnw.priors.parameters import Parameter, Values
from pymc_fnw.problem.choices import Choices
from pymc_fnw.regressors import Curve
from pymc_fnw.regressors.curve import CurveTerm
from pymc_fnw.regressors.semimetrics import L2
from pymc_fnw.runtime.decomposition import svd

_MOST_COMPONENTS, _LEFT = 6, 0.002  # each costs an inverse; the share of the variance left out


class CurveResponse(Family):
    """Each score is its own ``signal`` times a latent value, plus its own normal ``noise``.

    What the components leave out is normal noise, with the covariance that it has in training.
    """

    name, options = "curve", ("sample_weight",)

    def __init__(self, table: Table, response: str, choices: Choices) -> None:
        super().__init__(table, response, choices)
        self.term = CurveTerm(Curve(response, L2()), table, np.zeros(len(table)))

    def read(self, table: Table) -> np.ndarray:
        """Return the curves on the training grid, with their gaps bridged."""
        return self.term.values(table)

    def learn(self, rows: Observed, drivers: Sequence[str]) -> None:
        self.mean = rows.y.mean(axis=0)
        _, sizes, axes = svd((rows.y - self.mean) / np.sqrt(len(rows) - 1))
        axes *= np.where(axes @ np.arange(1.0, axes.shape[1] + 1) < 0, -1, 1)[:, None]
        enough = int(np.searchsorted(np.cumsum(sizes**2) / np.sum(sizes**2), 1 - _LEFT)) + 1
        self.columns = count = min(enough, _MOST_COMPONENTS)
        self.shapes, self.rest = np.split(sizes[:, None] * axes, [count])
        self.description = f"a curve of {len(self.mean)} points, in {count} components"
        self.parameters = [
            Parameter(name, prior, "component", str(k))
            for name, prior in [("noise", LogNormal(0.5, 1.5)), ("signal", LogNormal(1, 1))]
            for k in range(1, count + 1)
        ]

    def exact(self, rows: Observed) -> np.ndarray:
        return np.ones(len(rows), bool)

    def tilted(self, x: Values, rows: Observed, kinds: Any, latent: Latent) -> Tilted:
        reading = self._readings(x, rows)
        variance, error = reading.variance + latent.variance, reading.mean - latent.mean
        terms = np.log(x["signal"][..., None] ** 2 * variance) + error**2 / variance
        return Tilted(-np.sum(terms / 2 + LOG_ROOT_2PI, axis=-2), error / variance, 1 / variance)

    def sites(self, x: Values, rows: Observed, kinds: Any, latent: Latent) -> tuple[Any, Latent]:
        return self.tilted(x, rows, kinds, latent).log_z, self._readings(x, rows)

    def scores(self, x: Values, rows: Observed, kinds: Any, latent: Latent) -> np.ndarray:
        reading, (_, slope, curvature) = self._readings(x, rows), self.tilted(x, rows, 0, latent)
        by_noise = (slope**2 - curvature) * reading.variance
        by_signal = slope * reading.mean - by_noise - 1
        return np.vstack([by_noise / x["noise"][:, None], by_signal / x["signal"][:, None]])

    def expected(self, x: Values, rows: Observed, latent: Latent) -> np.ndarray:
        return self.mean + np.swapaxes(x["signal"][..., None] * latent.mean, 1, 2) @ self.shapes

    def scores_given(self, x: Values, rows: Observed, latent: Latent, noisy: bool) -> Latent:
        """Return the distribution of the responses' scores, or of their means'."""
        signal, noise = x["signal"][..., None], self._readings(x, rows).variance * noisy
        return Latent(signal * latent.mean, signal**2 * (latent.variance + noise))

    def effects(self, x: Values, effects: np.ndarray) -> np.ndarray:
        """Return the changes along the response's grid."""
        return self.shapes.T @ (x["signal"][..., None] * effects)

    def effect_coords(self) -> dict[str, Any]:
        return {self.term.axis[0]: self.term.grid}

    mean_coords = effect_coords

    def seen(self, table: Table) -> np.ndarray:
        """Mark the points of the grid at which each row's response was measured."""
        return self.term.seen(table)

    def draw(
        self, x: Values, rows: Observed, f: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        noisy = f + np.sqrt(self._readings(x, rows).variance) * rng.standard_normal(f.shape)
        rest = rng.standard_normal((len(f), len(rows), len(self.rest))) @ self.rest
        return self.expected(x, rows, Latent(noisy, 0 * f)) + rest

    def derived(self, x: dict[str, Any], other_variance: Any, math: Any = np) -> dict[str, Any]:
        """Return ``sigma``, the errors' standard deviation over all points."""
        own = x["noise"] ** 2 + x["signal"] ** 2 * other_variance[..., None]
        total = own @ np.sum(self.shapes**2, axis=1) + np.sum(self.rest**2)
        return {"sigma": (total / len(self.mean)) ** 0.5}

    def observe(self, name: str, x: dict[str, Any], rows: Observed, f: Any) -> None:
        import pymc as pm

        sigma = x["noise"][:, None] / np.sqrt(rows.weight)
        pm.Normal(name, x["signal"][:, None] * f, sigma, observed=self.scores_of(rows))

    def scores_of(self, rows: Observed) -> np.ndarray:
        """Return the (components, rows) scores of some responses."""
        return self.shapes @ (rows.y - self.mean).T / np.sum(self.shapes**2, axis=1)[:, None]

    def _readings(self, x: Values, rows: Observed) -> Latent:
        signal, weight = x["signal"][..., None], np.where(rows.weight > 0, rows.weight, 1)
        return Latent(self.scores_of(rows) / signal, (x["noise"][..., None] / signal) ** 2 / weight)
