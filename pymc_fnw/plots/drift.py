"""Pictures of a checked batch."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.dates import ConciseDateFormatter

from pymc_fnw.exceptions import DataError
from pymc_fnw.plots.style import BLUE, GREY, RED, grid_label, grid_of_axes, legend, log_axis, plain

_TICKS = 8  # labels of rows, which then seldom overlap
_FEW = 300  # rows, up to which each gets a full-sized dot


def control_chart(checked: xr.Dataset, *, ax: Any = None) -> np.ndarray:
    """Chart a batch in row or time order, and show where along each curve it differs.

    The first panel has each row's novelty, or its distance if the curves were not judged. The next
    has any errors against reference values, within their intervals. The last have each curve's mean
    difference from the calibration, within three standard errors.

    Parameters
    ----------
    checked : xarray.Dataset
        What `check` returned.
    ax : array of Axes, optional
        One for each panel.

    Returns
    -------
    ndarray of Axes
    """
    axes = grid_of_axes(ax, (panel_count(checked), 1), (7, 2.3))[:, 0]
    time, rest = checked.attrs.get("time"), iter(axes[1:])
    labels = checked.get_index(checked.distance.dims[0])
    x = checked[time].values if time else np.arange(len(labels))
    _rows(axes[0], checked, x)
    if "error" in checked:
        _errors(next(rest), checked, x)
    for each in axes[: 1 + ("error" in checked)]:
        each.set_xlabel("time" if time else "row")
        if x.dtype.kind == "M":
            each.xaxis.set_major_formatter(ConciseDateFormatter(each.xaxis.get_major_locator()))
        elif not time:
            ticks = x[:: -(-len(x) // _TICKS)]
            each.set_xticks(ticks, [plain(str(label)) for label in labels[ticks]])
    for name in _curves(checked):
        _along(next(rest), checked, name)
    return axes


def panel_count(checked: xr.Dataset) -> int:
    """Count a control chart's panels."""
    if not isinstance(checked, xr.Dataset) or "verdict" not in checked.attrs:
        raise DataError("A control chart needs a checked batch. Give what fit.check(new) returns.")
    return 1 + ("error" in checked) + len(_curves(checked))


def _curves(checked: xr.Dataset) -> list[str]:
    names = map(str, checked.data_vars)
    return [name.removesuffix("_difference") for name in names if name.endswith("_difference")]


def _rows(ax: Any, checked: xr.Dataset, x: np.ndarray) -> None:
    name = "novelty" if "novelty" in checked else "distance"
    values = np.maximum(checked[name].values, 0.01)  # a log axis has no 0
    _dots(ax, x, values, checked.extrapolated.values, "extrapolated")
    ax.axhline(1, color=GREY, linestyle="--", linewidth=1, label="limit")
    log_axis(ax, "y", min(values.min(), 1), max(values.max(), 1))
    ax.set_ylabel(name)
    legend(ax)


def _errors(ax: Any, checked: xr.Dataset, x: np.ndarray) -> None:
    error, known = checked.error.values, checked.error.notnull().values
    low, high = (  # a response that is a curve counts by its mean level
        (checked.prediction - checked[end]).values.reshape(len(x), -1).mean(axis=1)
        for end in ("upper", "lower")
    )
    label = f"{checked.attrs['prob']:.0%} interval"
    ax.vlines(x[known], low[known], high[known], color=GREY, alpha=0.3, label=label)
    _dots(ax, x[known], error[known], ((error < low) | (error > high))[known], "outside it")
    ax.axhline(0, color=GREY, linewidth=1)
    ax.set_ylabel("predicted − observed")
    legend(ax)


def _dots(ax: Any, x: np.ndarray, y: np.ndarray, odd: np.ndarray, label: str) -> None:
    size = 12 if len(x) <= _FEW else 2
    ax.scatter(x[~odd], y[~odd], size, BLUE, zorder=3)
    if odd.any():
        ax.scatter(x[odd], y[odd], 1.5 * size, RED, marker="x", zorder=3, label=label)


def _along(ax: Any, checked: xr.Dataset, name: str) -> None:
    grid, se = checked[f"{name}_grid"], checked[f"{name}_se"].values
    ax.fill_between(grid, -3 * se, 3 * se, color=GREY, alpha=0.2, linewidth=0, label="chance")
    ax.plot(grid, checked[f"{name}_difference"], color=BLUE, label="batch − calibration")
    ax.plot(grid, checked[f"{name}_unexplained"], color=RED, label="unexplained part")
    ax.set(xlabel=grid_label((str(grid.name), grid.attrs)), ylabel=plain(name))
    legend(ax)
