"""Make a table of a file's named arrays, as MATLAB and R keep them.

The largest matrix gives the samples. Arrays of their number are scalars or further curves, and a
vector that runs along a matrix is its grid.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pymc_fnw.data.labels import FEWEST_BARE, FEWEST_NAMED, find_runs
from pymc_fnw.data.reading.axes import is_counter, is_evenly_spaced, names_an_axis, runs_one_way
from pymc_fnw.data.reading.cells import Column, Table, collect
from pymc_fnw.data.reading.dataset import Sampled
from pymc_fnw.data.reading.layout import lay_out, name_columns
from pymc_fnw.data.reading.limits import check_shapes, check_size
from pymc_fnw.data.reading.options import Options
from pymc_fnw.data.reading.typed import typed_column, typed_curve
from pymc_fnw.exceptions import DataError, listing, unknown

_AXIS = re.compile(r"wave|axis|argvals|freq|grid|^(t|v|w|x|wav|wvl|xx|times?)$", re.I)
_TRAINING, _HELD_OUT = "train(ing)?|cal(ib(ration)?)?", "test|val(id(ation)?)?"


class Array(NamedTuple):
    """A vector or a matrix, with the names that lead to it, and any labels along its sides."""

    path: tuple[str, ...]
    values: np.ndarray
    labels: tuple[np.ndarray | None, ...] = (None, None)

    @property
    def name(self) -> str:
        """The whole path."""
        return ".".join(self.path)

    def turned(self) -> "Array":
        """Swap a matrix's rows and columns."""
        return Array(self.path, self.values.T, self.labels[::-1])


def from_arrays(
    found: Sequence[Array], source: str, options: Options, notes: list[str], is_table: bool = False
) -> Table:
    """Keep the arrays that belong to the samples, and name the others in a note.

    Those of one table are known to have a row for each sample.
    """
    check_shapes(source, [array.values.shape for array in found])
    arrays = [each for each in (found if is_table else map(_squeezed, found)) if _is_usable(each)]
    main = _main(arrays, source, options.sheet)
    arrays = [each for each in arrays if is_table or _belongs(each, main, options.sheet)]
    if main.values.ndim == 1 and (turned := _turned_frame(arrays, main, source, options, notes)):
        return turned
    is_turned = (
        not is_table and main.values.ndim == 2 and _is_turned(main, arrays, options.samples_in)
    )
    if is_turned:
        notes.append(f"each column of {main.name!r} is a sample; if not, set samples_in='rows'")
    count = main.values.shape[int(is_turned)]
    check_size(source, rows=count)
    rows = [_along(each, count, is_turned) for each in arrays]
    matrices = [each for each in rows if each.values.ndim == 2 and len(each.values) == count]
    grids = {each.name: _grid(each, arrays, count) for each in matrices}
    axes = {grid.name for grid in grids.values() if grid}
    rows = [each for each in rows if len(each.values) == count and each.name not in axes]
    kept = axes | {each.name for each in rows}
    if left := [each.name for each in found if each.name not in kept]:
        notes.append(f"not of these {count:,} samples, so left out (see sheet=): {listing(left)}")
    ends = Counter(each.path[-1] for each in rows)
    columns: list[Column] = []
    curves: dict[str, Sampled] = {}
    for each in rows:
        name = each.path[-1] if ends[each.path[-1]] == 1 else each.name
        axis = grids.get(each.name)
        grid = _labelled_grid(each) if axis is None else axis.values
        if each.values.ndim == 1:
            columns.append(typed_column(name, each.values, source))
        elif _is_curve(each, grid, each.name == main.name) and name not in options.scalars:
            notes += [f"{axis.name!r} is taken as the grid of {name!r}"] if axis else []
            curves[name] = typed_curve(name, each.values, grid, source, notes)
        else:
            columns += _split(each, name, source)
    table = name_columns(columns, source, notes) if columns else Table(source, {}, None)
    return Table(source, table.columns, _row_names(rows, source) or table.names, curves)


def _squeezed(array: Array) -> Array:
    """A matrix with one column or row is a vector, unless it is one sample's labelled curve."""
    if array.values.ndim != 2 or 1 not in array.values.shape:
        return array
    if array.values.shape[1] > 1 and _labelled_grid(array) is not None:
        return array
    labels = array.labels[0 if array.values.shape[1] == 1 else 1]
    return Array(array.path, array.values.ravel(), (labels, None))


def _is_usable(array: Array) -> bool:
    kinds = {1: "biufMSUO", 2: "biuf"}.get(array.values.ndim, "")
    return bool(array.values.size) and array.values.dtype.kind in kinds


def _part(array: Array) -> str:
    """Tell from a name such as xtrain or Y_test which part of a split it is."""
    for part in (_TRAINING, _HELD_OUT):
        if any(re.search(rf"(^[xy]?|[\W_])({part})([xy]?$|[\W_\d])", n, re.I) for n in array.path):
            return part
    return ""


def _main(arrays: list[Array], source: str, sheet: str | None) -> Array:
    if not arrays:
        raise DataError(
            f"{source} holds no vector, matrix or table that can be read. Export it as CSV."
        )
    chosen = [each for each in arrays if sheet is None or sheet in (*each.path, each.name)]
    if not chosen:
        raise unknown(f"sheet, or variable of {source},", sheet, [each.name for each in arrays])
    sizes = Counter((each.path[:-1], len(each.values)) for each in chosen if each.values.ndim == 1)

    def size(array: Array) -> int:
        """A data frame's column counts as the whole frame."""
        beside = sizes[array.path[:-1], len(array.values)] if array.values.ndim == 1 else 1
        return array.values.size * beside

    largest = max(chosen, key=size)
    training = [each for each in chosen if _part(each) == _TRAINING]
    return max(training, key=size) if training and _part(largest) == _HELD_OUT else largest


