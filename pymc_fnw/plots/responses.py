"""Plots for responses that are curves, counts or times."""

from typing import Any

import numpy as np
import xarray as xr

from pymc_fnw.plots.style import BLUE, GREY, colour, grid_label, legend, one_axes, plain
from pymc_fnw.results import queries
from pymc_fnw.results.record import Recorded, of_numbers

_CURVES, _THIRDS, _BINS = 3, ("shortest", "middle", "longest"), 30


def draw_curves(record: Any, new: Any, found: xr.Dataset, ax: Any) -> Any:
    """Draw the predicted curves that lie lowest, midway and highest, with any observed ones."""
    problem, term = record.problem, record.family.term
    table = problem.table if new is None else problem.with_response(new)
    ranked = np.argsort(found.prediction.values.mean(axis=1))
    for k, row in enumerate(
        dict.fromkeys(ranked[np.linspace(0, len(ranked) - 1, _CURVES).astype(int)])
    ):
        own, shade = found.isel({found.prediction.dims[0]: row}), colour(k)
        for ends in (own.simultaneous_lower, own.simultaneous_upper), (own.lower, own.upper):
            ax.fill_between(term.grid, *ends, color=shade, alpha=0.15, linewidth=0)
        ax.plot(
            term.grid,
            own.prediction,
            color=shade,
            label=plain(own[found.prediction.dims[0]].item()),
        )
        if table is not None and len(
            at := np.flatnonzero(table.places == row) if new is not None else [row]
        ):
            seen = table.take(np.array(at))
            y = np.where(term.seen(seen), term.values(seen), np.nan)[0]
            ax.plot(term.grid, y, ".", color=shade, markersize=3)
    ax.set(
        xlabel=grid_label(term.axis), ylabel=plain(problem.response) + ", left out" * (new is None)
    )
    legend(ax, title=f"predicted, with {found.attrs['prob']:.0%} pointwise and simultaneous bands")
    return ax


def frequencies(fit: Recorded, new: Any = None, *, ax: Any = None) -> Any:
    """Draw how often each value was observed, beside how often the fit expects it.

    Too many zeros, or too long a tail, show as bars that miss their intervals.

    Parameters
    ----------
    fit : Fit or Selection
    new : Dataset, DataFrame or dict, optional
        Rows with their responses. By default each training row is left out in turn.
    ax : matplotlib.axes.Axes, optional
    """
    record, ax = of_numbers(fit, "plots.frequencies"), one_axes(ax)
    problem = record.problem
    y = problem.y if new is None else problem.y_in(problem.new_table(new, True))
    drawn = queries.sample(record, new, 300, 0).values
    low, high = np.quantile(np.append(drawn, np.tile(y, 30)), [0.002, 0.998])
    edges = np.linspace(low, high, _BINS + 1)
    if not np.any(y % 1):
        step = max(np.ceil((high - low) / _BINS), 1)
        edges = np.arange(np.floor(low) - 0.5, high + step, step)
    counts = np.array([np.histogram(own.clip(low, high), edges)[0] for own in (y, *drawn)])
    middles = (edges[1:] + edges[:-1]) / 2
    ax.bar(middles, counts[0], 0.9 * np.diff(edges), color="#dddddd", label="observed")
    ax.vlines(middles, *np.quantile(counts[1:], [0.025, 0.975], axis=0), color=BLUE, alpha=0.6)
    ax.plot(
        middles,
        counts[1:].mean(axis=0),
        "o",
        color=BLUE,
        markersize=3,
        label="expected, with 95% interval",
    )
    pooled = " (the end bars hold all values beyond them)" * bool(y.min() < low or y.max() > high)
    ax.set(xlabel=plain(problem.response) + pooled, ylabel="rows")
    legend(ax)
    return ax


def survival(fit: Recorded, new: Any = None, *, ax: Any = None) -> Any:
    """Draw predicted survival curves over Kaplan and Meier's, for thirds of the rows by prediction.

    Parameters
    ----------
    fit, new, ax
        As for `frequencies`.
    """
    record, ax = of_numbers(fit, "plots.survival"), one_axes(ax)
    problem = record.problem
    table = problem.table if new is None else problem.new_table(new, True)
    y, sides = problem.y_in(table), problem.censoring_in(table)
    times = np.linspace(min(y.min(), 0), y.max(), 60)
    predicted = queries.survival(record, new, times).values
    for k, rows in enumerate(np.array_split(np.argsort(predicted.mean(axis=1)), len(_THIRDS))):
        order = rows[np.lexsort([sides[rows], y[rows]])]
        steps = np.cumprod(1 - (sides[order] <= 0) / np.arange(len(order), 0, -1))
        ax.step(
            np.append(times[0], y[order]),
            np.append(1, steps),
            where="post",
            color=colour(k),
            linewidth=0.8,
        )
        ax.plot(times, predicted[rows].mean(axis=0), color=colour(k), label=_THIRDS[k])
    ax.plot([], [], color=GREY, linewidth=0.8, label="observed")
    ax.set(xlabel=plain(problem.response), ylabel="share beyond it", ylim=(0, 1.02))
    legend(ax, columns=4)
    return ax
