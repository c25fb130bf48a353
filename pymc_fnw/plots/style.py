"""What all plots share: colours, axes, and text that Matplotlib must not read as mathematics."""

from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from pymc_fnw.exceptions import DataError

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]
BLUE, RED = COLOURS[:2]
GREY = "#777777"


def colour(k: int) -> str:
    """Return the k-th colour, going round."""
    return COLOURS[k % len(COLOURS)]


def plain(text: object) -> str:
    """Keep a user's text as it is."""
    return str(text).replace("$", r"\$")


def one_axes(ax: Any, size: tuple[float, float] = (6.4, 4)) -> Any:
    """Return the axes given, or those of a new figure."""
    return grid_of_axes(ax, (1, 1), size)[0, 0]


def grid_of_axes(ax: Any, shape: tuple[int, int], size: tuple[float, float]) -> np.ndarray:
    """Return the axes given in this shape, or those of a new figure with panels of this size."""
    if ax is None:
        import matplotlib.pyplot as plt  # the report draws without it

        figsize = size[0] * shape[1], size[1] * shape[0]
        ax = plt.subplots(*shape, figsize=figsize, layout="constrained")[1]
    if np.size(ax) != shape[0] * shape[1]:
        raise DataError(f"This plot needs {shape[0]} × {shape[1]} axes, not {np.size(ax)}.")
    axes = np.reshape(np.array(ax, object), shape)
    for each in axes.flat:
        each.spines[["top", "right"]].set_visible(False)
    return axes


def panels(ax: Any, count: int, size: tuple[float, float] = (2.8, 2.2)) -> np.ndarray:
    """Return `count` axes in a flat array. A new figure has up to three in a row."""
    if ax is not None and np.size(ax) < count:
        raise DataError(f"This plot needs {count} axes, not {np.size(ax)}.")
    shape = panel_shape(count) if ax is None else (1, np.size(ax))
    axes = grid_of_axes(ax, shape, size).ravel()
    for spare in axes[count:]:
        spare.set_visible(False)
    return axes[:count]


def panel_shape(count: int) -> tuple[int, int]:
    """Return the rows and columns for so many panels."""
    return (2, 2) if count == 4 else (-(-count // 3), min(count, 3))


def log_axis(ax: Any, which: str, low: float, high: float) -> None:
    """Use a log scale with a few plain labels, unless the values span so little that none fit."""
    if high < 4 * low:
        return
    getattr(ax, f"set_{which}scale")("log")
    axis = getattr(ax, f"{which}axis")
    subs = (1, 2, 5) if high < 20 * low else (1, 3) if high < 100 * low else (1,)
    axis.set_major_locator(LogLocator(subs=subs, numticks=6))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def intervals(
    ax: Any, names: Any, middle: Any, lower: Any, upper: Any, colours: Any = BLUE
) -> None:
    """Draw a labelled row for each estimate, the first on top."""
    rows = np.arange(len(names))
    ax.hlines(rows, lower, upper, colors=colours, linewidth=2)
    ax.scatter(middle, rows, c=colours, zorder=3)
    ax.set_yticks(rows, [plain(name) for name in names])
    ax.set_ylim(max(len(names), 1) - 0.5, -0.5)


def legend(ax: Any, *arguments: Any, columns: int = 3, **options: Any) -> None:
    """Put the legend above the axes, where it covers no data."""
    ax.legend(
        *arguments,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize="small",
        borderaxespad=0.2,
        columnspacing=1.2,
        handlelength=1.4,
        **options,
    )


def grid_label(axis: tuple[str, dict[str, str]]) -> str:
    """Name a curve's grid as the data did, with its units."""
    dim, labels = axis
    name = labels.get("long_name", "grid" if dim.endswith("_grid") else dim)
    return plain(f"{name} ({labels['units']})" if "units" in labels else name)
