"""Plots of predictions, for new rows or with each training row left out."""

from typing import Any

import numpy as np
from scipy.stats import binom

from pymc_fnw.data.table import as_table, column_names
from pymc_fnw.plots.responses import draw_curves
from pymc_fnw.plots.style import BLUE, GREY, RED, legend, one_axes, plain
from pymc_fnw.results import queries
from pymc_fnw.results.prediction.overlap import warn_if_training
from pymc_fnw.results.record import Recorded, of_numbers, record_of


def predictions(
    fit: Recorded, new: Any = None, *, prob: float = 0.95, method: str = "posterior", ax: Any = None
) -> Any:
    """Draw predictions with their intervals, against the response if `new` has it.

    Censored rows are not drawn, nor training rows that have no say. If the response is a curve,
    three rows are drawn along its grid: those whose predictions lie lowest, midway and highest.

    Parameters
    ----------
    fit : Fit, Selection or CrossValidation
    new, prob, method
        As for `Fit.predict`. Without `new`, each training row is left out in turn.
    ax : matplotlib.axes.Axes, optional
    """
    _check_not_classes(fit, "plots.predictions, unlike plots.confusion,")
    found, response = (
        queries.predict(fit.record, new, prob, method),
        fit.record.problem.response,
    )
    if found.prediction.ndim > 1:
        return draw_curves(fit.record, new, found, one_axes(ax))
    middle, lower, upper = (found[name].values for name in ("prediction", "lower", "upper"))
    ax, x, far = one_axes(ax), np.arange(len(middle)), found.extrapolated.values
    kinds = {f"{prob:.0%} interval": (np.ones(len(x), bool), BLUE)}
    if new is None or response in column_names(new):
        x = as_table(
            record_of(fit).problem.table if new is None else new, {response: None}
        ).numeric(response)
        if new is not None:
            warn_if_training(record_of(fit).problem, record_of(fit).problem.new_table(new, True))
        problem = record_of(fit).problem
        known = (
            fit.record.measured
            if new is None
            else problem.censoring_in(problem.new_table(new, True)) == 0
        )
        x, middle, lower, upper, far = (each[known] for each in (x, middle, lower, upper, far))
        missed = (x < lower) | (x > upper)
        kinds = {
            f"{prob:.0%} interval covers ({np.sum(~missed)})": (~missed, BLUE),
            f"misses ({missed.sum()})": (missed, RED),
        }
        ax.axline((x[0], x[0]), slope=1, color=GREY, linewidth=0.8)
    for label, (rows, shade) in kinds.items():
        ax.vlines(x[rows], lower[rows], upper[rows], color=shade, alpha=0.5, linewidth=1)
        ax.plot(x[rows], middle[rows], "o", color=shade, markersize=3.5, label=label)
    ax.set_xlabel(f"observed {plain(response)}" if len(kinds) > 1 else "row")
    ax.set_ylabel(f"predicted {plain(response)}" + (", left out" if new is None else ""))
    if far.any():
        style = {"facecolors": "none", "edgecolors": "black", "linewidths": 0.8, "zorder": 3}
        ax.scatter(x[far], middle[far], s=55, label=f"extrapolated ({far.sum()})", **style)
    legend(ax)
    return ax


def calibration(fit: Recorded, new: Any = None, *, ax: Any = None) -> Any:
    """Draw how often central intervals of each probability cover held-out responses.

    The band is where a calibrated model's coverage falls 95% of the time, at each level by itself
    and for independent rows.

    Parameters
    ----------
    fit : Fit, Selection or CrossValidation
    new : Dataset, DataFrame or dict, optional
        Rows that the model was not trained on, with their response. By default each training row
        is left out in turn.
    ax : matplotlib.axes.Axes, optional
    """
    _check_not_classes(fit, "plots.calibration, unlike plots.reliability,")
    pit = queries.row_scores(fit.record, new, 0.95).pit
    needed, levels = (
        np.abs(2 * np.hstack(pit.tolist()) - 1),
        np.linspace(0, 1, 101),
    )
    band, ax = np.array(binom.interval(0.95, len(pit), levels)) / len(pit), one_axes(ax)
    ax.fill_between(levels, *band, color="#e6e6e6", label="95% range if calibrated")
    ax.plot(levels, levels, color=GREY, linewidth=0.8)
    ax.plot(levels, np.mean(needed[:, None] <= levels, axis=0), color=BLUE, label="observed")
    ax.set(xlabel="probability of the interval", ylabel="coverage", xlim=(0, 1), ylim=(0, 1.01))
    legend(ax)
    return ax


def _check_not_classes(fit: Recorded, what: str) -> None:
    if record_of(fit).problem.has_classes:
        of_numbers(fit, what)
