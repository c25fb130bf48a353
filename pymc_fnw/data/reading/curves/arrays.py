"""Make a table of a file's named arrays, as MATLAB and R keep them.

The largest matrix gives the samples. Arrays of their number are scalars or further curves, and a
vector that runs along a matrix is its grid.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pymc_fnw.data.labels import FEWEST_BARE, FEWEST_NAMED
from pymc_fnw.data.reading.cells.columns import Column, FileTable, Sampled
from pymc_fnw.data.reading.cells.grid import collect
from pymc_fnw.data.reading.cells.typed import typed_column
from pymc_fnw.data.reading.curves.pairs import tabulate
from pymc_fnw.data.reading.curves.stacking import typed_curve
from pymc_fnw.data.reading.layout.axes import names_an_axis
from pymc_fnw.data.reading.layout.labelled import name_columns
from pymc_fnw.data.reading.layout.roles import (
    Array,
    along,
    belongs,
    find_grid,
    find_main,
    is_axis,
    is_usable,
    labelled_grid,
    lies_turned,
    squeezed,
)
from pymc_fnw.data.reading.limits import check_shapes, check_size
from pymc_fnw.data.reading.options import Options
from pymc_fnw.exceptions import DataError, listing


def from_arrays(
    found: Sequence[Array], source: str, options: Options, notes: list[str], is_table: bool = False
) -> FileTable:
    """Keep the arrays that belong to the samples, and name the others in a note.

    Those of one table are known to have a row for each sample.
    """
    check_shapes(source, [array.values.shape for array in found])
    arrays = [each for each in (found if is_table else map(squeezed, found)) if is_usable(each)]
    main = find_main(arrays, source, options.sheet)
    arrays = [each for each in arrays if is_table or belongs(each, main, options.sheet)]
    if main.values.ndim == 1 and (turned := _turned_frame(arrays, main, source, options, notes)):
        return turned
    is_turned = (
        not is_table and main.values.ndim == 2 and lies_turned(main, arrays, options.samples_in)
    )
    if is_turned:
        notes.append(f"each column of {main.name!r} is a sample; if not, set samples_in='rows'")
    count = main.values.shape[int(is_turned)]
    check_size(source, rows=count)
    rows = [along(each, count, is_turned) for each in arrays]
    matrices = [each for each in rows if each.values.ndim == 2 and len(each.values) == count]
    grids = {each.name: find_grid(each, arrays, count) for each in matrices}
    axes = {grid.name for grid in grids.values() if grid}
    rows = [each for each in rows if len(each.values) == count and each.name not in axes]
    kept = axes | {each.name for each in rows}
    if left := [each.name for each in found if each.name not in kept]:
        notes.append(f"not of these {count:,} samples, so left out (see sheet=): {listing(left)}")
    ends = Counter(path[-1] for path in {each.path for each in rows})
    columns: list[Column] = []
    curves: dict[str, Sampled] = {}
    for each in rows:
        name = each.path[-1] if ends[each.path[-1]] == 1 else each.name
        axis = grids.get(each.name)
        grid = labelled_grid(each) if axis is None else axis.values
        if each.values.ndim == 1:
            columns.append(typed_column(name, each.values, source))
        elif _is_curve(each, grid, each.name == main.name) and name not in options.scalars:
            if name in curves:
                raise DataError(f"{source} has more than one curve named {name!r}. Rename them.")
            notes += [f"{axis.name!r} is taken as the grid of {name!r}"] if axis else []
            curves[name] = typed_curve(name, each.values, grid, source, notes)
        else:
            columns += _split(each, name, source)
    table = name_columns(columns, source, notes) if columns else FileTable(source, {}, None)
    return FileTable(source, table.columns, _row_names(rows, source) or table.names, curves)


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
) -> FileTable | None:
    """Lay a data frame with a column for each sample out as if it were text."""
    own = [each for each in arrays if each.values.shape == main.values.shape]
    is_named = names_an_axis(own[0].path[-1]) and is_axis(own[0]) and options.grid is None
    if options.samples_in == "rows" or not (is_named or options.samples_in):
        return None
    columns = [typed_column(each.path[-1], each.values, source) for each in own]
    rows = zip(*([column.label, *column.text.tolist()] for column in columns), strict=True)
    cells = collect(enumerate(map(list, rows), 1), source, None, ())
    return tabulate(cells, options, notes)
