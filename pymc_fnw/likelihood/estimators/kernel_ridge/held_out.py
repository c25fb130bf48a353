"""Exact residuals of rows that are left out, each with its group and its block in time."""

from collections import defaultdict
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from pymc_fnw.likelihood.estimators.kernel_ridge.covariance import Gradient
from pymc_fnw.likelihood.estimators.kernel_ridge.precision import Precision
from pymc_fnw.likelihood.pairs import Pairs


class _Sets(NamedTuple):
    """The distinct sets of one size, and the targets that leave each out."""

    rows: np.ndarray  # (sets, size)
    targets: np.ndarray
    which: np.ndarray  # each target's set
    place: np.ndarray  # and its place in that set


class HeldOut:
    """The targets' residuals and relative variances, each without its own set of rows.

    A variance is the one that the row would have without any learnt weight. `y` is (n,) or
    (n, columns), and a pullback needs the second.
    """

    def __init__(self, precision: Precision, pairs: Pairs, y: np.ndarray) -> None:
        self.precision, self.a, self._sets = precision, precision.times(y), _sets_of(pairs)
        self._shape = len(pairs.rows), len(y)
        self.variances = np.empty(len(pairs.rows))
        self.residuals = np.empty((len(pairs.rows), *y.shape[1:]))
        self._inverses, self._solved = [], []
        for sets in self._sets:
            inverses = _inverted(precision.blocks(sets.rows))
            solved = np.einsum("kij,kj...->ki...", inverses, self.a[sets.rows])
            self.residuals[sets.targets] = solved[sets.which, sets.place]
            self.variances[sets.targets] = inverses[sets.which, sets.place, sets.place]
            self._inverses.append(inverses)
            self._solved.append(solved)
        self._excess = np.zeros(len(pairs.rows))  # of noise, in units of the ridge
        if weights := pairs.sources.weights:
            usual = 1 / weights.stated[pairs.rows]
            self._excess = weights.noise[pairs.rows] - usual
            unweighted = self.variances - precision.ridge * self._excess
            self.variances = np.maximum(unweighted, precision.ridge * usual)  # against rounding

    @cached_property
    def set_residuals(self) -> csr_array:
        """For each target, the residuals of all rows that are left out with it, as (targets, n)."""
        return self._sparse(
            [e[sets.which] for sets, e in zip(self._sets, self._solved, strict=True)]
        )

    def pullback(
        self, d_residuals: np.ndarray, d_variances: np.ndarray
    ) -> tuple[Gradient, np.ndarray]:
        """Return the gradient in the covariance's parts, and in y."""
        each = zip(self._sets, self._inverses, strict=True)
        own = self._sparse([inverses[sets.which, sets.place] for sets, inverses in each])
        d_y = self.precision.times(own.T @ d_residuals)
        pulled = [
            np.einsum("tsc,tc->ts", e[sets.which], d_residuals[sets.targets])
            for sets, e in zip(self._sets, self._solved, strict=True)
        ]
        middle = own.T @ (self._sparse(pulled) + diags_array(d_variances) @ own)
        parts = self.precision.pullback(middle.tocsr(), 0.0, -d_y, self.a)
        return parts.plus(self.precision.covariance.of_ridge(-d_variances @ self._excess)), d_y

    def _sparse(self, parts: list[np.ndarray]) -> csr_array:
        targets = np.concatenate([np.repeat(s.targets, s.rows.shape[1]) for s in self._sets])
        rows = np.concatenate([s.rows[s.which].ravel() for s in self._sets])
        return csr_array((np.concatenate(parts, axis=None), (targets, rows)), self._shape)


def _inverted(blocks: np.ndarray) -> np.ndarray:
    if blocks.shape[1] == 1:
        return 1 / blocks
    try:
        return np.linalg.inv(blocks)
    except np.linalg.LinAlgError:  # samplers try wild values, and get no likelihood for them
        return np.full(blocks.shape, np.nan)


def _sets_of(pairs: Pairs) -> list[_Sets]:
    kept, key = pairs.sources.derived, ("sets", pairs.leave_out, pairs.rows.tobytes())
    if key not in kept:
        by_size: dict[int, Any] = defaultdict(lambda: ({}, []))
        for target, row in enumerate(pairs.rows.tolist()):
            rows = tuple(pairs.leave_out.with_row(row).tolist())
            known, uses = by_size[len(rows)]
            uses.append((target, known.setdefault(rows, len(known)), rows.index(row)))
        kept[key] = [_Sets(np.array(list(k)), *np.array(uses).T) for k, uses in by_size.values()]
    return kept[key]
