"""Plots of what regressors do, and of one model against another."""

from typing import Any

import numpy as np

from pymc_fnw.data.curves import Curves
from pymc_fnw.exceptions import DataError
from pymc_fnw.plots.style import (
    BLUE,
    GREY,
    RED,
    colour,
    intervals,
    log_axis,
    one_axes,
    panels,
    plain,
)
from pymc_fnw.results import summaries
from pymc_fnw.results.prediction import effects
from pymc_fnw.results.record import Recorded, record_of, sampled
from pymc_fnw.results.summaries import SMOOTHED_OUT
from pymc_fnw.runtime.arguments import between


def effect(fit: Recorded, name: str, *, prob: float = 0.95, ax: Any = None) -> Any:
    """Draw the fitted mean along one regressor, over ticks at a number's training values.

    The band shows the parameters' uncertainty only, not the noise in the training responses.

    Parameters
    ----------
    fit : Fit, Selection or CrossValidation
    name, prob
        As for `Fit.effect`.
    ax : matplotlib.axes.Axes, optional
    """
    found, ax = effects.effect(record_of(fit), name, prob), one_axes(ax)
    x = found["value"].values
    if x.dtype.kind == "f":
        ax.fill_between(x, found.lower, found.upper, color=BLUE, alpha=0.25, linewidth=0)
        ax.plot(x, found.effect, color=BLUE)
        if not isinstance(seen := record_of(fit).problem.table.columns[name], Curves):
            rug, limits = np.unique(seen.to_numpy(float)), ax.get_xlim()
            ax.vlines(rug, 0, 0.03, color=GREY, linewidth=0.6, transform=ax.get_xaxis_transform())
            ax.set_xlim(limits)
    else:
        places = np.arange(len(x))
        ax.vlines(places, found.lower, found.upper, color=BLUE)
        ax.plot(places, found.effect, "o", color=BLUE)
        ax.set_xticks(places, [plain(level) for level in x], rotation=45 * (len(x) > 4))
        ax.set_xlim(-0.5, len(x) - 0.5)
    response = record_of(fit).problem.response
    ax.set(xlabel=plain(found["value"].attrs["long_name"]), ylabel=f"fitted {plain(response)}")
    return ax


def relevance(fit: Recorded, *, prob: float = 0.95, ax: Any = None) -> Any:
    """Draw each regressor's strength, against the level below which it is smoothed out.

    Parameters
    ----------
    fit : Fit
    prob : float
        The probability of the posterior intervals.
    ax : matplotlib.axes.Axes, optional
    """
    table = summaries.relevance(sampled(fit), between("prob", prob, 0, 1))
    ax = one_axes(ax, (6.4, 1.2 + 0.4 * len(table)))
    least = SMOOTHED_OUT / 100
    middle, lower, upper = table[["strength", "lower", "upper"]].to_numpy(float).clip(least).T
    intervals(ax, table.index, middle, lower, upper)
    ax.axvspan(least / 2, SMOOTHED_OUT, color="#e6e6e6", zorder=0)
    most = 2 * upper.max(initial=1)
    log_axis(ax, "x", least, most)
    grey = "slope only" if sampled(fit).problem.estimator.has_slopes else "smoothed out"
    ax.set(xlim=(least / 2, most), xlabel=f"strength in the kernel's weights (grey: {grey})")
    return ax


def comparison(ranking: Any, *, ax: Any = None) -> Any:
    """Draw log Bayes factors against the best fit, with two Monte Carlo errors on each side.

    Parameters
    ----------
    ranking : pandas.DataFrame, Selection or Sensitivity
        What `compare`, `select` or `prior_sensitivity` returned.
    ax : matplotlib.axes.Axes, optional
    """
    table = getattr(ranking, "table", ranking)
    if "log_ml" not in getattr(table, "columns", ()):
        raise DataError("This plot needs a ranking. Give it what compare returns.")
    table = table.dropna(subset="log_ml")
    gaps, ax = table.log_ml - table.log_ml.max(), one_axes(ax, (6.4, 1.2 + 0.4 * len(table)))
    ax.axvline(0, color=GREY, linewidth=0.8)
    table = table.rename(columns={"converged": "reliable", "log_ml_se": "se"})  # a Sensitivity's
    sound, error = table.reliable.to_numpy(bool), 2 * table.se
    intervals(ax, table.index, gaps, gaps - error, gaps + error, np.where(sound, BLUE, RED))
    ax.set_xlabel("log Bayes factor against the best" + " (red: unreliable)" * (not sound.all()))
    return ax


def sensitivity(result: Any, *, ax: Any = None) -> np.ndarray:
    """Draw each parameter's posterior median and 95% interval under each prior.

    Parameters
    ----------
    result : Sensitivity
        What `prior_sensitivity` returned.
    ax : array of matplotlib.axes.Axes, optional
        One for each parameter, and one for the evidence.
    """
    table, (draws, logged) = (
        result.table,
        summaries.named_draws(sampled(next(iter(result.fits.values())))),
    )
    axes = panels(ax, len(draws) + 1, (3.2, 0.9 + 0.3 * len(table)))
    colours = [colour(k) for k in range(len(table))]
    for each, title in zip(axes, draws, strict=False):
        lower, upper = table[f"{title} lower"], table[f"{title} upper"]
        intervals(each, table.index, table[title], lower, upper, colours)
        if logged[title] is not draws[title]:
            log_axis(each, "x", lower.min(), upper.max())
        each.set_xlabel(plain(title) + " (moves)" * (title in result.moved))
    evidence, error = table.log_ml, 2 * table.log_ml_se
    intervals(axes[-1], table.index, evidence, evidence - error, evidence + error, colours)
    axes[-1].set_xlabel("log evidence")
    return axes
