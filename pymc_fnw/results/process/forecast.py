"""Make the `Predictive` distribution of any number of rows, a run of them at a time."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError
from pymc_fnw.families import Latent
from pymc_fnw.process.conditioning import normal_draws
from pymc_fnw.process.covariance import Places
from pymc_fnw.results.drift.baseline import baselines
from pymc_fnw.results.drift.novelty import novelty
from pymc_fnw.results.drift.span import Span, ordinary_rows
from pymc_fnw.results.prediction.chunks import over_chunks
from pymc_fnw.results.prediction.support import LARGELY_FILLED, Trust, warn_of_gaps
from pymc_fnw.results.process.predictive import Predictive, left_out, stacked
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.process.support import support_of
from pymc_fnw.results.process.typicality import typicality
from pymc_fnw.results.record import remembered
from pymc_fnw.runtime.progress import progress
from pymc_fnw.runtime.threads import limited

_RUN = 256  # rows; a quadrature over all draws of so many stays small
_MOST_JOINT = 4000  # rows, whose covariance must be factored for each draw


class Forecast:
    """The predictive distributions of some new rows, or of the training rows, each left out.

    Unless it is `noisy`, the latent values are the true means', and all training rows are used.
    """

    def __init__(
        self,
        record: ProcessRecord,
        data: Any,
        method: str = "posterior",
        draws: int = 200,
        response: bool = False,
        noisy: bool = True,
    ) -> None:
        self.record, self.problem, self.method, self.noisy = record, record.problem, method, noisy
        self.new = None if data is None else self.problem.new_table(data, response)
        self.table = self.problem.table if self.new is None else self.new
        self.is_left_out = data is None and noisy
        self.surfaces = record.surfaces(method, 1 if self.is_left_out else draws)
        self.rows = (
            self.problem.rows if data is None else self.problem.observed_in(self.table, response)
        )
        self._judged: np.ndarray | None = None

    @cached_property
    def trust(self) -> Trust:
        """How far each row lies from the training rows, and how much of it was filled in."""
        if self.new is None:
            return Trust(support_of(self.record).own, _filled(self.record, self.table))
        return Trust(*self._judgement()[:2])

    @cached_property
    def extrapolated(self) -> np.ndarray:
        """Whether each row is far, was largely filled in, has a novel shape, or is untypical."""
        return self.trust.extrapolated | (self.new is not None and self._judgement()[2:].any(0))

    @property
    def untypical(self) -> np.ndarray:
        """Whether each new row is unlike the class that it is given."""
        return self._judgement()[3] > 0

    def map(self, function: Callable[[Predictive], np.ndarray]) -> np.ndarray:
        """Stack a function's results for all rows, in their order. No features are kept."""
        record, count = self.record, len(self.table)
        if self.is_left_out:
            whole = replace(left_out(record, self.method), rows=self.rows)
            return over_chunks(lambda run: function(whole.take(run)), count, 1, _RUN)
        judged = np.empty((4, count))

        def work(run: slice) -> np.ndarray:
            table = self.table.run(run)
            places = self._placed(table)
            judged[:, run] = _judged(record, table, places)
            return function(self.at(places, run, _unknown(judged[1, run])))

        with limited(None):  # once, and not in every thread
            support_of(record), baselines(record), _spans(record), typicality(record)
            found = over_chunks(work, count, 1, _RUN)
        if self._judged is None and self.new is not None:
            self._judged = judged
            warn_of_gaps(self.table, judged[1])
        return found

    def at(self, places: Places, rows: Any, unknown: Any = 0.0) -> Predictive:
        """Return the distribution of some of the rows, at these places."""
        with np.errstate(all="ignore"):
            each = np.array([surface.latent(places, self.noisy) for surface in self.surfaces])
        if (lost := ~np.isfinite(each).all(axis=(0, 1, 2))).any():
            where = self.table.take(np.arange(len(self.table))[rows]).name_rows(lost)
            raise DataError(f"The regressors of {where} are too large to use. Correct them.")
        x, weights = (
            stacked([s.x for s in self.surfaces]),
            np.full(each[:, 0, 0].shape, 1 / len(each)),
        )
        latent = Latent(each[:, 0], each[:, 1] + unknown)
        return Predictive(self.record.family, x, self.rows.take(rows), latent, weights)

    def joint(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return (count, rows, ...) draws, each at one value of the parameters and the mean."""
        if self.is_left_out:
            return np.swapaxes(self.map_left_out(count, rng), 0, 1)
        if len(self.table) > _MOST_JOINT:
            raise DataError(
                f"Draws are joint over the rows, which limits them to {_MOST_JOINT:,}. Draw the "
                "rows in batches, or use predict or quantiles."
            )
        family, found = self.record.family, []
        picks = rng.permutation(len(self.surfaces))[np.arange(count) % len(self.surfaces)]
        with limited(None), progress("Drawing") as update:
            places, unknown = self._placed(self.table), np.diag(_unknown(self.trust.filled))
            for k, size in zip(*np.unique(picks, return_counts=True), strict=True):
                mean, covariances = self.surfaces[k].joint(places, self.noisy)
                f = mean + np.stack([normal_draws(c + unknown, size, rng) for c in covariances], 1)
                x = stacked([self.surfaces[k].x] * size)
                found.append(
                    family.draw(x, self.rows, f, rng)
                    if self.noisy
                    else family.expected(x, self.rows, Latent(f, 0 * f))
                )
                update((k + 1) / len(self.surfaces))
        return np.concatenate(found)[rng.permutation(count)]

    def map_left_out(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw for the training rows. Each is given other rows, so they cannot be joint."""
        whole, runs = left_out(self.record), range(0, len(self.table), _RUN)
        parts = [whole.take(slice(lo, lo + _RUN)).drawn(count, rng) for lo in runs]
        return np.swapaxes(np.concatenate(parts, axis=1), 0, 1)

    def _placed(self, table: Table) -> Places:
        with np.errstate(all="ignore"):
            return self.record.process.covariance.locate(table)

    def _judgement(self) -> np.ndarray:
        if self._judged is None:
            runs = (
                slice(lo, min(lo + _RUN, len(self.table))) for lo in range(0, len(self.table), _RUN)
            )
            with limited(None):
                parts = [
                    _judged(self.record, t, self._placed(t)) for t in map(self.table.run, runs)
                ]
            self._judged = np.hstack(parts)
            warn_of_gaps(self.table, self._judged[1])
        return self._judged


def _filled(record: ProcessRecord, table: Table) -> np.ndarray:
    return np.max([np.zeros(len(table)), *(t.filled(table) for t in record.problem.curves)], axis=0)


def _unknown(filled: np.ndarray) -> np.ndarray:
    """A curve that lacks a quarter of its grid may lack all that the response varies with."""
    return np.where(filled > LARGELY_FILLED, np.minimum(4 * filled, 1), 0)


def _judged(record: ProcessRecord, table: Table, places: Places) -> np.ndarray:
    """Return the rows' distances and filled shares, and whether each is novel, and untypical.

    A curve must be novel twice: as it was measured, and as the metric sees it. So an offset does
    not count against a model of derivatives.
    """
    with np.errstate(all="ignore"):
        novel = novelty(record, table) > 1
        if novel.any():
            span, roots = _spans(record), np.sqrt(record.mean_weights)
            novel[novel] = span.sizes(places.features[novel] * roots) > span.limit
        odd = own.untypical(table, places) if (own := typicality(record)) else 0 * novel
        return np.array([support_of(record).distance(places), _filled(record, table), novel, odd])


@remembered
def _spans(record: ProcessRecord) -> Any:
    rows = ordinary_rows(record.problem)
    features = record.process.covariance.training.features[rows] * np.sqrt(record.mean_weights)
    return Span(features, record.problem.groups[rows]) if baselines(record) else None
