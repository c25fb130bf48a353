"""Plots of one model against another."""

from typing import Any

import numpy as np

from pymc_fnw.exceptions import DataError
from pymc_fnw.plots.style import (
    BLUE,
    GREY,
    RED,
    colour,
    intervals,
    legend,
    log_axis,
    one_axes,
    panels,
    plain,
)
from pymc_fnw.results.answers import answers
from pymc_fnw.results.checks.power_scaling import SENSITIVE


def comparison(ranking: Any, *, ax: Any = None) -> Any:
    """Draw log Bayes factors against the best fit, with two Monte Carlo errors on each side.

    A ranking by the log score is drawn by that, with two standard errors.

    Parameters
    ----------
    ranking : pandas.DataFrame, Selection or Sensitivity
        What `compare`, `select` or `prior_sensitivity` returned.
    ax : matplotlib.axes.Axes, optional
    """
    table = getattr(ranking, "table", ranking)
    if "log_ml" not in getattr(table, "columns", ()):
        raise DataError("This plot needs a ranking. Give it what compare returns.")
    if table.attrs.get("ranked_by") == "log_score":
        gaps, error = table.log_score - table.log_score.max(), 2 * table.log_score_se
        ax = one_axes(ax, (6.4, 1.2 + 0.4 * len(table)))
        ax.axvline(0, color=GREY, linewidth=0.8)
        intervals(ax, table.index, gaps, gaps - error, gaps + error, [BLUE] * len(table))
        ax.set_xlabel("leave-one-out log score a row, against the best")
        return ax
    if (table := table.dropna(subset="log_ml")).empty:
        raise DataError("Nothing here has an evidence to draw. Rank some fits with compare.")
    gaps, ax = table.log_ml - table.log_ml.max(), one_axes(ax, (6.4, 1.2 + 0.4 * len(table)))
    ax.axvline(0, color=GREY, linewidth=0.8)
    table = table.rename(columns={"converged": "reliable", "log_ml_se": "se"})  # a Sensitivity's
    sound, error = table.reliable.to_numpy(bool), 2 * table.se
    intervals(ax, table.index, gaps, gaps - error, gaps + error, np.where(sound, BLUE, RED))
    ax.set_xlabel(
        "log Bayes factor against the best" + ("" if sound.all() else " (orange: unreliable)")
    )
    return ax


def sensitivity(result: Any, *, ax: Any = None) -> np.ndarray:
    """Draw each parameter's posterior median and 95% interval under each prior.

    After power-scaling, draw each parameter's two sensitivities on one axes instead.

    Parameters
    ----------
    result : Sensitivity
        What `prior_sensitivity` returned.
    ax : array of matplotlib.axes.Axes, optional
        One for each parameter, and one for the evidence.
    """
    if "log_ml" not in result.table:
        return _power_scaling(result.table, panels(ax, 1, (6.4, 1.4 + 0.4 * len(result.table))))
    table, draws = result.table, shared_parameters(result)
    axes = panels(ax, len(draws) + 1, (3.2, 0.9 + 0.3 * len(table)))
    colours = [colour(k) for k in range(len(table))]
    for each, title in zip(axes, draws, strict=False):
        lower, upper = table[f"{title} lower"], table[f"{title} upper"]
        intervals(each, table.index, table[title], lower, upper, colours)
        if draws[title]:
            log_axis(each, "x", lower.min(), upper.max())
        each.set_xlabel(plain(title) + (" (moves)" if title in result.moved else ""))
    evidence, error = table.log_ml, 2 * table.log_ml_se
    intervals(axes[-1], table.index, evidence, evidence - error, evidence + error, colours)
    axes[-1].set_xlabel("log evidence")
    return axes


def shared_parameters(result: Any) -> dict[str, bool]:
    """Return the parameters that all fits of a study have, and whether each wants a log axis."""
    (draws, logged), *others = (answers(f).named_draws(f.record) for f in result.fits.values())
    return {k: logged[k] is not x for k, x in draws.items() if all(k in own for own, _ in others)}


def _power_scaling(table: Any, axes: np.ndarray) -> np.ndarray:
    ax, rows = axes[0], np.arange(len(table))
    ax.barh(rows - 0.18, table.prior, 0.36, color=RED, label="to the prior")
    ax.barh(rows + 0.18, table.likelihood, 0.36, color=BLUE, label="to the likelihood")
    ax.axvline(SENSITIVE, color=GREY, linewidth=0.8, label="threshold")
    ax.set_yticks(rows, [plain(name) for name in table.index])
    ax.set(xlabel="sensitivity", ylim=(len(table) - 0.5, -0.5))
    legend(ax)
    return axes
