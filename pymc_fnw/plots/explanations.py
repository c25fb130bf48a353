"""Plots of what the regressors do, and of the rows that stand out."""

from typing import Any

import numpy as np
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from pymc_fnw.data.curves import Curves
from pymc_fnw.plots.style import (
    BLUE,
    GREY,
    RED,
    colour,
    grid_label,
    intervals,
    legend,
    one_axes,
    plain,
)
from pymc_fnw.results import explanations
from pymc_fnw.results.answers import answers
from pymc_fnw.results.checks.outliers import residual_limit
from pymc_fnw.results.record import Record, Recorded, of_numbers, record_of
from pymc_fnw.runtime.arguments import between

_LEAST_TOP = 0.1  # of the importance's axis, so that noise is not blown up to look like peaks
_MOST_LABELS = 8
_MOST_TICKS = 20  # levels whose names fit under the axis


def importance(
    fit: Recorded, name: str | None = None, *, prob: float = 0.95, ax: Any = None
) -> Any:
    """Draw which part of a curve the predictions rest on, over the mean curve.

    Parameters
    ----------
    fit : Fit, Selection or CrossValidation
    name, prob
        As for `Fit.importance`.
    ax : matplotlib.axes.Axes, optional
    """
    record = record_of(fit)
    term, found, ax = (
        explanations.curve_named(record, name),
        explanations.importance(record, name, prob),
        one_axes(ax),
    )
    top, mean = (
        1.05 * max(float(found.upper.max()), _LEAST_TOP),
        term.values(record.problem.table).mean(axis=0),
    )
    ax.plot(term.grid, found.importance, color=BLUE, label="importance", zorder=3)
    ax.fill_between(
        term.grid,
        found.lower,
        found.upper,
        color=BLUE,
        alpha=0.25,
        linewidth=0,
        label=f"{prob:.0%} interval",
    )
    low, span = mean.min(), np.ptp(mean) or 1.0
    ax.plot(
        term.grid,
        0.95 * top * (mean - low) / span,
        color=GREY,
        linewidth=1,
        label="mean curve (right)",
    )
    scales = (lambda y: low + y * span / (0.95 * top), lambda y: 0.95 * top * (y - low) / span)
    ax.secondary_yaxis("right", functions=scales).set_ylabel(plain(term.name))
    ax.set(xlabel=grid_label(term.axis), ylabel="rise in error, over the variance", ylim=(0, top))
    legend(ax)
    return ax


def coefficient(
    fit: Recorded,
    name: str | None = None,
    *,
    prob: float = 0.95,
    components: int | None = None,
    ax: Any = None,
) -> Any:
    """Draw how fast the mean changes as a curve rises at each place, with its pointwise band.

    Classes get a line each, against the first. A curve as the response gets a map, which is pale
    where the band holds zero.

    Parameters
    ----------
    fit : Fit or Selection
        Of a Gaussian process.
    name, prob, components
        As for `Fit.coefficient`.
    ax : matplotlib.axes.Axes, optional
    """
    record, ax = record_of(fit), one_axes(ax)
    found, term = (
        explanations.coefficient(record, name, prob, components),
        explanations.curve_named(record, name),
    )
    parts = [np.atleast_2d(found[key].values) for key in ("coefficient", "lower", "upper")]
    ax.set_xlabel(grid_label(term.axis))
    if record.problem.y.ndim > 1:
        top, own = np.abs(parts[0]).max(), record.family.term
        alpha = np.where(parts[1] * parts[2] > 0, 1, 0.3)
        mesh = ax.pcolormesh(
            term.grid, own.grid, parts[0], cmap="RdBu_r", vmin=-top, vmax=top, alpha=alpha
        )
        ax.figure.colorbar(mesh, ax=ax, label=f"coefficient of {plain(term.name)}")
        ax.set_ylabel(f"{plain(own.name)}: {grid_label(own.axis)}")
        return ax
    ax.axhline(0, color=GREY, linewidth=0.8)
    labels = found["label"].values if "label" in found.dims else [f"with its {prob:.0%} band"]
    for k, (label, middle, lower, upper) in enumerate(zip(labels, *parts, strict=True)):
        ax.fill_between(term.grid, lower, upper, color=colour(k), alpha=0.2, linewidth=0)
        ax.plot(term.grid, middle, color=colour(k), label=plain(label))
    ax.set_ylabel(f"coefficient of {plain(term.name)}")
    legend(ax)
    return ax


