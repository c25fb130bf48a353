"""R's ``.rda`` and ``.rds`` files, by the library rdata, which evaluates nothing in them."""

import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from pymc_fnw.data.reading.bytes.declared import check_unpacked
from pymc_fnw.data.reading.cells.columns import FileTable
from pymc_fnw.data.reading.cells.typed import with_gaps
from pymc_fnw.data.reading.curves.arrays import from_arrays
from pymc_fnw.data.reading.formats.r_text import REPEAT, mend_text
from pymc_fnw.data.reading.layout.roles import Array
from pymc_fnw.data.reading.limits import check_size, most_array_bytes
from pymc_fnw.data.reading.options import Options
from pymc_fnw.exceptions import import_extra

_START = re.compile(rb"RD[XAB][23]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n")


class _Frame(NamedTuple):
    """A data frame, whose columns may be matrices, which pandas cannot hold."""

    columns: Any
    names: np.ndarray | None


def recognises(head: bytes, path: Path) -> bool:
    """Tell a workspace or a single object, once it is unpacked."""
    return bool(_START.match(head))


def read(path: Path, options: Options, notes: list[str]) -> FileTable:
    """Read data frames, matrices and vectors, also from within lists."""
    rdata = import_extra("rdata", "formats")
    check_unpacked(lambda: path.open("rb"), path.name, most_array_bytes())
    classes = {
        "data.frame": _frame,
        "factor": _factor,
        "Date": lambda days, _: _dates(days, 86400),
        "POSIXct": lambda seconds, _: _dates(seconds, 1),
        "integer64": _integer64,
    }
    # It warns of each class that it has no constructor for, and then gives the plain object.
    with warnings.catch_warnings(action="ignore"):
        parsed = rdata.parser.parse_data(
            path.read_bytes(), altrep_constructor_dict=_bounded(rdata, path.name)
        )
        mend_text(parsed, path.name, notes)
        content = rdata.conversion.convert(
            parsed, classes, default_encoding="utf-8", force_default_encoding=True
        )
    top = () if isinstance(content, dict | _Frame) else ("x",)
    return from_arrays(list(_arrays(top, content, None)), path.name, options, notes)


def _bounded(rdata: ModuleType, source: str) -> dict[bytes, Any]:
    """R stores a sequence such as 1:1e9 as three numbers, so count before it is written out."""
    constructors = dict(rdata.parser.DEFAULT_ALTREP_MAP)
    lengths: list[int] = []

    def counted(build: Any) -> Any:
        def construct(state: Any) -> Any:
            lengths.append(abs(int(state.value[0])))
            check_size(source, rows=lengths[-1], cells=sum(lengths))
            return build(state)

        return construct

    sequences = (b"compact_intseq", b"compact_realseq")
    return constructors | {name: counted(constructors[name]) for name in sequences}


def _frame(columns: Any, attributes: Mapping[str, Any]) -> _Frame:
    names = attributes.get("row.names")
    # Rows that are only numbered are stored as NA and their count.
    return _Frame(columns, None if names is None or np.ma.is_masked(names) else np.asarray(names))


def _factor(codes: Any, attributes: Mapping[str, Any]) -> np.ndarray:
    levels = np.array([None, *attributes["levels"]], dtype=object)
    return levels[np.nan_to_num(_filled(codes)).astype(int)]


def _integer64(bits: Any, attributes: Mapping[str, Any]) -> np.ndarray:
    """The package bit64 keeps integers in the bits of doubles, and the lowest stands for NA."""
    values = np.asarray(bits).view(np.int64)
    return with_gaps(values, values == np.iinfo(np.int64).min)


def _dates(counts: Any, seconds: int) -> np.ndarray:
    return (_filled(counts) * 1000.0 * seconds).astype("datetime64[ms]")


def _filled(values: Any) -> np.ndarray:
    """Make each NA a plain NaN. Among doubles it is one that raises a warning when it is used."""
    plain = np.asarray(values)
    with np.errstate(invalid="ignore"):
        gaps = np.ma.getmaskarray(values) | (plain.dtype.kind == "f" and np.isnan(plain))
        return with_gaps(plain.astype(float) if gaps.any() else plain, gaps)


def _arrays(path: tuple[str, ...], value: Any, names: np.ndarray | None) -> Iterator[Array]:
    if is_frame := isinstance(value, _Frame):
        value, names = value.columns, value.names
        is_frame = isinstance(value, dict)
    if isinstance(value, dict | list):
        named = value.items() if isinstance(value, dict) else (("", item) for item in value)
        for place, (key, item) in enumerate(named, 1):
            # A column of row names has no name, and is known by that.
            name = str(key).rstrip(REPEAT) or ("" if is_frame else str(place))
            yield from _arrays((*path, name), item, names)
    elif isinstance(value, xr.DataArray):
        own = [value[dim].values if dim in value.coords else None for dim in value.dims]
        rows = own[0] if names is None else names
        yield Array(path, _filled(value.values), (rows, own[1] if len(own) > 1 else None))
    else:
        values = _filled(value) if isinstance(value, np.ndarray) else np.empty(0)
        yield Array(path, values, (names, None))
