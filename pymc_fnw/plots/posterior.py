"""Plots of the parameters' draws."""

from typing import Any

import numpy as np
from scipy.signal import correlate

from pymc_fnw.plots.style import (
    BLUE,
    RED,
    colour,
    grid_of_axes,
    legend,
    log_axis,
    panels,
    plain,
)
from pymc_fnw.priors.joint import Marginal
from pymc_fnw.results.answers import answers
from pymc_fnw.results.record import Recorded
from pymc_fnw.results.summaries import Draws

_LAGS = 40


def trace(fit: Recorded, *, ax: Any = None) -> np.ndarray:
    """Draw each parameter's chains, and beside them their autocorrelations.

    Parameters
    ----------
    fit : Fit
    ax : array of matplotlib.axes.Axes, optional
        A row for each parameter of ``fit.summary()``, and two columns.
    """
    draws, logged = answers(fit).named_draws(fit.record)
    axes = grid_of_axes(ax, (len(draws), 2), (4.2, 1.4))
    draw_chains(axes, draws, logged)
    return axes


def draw_chains(axes: np.ndarray, draws: Draws, logged: Draws) -> None:
    """Draw (chain, draw) arrays, with the autocorrelations of their `logged` forms."""
    for (left, right), (title, x) in zip(axes, draws.items(), strict=True):
        for k, chain in enumerate(logged[title]):
            left.plot(x[k], color=colour(k), linewidth=0.4, alpha=0.7)
            if np.ptp(chain):
                products = correlate(chain - chain.mean(), chain - chain.mean())[len(chain) - 1 :]
                right.plot(products[: _LAGS + 1] / products[0], color=colour(k), linewidth=1)
        if logged[title] is not x:
            log_axis(left, "y", x.min(), x.max())
        left.set_title(plain(title), loc="left", fontsize="medium")
        right.axhline(0, color="black", linewidth=0.5)
        right.set(ylabel="ACF", ylim=(-0.2, 1.05))
    axes[-1, 0].set_xlabel("draw")
    axes[-1, 1].set_xlabel("lag")


def prior_posterior(fit: Recorded, *, ax: Any = None) -> np.ndarray:
    """Draw each sampled parameter's posterior over its prior, each scaled to its own peak.

    Bandwidths are on a log axis, with the density of their logarithm.

    Parameters
    ----------
    fit : Fit
    ax : array of matplotlib.axes.Axes, optional
        One for each sampled parameter.
    """
    (draws, logged), marginals = (
        answers(fit).named_draws(fit.record),
        answers(fit).marginals(fit.record),
    )
    axes = panels(ax, len(marginals))
    for each, marginal in zip(axes, marginals, strict=True):
        draw_marginal(each, marginal, draws, logged)
    legend(axes[0])
    return axes


def draw_marginal(ax: Any, marginal: Marginal, draws: Draws, logged: Draws) -> None:
    """Draw one parameter's posterior over its prior."""
    title = marginal.parameter.title
    x, on_log = draws[title].ravel(), logged[title] is not draws[title]
    ends = np.append(np.quantile(x, [0.001, 0.999]), marginal.quantile(np.array([0.02, 0.9])))
    space: Any = np.geomspace if on_log else np.linspace
    counts, edges = np.histogram(x, space(ends[0], ends[1] + 1e-9 * abs(ends[1]), 41))
    ax.stairs(counts / counts.max(), edges, fill=True, color=BLUE, alpha=0.6, label="posterior")
    grid = space(ends.min(), ends.max(), 300)
    density = marginal.logpdf(grid) + (np.log(grid) if on_log else 0)
    ax.plot(grid, np.exp(density - density.max()), color=RED, label="prior")
    if on_log:
        log_axis(ax, "x", ends.min(), ends.max())
    ax.set(xlabel=plain(title), yticks=[], ylim=(0, 1.05))
    ax.spines["left"].set_visible(False)
