"""Plots of the residuals and their density."""

from typing import Any

import numpy as np
from scipy.stats import norm

from pymc_fnw.plots.style import BLUE, GREY, RED, legend, one_axes, plain
from pymc_fnw.results.answers import answers
from pymc_fnw.results.record import Record, Recorded, of_numbers, record_of
from pymc_fnw.runtime.arguments import between


def error_density(fit: Recorded, *, prob: float = 0.95, ax: Any = None) -> Any:
    """Draw the error density with its band, over the residuals and a normal of their moments.

    The band is pointwise. A `Model`'s allows for the residuals' sampling noise and for the kernel's
    smoothing. The errors are those of predictions, so they hold the regression's own error too.

    Parameters
    ----------
    fit : Fit, Selection or CrossValidation
    prob : float
        The probability of the band.
    ax : matplotlib.axes.Axes, optional
    """
    record = of_numbers(fit, "plots.error_density")
    prob, ax = between("prob", prob, 0, 1), one_axes(ax)
    known = record.measured
    e = answers(fit).residuals(record, standardised=True).values[known]
    x = np.linspace(e.min() - 0.7 * e.std(), e.max() + 0.7 * e.std(), 300)
    density, lower, upper = answers(fit).density_band(record, x, prob)
    ax.hist(
        e, int(np.clip(3 * len(e) ** 0.5, 8, 80)), density=True, color="#dddddd", label="residuals"
    )
    ax.fill_between(x, lower, upper, color=BLUE, alpha=0.25, linewidth=0, label=f"{prob:.0%} band")
    ax.plot(x, density, color=BLUE, label="estimated density")
    ax.plot(x, norm.pdf(x, e.mean(), e.std(ddof=1)), "--", color=RED, linewidth=1, label="normal")
    plain_errors = np.array_equal(e, answers(fit).residuals(record)[known])
    scaled = "standardised error" if isinstance(record, Record) else "error at the usual noise"
    ax.set(xlabel=("error" if plain_errors else scaled) + _on_scale(record), ylabel="density")
    legend(ax, columns=4)
    return ax


def residuals(fit: Recorded, *, ax: Any = None) -> Any:
    """Draw the leave-one-out residuals against the leave-one-out fitted values.

    Rows that are censored, or have no say, are left to `outliers`.

    Parameters
    ----------
    fit : Fit, Selection or CrossValidation
    ax : matplotlib.axes.Axes, optional
    """
    of_numbers(fit, "plots.residuals")
    problem, e, ax = (
        record_of(fit).problem,
        answers(fit).residuals(record_of(fit)).values,
        one_axes(ax),
    )
    ax.axhline(0, color=GREY, linewidth=0.8)
    known, y = fit.record.measured, answers(fit).residual_scale(fit.record)[0]
    ax.scatter((y - e)[known], e[known], s=14, color=BLUE, alpha=0.6, linewidths=0)
    ax.set(
        xlabel=f"fitted {plain(problem.response)}, leaving one out",
        ylabel="residual" + _on_scale(record_of(fit)),
    )
    return ax


def _on_scale(record: Record) -> str:
    name = answers(record).residual_scale(record)[1]
    return f", on the {name} scale" if name else ""