def _belongs(array: Array, main: Array, sheet: str | None) -> bool:
    """Leave out the other part of a split, and with `sheet` any other curve or table."""
    is_split = array.values.ndim == 2 or array.path[:-1] != main.path[:-1] or main.values.ndim == 2
    if is_split and _part(main) and _part(array) not in ("", _part(main)):
        return False
    if sheet is None or sheet in (*array.path, array.name):
        return True
    is_curve = array.values.ndim == 2 and array.values.shape[1] >= FEWEST_NAMED
    return main.values.ndim == 2 and not is_curve


def _is_axis(array: Array) -> bool:
    name = array.path[-1]
    is_named = names_an_axis(name) or bool(_AXIS.search(name))
    if array.values.ndim > 1 or array.values.dtype.kind not in "iuf" or not is_named:
        return False
    steps = np.sign(np.diff(np.nan_to_num(array.values.astype(float)) / 2))
    return len(steps) > 1 and bool(abs(steps.mean()) > 0.9)  # detectors may overlap


def _is_turned(main: Array, arrays: list[Array], samples_in: str | None) -> bool:
    """Whether the axis runs down the main matrix, or the responses run across it."""
    if samples_in is not None:
        return samples_in == "columns"
    down, across = main.values.shape
    axes = {len(each.values) for each in arrays if _is_axis(each)}
    others = [e for e in arrays if e.values.shape not in ((down, across), (across, down))]
    sides = {
        size
        for each in others
        if not _is_axis(each) and not _is_even(each)
        for size in each.values.shape
    }
    own, other = _labelled_grid(main), _labelled_grid(main.turned())
    if down == across or across in axes or (own is not None and not is_counter(own)):
        return False
    if down in axes or (across in sides and down not in sides):
        return True
    return other is not None and not is_counter(other) and down > across and down not in sides


def _is_even(array: Array) -> bool:
    values = array.values
    return (
        values.ndim == 1 and values.dtype.kind in "iuf" and is_evenly_spaced(values.astype(float))
    )


def _along(array: Array, count: int, is_turned: bool) -> Array:
    """Turn a matrix so that its rows are the samples."""
    shape = array.values.shape
    return array.turned() if shape[1:] == (count,) and (is_turned or shape[0] != count) else array


def _grid(matrix: Array, arrays: list[Array], count: int) -> Array | None:
    """Choose among the vectors as long as a row: one with an axis's name, and one close by."""
    width, own = matrix.values.shape[1], _labelled_grid(matrix)
    if own is not None and not is_counter(own):
        return None
    fitting = [e for e in arrays if e.values.shape == (width,) and e.values.dtype.kind in "iuf"]
    found = [each for each in fitting if _is_axis(each)]
    if not found and width != count and width >= FEWEST_NAMED:
        found = [each for each in fitting if runs_one_way(each.values.astype(float))]
    return max(found, key=lambda each: each.path[:-1] == matrix.path[:-1], default=None)


def _labelled_grid(array: Array) -> np.ndarray | None:
    labels = array.labels[1]
    if labels is None or labels.dtype.kind in "iuf":
        return labels
    runs = find_runs(labels.tolist())
    is_whole = len(runs) == 1 and len(runs[0].positions) == len(labels) and runs[0].is_long
    return runs[0].numbers if is_whole else None


def _is_curve(array: Array, grid: np.ndarray | None, is_main: bool) -> bool:
    fewest = FEWEST_BARE if is_main else FEWEST_NAMED
    return grid is not None or (array.labels[1] is None and array.values.shape[1] >= fewest)


def _split(array: Array, name: str, source: str) -> list[Column]:
    check_size(source, columns=array.values.shape[1])
    labels = array.labels[1]
    numbered = [f"{name}_{k + 1}" for k in range(array.values.shape[1])]
    pairs = zip(numbered if labels is None else map(str, labels), array.values.T, strict=True)
    return [typed_column(label, values, source) for label, values in pairs]


def _row_names(arrays: list[Array], source: str) -> Column | None:
    named = [(each.name, each.labels[0]) for each in arrays if each.labels[0] is not None]
    for name, labels in named[1:]:
        if not np.array_equal(labels, named[0][1]) and set(labels) == set(named[0][1]):
            raise DataError(
                f"{source}: {named[0][0]!r} and {name!r} have their rows in different orders. "
                "Align them."
            )
    usable = [each for _, each in named if not pd.isna(each).any() and "" not in each.tolist()]
    return typed_column("", usable[0], source) if usable else None


def _turned_frame(
    arrays: list[Array], main: Array, source: str, options: Options, notes: list[str]
) -> Table | None:
    """Lay a data frame with a column for each sample out as if it were text."""
    own = [each for each in arrays if each.values.shape == main.values.shape]
    is_named = names_an_axis(own[0].path[-1]) and _is_axis(own[0]) and options.grid is None
    if options.samples_in == "rows" or not (is_named or options.samples_in):
        return None
    columns = [typed_column(each.path[-1], each.values, source) for each in own]
    rows = zip(*([column.label, *column.text.tolist()] for column in columns), strict=True)
    cells = collect(enumerate(map(list, rows), 1), source, None, ())
    return lay_out(cells, options, notes)
