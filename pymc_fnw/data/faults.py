"""Find training curves that are broken: blank scans, spikes, and marks that stand for a gap.

A curve is judged against the others, and only what is far beyond all of their variety counts.
Faulty points become gaps, which are bridged like any other. A curve with nothing left to use is
replaced by the median curve, so that it bends nothing that is learnt, and its row then has no say.
"""

import warnings
from dataclasses import replace

import numpy as np

from pymc_fnw.data.curves import Curves
from pymc_fnw.data.table import Fault, Table

_FEWEST_ROWS, _FEWEST_POINTS = 12, 8  # with fewer, nothing shows what is ordinary
_ORDINARY = 0.9  # the quantile of the rows that is taken to be sound; commoner faults are a feature
_WILD = 100.0  # times an ordinary curve's largest departure from the median curve
_APART = 10.0  # times the next largest curve's, so that it is not the end of a long tail
# A spike is so many times its own curve's steps, within more points than a spike can have.
_STEEP, _AROUND = 5.0, 9
_SPIKE = 8.0  # times an ordinary curve's sharpest kink
_FLAT, _NOT_FLAT = 0.08, 0.15  # of the typical curve's range; a blank scan stands alone below both
_MOST_MENDED = 0.2  # of a curve's points
_MOST_SPIKE_POINTS = 6


def mended(table: Table) -> Table:
    """Return the table with its curves' faults noted and taken out. Once is enough."""
    if table.faults is not None:
        return table
    columns, faults = dict(table.columns), []
    for name, column in table.columns.items():
        if isinstance(column, Curves):
            values, found = _mend(column)
            columns[name] = Curves(values, column.grid)
            faults += [
                Fault(name, int(table.places[row]), what, whole) for row, what, whole in found
            ]
    return replace(table, columns=columns, faults=tuple(faults))


def _mend(curves: Curves) -> tuple[np.ndarray, list[tuple[int, str, bool]]]:
    given = curves.values
    if len(given) < _FEWEST_ROWS or given.shape[1] < _FEWEST_POINTS or np.isinf(given).any():
        return given, []
    # Curves on their own grids are compared by position, which is enough to tell a wild value.
    grid = np.arange(given.shape[1]) if curves.grid is None or curves.ragged else curves.grid
    order = np.argsort(grid)
    x = given[:, order]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # empty columns
        median = (np.nanmedian if np.isnan(x).any() else np.median)(x, axis=0)
        departures = np.nan_to_num(x - median)
        ordinary = np.quantile(np.abs(departures).max(axis=1), _ORDINARY)
        bad = np.abs(departures) > _wild_above(np.abs(departures).max(axis=1), ordinary)
        blank = _blank(np.where(bad, np.nan, x), np.abs(departures).max(axis=1) > ordinary)
    if not curves.ragged:
        bad |= _spikes(np.where(bad | np.isnan(x), np.nan, departures), blank)
    whole, found = blank | (bad.mean(axis=1) > _MOST_MENDED), []
    for row in np.flatnonzero(whole | bad.any(axis=1)).tolist():
        points = np.flatnonzero(bad[row])
        what = "is blank"
        if len(points):
            worst = points[np.abs(departures[row, points]).argmax()]
            at = np.asarray(curves.grid)[row, worst] if curves.ragged else grid[order[worst]]
            more = f", and {len(points) - 1} more such points" * (len(points) > 1)
            what = f"has {x[row, worst]:.3g} at {'point ' * (curves.grid is None)}{at:g}{more}"
        found.append((row, what, bool(whole[row])))
    x = np.where(whole[:, None], np.where(np.isnan(x), np.nan, median), np.where(bad, np.nan, x))
    return x[:, np.argsort(order)], found


def _wild_above(sizes: np.ndarray, ordinary: float) -> float:
    """Return the departure above which a value is wild. Floods come in all sizes, and are not."""
    ranked = np.sort(sizes)
    is_apart = (ranked[1:] > _APART * ranked[:-1]) & (ranked[1:] > _WILD * ordinary)
    if not (ordinary and is_apart.any()):
        return np.inf
    return max(_WILD * ordinary, float(ranked[is_apart.argmax()]))


def _blank(x: np.ndarray, unusual: np.ndarray) -> np.ndarray:
    """Mark flat curves, if they are few and no other curve is nearly as flat.

    Where curves vary about a flat line, a faint one is ordinary, and so must be exactly flat.
    """
    ranges = np.nan_to_num(np.nanmax(x, axis=1) - np.nanmin(x, axis=1))
    flat = ranges < np.where(unusual, _FLAT, 1e-4) * np.median(ranges)
    alone = ranges[~flat].min() > _NOT_FLAT * np.median(ranges)
    return flat & alone & (flat.mean() <= 1 - _ORDINARY)


def _spikes(departures: np.ndarray, blank: np.ndarray) -> np.ndarray:
    """Mark points that break from their neighbours far more sharply than any ordinary curve's."""
    kinks = np.abs(_kinks(departures))
    # Some parts of a grid are noisier than others, and none is taken to be quieter than the median.
    usual = np.quantile(kinks, _ORDINARY, axis=0)
    usual = np.maximum(
        usual, max(np.median(usual), 1e-6 * np.nanmax(np.abs(departures), initial=0), 1e-300)
    )
    sharpest = (kinks / usual).max(axis=1)
    limit, bad = _SPIKE * max(np.quantile(sharpest, _ORDINARY), 1), np.zeros(departures.shape, bool)
    for row in np.flatnonzero((sharpest > limit) & ~blank):
        x, places = departures[row].copy(), np.arange(departures.shape[1])
        for _ in range(_MOST_SPIKE_POINTS):
            own = np.abs(_kinks(x[None])[0])
            bad[row, np.argmax(own * (own > limit * usual / 2) * ~bad[row])] = True
            kept = ~bad[row] & ~np.isnan(x)
            x = np.interp(places, places[kept], x[kept])
            left = np.abs(_kinks(x[None])[0]) / usual
            if left[~bad[row]].max() < limit / 2:
                bad[row] &= _stands_out(departures[row], x)
                break
        else:  # a rough curve, which may be right
            bad[row] = False
    return bad


def _stands_out(curve: np.ndarray, bridged: np.ndarray) -> np.ndarray:
    """Mark the bridged points that dwarf the steps around them. A real peak has steps like it."""
    heights = np.nan_to_num(np.abs(curve - bridged))
    found, steps = heights > 0, np.nan_to_num(np.abs(np.diff(curve)))
    for k in np.flatnonzero(found):
        low = heights < heights[k] / 2
        others = (steps * low[1:] * low[:-1])[max(k - _AROUND, 0) : k + _AROUND]
        found[k] = heights[k] > _STEEP * others.max()
    return found


def _kinks(x: np.ndarray) -> np.ndarray:
    """Return each value less the median of the five around it, or 0 beside a gap."""
    padded = np.pad(x, [(0, 0), (2, 2)], "reflect")
    a, b, _, c, d = (padded[:, k : k + x.shape[1]] for k in range(5))
    # Without the least and the greatest of four, the median of five is that of the three left.
    p, q = (
        np.maximum(np.minimum(a, b), np.minimum(c, d)),
        np.minimum(np.maximum(a, b), np.maximum(c, d)),
    )
    return np.nan_to_num(x - np.clip(x, np.minimum(p, q), np.maximum(p, q)))
