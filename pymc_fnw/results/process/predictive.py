"""The predictive distribution of some rows, from which every number about them is read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import logsumexp, ndtri

from pymc_fnw.families import Latent, Observed
from pymc_fnw.priors.parameters import Values
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.record import remembered
from pymc_fnw.runtime.threads import limited
from pymc_fnw.samplers.process.running import left_out_weights, log_terms

_LEFT_OUT_WORK = 6e4  # draws × rows of a leave-one-out forecast
_POINTS = 1200  # at which the distribution of a mean is read, over all draws


@dataclass(frozen=True, eq=False)
class Predictive:
    """At each draw, a row's latent values are normal, and the family gives its response."""

    family: Any
    x: Values  # each (draws, ...)
    rows: Observed
    latent: Latent  # (draws, columns, rows)
    weights: np.ndarray  # (draws, rows), which add up to 1 for each row

    def take(self, rows: Any) -> "Predictive":
        """Return the distribution of some of the rows."""
        latent = Latent(*(part[..., rows] for part in self.latent))
        return replace(
            self, rows=self.rows.take(rows), latent=latent, weights=self.weights[:, rows]
        )

    def averaged(self, values: np.ndarray) -> np.ndarray:
        """Average (draws, rows, ...) values over the draws."""
        return np.einsum("dr,dr...->r...", self.weights, values)

    @cached_property
    def expected(self) -> np.ndarray:
        """Each row's mean: a number, the labels' probabilities, or a curve."""
        own = self.pooled if hasattr(self.family, "labels") else self
        return own.averaged(own.family.expected(own.x, own.rows, own.latent))

    def given(self, y: np.ndarray) -> "Predictive":
        """Return the same distribution, with other responses."""
        return replace(self, rows=self.rows.at(y))

    def log_density(self) -> np.ndarray:
        """Return that of each row's response, or for a censored one its log probability."""
        own = self.pooled
        return logsumexp(own.family.log_density(own.x, own.rows, own.latent), 0, own.weights)

    def cdf(self, y: np.ndarray) -> np.ndarray:
        """Return the probability of at most one value for each row, which may be infinite."""
        own, inside = self.pooled, self.family.within(self.rows, y)
        found = own.averaged(own.family.cdf(own.x, own.rows.at(np.nan_to_num(inside)), own.latent))
        return np.where(np.isnan(inside), y > 0, found)

    def quantiles(self, levels: Sequence[float]) -> np.ndarray:
        """Return the (rows, levels) quantiles."""
        own = self.pooled
        each = (own.family.quantile(own.x, own.rows, own.latent, own.weights, q) for q in levels)
        return np.column_stack(list(each))

    def of_mean(self, levels: Sequence[float], reduce: Callable[..., Any] = np.asarray) -> Any:
        """Return the (levels, ...) quantiles of the rows' true means, or of what `reduce` makes."""
        count, deviation = len(self.weights), np.sqrt(self.latent.variance)
        size = -(-_POINTS // count)
        # Each draw has its own share of the normal scores, in an order that follows no chain.
        order = np.random.default_rng(0).permutation(count)
        scores = ndtri((np.arange(size)[:, None] + (order + 0.5) / count) / size)[..., None, None]
        each = (Latent(self.latent.mean + z * deviation, 0 * deviation) for z in scores)
        means = [reduce(self.family.expected(self.x, self.rows, latent)) for latent in each]
        return np.quantile(np.concatenate(means), levels, axis=0)

    def drawn(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw (count, rows, ...) responses, each row by itself."""
        picks, columns = rng.random((count, 1)), np.arange(len(self.rows))
        draws = np.minimum(
            np.searchsorted(self.weights.mean(axis=1).cumsum(), picks[:, 0]), len(self.weights) - 1
        )
        own = np.minimum(
            (picks[:, None] > self.weights.cumsum(axis=0)).sum(axis=1), len(self.weights) - 1
        )
        mean, variance = (np.swapaxes(part[own, :, columns], 1, 2) for part in self.latent)
        f = mean + np.sqrt(variance) * rng.standard_normal(mean.shape)
        return self.family.draw({k: v[draws] for k, v in self.x.items()}, self.rows, f, rng)

    @cached_property
    def pooled(self) -> "Predictive":
        """The same with as few draws as the family's integrals can afford."""
        return self.joined(self.family.most_draws)

    def joined(self, count: int) -> "Predictive":
        """Join runs of draws by their latent values' moments, until so many are left."""
        if len(self.weights) <= count:
            return self
        runs = np.eye(count)[np.arange(len(self.weights)) * count // len(self.weights)].T
        weights = runs @ self.weights
        mean, square = (
            np.einsum("kd,dr,dcr->kcr", runs, self.weights, part) / weights[:, None]
            for part in (self.latent.mean, self.latent.mean**2 + self.latent.variance)
        )
        x = {
            name: np.array([np.median(v[run > 0], 0) for run in runs]) for name, v in self.x.items()
        }
        return replace(self, x=x, latent=Latent(mean, square - mean**2), weights=weights)


def stacked(each: Sequence[Values]) -> Values:
    """Join the parameters of some draws."""
    return {name: np.array([x[name] for x in each]) for name in each[0]}


@remembered
def left_out(record: ProcessRecord, method: str = "posterior") -> Predictive:
    """Return the training rows' distribution, each as if its group had no part in the fit."""
    problem, process, library = record.problem, record.process, record.library
    if library:
        u, cavities = record.draws.flat("u")[library.places], library.left_out
    elif method == "plugin":
        u, cavities = record.central.u[None], np.array(record.central.left_out)[None]
    else:
        places = record.thinned(int(np.clip(_LEFT_OUT_WORK / len(problem.y), 50, 400)))
        u, cavities = record.draws.flat("u")[places], record.draws.flat("left_out")[places]
    with limited(None):  # one row among a library's moves no parameter
        terms = 0 * cavities[:, 0, 0] if library else log_terms(process, u, cavities)
    latent = Latent(*np.moveaxis(cavities[..., problem.samples].astype(float), 1, 0))
    weights = left_out_weights(terms)[:, problem.samples]
    return Predictive(record.family, process.values(u), problem.rows, latent, weights)
