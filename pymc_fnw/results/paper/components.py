"""One fitted model at some of its draws, ready to predict."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pymc_fnw.exceptions import unknown
from pymc_fnw.likelihood.estimators.base import Smoother
from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.problem import NewRows
from pymc_fnw.results.prediction.chunks import over_chunks
from pymc_fnw.results.record import Fitted, Pool, Record, remembered
from pymc_fnw.runtime.arguments import whole
from pymc_fnw.runtime.progress import progress
from pymc_fnw.runtime.threads import limited, map_chunks, threaded


class Component:
    """A member's parameter values, with its training errors at each.

    `summarise` picks or averages rows of any array by draw, so that offsets follow the parameters.
    """

    def __init__(self, member: Fitted, summarise: Callable[[np.ndarray], np.ndarray]) -> None:
        self.member, self.problem, self.weight = member, member.problem, member.weight
        self.summarise, self.theta = summarise, summarise(member.pooled)
        self.likelihood = self.problem.likelihood
        self.values = self.likelihood.space.split(self.theta)
        self.offsets = np.zeros((len(self.theta), 1))
        if member.offsets is not None:
            self.offsets = summarise(member.offsets.reshape(len(member.pooled), -1))
        self._level = self.offsets.mean(axis=1, keepdims=True)

    @cached_property
    def regressed(self) -> np.ndarray:
        """The likelihood's first stage at each value."""
        offsets = self.offsets - self._level
        with threaded(), progress("Finding the residuals") as update:
            parts = map_chunks(
                lambda run: self.likelihood.regress(self.theta[run], offsets[run]),
                len(self.theta),
                10,
                update,
            )
        return np.concatenate(parts)

    @property
    def fitted(self) -> np.ndarray:
        """The regression's (draws, n) values for the training rows, each without its group."""
        return self.likelihood.observed - self.regressed[:, 0]

    @cached_property
    def standardised(self) -> tuple[list[np.ndarray], np.ndarray]:
        """The (draws, n) errors before and after each filter, and the scales of the last."""
        stages, log_scale = self.likelihood.error.standardise(self.values, self.regressed)
        return stages, np.exp(log_scale) + np.zeros(stages[0].shape)

    @cached_property
    def smoother(self) -> Smoother:
        """The estimator, fitted to all training rows."""
        with limited(None):
            return self.likelihood.smoother(self.theta, self.offsets - self._level)

    def left_out(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the training rows' means and error scales, each without its group."""
        stages, scale = self.standardised
        return self.likelihood.observed - stages[-1] * scale, scale

    def linear_part(self, new: NewRows, rows: Any) -> np.ndarray:
        """Return what the kernel's fit of the partial response lacks, as (draws, rows)."""
        centred = new.linear[:, rows] - self.likelihood.linear_centre
        return self.likelihood.centre - self._level + self.theta[:, self.likelihood.beta] @ centred

    def pairs(self, new: NewRows, rows: Any) -> Pairs:
        """Set some new rows against the training rows."""
        return Pairs(new.points.run(rows), self.likelihood.design.points)

    def regression(self, new: NewRows) -> np.ndarray:
        """Return new rows' fitted mean over the draws, without any autoregressive part."""
        smoother = self.smoother

        def work(rows: slice) -> np.ndarray:
            fitted = smoother.predict(self.pairs(new, rows), False)[0]
            return np.mean(fitted + self.linear_part(new, rows), axis=0)

        return over_chunks(work, len(new.table), len(self.problem.y))

    def carried(self, new: NewRows, rows: slice, pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
        """Return what the error model foresees of new rows' errors: their shift and scale."""
        return self.likelihood.error.forecast(
            self.values, self.standardised[0], pairs, new.horizons[rows]
        )

    def mean_and_scale(
        self, new: NewRows, rows: slice, pool: Pool | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return some new rows' means, and the scales of their errors, as (draws, rows)."""
        pairs, smoother = self.pairs(new, rows), self.smoother
        fitted, own = pool.predicted(smoother, pairs) if pool else smoother.predict(pairs)
        if not self.likelihood.error.filters:
            return fitted + self.linear_part(new, rows), own
        shift, scale = self.carried(new, rows, pairs)
        return fitted + self.linear_part(new, rows) + own * shift, own * scale


def components_of(record: Record, method: str, draws: int) -> list[Component]:
    """Share so many evenly thinned draws among the members, or take each one's mean."""
    if method not in ("posterior", "plugin"):
        raise unknown("method", method, ["posterior", "plugin"])
    return list(_shared_out(record, method, whole("draws", draws, 1)))


@remembered
def _shared_out(record: Record, method: str, draws: int) -> list[Component]:
    components = []
    draws = min(draws, (record.pool and record.pool.draws) or draws)
    for member in record.predicting:
        most = member.problem.estimator.most_draws(member.problem.design)
        count = int(min(len(member.pooled), np.ceil(draws * member.weight), most))
        components.append(component(record, member, count if method == "posterior" else "mean"))
    return components


def at_medians(record: Record) -> list[Component]:
    """Return each member that predicts, at its parameters' medians."""
    return [component(record, member, "median") for member in record.predicting]


@remembered
def component(record: Record, member: Fitted, draws: int | str) -> Component:
    """Return a member at so many draws, or at their "mean" or "median"."""
    if isinstance(draws, str):
        return Component(member, lambda x: getattr(np, draws)(x, axis=0, keepdims=True))
    kept = ((np.arange(draws) + 0.5) * len(member.pooled) / draws).astype(int)
    return Component(member, lambda x: x[kept])


def draw_shares(components: Sequence[Component]) -> np.ndarray:
    """Return the weight of each of the components' draws."""
    return np.concatenate([np.full(len(c.theta), c.weight / len(c.theta)) for c in components])
