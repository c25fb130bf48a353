"""Predictive distributions: mixtures, over draws, of a mean plus a scaled error density."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import logsumexp, ndtr

from pymc_fnw.exceptions import DataError, unknown
from pymc_fnw.likelihood.kernels import density, mixture
from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.likelihood.problem import NewRows, Problem
from pymc_fnw.results.record import Record
from pymc_fnw.runtime.arguments import whole
from pymc_fnw.runtime.progress import progress
from pymc_fnw.runtime.threads import map_chunks, threaded

_CHUNK_PAIRS = 2**19


class Component:
    """One model at some parameter values, with its training errors at each."""

    def __init__(self, problem: Problem, theta: np.ndarray, weight: float) -> None:
        self.problem, self.theta, self.weight = problem, theta, weight
        self.likelihood = problem.likelihood
        self.values = self.likelihood.space.split(theta)

    @cached_property
    def stages(self) -> list[np.ndarray]:
        """The (draws, n) errors: first the residuals, and last those with the kernel density."""
        parts = map_chunks(
            lambda run: self.likelihood.residuals(self.theta[run]), len(self.theta), 20
        )
        return self.likelihood.error.standardise(self.values, np.concatenate(parts))[0]

    def linear_part(self, new: NewRows, rows: slice) -> np.ndarray:
        """Return what the kernel's fit of the partial response lacks, as (draws, rows)."""
        centred = new.linear[:, rows] - self.likelihood.linear_centre
        return self.likelihood.centre + self.theta[:, self.likelihood.beta] @ centred

    def pairs(self, new: NewRows, rows: slice) -> Pairs:
        """Set some new rows against the training rows."""
        return Pairs(new.points.take(rows), self.likelihood.design.points)

    def regression(self, new: NewRows, rows: slice, pairs: Pairs) -> np.ndarray:
        """Return the fitted mean without any autoregressive part, as (draws, rows)."""
        likelihood = self.likelihood
        coefficients = likelihood.design.coefficients(self.theta[:, likelihood.bandwidths])
        y = likelihood.partial_response(self.theta)
        fitted = likelihood.estimator.estimate(pairs, coefficients, self.values, y)
        return fitted + self.linear_part(new, rows)

    def mean_and_scale(self, new: NewRows, rows: slice) -> tuple[np.ndarray, np.ndarray]:
        """Return some new rows' means, and the scales of their errors, as (draws, rows)."""
        pairs, error = self.pairs(new, rows), self.likelihood.error
        shift, scale = error.forecast(self.values, self.stages, pairs, new.horizons[rows])
        return self.regression(new, rows, pairs) + shift, scale


def components_of(record: Record, method: str, draws: int) -> list[Component]:
    """Share so many evenly thinned draws among the members, or take each one's mean."""
    if method not in ("posterior", "plugin"):
        raise unknown("method", method, ["posterior", "plugin"])
    components = []
    for member in record.predicting:
        theta = member.pooled
        count = min(len(theta), int(np.ceil(whole("draws", draws, 1) * member.weight)))
        kept = theta[((np.arange(count) + 0.5) * len(theta) / count).astype(int)]
        chosen = kept if method == "posterior" else theta.mean(axis=0, keepdims=True)
        components.append(Component(member.problem, chosen, member.weight))
    return components


def draw_shares(components: Sequence[Component]) -> np.ndarray:
    """Return the weight of each of the components' draws."""
    return np.concatenate([np.full(len(c.theta), c.weight / len(c.theta)) for c in components])


@dataclass(frozen=True, eq=False)
class Errors:
    """Each draw's kernel density: its centres and widths, (draws, n), and the draw's weight."""

    centres: np.ndarray
    widths: np.ndarray
    shares: np.ndarray

    @classmethod
    def of(cls, components: Sequence[Component]) -> "Errors":
        """Gather the components' draws."""
        with threaded():
            centres = [c.stages[-1] for c in components]
        widths = [c.likelihood.error.widths(c.values, c.stages[-1]) for c in components]
        return cls(np.concatenate(centres), np.concatenate(widths), draw_shares(components))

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

    def quantile_function(self, levels: Sequence[float]) -> Callable[..., np.ndarray]:
        """Return a function from (rows, draws) means and scales to (rows, levels) quantiles."""
        tables = self.tables
        own = [(float(q), mixture.own_quantiles(tables, float(q))) for q in levels]
        return lambda mean, scale: np.column_stack(
            [mixture.quantiles(tables, q, starts, mean, scale) for q, starts in own]
        )


def over_chunks(function: Callable[[slice], np.ndarray], rows: int, n: int) -> np.ndarray:
    """Stack a function's results on runs of rows, so that memory does not grow with rows × n."""
    chunk = int(np.clip(_CHUNK_PAIRS // n, 16, 512))
    with threaded(), progress("Predicting") as update:
        return np.concatenate(map_chunks(function, rows, chunk, update))


class Forecast:
    """The predictive distributions of some new rows."""

    def __init__(self, components: Sequence[Component], data: Any, response: bool = False) -> None:
        self.components = components
        self.new = [c.problem.new_rows(data, response) for c in components]
        self.table, self.errors = self.new[0].table, Errors.of(components)

    def map(self, function: Callable[[slice, np.ndarray, np.ndarray], np.ndarray]) -> np.ndarray:
        """Stack a function of some rows, and of their (rows, draws) means and scales."""

        def work(rows: slice) -> np.ndarray:
            parts = [
                c.mean_and_scale(n, rows) for c, n in zip(self.components, self.new, strict=True)
            ]
            if len(parts) > 1:
                # Each model's errors already hold its own mistakes. Keeping the spread between the
                # models' means as well would count those twice, so all are centred on the average.
                centres = np.array([mean.mean(axis=0) for mean, _ in parts])
                shifts = [c.weight for c in self.components] @ centres - centres
                parts = [
                    (mean + shift, scale)
                    for (mean, scale), shift in zip(parts, shifts, strict=True)
                ]
            mean, scale = (np.concatenate(part).T.copy() for part in zip(*parts, strict=True))
            lost = ~np.isfinite(mean + scale).all(axis=1)
            if lost.any():
                where = self.table.take(np.arange(rows.start, rows.stop)).name_rows(lost)
                raise DataError(f"The regressors of {where} are too large to use. Correct them.")
            return function(rows, mean, scale)

        return over_chunks(work, len(self.table), self.errors.centres.shape[1])

    def summarise(self, levels: Sequence[float]) -> np.ndarray:
        """Return each row's prediction, and after it the quantiles."""
        quantiles = self.errors.quantile_function(levels)
        return self.map(
            lambda _, mean, scale: np.column_stack(
                [mean @ self.errors.shares, quantiles(mean, scale)]
            )
        )

    def sample(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """Return (rows, size) draws. Each uses one value of the parameters for all rows."""
        errors, shape = self.errors, (len(self.table), size)
        draws = rng.choice(len(errors.shares), size, p=errors.shares / errors.shares.sum())
        kernels = rng.integers(errors.centres.shape[1], size=shape)
        z = rng.normal(errors.centres[draws, kernels], errors.widths[draws, kernels])
        return self.map(lambda rows, mean, scale: mean[:, draws] + scale[:, draws] * z[rows])
