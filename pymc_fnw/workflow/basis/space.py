"""Rows as points, between which a fixed metric is the Euclidean distance."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError
from pymc_fnw.priors.joint import Priors
from pymc_fnw.process.metric import Metric
from pymc_fnw.regressors import Curve, SmoothedRegressor
from pymc_fnw.regressors.semimetrics import L2


class FixedMetric:
    """The features that some rows teach, and by regressor their weights, which start out alike."""

    def __init__(self, regressors: Sequence[Any], table: Table) -> None:
        self.table, self.terms = table, {r.name: _term(r, table) for r in regressors}
        self._metric = metric = Metric(regressors, self.terms, table, Priors())
        self.weights = by_regressor(metric, 1 / np.array([b.views for b in metric.blocks]))
        # The semi-metrics are spelt out, so that a file does not depend on the defaults.
        views = [(block.owner, block.view.semimetric) for block in metric.blocks if block.view]
        self.regressors = [
            replace(r, semimetric=[each for name, each in views if name == r.name])
            if isinstance(r, Curve)
            else r
            for r in regressors
        ]

    def __call__(self, table: Table) -> np.ndarray:
        """Return the (rows, coordinates) points."""
        owners = dict.fromkeys(block.owner for block in self._metric.blocks)
        roots = np.sqrt(np.concatenate([self.weights[name] for name in owners]))
        return self._metric.features(table) * roots


def by_regressor(metric: Metric, weights: np.ndarray) -> dict[str, np.ndarray]:
    """Sort the weights of a metric's features, or of its blocks, by the regressor that has them."""
    weights = weights if len(weights) == len(metric.owners) else weights[metric.owners]
    owners = np.array([block.owner for block in metric.blocks])[metric.owners]
    return {str(name): weights[owners == name] for name in np.unique(owners)}


def _term(regressor: Any, table: Table) -> Any:
    if not isinstance(regressor, SmoothedRegressor):
        raise DataError(
            f"A basis has no place for {type(regressor).__name__}({regressor.name!r}). Write that "
            "effect in your own model, beside the basis's term."
        )
    if getattr(regressor, "prior", None) is not None or getattr(regressor, "windows", False):
        raise DataError(
            f"A basis learns no bandwidths, so {regressor.name!r} can have no prior or windows. "
            "Leave them out, or learn them in a GaussianProcess and give its fit as metric=."
        )
    if isinstance(regressor, Curve):  # its term only reads the curves, and the views do the rest
        regressor = replace(regressor, semimetric=L2())
    return regressor.learn(table, np.zeros(len(table)))
