"""The kernel density of the errors, mixed over draws."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import logsumexp, ndtr

from pymc_fnw.likelihood.errors.densities import widths
from pymc_fnw.likelihood.kernels import density, mixture
from pymc_fnw.problem.transforms import Transform
from pymc_fnw.results.paper.components import Component, draw_shares
from pymc_fnw.runtime.threads import map_chunks, threaded

_STRATA = 64


@dataclass(frozen=True, eq=False)
class Errors:
    """Each draw's kernel density: its centres and widths, (draws, n), and the draw's weight."""

    centres: np.ndarray
    widths: np.ndarray
    shares: np.ndarray
    _brackets: dict[float, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, components: Sequence[Component]) -> "Errors":
        """Gather the components' draws."""
        centres = [c.standardised[0][-1].compress(c.problem.measured, 1) for c in components]
        own = [widths(c.values, z) for c, z in zip(components, centres, strict=True)]
        return cls(np.concatenate(centres), np.concatenate(own), draw_shares(components))

    @cached_property
    def tables(self) -> mixture.Tables:
        """The draws' CDFs, tabulated."""
        with threaded():
            parts = map_chunks(
                lambda run: mixture.tabulate(self.centres[run.start], self.widths[run.start]),
                len(self.shares),
                1,
            )
        edges = np.cumsum([0, *(len(part[0]) for part in parts)])
        knots, cdf, pdf = map(np.concatenate, zip(*parts, strict=True))
        return mixture.Tables(knots, cdf, pdf, edges, self.shares)

    def log_density_by_draw(self, x: np.ndarray, scale: Any = 1.0) -> np.ndarray:
        """Return each draw's exact log density of errors x, which broadcast to (draws, points)."""
        z = np.ascontiguousarray(x / scale + np.zeros((len(self.shares), 1)))
        return density.log_density(z, self.centres, self.widths) - np.log(scale)

    def log_density(self, x: np.ndarray, scale: Any = 1.0) -> np.ndarray:
        """Return the exact log density, averaged over the draws."""
        return logsumexp(self.log_density_by_draw(x, scale), axis=0, b=self.shares[:, None])

    def cdf(self, x: np.ndarray, scale: Any = 1.0) -> np.ndarray:
        """Return the exact CDF, averaged over the draws."""
        z, total = x / scale + np.zeros((len(self.shares), 1)), np.zeros(len(x))
        for draw, share in enumerate(self.shares):
            total += share * ndtr((z[draw, :, None] - self.centres[draw]) / self.widths[draw]).mean(
                1
            )
        return np.minimum(total, 1)

    def quantiles(self, levels: Sequence[float], mean: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """Return (rows, levels) quantiles, from (rows, draws) means and scales."""
        for q in levels:
            if q not in self._brackets:
                self._brackets[q] = mixture.brackets(self.tables, float(q))
        found = [
            mixture.quantiles(self.tables, float(q), self._brackets[q], mean, scale) for q in levels
        ]
        return np.column_stack(found)

    def among(self, rows: np.ndarray) -> "Errors":
        """Return the density of some rows' errors alone."""
        return Errors(self.centres.compress(rows, 1), self.widths.compress(rows, 1), self.shares)

    def expected(self, transform: Transform, mean: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """Return the rows' mean response on its own scale, from (rows, draws) means and scales.

        Undoing a transform of the mean would give about the median. So it is undone for the mean
        plus each error, and those are averaged (Duan's smearing).
        """
        if transform.name is None:
            return mean @ self.shares
        errors, sizes = self._strata
        return transform.back(mean[..., None] + scale[..., None] * errors) @ sizes @ self.shares

    @cached_property
    def _strata(self) -> tuple[np.ndarray, np.ndarray]:
        ranked = np.sort(self.centres - self.centres.mean(axis=1, keepdims=True), axis=1)
        parts = np.array_split(ranked, min(_STRATA, ranked.shape[1]), axis=1)
        sizes = np.array([part.shape[1] for part in parts]) / ranked.shape[1]
        return np.column_stack([part.mean(axis=1) for part in parts]), sizes
