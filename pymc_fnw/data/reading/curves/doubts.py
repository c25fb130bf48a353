"""Signs, in a finished reading, that an axis was taken for a sample."""

import numpy as np
import xarray as xr

from pymc_fnw.data.reading.layout.axes import (
    is_counter,
    is_evenly_spaced,
    lies_apart,
    names_an_axis,
    runs_one_way,
)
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
    """Whether a column runs like an axis, and its name or the other columns agree."""
    numeric = {k: v.values[:2000].astype(float) for k, v in data.items() if v.dtype.kind in "iuf"}
    if data.sizes["obs"] < _FEWEST_ROWS:
        return False
    running = [k for k, v in numeric.items() if v.ndim == 1 and runs_one_way(v[~np.isnan(v)])]
    if any(names_an_axis(word, in_full=True) for k in running for word in k.split("_")):
        return True
    sides = [v for v in list(numeric.values())[:2] if v.ndim == 1]
    sides += [data["obs"].values[:2000].astype(float)] if data["obs"].dtype.kind in "iuf" else []
    axis = next((side for side in sides if is_evenly_spaced(side) and not is_counter(side)), None)
    rest = [v for v in numeric.values() if not (v.ndim == 1 and is_evenly_spaced(v))]
    values = np.column_stack(rest) if rest else np.empty((0, 0))
    if axis is None or values.shape[1] < 3 or not (np.abs(values) < 1e100).all():
        return False
    # Years and serial numbers lie apart too, but go in steps of 1.
    if len(values) > values.shape[1] and abs(axis[1] - axis[0]) != 1:
        levels = np.abs(values).mean(axis=0)
        if lies_apart(axis, values.ravel()) and levels.max() < 3 * levels.min():
            return True
    down, across = (np.abs(np.diff(values, 2, axis=k)).mean() for k in (0, 1))
    # Scalars of different sizes also differ across, but are not smooth down.
    return bool(down < 0.5 * across and down < 0.5 * values.std(axis=0).mean())
