"""The regressors of a model, learnt from the training rows."""

from collections.abc import Collection, Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError, listing
from pymc_fnw.likelihood.pairs import LeaveOut, Pairs, Points
from pymc_fnw.likelihood.row_weights import RowWeights
from pymc_fnw.regressors import Linear, Regressor, SmoothedRegressor, Term
from pymc_fnw.regressors.base import Factor
from pymc_fnw.regressors.curve import CurveTerm
from pymc_fnw.regressors.linear import LinearTerm
from pymc_fnw.regressors.weighting import Weighting

_FOLDS = 10
_FEWEST_GROUPS = 30  # that can stand for all rows
_KINDS = ("delta", "h", "lam")


class _Weighted(NamedTuple):
    weighting: Weighting
    windows: slice  # among the factors
    waves: slice  # among the kernel's parameters


class Design:
    """The kernel's terms and training points, the linear columns, and the leave-one-out pairs.

    An `idle` regressor is learnt and can be looked up by name, but is kept out of the kernel.
    """

    def __init__(
        self,
        table: Table,
        regressors: Sequence[Regressor],
        y: np.ndarray,
        groups: np.ndarray,
        idle: Collection[str] = (),
    ) -> None:
        terms = [r.learn(table, y) for r in regressors if isinstance(r, SmoothedRegressor)]
        terms.sort(key=lambda term: _KINDS.index(term.parameter.name))
        self.terms = [term for term in terms if term.name not in idle]
        self.linear_terms = [LinearTerm(r, table, y) for r in regressors if isinstance(r, Linear)]
        self.by_name: dict[str, Term | LinearTerm] = {t.name: t for t in terms}
        self.by_name |= {term.name: term for term in self.linear_terms}
        self.curves = {k: t for k, t in enumerate(self.terms) if isinstance(t, CurveTerm)}
        # The terms come first, both among the factors and among the parameters.
        self.factors: list[Factor] = list(self.terms)
        self.parameters = [term.parameter for term in self.terms]
        self._weighted: dict[int, _Weighted] = {}
        for k, term in self.curves.items():
            if term.weighting:
                places = slice(len(self.factors), len(self.factors) + term.weighting.count)
                waves = slice(len(self.parameters), len(self.parameters) + term.weighting.count - 1)
                self._weighted[k] = _Weighted(term.weighting, places, waves)
                self.factors += [Factor()] * term.weighting.count
                self.parameters += term.weighting.parameters
        self.size = len(table)
        self.points = self.locate(table)
        self.linear = self.linear_columns(table)
        check_linear_rank(self.linear_terms, self.linear)
        leave_out = LeaveOut(groups) if groups.max() + 1 < len(groups) else LeaveOut()
        if any(term.supervised for term in self.terms):
            self.folds = self._cross_fit(table, y, groups, leave_out)
        else:
            self.folds = [Pairs(self.points, self.points, np.arange(self.size), leave_out)]

    @property
    def depends_on_response(self) -> bool:
        """Whether another response would give other features, or other priors."""
        return bool(self.linear_terms) or any(term.supervised for term in self.terms)

    def locate(self, table: Table) -> Points:
        """Put rows into the kernel's feature space."""
        return self._points([_blocks_of(term, table) for term in self.terms], len(table))

    def with_blocks(self, points: Points, term: int, blocks: Sequence[np.ndarray]) -> Points:
        """Return points with other features for one curve: its own block, and its windows'."""
        changed = list(points.blocks)
        changed[term] = blocks[0]
        if term in self._weighted:
            changed[self._weighted[term].windows] = blocks[1:]
        return Points(self.factors, changed, points.size, weights=points.weights)

    def linear_columns(self, table: Table) -> np.ndarray:
        """Return the (q, m) design of the linear part."""
        return np.vstack(
            [np.empty((0, len(table))), *(t.columns(table) for t in self.linear_terms)]
        )

    def coefficients(self, bandwidths: np.ndarray) -> np.ndarray:
        """Turn the kernel's parameters into the (..., factors) coefficients of the distances.

        Given the terms' bandwidths alone, it weights all parts of a curve alike.
        """
        out = np.zeros((*bandwidths.shape[:-1], len(self.factors)))
        for k, term in enumerate(self.terms):
            out[..., k] = term.coefficient(bandwidths[..., k])
        if bandwidths.shape[-1] > len(self.terms):
            for k, (weighting, windows, waves) in self._weighted.items():
                out[..., windows] = out[..., k, None] * weighting.weights(bandwidths[..., waves])
                out[..., k] = 0
        return out

    def coefficients_pullback(self, bandwidths: np.ndarray, cotangent: np.ndarray) -> np.ndarray:
        """Turn the cotangent of the coefficients into that of the kernel's parameters."""
        gradient, own = np.zeros(len(bandwidths)), cotangent.copy()
        if len(bandwidths) > len(self.terms):
            coefficients = self.coefficients(bandwidths)
            for k, (weighting, windows, waves) in self._weighted.items():
                own[k] = cotangent[windows] @ weighting.weights(bandwidths[waves])
                gradient[waves] = weighting.waves @ (cotangent * coefficients)[windows]
        for k, term in enumerate(self.terms):
            gradient[k] = own[k] * term.coefficient_slope(bandwidths[k])
        return gradient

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

    def weighed(self, weights: RowWeights | None) -> "Design":
        """Return a design whose training rows have these weights."""
        design = copy(self)
        design.folds = [pairs.weighed(weights) for pairs in self.folds]
        plain = self.folds[0].sources is self.points
        design.points = design.folds[0].sources if plain else replace(self.points, weights=weights)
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

    def among(self, rows: np.ndarray) -> "Design":
        """Return the design of some of the rows, given in order, with the features of all."""
        design, old = copy(self), self.folds[0].leave_out
        groups, ticks = (x[rows] if x.size else x for x in (old.groups, old.ticks))
        design.size, design.points, design.folds = len(rows), self.points.take(rows), []
        design.linear, leave_out = self.linear[:, rows], LeaveOut(groups, ticks, old.block)
        for p in self.folds:
            sources = design.points if p.sources is self.points else p.sources.take(rows)
            if len(own := np.flatnonzero(np.isin(rows, p.rows))):
                targets = sources if len(own) == len(rows) else sources.take(own)
                design.folds.append(Pairs(targets, sources, own, leave_out))
        return design

    def some_rows(self, count: int) -> np.ndarray:
        """Choose about so many rows from all parts of the data, in whole groups."""
        groups = self.folds[0].leave_out.groups
        groups = groups if groups.size else np.arange(self.size)
        # At random, since evenly spaced rows could fall in step with a design.
        order = np.random.default_rng(0).permutation(groups.max() + 1)
        taken = np.searchsorted(np.cumsum(np.bincount(groups)[order]), count) + 1
        return np.flatnonzero(np.isin(groups, order[: max(taken, _FEWEST_GROUPS)]))

    def _points(self, blocks: list[list[np.ndarray]], size: int) -> Points:
        """Order each term's blocks as the factors are: all terms' own, and then the windows'."""
        windows = [block for own in blocks for block in own[1:]]
        return Points(self.factors, [own[0] for own in blocks] + windows, size)

    def _cross_fit(
        self, table: Table, y: np.ndarray, groups: np.ndarray, leave_out: LeaveOut
    ) -> list[Pairs]:
        """Give each fold of targets features that were learnt without its responses."""
        folds = []
        for fold in np.unique(groups % _FOLDS):
            rows = np.flatnonzero(groups % _FOLDS == fold)
            sources = self.points
            for k, term in self.curves.items():
                if term.supervised:
                    embedding = term.embedding_without(table, y, rows)
                    blocks = term.blocks(embedding.features(term.values(table)), embedding)
                    sources = self.with_blocks(sources, k, blocks)
            folds.append(Pairs(sources.take(rows), sources, rows, leave_out))
        return folds


def check_linear_rank(terms: Sequence[LinearTerm], columns: np.ndarray) -> None:
    """Refuse (q, rows) linear columns whose effects cannot be told apart."""
    if len(columns) > 1 and np.linalg.matrix_rank(np.corrcoef(columns), tol=1e-12) < len(columns):
        names = listing(term.name for term in terms)
        raise DataError(f"The linear regressors {names} are collinear. Leave one out.")


def _blocks_of(term: Term, table: Table) -> list[np.ndarray]:
    """Return some rows' features for a term, and after them those for any windows."""
    if isinstance(term, CurveTerm):
        return term.blocks(term.embedding.features(term.values(table)))
    return [term.features(table)]
