"""Tell which of a file's arrays holds the samples, which way round, and which is its grid."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from pymc_fnw.data.labels import FEWEST_NAMED, find_runs
from pymc_fnw.data.reading.layout.axes import (
    is_counter,
    is_evenly_spaced,
    names_an_axis,
    runs_one_way,
)
from pymc_fnw.exceptions import DataError, unknown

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


def squeezed(array: Array) -> Array:
    """A matrix with one column or row is a vector, unless it is one sample's labelled curve."""
    if array.values.ndim != 2 or 1 not in array.values.shape:
        return array
    if array.values.shape[1] > 1 and labelled_grid(array) is not None:
        return array
    labels = array.labels[0 if array.values.shape[1] == 1 else 1]
    return Array(array.path, array.values.ravel(), (labels, None))


def is_usable(array: Array) -> bool:
    """Tell whether an array could be a scalar or a curve."""
    kinds = {1: "biufMSUO", 2: "biuf"}.get(array.values.ndim, "")
    return bool(array.values.size) and array.values.dtype.kind in kinds


def _part(array: Array) -> str:
    """Tell from a name such as xtrain or Y_test which part of a split it is."""
    for part in (_TRAINING, _HELD_OUT):
        if any(re.search(rf"(^[xy]?|[\W_])({part})([xy]?$|[\W_\d])", n, re.I) for n in array.path):
            return part
    return ""


def find_main(arrays: list[Array], source: str, sheet: str | None) -> Array:
    """Choose the array that gives the samples: the largest, or that of the training part."""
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


def belongs(array: Array, main: Array, sheet: str | None) -> bool:
    """Leave out the other part of a split, and with `sheet` any other curve or table."""
    is_split = array.values.ndim == 2 or array.path[:-1] != main.path[:-1] or main.values.ndim == 2
    if is_split and _part(main) and _part(array) not in ("", _part(main)):
        return False
    if sheet is None or sheet in (*array.path, array.name):
        return True
    is_curve = array.values.ndim == 2 and array.values.shape[1] >= FEWEST_NAMED
    return main.values.ndim == 2 and not is_curve


def is_axis(array: Array) -> bool:
    """Tell whether a vector has an axis's name, and runs like one."""
    name = array.path[-1]
    is_named = names_an_axis(name) or bool(_AXIS.search(name))
    if array.values.ndim > 1 or array.values.dtype.kind not in "iuf" or not is_named:
        return False
    steps = np.sign(np.diff(np.nan_to_num(array.values.astype(float)) / 2))
    return len(steps) > 1 and bool(abs(steps.mean()) > 0.9)  # detectors may overlap


def lies_turned(main: Array, arrays: list[Array], samples_in: str | None) -> bool:
    """Whether the axis runs down the main matrix, or the responses run across it."""
    if samples_in is not None:
        return samples_in == "columns"
    down, across = main.values.shape
    axes = {len(each.values) for each in arrays if is_axis(each)}
    others = [e for e in arrays if e.values.shape not in ((down, across), (across, down))]
    sides = {
        size
        for each in others
        if not is_axis(each) and not _is_even(each)
        for size in each.values.shape
    }
    own, other = labelled_grid(main), labelled_grid(main.turned())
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


def along(array: Array, count: int, is_turned: bool) -> Array:
    """Turn a matrix so that its rows are the samples."""
    shape = array.values.shape
    return array.turned() if shape[1:] == (count,) and (is_turned or shape[0] != count) else array


def find_grid(matrix: Array, arrays: list[Array], count: int) -> Array | None:
    """Choose among the vectors as long as a row: one with an axis's name, and one close by."""
    width, own = matrix.values.shape[1], labelled_grid(matrix)
    if own is not None and not is_counter(own):
        return None
    fitting = [e for e in arrays if e.values.shape == (width,) and e.values.dtype.kind in "iuf"]
    found = [each for each in fitting if is_axis(each)]
    if not found and width != count and width >= FEWEST_NAMED:
        found = [each for each in fitting if runs_one_way(each.values.astype(float))]
    return max(found, key=lambda each: each.path[:-1] == matrix.path[:-1], default=None)


def labelled_grid(array: Array) -> np.ndarray | None:
    """Read a matrix's column labels as a grid, if they are one."""
    labels = array.labels[1]
    if labels is None or labels.dtype.kind in "iuf":
        return labels
    runs = find_runs(labels.tolist())
    is_whole = len(runs) == 1 and len(runs[0].positions) == len(labels) and runs[0].is_long
    return runs[0].numbers if is_whole else None
