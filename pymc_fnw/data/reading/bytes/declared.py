"""Check the sizes that a file declares, before anything is read.

A few kilobytes of HDF5 or of a compressed stream can stand for more than any memory holds.
"""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import prod
from pathlib import Path
from typing import IO, Any

from pymc_fnw.exceptions import DataError

_TEXT_BYTES = 64  # about what Python needs for a short string
_CHUNK = 1 << 22


def check_hdf5(path: str | os.PathLike[str], most_bytes: int) -> list[tuple[int, ...]]:
    """Refuse an HDF5 or netCDF-4 file that declares too much, or that points to other files.

    Parameters
    ----------
    path : path
    most_bytes : int
        The limit on all variables and coordinates together, in any group.

    Returns
    -------
    list of tuple
        Their shapes.

    Raises
    ------
    DataError
        Also if the file cannot be opened as HDF5.
    """
    import h5py

    name = Path(path).name
    with reading_as("HDF5 or netCDF-4", name), h5py.File(path, "r") as file:
        datasets = list(_datasets(file, name))
        shapes = _padded_shapes(datasets)
        total = 0
        for dataset, shape in zip(datasets, shapes, strict=True):
            size = _TEXT_BYTES if dataset.dtype.hasobject else dataset.dtype.itemsize
            total += size * max(prod(shape), prod(dataset.chunks or ()))
    if total > most_bytes:
        raise DataError(
            f"{name} declares {total:,} bytes of data, and the limit is {most_bytes:,}. It is "
            "damaged or too large: keep fewer rows or a coarser grid."
        )
    return shapes


def check_unpacked(opener: Callable[[], IO[bytes]], source: str, most_bytes: int) -> None:
    """Refuse a compressed stream that unpacks to too much. Nothing of it is kept."""
    total = 0
    with opener() as stream:
        while chunk := stream.read(_CHUNK):
            total += len(chunk)
            if total > most_bytes:
                raise DataError(
                    f"{source}, unpacked, has more than {most_bytes:,} bytes, which is the limit. "
                    "Keep fewer rows or a coarser grid."
                )


@contextmanager
def reading_as(kind: str, source: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into a refusal."""
    try:
        yield
    except (DataError, ImportError):
        raise
    except Exception as error:  # each library fails in its own ways
        raise DataError(
            f"{source} is not a readable {kind} file ({str(error) or type(error).__name__}). "
            "Save it again, or export it as CSV."
        ) from error


def _datasets(file: Any, source: str) -> Iterator[Any]:
    """Walk the groups without following any link, which could open another file."""
    import h5py

    groups, seen = [file], {file["/"].id}
    while groups:
        group = groups.pop()
        for key in group:
            is_plain = isinstance(group.get(key, getlink=True), h5py.HardLink)
            item = group[key] if is_plain else None
            if isinstance(item, h5py.Group):
                is_plain = item.id not in seen
                seen.add(item.id)
                groups.append(item)
            elif isinstance(item, h5py.Dataset):
                is_plain = not item.external and not item.is_virtual
                yield item
            if not is_plain:
                raise DataError(
                    f"{source} keeps {key!r} behind a link or in external storage, which is not "
                    "followed. Save it again with all of its data inside."
                )


def _padded_shapes(datasets: list[Any]) -> list[tuple[int, ...]]:
    """netCDF pads each variable to the longest of those that share its dimension."""
    longest: dict[Any, int] = defaultdict(int)
    keys = []
    for dataset in datasets:
        shape = dataset.shape or ()
        scaled = "DIMENSION_LIST" in dataset.attrs
        own = [
            dataset.dims[k][0].id if scaled and len(dataset.dims[k]) else (dataset.id, k)
            for k in range(len(shape))
        ]
        if len(shape) == 1 and not scaled:
            own = [dataset.id]
        for key, size in zip(own, shape, strict=True):
            longest[key] = max(longest[key], size)
        keys.append(own)
    return [tuple(longest[key] for key in own) for own in keys]
