"""Sort many rows into tiles that each fill a small box, as a k-d tree does."""

from typing import NamedTuple

import numpy as np

from pymc_fnw.likelihood.kernels.tiles import LEADING, TILE, tiled_averages
from pymc_fnw.likelihood.kernels.weights import PairArrays
from pymc_fnw.regressors.distances import SQUARED

# Bandwidths are not known when the rows are sorted. Those of curves tend to be the narrowest beside
# their spread, and a category's weights seldom vanish, so curves are cut most and categories never.
_CURVE_STRETCH = 3.0


class Boxes(NamedTuple):
    """The rows in a new order, with each tile's least and greatest features."""

    order: np.ndarray
    arrays: PairArrays
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(cls, arrays: PairArrays) -> "Boxes":
        """Sort rows that are set against themselves."""
        parts = [np.zeros((1, len(arrays.rows)))]
        for kind, first, end, _ in arrays.terms:
            if kind == SQUARED:
                stretch = _CURVE_STRETCH if end - first > 1 else 1.0
                parts.append(stretch * arrays.sources[first : min(end, first + LEADING)])
        order = _sorted(np.vstack(parts), arrays.rows)
        features = np.ascontiguousarray(arrays.sources[:, order])
        groups, ticks = (x[order] if x.size else x for x in (arrays.groups, arrays.ticks))
        moved = arrays._replace(targets=features, sources=features, groups=groups, ticks=ticks)
        starts = np.arange(0, len(order), TILE)
        low, high = (
            end.reduceat(features, starts, axis=1).T.copy() for end in (np.minimum, np.maximum)
        )
        return cls(order, moved, low, high)

    def averages(self, coefficients: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the leave-one-out weighted means, in the rows' own order."""
        out, moved = np.empty(y.shape), np.ascontiguousarray(y[:, self.order])
        out[:, self.order] = tiled_averages(self.arrays, coefficients, moved, self.low, self.high)
        return out


def _sorted(features: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Split the rows along their widest feature, at a whole number of tiles, and again."""
    if len(rows) <= TILE:
        return rows
    own = features[:, rows]
    rows = rows[np.argsort(own[own.std(axis=1).argmax()], kind="stable")]
    half = -(-len(rows) // (2 * TILE)) * TILE
    return np.concatenate([_sorted(features, rows[:half]), _sorted(features, rows[half:])])