def effect(
    fit: Recorded, name: str, *, prob: float = 0.95, component: int | None = None, ax: Any = None
) -> Any:
    """Draw the fitted mean along one regressor, over ticks at a number's training values.

    The band is for the true mean; see `Fit.effect`. For a curve, a strip below the axes shows the
    change in the curve that one unit along them stands for.

    Parameters
    ----------
    fit : Fit, Selection or CrossValidation
    name, prob, component
        As for `Fit.effect`.
    ax : matplotlib.axes.Axes, optional
    """
    found, ax = (
        explanations.effect(of_numbers(fit, "plots.effect"), name, prob, component=component),
        one_axes(ax),
    )
    x = found["value"].values
    if x.dtype.kind == "f":
        ax.fill_between(x, found.lower, found.upper, color=BLUE, alpha=0.25, linewidth=0)
        ax.plot(x, found.effect, color=BLUE)
        if not isinstance(seen := record_of(fit).problem.table.columns[name], Curves):
            rug, limits = np.unique(seen.to_numpy(float)), ax.get_xlim()
            ax.vlines(rug, 0, 0.03, color=GREY, linewidth=0.6, transform=ax.get_xaxis_transform())
            ax.set_xlim(limits)
        else:
            _draw_component(ax, record_of(fit), name, found.attrs["component"])
    else:
        places = np.arange(len(x))
        ax.vlines(places, found.lower, found.upper, color=BLUE)
        ax.plot(places, found.effect, "o", color=BLUE)
        named = slice(None, None, -(-len(x) // _MOST_TICKS))
        ax.set_xticks(places[named], list(map(plain, x[named])), rotation=45 if len(x) > 4 else 0)
        ax.set_xlim(-0.5, len(x) - 0.5)
    response = record_of(fit).problem.response
    ax.set(xlabel=plain(found["value"].attrs["long_name"]), ylabel=f"fitted {plain(response)}")
    return ax


def relevance(fit: Recorded, *, prob: float = 0.95, ax: Any = None) -> Any:
    """Draw how much the RMSE rises without each regressor, with two standard errors on each side.

    Parameters
    ----------
    fit : Fit or Selection
    prob : float
        The confidence that the verdict "relevant" needs. The other regressors are grey.
    ax : matplotlib.axes.Axes, optional
    """
    record = record_of(fit)
    table = answers(fit).relevance(record, between("prob", prob, 0, 1))
    ax, loss, error = (
        one_axes(ax, (6.4, 1.2 + 0.4 * len(table))),
        100 * table.loss,
        200 * table.loss_se,
    )
    ax.axvline(0, color=GREY, linewidth=0.8)
    colours = [BLUE if verdict == "relevant" else GREY for verdict in table.verdict]
    intervals(ax, table.index, loss, loss - error, loss + error, colours)
    ax.set_xlabel("rise in RMSE without it, in % (blue: relevant)")
    return ax


def outliers(fit: Recorded, *, ax: Any = None) -> Any:
    """Draw each training row's residual against its distance from the others, and name odd rows.

    Parameters
    ----------
    fit : Fit, Selection or CrossValidation
    ax : matplotlib.axes.Axes, optional
    """
    table, ax = answers(fit).oddness(of_numbers(fit, "plots.outliers")), one_axes(ax)
    x, z, limit = table.distance.to_numpy(), table.residual_z.to_numpy(), residual_limit(len(table))
    odd = (table.odd_in != "").to_numpy()
    ax.axvline(1, color=GREY, linewidth=0.8, linestyle="--")
    for level in -limit, limit:
        ax.axhline(level, color=GREY, linewidth=0.8, linestyle="--")
    ax.scatter(x, z, s=16, c=np.where(odd, RED, BLUE), alpha=0.7, linewidths=0)
    if np.abs(z).max() > 4 * limit:  # else one wrong value would flatten all the others
        ax.set_yscale("symlog", linthresh=10, linscale=2)
        ax.yaxis.set_major_formatter("{x:g}")
    ax.margins(0.1)
    named: list[np.ndarray] = []
    places = np.column_stack(
        [x / max(x.max(), 1), np.arcsinh(z / limit) / np.arcsinh(max(np.abs(z).max() / limit, 1))]
    )
    for k in np.argsort(-np.maximum(x, np.abs(z) / limit))[: min(odd.sum(), _MOST_LABELS)]:
        if all(np.abs(places[k] - other).max() > 0.07 for other in named):  # else they overlap
            ax.annotate(
                plain(table.index[k]),
                (x[k], z[k]),
                (4, 2),
                textcoords="offset points",
                fontsize="small",
            )
            named.append(places[k])
    ax.set(xlabel="distance from the other rows", ylabel="residual, in robust deviations")
    return ax


def _draw_component(ax: Any, record: Record, name: str, number: int) -> None:
    term = explanations.curve_named(record, name)
    # In inches below the axes: a strip that grew with them would defeat the figure's layout.
    inches = ax.figure.dpi_scale_trans + ScaledTranslation(0, 0, ax.transAxes)
    strip = ax.inset_axes(
        (0, -1.25, 1, 0.65), transform=blended_transform_factory(ax.transAxes, inches)
    )
    strip.axhline(0, color=GREY, linewidth=0.6)
    strip.plot(term.grid, term.component(record.problem.table, number)[2], color=RED, linewidth=1)
    strip.set(xlabel=grid_label(term.axis), ylabel="change\nper unit")
    strip.spines[["top", "right"]].set_visible(False)
