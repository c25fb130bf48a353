"""The distance between rows: d² is the sum over features of a weight times a squared difference.

Each view of a curve, and each number or category, is a block of features with one bandwidth. Along
a curve, the log weights also follow a cosine series that the curve's views share.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.priors.distributions import LogNormal, Normal
from pymc_fnw.priors.joint import Priors
from pymc_fnw.priors.parameters import Parameter
from pymc_fnw.regressors import Continuous, Curve, Regressor, SmoothedRegressor, Unordered
from pymc_fnw.regressors.curve import UNSTATED, CurveTerm
from pymc_fnw.regressors.views import USUAL, View, usual_views

# A bandwidth over its block's spread. It is so vague that one or two views hold most of a distance.
# A view's is wider, as a curve's many weights add up. If narrow, noise could pass for the mean.
_OF_SCALAR, _OF_VIEW, _SIGMA = 3.0, 35.0, 2.0
_SPARSE = 0.75  # the power of the number of scalars, by which each one's median grows
# The cosines along a curve, and the deviation of a log weight that they give.
_WAVES, _CONTRAST = 28, 2.2


class Block(NamedTuple):
    """Some features, of which the squared distance is divided by a squared bandwidth."""

    owner: str
    parameter: Parameter
    size: int
    views: int  # of its curve, whose squared distances are averaged
    view: View | None = None
    coefficient: Callable[..., Any] | None = None  # of a category's lam, in place of a bandwidth


class Metric:
    """The kernel's features, and the map from its parameters to their weights."""

    def __init__(
        self,
        regressors: Sequence[Regressor],
        terms: Mapping[str, Any],
        table: Table,
        priors: Priors,
        classes: bool = False,
    ) -> None:
        self._classes = classes
        self._terms, self.levels = terms, dict[str, np.ndarray]()
        kernel = [r for r in regressors if isinstance(r, SmoothedRegressor)]
        scalars = sum(not isinstance(r, Curve) for r in kernel)
        blocks = [b for r in kernel for b in self._blocks(r, table, priors, scalars)]
        self.blocks = sorted(blocks, key=lambda block: block.parameter.name)
        edges = np.cumsum([0, *(block.size for block in self.blocks)])
        self.spans = [slice(*edges[k : k + 2]) for k in range(len(self.blocks))]
        self.owners = np.repeat(np.arange(len(self.blocks)), np.diff(edges))
        self.parameters = [block.parameter for block in self.blocks]
        waves = [self._waves(r) for r in kernel if isinstance(r, Curve)]
        self.waves = np.hstack([np.zeros((edges[-1], 0)), *waves])
        self._counts = np.array([block.views for block in self.blocks])
        self._discrete = [k for k, block in enumerate(self.blocks) if block.coefficient]

    def features(self, table: Table) -> np.ndarray:
        """Return the (rows, features) values."""
        found = np.empty((len(table), len(self.owners)))
        curves = {k: t.values(table) for k, t in self._terms.items() if isinstance(t, CurveTerm)}
        for block, span in zip(self.blocks, self.spans, strict=True):
            own = block.owner
            found[:, span] = block.view(curves[own]) if block.view else self._scalar(own, table)
        return found

    def weights(self, x: Any, math: Any = np) -> Any:
        """Return each feature's weight, at a vector of the metric's parameters."""
        count = len(self.blocks)
        own = x[:count] ** -2 / self._counts
        if self._discrete:
            own = math.stack(
                [
                    b.coefficient(x[k], math) if b.coefficient else own[k]
                    for k, b in enumerate(self.blocks)
                ]
            )
        return own[self.owners] * math.exp(self.waves @ x[count:])

    def pullback(self, x: np.ndarray, by_log_weight: np.ndarray) -> np.ndarray:
        """Turn (..., features) derivatives by the log weights into those by the parameters."""
        if not self.blocks:
            return by_log_weight
        slopes = -2 / x[: len(self.blocks)]
        for k in self._discrete:
            coefficient = self._terms[self.blocks[k].owner]
            slopes[k] = coefficient.coefficient_slope(x[k]) / max(self._size(k, x[k]), 1e-12)
        sums = np.add.reduceat(by_log_weight, [span.start for span in self.spans], axis=-1)
        return np.concatenate([sums * slopes, by_log_weight @ self.waves], axis=-1)

    def _size(self, k: int, lam: float) -> float:
        return float(self.blocks[k].coefficient(lam, np)) / 2  # type: ignore[misc]

    def _blocks(self, regressor: Any, table: Table, priors: Priors, scalars: int) -> list[Block]:
        name, term = regressor.name, self._terms[regressor.name]
        is_stated = regressor.prior is not None or not priors.is_unstated(priors.bandwidth)
        if isinstance(regressor, Curve):
            values = term.values(table)
            stated = [] if regressor.semimetric is UNSTATED else list(regressor.semimetrics)
            views = (
                usual_views(name, values, term.grid, self._classes)
                if not stated or stated[0] is USUAL
                else []
            )
            known = [USUAL, *(view.semimetric for view in views)]
            views += [View(name, each, values, term.grid) for each in stated if each not in known]
            own = replace(term.parameter, dim="view", unstated=LogNormal(_OF_VIEW, _SIGMA))
            titles = _told_apart([f"{name}: {view.semimetric!r}" for view in views])
            return [
                Block(
                    name, replace(own, label=title, scale=view.scale), view.size, len(views), view
                )
                for title, view in zip(titles, views, strict=True)
            ]
        # Among more scalars, a smaller share is expected to matter.
        default = LogNormal(_OF_SCALAR * scalars**_SPARSE, _SIGMA)
        if isinstance(regressor, Continuous):
            return [Block(name, replace(term.parameter, unstated=default), 1, 1)]
        self.levels[name] = np.unique(term.features(table))
        size = self._scalar(name, table).shape[1]
        if is_stated:
            others = size - 1 if isinstance(regressor, Unordered) else 0
            return [Block(name, term.parameter, size, 1, None, partial(_of_lam, others))]
        return [Block(name, Parameter("h", default, "continuous", name), size, 1)]

    def _scalar(self, name: str, table: Table) -> np.ndarray:
        """Unequal levels have a squared distance of 1, or if ordered that of their places."""
        term = self._terms[name]
        own = term.features(table)
        if name not in self.levels:
            return term.slopes(own, 0).T
        levels = self.levels[name]
        if not term.has_range:
            return np.where(own.T < 0, 1 / len(levels), np.equal(own.T, levels)) / np.sqrt(2)
        steps = np.diff(levels)
        return (np.clip((own.T - levels[:-1]) / steps, 0, 1) - 0.5) * np.sqrt(steps)

    def _waves(self, curve: Curve) -> np.ndarray:
        """List a curve's parameters, and return their (features, waves) log weights."""
        local = [
            (block.view.places, span)
            for block, span in zip(self.blocks, self.spans, strict=True)
            if block.owner == curve.name and block.view and block.view.places is not None
        ]
        points = max((len(places) for places, _ in local), default=1)
        orders = np.arange(1, min(curve.windows or _WAVES + 1, points))
        size = _CONTRAST * np.sqrt(2 / max(len(orders), 1))
        found = np.zeros((len(self.owners), len(orders)))
        for places, span in local:
            found[span] = size * np.cos(np.pi * np.outer(places, orders))
        self.parameters += [
            Parameter("weighting", Normal(1), "wave", f"{curve.name} {j}", lower=-np.inf)
            for j in orders
        ]
        return found


def _of_lam(others: int, lam: Any, math: Any) -> Any:
    """Return twice the log weight that the paper's kernel takes from another level."""
    return 2 * abs(math.log(lam / (others * (1 - lam)) if others else lam))


def _told_apart(titles: list[str]) -> list[str]:
    return [f"{t} ({k + 1})" if titles.count(t) > 1 else t for k, t in enumerate(titles)]
