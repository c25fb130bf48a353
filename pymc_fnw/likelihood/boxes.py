"""Cut rows into tiles. Many are first sorted as in a k-d tree, so that each fills a small box."""

import math

import numpy as np

from pymc_fnw.likelihood.kernels.lanes import UNDERFLOW, padded
from pymc_fnw.likelihood.kernels.tiles import LEADING, TILE, VANISHING, Tiles
from pymc_fnw.likelihood.kernels.weights import PairArrays
from pymc_fnw.regressors.distances import SQUARED

_LEAST_SORTED = 1500  # rows; with fewer, a tile's box spans too much of the data to be skipped
# Bandwidths are not known when the rows are sorted. Those of curves tend to be the narrowest beside
# their spread, and a category's weights seldom vanish, so curves are cut most and categories never.
_CURVE_STRETCH = 3.0


def tiled(arrays: PairArrays) -> tuple[PairArrays, Tiles]:
    """Prepare rows that are set against themselves for `tiled_averages`."""
    starts, sources = np.arange(0, len(arrays.rows), TILE), padded(*arrays.sources.shape)
    if len(arrays.rows) < _LEAST_SORTED or len(arrays.stored):
        endless = np.full((len(starts), len(sources)), np.inf)
        tiles = Tiles(arrays.rows, -endless, endless, math.exp(-UNDERFLOW))
    else:
        order = _sorted(_stretched(arrays), arrays.rows)
        features = np.ascontiguousarray(arrays.sources[:, order])
        groups, ticks = (x[order] if x.size else x for x in (arrays.groups, arrays.ticks))
        arrays = arrays._replace(targets=features, groups=groups, ticks=ticks)
        low, high = (
            end.reduceat(features, starts, axis=1).T.copy() for end in (np.minimum, np.maximum)
        )
        tiles = Tiles(order, low, high, math.exp(-VANISHING))
    sources[:, : len(arrays.rows)] = arrays.targets
    return arrays._replace(sources=sources), tiles


def _stretched(arrays: PairArrays) -> np.ndarray:
    """Return the features to sort by."""
    parts = [np.zeros((1, len(arrays.rows)))]
    for kind, first, end, _ in arrays.terms:
        if kind == SQUARED:
            stretch = _CURVE_STRETCH if end - first > 1 else 1.0
            parts.append(stretch * arrays.sources[first : min(end, first + LEADING)])
    return np.vstack(parts)


def _sorted(features: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Split the rows along their widest feature, at a whole number of tiles, and again."""
    if len(rows) <= TILE:
        return rows
    own = features[:, rows]
    rows = rows[np.argsort(own[own.std(axis=1).argmax()], kind="stable")]
    half = -(-len(rows) // (2 * TILE)) * TILE
    return np.concatenate([_sorted(features, rows[:half]), _sorted(features, rows[half:])])
