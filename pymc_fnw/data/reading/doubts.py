"""Signs, in a finished reading, that an axis was taken for a sample."""

import numpy as np
import xarray as xr

from pymc_fnw.data.reading.axes import is_counter, is_evenly_spaced, lies_apart, runs_one_way
from pymc_fnw.exceptions import DataWarning, listing, warn

_EDGE = 3  # rows at either end, where an axis would be
_FEWEST_ROWS = 8


def doubt_the_samples(data: xr.Dataset, source: str) -> None:
    """Warn of a row that runs like an axis, and of rows that seem to be a curve's points."""
    labels = data["obs"].values
    curves = [name for name, variable in data.data_vars.items() if variable.ndim == 2]
    for name in curves:
        values = data[name].values
        for row in sorted({*range(len(values))[:_EDGE], *range(len(values))[-_EDGE:]}):
            if _is_like_an_axis(values, row):
                named = f" ({listing([labels[row]])})" if "obs" in data.coords else ""
                warn(
                    f"{source}: sample {row + 1}{named} runs one way, far from all the others, as "
                    "an axis would. Leave it out with skip_rows=, or set samples_in='rows' if it "
                    "is a sample.",
                    DataWarning,
                )
                return
    if all(is_counter(data[f"{name}_grid"].values.ravel()) for name in curves) and _runs_down(data):
        warn(
            f"{source}: the rows look like the points of curves, with an axis down the side. Set "
            "samples_in='columns' if each column is a sample, or samples_in='rows' if each row is.",
            DataWarning,
        )


def _is_like_an_axis(values: np.ndarray, row: int) -> bool:
    if not runs_one_way(values[row]):
        return False
    others = np.delete(values[:100], [row] if row < 100 else [], axis=0)
    others = others[[not (runs_one_way(x) and lies_apart(x, others.min(axis=0))) for x in others]]
    return lies_apart(values[row], others.ravel())


def _runs_down(data: xr.Dataset) -> bool:
    """Whether the first column is in even steps, and the others change less down than across."""
    variables = [v.values for v in data.data_vars.values() if v.dtype.kind in "iuf"]
    sides = [v for v in (data["obs"].values, *variables[:1]) if v.ndim == 1]
    axes = [side.astype(float) for side in sides if side.dtype.kind in "iuf"]
    if not any(is_evenly_spaced(axis) and not is_counter(axis) for axis in axes):
        return False
    rest = [v[:2000] for v in variables if not (v.ndim == 1 and is_evenly_spaced(v.astype(float)))]
    values = np.column_stack(rest).astype(float) if rest else np.empty((0, 0))
    if len(values) < _FEWEST_ROWS or values.shape[1] < 3 or not (np.abs(values) < 1e100).all():
        return False
    down, across = (np.abs(np.diff(values, 2, axis=k)).mean() for k in (0, 1))
    # Scalars of different sizes also differ across, but are not smooth down.
    return bool(down < 0.5 * across and down < 0.5 * values.std(axis=0).mean())
