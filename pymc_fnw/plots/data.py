"""Plots of the data."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from pymc_fnw.data.table import as_table, column_names, is_curve
from pymc_fnw.exceptions import DataError, choose
from pymc_fnw.plots.style import BLUE, colour, grid_label, legend, one_axes, plain
from pymc_fnw.problem import Training
from pymc_fnw.regressors import Curve
from pymc_fnw.regressors.curve import CurveTerm
from pymc_fnw.regressors.levels import is_numeric
from pymc_fnw.regressors.semimetrics import L2, Derivative

_MOST_LINES = 500


def curves(
    source: Any, name: str | None = None, *, by: Any = None, derivative: int = 0, ax: Any = None
) -> Any:
    """Draw curves or their derivatives, coloured by a number or a group.

    Of more than 500 curves, an even selection is drawn.

    Parameters
    ----------
    source : Model, Fit, Dataset, DataFrame or dict
    name : str, optional
        The curve; by default the first.
    by : str or array_like, optional
        A column, or a value for each row. For a model, the default is its response.
    derivative : int
        The order of the smoothed derivative to draw; 0 draws the curves as they are.
    ax : matplotlib.axes.Axes, optional
    """
    problem = _problem_of(source)
    if problem is not None:
        terms = {term.name: term for term in problem.curves}
        data, by = problem.table, problem.response if by is None and problem.y.ndim == 1 else by
        term = choose("curve", name or _first(terms), terms)
    else:
        data = source
        name = name or _first([n for n in column_names(data) if is_curve(data, n)])
        table = as_table(data, {name: None})
        term = CurveTerm(Curve(name, L2(), max_gap=1), table, np.zeros(len(table)))
    values = term.values(as_table(data, {term.name: None}))
    if derivative:
        values = Derivative(derivative).evaluate(values, term.grid)
    shown = slice(None, None, -(-len(values) // _MOST_LINES))
    segments = np.stack(np.broadcast_arrays(term.grid, values[shown]), axis=-1)
    lines, ax = LineCollection(list(segments), linewidths=0.6, alpha=0.7), one_axes(ax)
    if by is None:
        lines.set_color(BLUE)
    else:
        key = (
            as_table(data, {by: None}).scalar(by)
            if isinstance(by, str)
            else pd.Series(np.asarray(by))
        )
        if len(key) != len(values):
            raise DataError(
                f"by has {len(key)} values for {len(values)} curves. Give one for each."
            )
        if problem and problem.has_classes and isinstance(by, str) and by == problem.response:
            key = key.astype("category")
        _colour_by(ax, lines, key[shown], plain(by) if isinstance(by, str) else "")
        if problem is not None and isinstance(by, str) and by == problem.response:
            # A wrong value would take up the whole scale.
            sound = problem.y[source.record.measured] if hasattr(source, "record") else problem.y
            lines.set_clim(sound.min(), sound.max())
    ax.add_collection(lines)
    ax.autoscale()
    ax.set(
        xlabel=grid_label(term.axis),
        ylabel=plain(term.name) + (f", derivative {derivative}" if derivative else ""),
    )
    return ax


def _colour_by(ax: Any, lines: LineCollection, key: pd.Series, title: str) -> None:
    if is_numeric(key):
        lines.set_array(key.to_numpy(float))
        ax.figure.colorbar(lines, ax=ax, label=title)
        return
    codes, levels = pd.factorize(key, sort=True, use_na_sentinel=False)
    lines.set_color([colour(code) for code in codes])
    handles = [Line2D([], [], color=colour(k)) for k in range(len(levels))]
    legend(ax, handles, [plain(level) for level in levels], columns=4, title=title)


def _first(names: Any) -> str:
    if not names:
        raise DataError("There is no curve to draw. Give data or a model that has one.")
    return next(iter(names))


def _problem_of(source: Any) -> Training | None:
    """Return the problem of a fit or a model, or None for plain data."""
    for name in "record", "density":
        problem = getattr(getattr(source, name, None), "problem", None)
        if isinstance(problem, Training):
            return problem
    return None
