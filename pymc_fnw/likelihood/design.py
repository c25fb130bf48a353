"""The regressors of a model, learnt from the training rows."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError, listing
from pymc_fnw.likelihood.pairs import LeaveOut, Pairs, Points
from pymc_fnw.regressors import KernelRegressor, Linear, Regressor, Term
from pymc_fnw.regressors.linear import LinearTerm

_FOLDS = 10
_KINDS = ("delta", "h", "lam")


class Design:
    """The kernel's terms and training points, the linear columns, and the leave-one-out pairs."""

    def __init__(
        self, table: Table, regressors: Sequence[Regressor], y: np.ndarray, groups: np.ndarray
    ) -> None:
        terms = [r.learn(table, y) for r in regressors if isinstance(r, KernelRegressor)]
        self.terms = sorted(terms, key=lambda term: _KINDS.index(term.parameter.name))
        self.linear_terms = [LinearTerm(r, table, y) for r in regressors if isinstance(r, Linear)]
        self.by_name: dict[str, Term | LinearTerm] = {t.name: t for t in self.terms}
        self.by_name |= {term.name: term for term in self.linear_terms}
        self.size = len(table)
        self.points = self.locate(table)
        self.linear = self.linear_columns(table)
        self._check_linear_rank()
        leave_out = LeaveOut(groups) if groups.max() + 1 < len(groups) else LeaveOut()
        if any(term.supervised for term in self.terms):
            self.folds = self._cross_fit(table, y, groups, leave_out)
        else:
            self.folds = [Pairs(self.points, self.points, np.arange(self.size), leave_out)]

    def locate(self, table: Table) -> Points:
        """Put rows into the kernel's feature space."""
        return Points(self.terms, [term.features(table) for term in self.terms], len(table))

    def linear_columns(self, table: Table) -> np.ndarray:
        """Return the (q, m) design of the linear part."""
        return np.vstack(
            [np.empty((0, len(table))), *(t.columns(table) for t in self.linear_terms)]
        )

    def coefficients(self, bandwidths: np.ndarray) -> np.ndarray:
        """Turn (..., terms) bandwidths into the factors of the distances."""
        out = np.empty(bandwidths.shape)
        for k, term in enumerate(self.terms):
            out[..., k] = term.coefficient(bandwidths[..., k])
        return out

    def coefficient_slopes(self, bandwidths: np.ndarray) -> np.ndarray:
        """Return the derivative of each coefficient in its bandwidth."""
        return np.array(
            [t.coefficient_slope(x) for t, x in zip(self.terms, bandwidths, strict=True)]
        )

    def with_block(self, ticks: np.ndarray, block: int) -> "Design":
        """Return a design that also leaves out the rows within `block` steps of each target."""
        groups = self.folds[0].leave_out.groups
        for row in range(self.size):
            out = np.abs(ticks - ticks[row]) <= block
            if (out | (groups == groups[row]) if groups.size else out).all():
                raise DataError(f"A block of {block} leaves some rows no neighbour. Shorten it.")
        design, leave_out = copy(self), LeaveOut(groups, ticks, block)
        design.folds = [Pairs(p.targets, p.sources, p.rows, leave_out) for p in self.folds]
        return design

    def thinned(self, targets: int) -> "Design":
        """Return a design that fits about so many rows, evenly spread, from all the others."""
        if self.size <= targets:
            return self
        design = copy(self)
        rows, design.folds = np.linspace(0, self.size - 1, targets).astype(int), []
        for p in self.folds:
            kept = np.flatnonzero(np.isin(p.rows, rows))
            design.folds.append(Pairs(p.targets.take(kept), p.sources, p.rows[kept], p.leave_out))
        return design

    def _cross_fit(
        self, table: Table, y: np.ndarray, groups: np.ndarray, leave_out: LeaveOut
    ) -> list[Pairs]:
        """Give each fold of targets features that were learnt without its responses."""
        folds = []
        for fold in np.unique(groups % _FOLDS):
            rows = np.flatnonzero(groups % _FOLDS == fold)
            blocks = [
                term.features_without(table, y, rows) if term.supervised else block
                for term, block in zip(self.terms, self.points.blocks, strict=True)
            ]
            sources = Points(self.terms, blocks, self.size)
            folds.append(Pairs(sources.take(rows), sources, rows, leave_out))
        return folds

    def _check_linear_rank(self) -> None:
        if len(self.linear) < 2:
            return
        if np.linalg.matrix_rank(np.corrcoef(self.linear), tol=1e-12) < len(self.linear):
            names = listing(term.name for term in self.linear_terms)
            raise DataError(f"The linear regressors {names} are collinear. Leave one out.")
