"""Plots of predicted classes, for new rows or with each training row left out."""

from typing import Any

import numpy as np
from scipy.special import betaincinv

from pymc_fnw.plots.style import BLUE, GREY, legend, one_axes, plain
from pymc_fnw.results import queries
from pymc_fnw.results.record import Recorded, classes_of, record_of

# Most probabilities of a good fit lie near 0 or 1, so the outer bins are the narrowest.
_EDGES = np.array([0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98])


def confusion(fit: Recorded, new: Any = None, *, ax: Any = None) -> Any:
    """Draw the confusion matrix: how many rows of each class are predicted as each.

    A cell's shade is its share of the observed class.

    Parameters
    ----------
    fit : Fit, Selection or CrossValidation
        Of classes.
    new : Dataset, DataFrame or dict, optional
        Rows that the model was not trained on, with their classes. By default each training row is
        left out in turn.
    ax : matplotlib.axes.Axes, optional
    """
    problem, ax = classes_of(record_of(fit)), one_axes(ax, (5, 4.4))
    rows, counts = (
        queries.row_scores(fit.record, new, 0.95),
        np.zeros([len(problem.labels)] * 2, int),
    )
    np.add.at(counts, (rows.observed, rows.predicted), 1)
    shares, names = (
        counts / np.maximum(counts.sum(axis=1, keepdims=True), 1),
        list(map(plain, problem.labels)),
    )
    ax.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), count in np.ndenumerate(counts):
        shade = "white" if shares[row, column] > 0.5 else "black" if count else "#bbbbbb"
        size = min(10, 110 / len(names))
        ax.text(column, row, count, color=shade, size=size, ha="center", va="center")
    crowded = sum(map(len, names)) > 30
    turned = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    ax.set_xticks(range(len(names)), names, **turned)
    ax.set_yticks(range(len(names)), names)
    ax.set_xlabel(f"predicted {plain(problem.response)}" + ", left out" * (new is None))
    ax.set_ylabel(f"observed {plain(problem.response)}")
    ax.spines[:].set_visible(False)
    return ax


def reliability(fit: Recorded, new: Any = None, *, ax: Any = None) -> Any:
    """Draw how often a class is the true one, against the probability that it was given.

    Each row counts once for each class. The bars are 95% intervals for independent rows, and those
    of calibrated probabilities reach the diagonal.

    Parameters
    ----------
    fit, new, ax
        As for `confusion`.
    """
    classes_of(record := record_of(fit))
    rows, ax = queries.row_scores(record, new, 0.95), one_axes(ax)
    given = queries.predict(record, new, 0.95).probability.values[rows.index]
    true = rows.observed.to_numpy()[:, None] == np.arange(given.shape[1])
    bins = np.unique(np.searchsorted(_EDGES, given.ravel()), return_inverse=True)[1]
    counts, hits, sums = (np.bincount(bins, x) for x in (None, true.ravel(), given.ravel()))
    ends = betaincinv(hits + 0.5, counts - hits + 0.5, [[0.025], [0.975]])  # Jeffreys's interval
    shares = hits / counts
    ax.plot([0, 1], [0, 1], color=GREY, linewidth=0.8, label="calibrated")
    ax.vlines(
        sums / counts, np.minimum(ends[0], shares), np.maximum(ends[1], shares), BLUE, alpha=0.5
    )
    ax.plot(
        sums / counts, shares, "o", color=BLUE, markersize=4, label="observed, with 95% interval"
    )
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), ylabel="how often it is the true class")
    ax.set_xlabel("probability given to a class" + ", left out" * (new is None))
    legend(ax)
    return ax
