"""Find rows that are repeated measurements of one sample.

Left in, a replicate predicts its row almost perfectly, so the residuals say nothing of how a new
sample is predicted. There are three signs. Each counts only if rows' nearest neighbours are in fact
their supposed replicates, so a coincidence of labels or of rounded responses raises no alarm.
"""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy
from scipy.sparse import coo_array

from pymc_fnw.data.table import Table
from pymc_fnw.data.ties import rounding_step
from pymc_fnw.regressors.base import GaussianTerm
from pymc_fnw.regressors.curve import CurveTerm

_MOST = 16  # scans of one sample that can be told by their distances alone
_PROBES = 400  # rows that are looked at before all are
_GAP = 4.0  # the next neighbour is so many times farther than a twin
_CLOSE = 0.3  # twins' responses differ by this share of what other neighbours' do
_LEAST_SAMPLES = 4  # in a class, for its clusters to be taken for samples and not for its kinds
_LEAST_SHARE, _LEAST_ROWS = 0.1, 6  # fewer replicates hardly change the residuals


class Replicates(NamedTuple):
    """A group for each row, and the sign that gave them away."""

    groups: np.ndarray
    sign: str


class _Neighbours(NamedTuple):
    rows: np.ndarray
    nearest: np.ndarray  # (rows, count), the nearest first
    distances: np.ndarray


def find_replicates(
    terms: Iterable[Any], table: Table, y: np.ndarray, twins: np.ndarray, labelled: bool = False
) -> Replicates | None:
    """Return the replicates that are not just the exact `twins`, if there are many.

    If the rows are `labelled`, y numbers their classes.
    """
    features = _features(terms, table)
    if not features.size or len(y) < 2 * _LEAST_ROWS:
        return None
    probes = np.unique(np.linspace(0, len(y) - 1, _PROBES).astype(int))
    some = _neighbours(features, probes)
    first = np.argmax(twins[some.nearest] != twins[probes, None], axis=1)
    nearest = some.nearest[np.arange(len(probes)), first]
    for sign, groups in islice(_suspects(table, y), 1 if labelled else None):
        mates = np.sum((groups[nearest] == groups[probes]) & (twins[nearest] != twins[probes]))
        if mates >= max(_LEAST_ROWS, _LEAST_SHARE * len(probes)):
            return Replicates(_joined(groups, twins), sign)
    if _are_near_twins(some, y, twins, labelled):
        every = _neighbours(features, np.arange(len(y)))
        rows, ranks = np.nonzero(np.arange(every.nearest.shape[1]) < _twin_counts(every)[:, None])
        return Replicates(
            _joined(_linked(rows, every.nearest[rows, ranks], len(y)), twins), "are near twins"
        )
    return None


def _features(terms: Iterable[Any], table: Table) -> np.ndarray:
    """Return the curves and numbers in units of their spread, whatever the semi-metrics.

    A curve is there twice: as it is, and by its shape, which survives a change of baseline.
    """
    parts = [np.empty((len(table), 0))]
    for term in terms:
        if isinstance(term, CurveTerm):
            values = term.values(table)
            starts = np.unique(np.linspace(0, values.shape[1], 40, endpoint=False).astype(int))
            coarse = np.add.reduceat(values, starts, axis=1) / np.diff(
                starts, append=values.shape[1]
            )
            parts += [coarse, np.diff(coarse)]
        elif isinstance(term, GaussianTerm):
            parts.append(term.features(table).T)
    centred = [part - part.mean(axis=0) for part in parts]
    return np.hstack([part / (np.linalg.norm(part) or 1) for part in centred])


def _neighbours(features: np.ndarray, rows: np.ndarray) -> _Neighbours:
    count, norms = min(_MOST, len(features) // 3), np.sum(features**2, axis=1)
    nearest, distances = [], []
    for part in np.array_split(rows, -(-len(rows) // 200)):
        squares = norms[part, None] + norms - 2 * features[part] @ features.T
        squares[np.arange(len(part)), part] = np.inf
        found = np.argpartition(squares, count, axis=1)[:, :count]
        found = np.take_along_axis(found, np.take_along_axis(squares, found, 1).argsort(axis=1), 1)
        nearest.append(found)
        distances.append(
            np.sqrt(np.maximum(np.take_along_axis(squares, found, 1), 1e-12 * norms.mean()))
        )
    return _Neighbours(rows, np.vstack(nearest), np.vstack(distances))


def _suspects(table: Table, y: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Yield groupings of small sets of rows that may each be one sample."""
    yield (
        "share their id with another row",
        _small_sets(pd.factorize(table.labels, use_na_sentinel=False)[0]),
    )
    # Rounding explains equal responses only if it also leaves many of them one step apart.
    if np.mean(np.diff(np.unique(y)) < 1.5 * rounding_step(y)) < 0.4:
        yield "share their response with a similar row", _small_sets(pd.factorize(y)[0])


def _small_sets(groups: np.ndarray) -> np.ndarray:
    large = np.bincount(groups)[groups] > min(len(groups) / 8, 2 * _MOST)
    return np.where(large, len(groups) + np.arange(len(groups)), groups)


def _twin_counts(found: _Neighbours) -> np.ndarray:
    """Count each row's neighbours that come before a wide gap in the distances."""
    jumps = found.distances[:, 1:] / found.distances[:, :-1]
    return np.where(jumps.max(axis=1) > _GAP, jumps.argmax(axis=1) + 1, 0)


def _are_near_twins(found: _Neighbours, y: np.ndarray, twins: np.ndarray, labelled: bool) -> bool:
    counts = _twin_counts(found)
    last, after = (found.nearest[np.arange(len(counts)), counts + k] for k in (-1, 0))
    rows = (counts > 0) & (twins[last] != twins[found.rows])
    if rows.sum() < max(_LEAST_ROWS, 0.5 * len(counts)):  # a line of random points has a third
        return False
    if labelled:  # twins share a class, and unlike a tight class are only a small part of it
        small = (
            _LEAST_SAMPLES * (counts + 1) <= np.bincount(y.astype(int))[y[found.rows].astype(int)]
        )
        return bool(np.mean((small & (y[found.rows] == y[last]))[rows]) > 1 - _CLOSE**2)
    within, between = (np.mean((y[found.rows] - y[other])[rows] ** 2) for other in (last, after))
    return bool(within < _CLOSE**2 * between)


def _linked(first: np.ndarray, second: np.ndarray, size: int) -> np.ndarray:
    links = coo_array((np.ones(len(first)), (first, second)), (size, size))
    return scipy.sparse.csgraph.connected_components(links, directed=False)[1]


def _joined(*groupings: np.ndarray) -> np.ndarray:
    """Return the finest grouping that splits no group of any of them."""
    rows, heads = np.arange(len(groupings[0])), []
    for groups in groupings:
        _, first, place = np.unique(groups, return_index=True, return_inverse=True)
        heads.append(first[place])
    return _linked(np.tile(rows, len(heads)), np.concatenate(heads), len(rows)).astype(np.int64)
