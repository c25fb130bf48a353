"""MATLAB's files: versions 5 to 7 by SciPy, and 7.3, which is HDF5, by h5py."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pymc_fnw.data.reading.bytes.declared import check_hdf5
from pymc_fnw.data.reading.cells.columns import FileTable
from pymc_fnw.data.reading.cells.typed import with_gaps
from pymc_fnw.data.reading.curves.arrays import from_arrays
from pymc_fnw.data.reading.formats.matlab_sizes import check_elements
from pymc_fnw.data.reading.layout.roles import Array
from pymc_fnw.data.reading.limits import check_shapes, most_array_bytes
from pymc_fnw.data.reading.options import Options

_UNREAD = np.empty(0)  # stands for a variable of another kind, so that a note names it


def recognises(head: bytes, path: Path) -> bool:
    """Tell the version and the byte order that end the header."""
    return head[124:128] in (b"\x00\x01IM", b"\x01\x00MI", b"\x00\x02IM")


def read(path: Path, options: Options, notes: list[str]) -> FileTable:
    """Read matrices, vectors and text, also from structures and Eigenvector's data sets."""
    with path.open("rb") as file:
        is_hdf5 = file.read(128)[124:126] == b"\x00\x02"
    arrays = _read_hdf5(path) if is_hdf5 else _read_classic(path)
    return from_arrays(arrays, path.name, options, notes)


def _read_classic(path: Path) -> list[Array]:
    from scipy.io import loadmat

    check_elements(path)
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        variables = loadmat(file)
    own = {name: value for name, value in variables.items() if not name.startswith("__")}
    return [array for name, value in own.items() for array in _arrays((name,), value)]


def _arrays(path: tuple[str, ...], value: Any) -> Iterator[Array]:
    if not isinstance(value, np.ndarray) or type(value).__name__ == "MatlabOpaque":
        yield Array(path, _UNREAD)
    elif value.dtype.names is None:
        yield Array(path, _plain(value))
    elif {"data", "label", "axisscale"} <= set(value.dtype.names) and value.size == 1:
        yield _data_set(path, value.flat[0])
    elif value.size == 1:
        for name in value.dtype.names:
            yield from _arrays((*path, name), value.flat[0][name])
    else:  # a structure for each sample
        for name in value.dtype.names:
            yield Array((*path, name), _plain(value[name]))


def _plain(value: np.ndarray) -> np.ndarray:
    """Strip the padding from rows of text, and stack cells that are alike."""
    if value.dtype.kind == "O":
        cells = [np.ravel(cell) for cell in value.ravel()]
        full = [cell for cell in cells if cell.size]
        if all(cell.dtype.kind == "U" and cell.size == 1 for cell in full):
            value = np.array(["".join(cell) for cell in cells], dtype=str)
        elif len({cell.shape for cell in full}) == 1 and value.size in value.shape:
            value = _stacked(cells, np.array(full))
    return np.strings.strip(value) if value.dtype.kind == "U" else value


def _stacked(cells: list[np.ndarray], full: np.ndarray) -> np.ndarray:
    """Give a row for each cell. An empty one, [], is a gap."""
    gaps = np.array([not cell.size for cell in cells])
    check_shapes("a cell array", [(len(cells), full.shape[1])])
    rows = np.zeros((len(cells), full.shape[1]), full.dtype)
    rows[~gaps] = full
    if full.dtype.kind == "U":  # numbers among words, of which NaN is no word
        return np.where(rows == "nan", "", rows)
    return with_gaps(rows, np.broadcast_to(gaps[:, None], rows.shape))


def _data_set(path: tuple[str, ...], fields: Any) -> Array:
    """A data set has, for each side, labels and a scale, either of which may be empty."""
    data, sides = fields["data"], []
    for side, order in enumerate([("label",), ("axisscale", "label")]):
        found = [_plain(np.ravel(np.ravel(fields[name][side])[0])) for name in order]
        sides.append(next((each for each in found if len(each) == data.shape[side]), None))
    return Array(path, data, tuple(sides))


def _read_hdf5(path: Path) -> list[Array]:
    import h5py

    check_shapes(path.name, check_hdf5(path, most_array_bytes()))
    with h5py.File(path, "r") as file:
        return list(_members((), file))


def _members(path: tuple[str, ...], group: Any) -> Iterator[Array]:
    for name, item in group.items():
        if name.startswith("#"):  # where cells keep their contents
            continue
        if hasattr(item, "shape"):
            yield Array((*path, name), _stored(item))
        elif "MATLAB_sparse" in item.attrs:
            yield Array((*path, name), _UNREAD)
        else:
            yield from _members((*path, name), item)


def _stored(dataset: Any, in_cell: bool = False) -> np.ndarray:
    """Undo the transposition, and the coding of text as numbers and of cells as references."""
    if "MATLAB_object_decode" in dataset.attrs or (in_cell and dataset.dtype.kind == "O"):
        return _UNREAD
    if dataset.attrs.get("MATLAB_empty"):
        return np.empty(0, str)
    values = dataset[()].T
    if dataset.attrs.get("MATLAB_class") in (b"char", "char"):
        rows = [row.astype("<u2").tobytes().decode("utf-16-le") for row in np.atleast_2d(values)]
        return _plain(np.array(rows))
    if values.dtype.kind == "O":
        items = [dataset.file[reference] for reference in values.ravel()]
        if not all(hasattr(item, "shape") for item in items):
            return _UNREAD
        check_shapes(Path(dataset.file.filename).name, [item.shape for item in items])
        cells = np.fromiter((_stored(item, in_cell=True) for item in items), object, len(items))
        return _plain(cells.reshape(values.shape))
    return values
