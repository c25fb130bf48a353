"""Make the `SmootherPredictive` distribution of any number of rows, a run of them at a time."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pymc_fnw.exceptions import DataError
from pymc_fnw.results.paper.base_forecast import BaseForecast
from pymc_fnw.results.paper.components import Component, components_of
from pymc_fnw.results.paper.errors import Errors
from pymc_fnw.results.paper.pooling import average, pooled
from pymc_fnw.results.paper.predictive import SmootherPredictive
from pymc_fnw.results.paper.rows import Located
from pymc_fnw.results.prediction.chunks import over_chunks
from pymc_fnw.results.prediction.support import Trust
from pymc_fnw.results.record import Record, remembered

RowFunction = Callable[
    [Any, SmootherPredictive], np.ndarray
]  # of some rows' places, and their distribution
_LEFT_OUT_WORK = 2e5  # draws × rows × folds, which bounds the time of a leave-one-out forecast


class WithOffset(NamedTuple):
    """New rows for a user's own PyMC model, with their (draws, rows) offsets."""

    data: Any
    offsets: np.ndarray


class SmootherForecast(BaseForecast):
    """The predictive distributions of some new rows, or of the training rows, each left out."""

    def __init__(
        self,
        record: Record,
        data: Any,
        method: str = "posterior",
        draws: int = 200,
        response: bool = False,
        noisy: bool = True,
    ) -> None:
        self.pooled, self.transform, self._offsets = pooled(record), record.problem.transform, None
        if isinstance(data, WithOffset):
            data, self._offsets = data
        components = components_of(record, method, draws)
        if data is None and noisy and len(record.problem.y) * draws > _LEFT_OUT_WORK:
            components = components_of(record, method, min(draws, 20))
        super().__init__(record, data, components, response, noisy)

    @cached_property
    def errors(self) -> Errors:
        """The density of the errors."""
        return self.pooled.errors if self.pooled else _errors(self.record, *self.components)

    def left_out(self) -> SmootherPredictive:
        """Return the distribution of the training rows, each with its own group left out."""
        if self.pooled:
            mean, scale = self.pooled.mean[:, None], self.pooled.scale[:, None]
        else:
            mean, scale = self._mixed([c.left_out() for c in self.components])
        return SmootherPredictive(mean, scale, scale, self.errors, self.transform)

    def map(self, function: RowFunction) -> np.ndarray:
        """Stack a function's results for all rows, in their order."""
        if self.new is None:
            return self._map_left_out(function)
        for each in self.components:  # once, and not in every thread
            _ = each.smoother, each.standardised
        room = float(self.problem.likelihood.y.std() / max(self.errors.centres.std(), 1e-300))
        # Under a transform the noise moves the mean, and no training row has shown a larger one.
        largest = self.left_out().noise.max() if self.transform.name else np.inf

        def work(rows: slice, located: Located, trust: Trust) -> np.ndarray:
            mean, noise = self._of_new(rows, located)
            scale = noise * (self.pooled.inflation if self.pooled else 1)
            if self.problem.error.guards:
                scale = trust.widened(slice(None), scale, room)
            lost = ~np.isfinite(mean + scale).all(axis=1)
            if lost.any():
                where = located.table.name_rows(lost)
                raise DataError(f"The regressors of {where} are too large to use. Correct them.")
            noise = np.minimum(scale / np.mean(scale / noise, axis=1, keepdims=True), largest)
            return function(
                rows, SmootherPredictive(mean, noise, scale, self.errors, self.transform)
            )

        return self._over_new(work)

    def summarise(self, levels: Sequence[float]) -> np.ndarray:
        """Return each row's prediction, and after it the quantiles."""
        return self.map(lambda _, own: np.column_stack([own.expected(), own.quantiles(levels)]))

    def drawn(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """Return (size, rows) draws. Each uses one value of the parameters for all rows."""
        shares, shape = self.errors.shares, (len(self.table), size)
        draws = rng.choice(len(shares), size, p=shares / shares.sum())
        picks, normals = rng.random(shape), rng.standard_normal(shape)
        return self.map(lambda rows, own: own.sample(draws, picks[rows], normals[rows])).T

    def _of_new(self, rows: slice, located: Located) -> tuple[np.ndarray, np.ndarray]:
        table, components, placed, shares = located
        each = zip(components, placed, strict=True)
        parts = [c.mean_and_scale(new, slice(None), self.record.pool) for c, new in each]
        if self.pooled:
            mean, own = average(components, parts, shares)
            return mean[:, None], self.pooled.scale_at(mean, own, table)[:, None]
        mean, scale = self._mixed(parts)
        if self._offsets is not None:
            mean += self.components[0].summarise(self._offsets[:, rows]).T
        return mean, scale

    def _mixed(self, parts: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
        if len(parts) > 1:
            # Each model's errors already hold its own mistakes. Keeping the spread between the
            # models' means as well would count those twice, so all are centred on the average.
            centre = average(self.components, parts)[0]
            parts = [(mean + centre - mean.mean(axis=0), scale) for mean, scale in parts]
        mean, scale = (np.concatenate(part).T.copy() for part in zip(*parts, strict=True))
        return mean, scale

    def _map_left_out(self, function: RowFunction) -> np.ndarray:
        """Deal the groups into folds, and keep each fold's errors out of its own density."""
        whole, groups = self.left_out(), self.problem.groups
        known = self.pooled.known if self.pooled else self.problem.measured
        folds = groups % int(np.clip(_LEFT_OUT_WORK // whole.mean.size, 4, 40))

        def work(run: slice) -> np.ndarray:
            rows = folds == run.start
            others = ~rows[known]
            errors = self.errors.among(others) if others.any() else self.errors
            scale = whole.scale[rows]
            return function(
                rows, SmootherPredictive(whole.mean[rows], scale, scale, errors, self.transform)
            )

        found = over_chunks(work, folds.max() + 1, len(groups), 1)
        return found[np.argsort(np.argsort(folds, kind="stable"))]


@remembered
def _errors(record: Record, *components: Component) -> Errors:
    """Keep the density, whose tables take far longer to make than a row does to predict."""
    return Errors.of(components)
