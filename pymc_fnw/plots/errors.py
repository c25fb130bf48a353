"""Plots of the residuals and their density."""

from typing import Any

import numpy as np
from scipy.stats import norm

from pymc_fnw.plots.style import BLUE, GREY, RED, one_axes, plain
from pymc_fnw.results.prediction import queries
from pymc_fnw.results.prediction.forecast import Errors, components_of
from pymc_fnw.results.record import Recorded, record_of
from pymc_fnw.runtime.arguments import between


def error_density(fit: Recorded, *, prob: float = 0.95, ax: Any = None) -> Any:
    """Draw the error density with its band, over the residuals and a normal of their moments.

    The band is pointwise, and shows the parameters' uncertainty only. It leaves out the sampling
    noise of the residuals, so the true density often lies outside it.

    Parameters
    ----------
    fit : Fit, Selection or CrossValidation
    prob : float
        The probability of the band.
    ax : matplotlib.axes.Axes, optional
    """
    tail = (1 - between("prob", prob, 0, 1)) / 2
    components = components_of(record_of(fit), "posterior", 200)
    errors, e, ax = (
        Errors.of(components),
        queries.residuals(record_of(fit), standardised=True).values,
        one_axes(ax),
    )
    margin = 2 * np.median(errors.widths)
    x = np.linspace(e.min() - margin, e.max() + margin, 400)
    by_draw = np.exp(errors.log_density_by_draw(x))
    band = np.quantile(
        by_draw, [tail, 1 - tail], axis=0, weights=errors.shares, method="inverted_cdf"
    )
    ax.hist(
        e, int(np.clip(3 * len(e) ** 0.5, 8, 80)), density=True, color="#dddddd", label="residuals"
    )
    ax.fill_between(x, *band, color=BLUE, alpha=0.25, linewidth=0, label=f"{prob:.0%} band")
    ax.plot(x, errors.shares @ by_draw, color=BLUE, label="kernel density")
    ax.plot(x, norm.pdf(x, e.mean(), e.std(ddof=1)), "--", color=RED, linewidth=1, label="normal")
    ax.set(
        xlabel="standardised error" if len(components[0].stages) > 1 else "error", ylabel="density"
    )
    ax.legend(frameon=False)
    return ax


def residuals(fit: Recorded, *, ax: Any = None) -> Any:
    """Draw the leave-one-out residuals against the leave-one-out fitted values.

    Parameters
    ----------
    fit : Fit, Selection or CrossValidation
    ax : matplotlib.axes.Axes, optional
    """
    problem, e, ax = record_of(fit).problem, queries.residuals(record_of(fit)).values, one_axes(ax)
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.scatter(problem.y - e, e, s=14, color=BLUE, alpha=0.6, linewidths=0)
    ax.set(xlabel=f"fitted {plain(problem.response)}, leaving one out", ylabel="residual")
    return ax
