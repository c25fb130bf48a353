"""The columns that a model uses, taken from a Dataset, a DataFrame or a dict."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.data.curves import Curves, as_curves, numbers, subset
from pymc_fnw.data.detectors import in_order, kept_points
from pymc_fnw.data.label_doubts import doubts_about
from pymc_fnw.data.labels import find_curves, told_apart
from pymc_fnw.exceptions import DataError, DataWarning, listing, silenced, unknown, warn

Column: TypeAlias = pd.Series | Curves
# A name, and for a curve in a DataFrame the columns that it is made of, if the user chose them.
Wanted = Mapping[str, Sequence[Hashable] | None]
# What `read_table` leaves in attrs: a Dataset's options, and why a variable could not be read.
READING, FAULT = "reading", "fault"
# Results have variables and dimensions of these names, which a level of the labels must avoid.
_RESULTS = (
    "prediction",
    "lower",
    "upper",
    "extrapolated",
    "distance",
    "rank",
    "label",
    "weight",
    "observed",
    "quantile",
    "draw",
    "chain",
    "x",
)


class UnknownColumn(DataError):
    """The data has no column called `name`."""

    name: str

    @classmethod
    def among(cls, name: str, choices: Iterable[Any]) -> "UnknownColumn":
        """Build the error, with the columns that there are."""
        error = cls(str(unknown("column", name, choices)))
        error.name = name
        return error


class _Unreadable(DataError):
    """A column is wanted in which `read_table` found a fault."""

    is_curve: bool


class Fault(NamedTuple):
    """Something wrong with one row's curve."""

    curve: str
    place: int  # the row's, in the user's data
    what: str  # in words, such as "is blank"
    whole: bool  # whether nothing of the curve can be used


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of one length, with the labels and the dimension name of their rows."""

    columns: dict[str, Column]
    labels: pd.Index
    dim: str
    places: np.ndarray  # each row's position in the user's data
    dropped: pd.Index = field(default_factory=lambda: pd.Index([]))  # incomplete rows' labels
    reading: str = ""  # as JSON, the options with which `read_table` read the file, if it did
    axes: dict[str, Any] = field(default_factory=dict)  # a curve's dimension, and its labels
    faults: tuple[Fault, ...] | None = (
        None  # found in the curves and mended, if they were looked for
    )

    def __len__(self) -> int:
        return len(self.labels)

    def take(self, rows: np.ndarray) -> "Table":
        """Return some of the rows."""
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        labels, places = self.labels[rows], self.places[rows]
        return replace(
            self, columns=columns, labels=labels, places=places, dropped=pd.Index([]), faults=None
        )

    def run(self, rows: slice) -> "Table":
        """Return a run of the rows, or this table if that is all of them."""
        is_all = rows.stop - rows.start == len(self)
        return self if is_all else self.take(np.arange(rows.start, rows.stop))

    @property
    def broken(self) -> np.ndarray:
        """Whether each row had a curve that could not be mended."""
        return np.isin(self.places, [fault.place for fault in self.faults or () if fault.whole])

    def coords(self) -> xr.Coordinates:
        """Return the row labels for an xarray result."""
        if isinstance(self.labels, pd.MultiIndex):
            names: list[Hashable] = []
            for name in self.labels.names:
                while name is not None and name in (self.dim, *_RESULTS, *names):
                    name = f"{name}_"
                names.append(name)
            return xr.Coordinates.from_pandas_multiindex(self.labels.set_names(names), self.dim)
        return xr.Coordinates({self.dim: self.labels.to_numpy()})

    def name_rows(self, mask: np.ndarray) -> str:
        """Count and list some rows, for a message."""
        count = int(mask.sum())
        return f"{count} {'row' if count == 1 else 'rows'} ({listing(self.labels[mask])})"

    def scalar(self, name: str) -> pd.Series:
        """Return a column that must hold one value a row."""
        column = self.columns[name]
        if isinstance(column, Curves):
            raise DataError(f"{name!r} is a curve, but one value a row is needed here.")
        return column

    def numeric(self, name: str) -> np.ndarray:
        """Return a column that must hold finite numbers."""
        values = numbers(name, self.scalar(name))
        if not np.isfinite(values).all():
            rows = self.name_rows(~np.isfinite(values))
            raise DataError(f"{name!r} is infinite or NaN in {rows}. Correct or remove them.")
        return values

    def incomplete(self, names: Collection[str]) -> tuple[np.ndarray, str]:
        """Find the rows that lack a value, and describe them."""
        masks = {name: np.asarray(self.columns[name].isna()) for name in names}
        found = [
            f"{k!r} is missing (NaN) in {self.name_rows(m)}" for k, m in masks.items() if m.any()
        ]
        return np.any([np.zeros(len(self), bool), *masks.values()], axis=0), "; ".join(found)


def as_table(data: Any, wanted: Wanted, response: str | None = None, dim: str = "obs") -> Table:
    """Copy the wanted columns out of the user's data. A Dataset's rows are `dim` if it has it."""
    for name, chosen in wanted.items():
        if chosen is not None and response in chosen:
            raise DataError(f"The curve {name!r} has the response among its columns. Take it out.")
    labels, preferred, dim, reading = None, dim, "obs", ""
    if isinstance(data, Table):
        picked = _pick(data.columns, wanted)
        return replace(data, columns={k: _from_table(k, v, wanted[k]) for k, v in picked.items()})
    if isinstance(data, xr.Dataset):
        found, dim = _from_dataset(data, wanted, preferred)
        labels, reading = data.get_index(dim), str(data.attrs.get(READING, ""))
    elif isinstance(data, pd.DataFrame):
        found = {name: _from_frame(data, name, chosen, response) for name, chosen in wanted.items()}
        labels = data.index
    elif isinstance(data, Mapping):
        found = _pick(data, wanted)
        labels = _shared_index(found)
        found = {k: _narrow(k, v, wanted[k]) if k in data else v for k, v in found.items()}
    else:
        raise DataError(
            "The data must be an xarray Dataset, a pandas DataFrame or a dict of arrays, not "
            f"{type(data).__name__}. For a file, call read_table first."
        )
    columns = {name: _as_column(name, value) for name, value in found.items()}
    lengths = {name: len(column) for name, column in columns.items()}
    if len(set(lengths.values())) > 1:
        counts = ", ".join(f"{name!r} has {length}" for name, length in lengths.items())
        raise DataError(f"The columns differ in length: {counts} rows. Give one row a sample.")
    if labels is None:
        labels = pd.RangeIndex(len(next(iter((columns or data).values()), ())))
    return Table(
        columns, labels, dim, np.arange(len(labels)), reading=reading, axes=_axes(data, wanted)
    )


def column_names(data: Any) -> list[Any]:
    """List the names that `as_table` can look up, with a DataFrame's curves for their columns."""
    if isinstance(data, Table):
        return list(data.columns)
    if isinstance(data, pd.DataFrame):
        curves = find_curves(list(data.columns))
        used = {label for curve in curves.values() for label in curve.columns}
        return [*(label for label in data.columns if label not in used), *curves]
    if isinstance(data, xr.Dataset):
        return list(data.variables)
    return list(data) if isinstance(data, Mapping) else []


def is_curve(data: Any, name: Any) -> bool:
    """Tell whether a name stands for a curve in the user's data."""
    try:
        with silenced(DataWarning):
            return isinstance(as_table(data, {name: None}).columns[name], Curves)
    except _Unreadable as error:
        return error.is_curve
    except DataError:  # an unknown name, or a grid's own coordinate
        return False


def _axes(data: Any, wanted: Wanted) -> dict[str, Any]:
    """Note what a Dataset, or a DataArray in a dict, calls its curves' grids and quantities."""
    axes = {}
    for name in wanted if isinstance(data, Mapping) else []:
        array = data.get(name)
        if isinstance(array, xr.DataArray) and array.ndim == 2:
            dim = array.dims[0] if array.dims[1] == "obs" else array.dims[1]
            labels = {k: str(v) for k, v in array[dim].attrs.items() if k in ("units", "long_name")}
            if stated := array.attrs.get("quantity"):
                labels["quantity"] = str(stated)
            axes[name] = [str(dim), labels]
    return axes


def _pick(data: Mapping[Any, Any], wanted: Wanted) -> dict[str, Any]:
    found = {}
    for name, chosen in wanted.items():
        if name in data:
            found[name] = value = data[name]
            if isinstance(value, xr.DataArray) and FAULT in value.attrs:
                error = _Unreadable(value.attrs[FAULT])
                error.is_curve = value.ndim == 2
                raise error
        elif chosen is not None:
            found[name] = pd.DataFrame(_pick(data, dict.fromkeys(chosen)))  # type: ignore[arg-type]
        else:
            raise UnknownColumn.among(name, data)
    return found


def _shared_index(found: Mapping[str, Any]) -> pd.Index | None:
    """Return the index of a dict's labelled members, which are matched by position."""
    indexes = [v.index for v in found.values() if isinstance(v, pd.Series | pd.DataFrame)]
    arrays = [v for v in found.values() if isinstance(v, xr.DataArray) and v.ndim]
    indexes += [v.get_index(v.dims[0]) for v in arrays if v.dims[0] in v.coords]
    for index in indexes[1:]:
        if not index.equals(indexes[0]) and set(index) == set(indexes[0]):
            raise DataError("The dict's columns have their rows in different orders. Align them.")
    return indexes[0] if indexes else None


def _from_dataset(data: xr.Dataset, wanted: Wanted, dim: str) -> tuple[dict[str, Any], str]:
    variables = {name: data[name] for name in data.variables}
    aliases = {v.attrs["prefix"]: v for v in variables.values() if v.attrs.get("prefix")}
    found = _pick(aliases | variables, wanted)
    arrays = {k: v for k, v in found.items() if isinstance(v, xr.DataArray)}
    fewest = min([*arrays.values()] or [*data.data_vars.values()], key=np.ndim, default=None)
    if dim not in data.dims and fewest is not None and fewest.ndim:
        dim = "obs" if "obs" in data.dims else fewest.dims[0]
    for name, array in arrays.items():
        if dim not in array.dims:
            raise DataError(
                f"{name!r} lacks the row dimension {dim!r}. To select one row, use a list: "
                f"isel({dim}=[0])."
            )
        found[name] = array.to_series() if array.ndim == 1 else array.transpose(dim, ...)
        found[name] = _narrow(name, found[name], wanted[name])
    return found, str(dim)


def _narrow(name: str, value: Any, chosen: Sequence[Hashable] | None) -> Any:
    """Keep the chosen columns of a curve that came whole."""
    if chosen is None:
        return value
    if isinstance(value, xr.DataArray) and value.ndim == 2:
        points = value.get_index(value.dims[1])
        if points.dtype.kind not in "iuf" and points.is_unique and set(chosen) <= set(points):
            return value.sel({value.dims[1]: list(chosen)})
    if isinstance(value, pd.DataFrame) and set(chosen) <= set(value.columns):
        return value[list(chosen)]
    column = _as_column(name, value)
    return subset(name, column, chosen) if isinstance(column, Curves) else column


def _from_table(name: str, value: Any, chosen: Sequence[Hashable] | None) -> Column:
    """A model's own table has been narrowed already."""
    if not isinstance(value, Curves):
        return _as_column(name, value) if isinstance(value, pd.DataFrame) else value
    if chosen is None or value.values.shape[1] == len(chosen):
        return value
    return subset(name, value, chosen)


def _from_frame(
    frame: pd.DataFrame, name: str, chosen: Sequence[Hashable] | None, response: str | None
) -> Any:
    if chosen is not None:
        by_text = {str(label): label for label in frame.columns}  # a saved fit has dates as text
        chosen = [
            label if label in frame.columns else by_text.get(str(label), label) for label in chosen
        ]
        absent = [label for label in chosen if label not in frame.columns]
        if absent:
            raise DataError(f"The curve {name!r} needs the columns {listing(absent)}. Add them.")
        return frame[list(chosen)]
    if name in frame.columns:
        if frame[name].ndim == 2 and not isinstance(frame.columns, pd.MultiIndex):
            raise DataError(f"Several columns are named {name!r}. Rename all but one.")
        return frame[name]
    if name in frame.index.names:
        return frame.index.get_level_values(name)
    places = {label: k for k, label in enumerate(told_apart(list(frame.columns)))}
    labels = [label for label in places if label != response]
    curves = find_curves(labels)
    for found, curve in curves.items():
        if name in (found, curve.prefix):
            for doubt in doubts_about(labels, list(curves.values())):
                warn(doubt, DataWarning)
            written = np.array([places[label] for label in curve.columns])
            x = curve.grid[written.argsort()]
            if note := kept_points(x)[1]:
                warn(f"In {name!r}, {note}. Sort the columns to keep them all.", DataWarning)
            return Curves(*in_order(numbers(name, frame.iloc[:, np.sort(written)]), x, []))
    raise UnknownColumn.among(name, column_names(frame))


def _as_column(name: str, value: Any) -> Column:
    sized = hasattr(value, "__len__") or hasattr(value, "dim_codomain")
    if isinstance(value, str) or not sized or getattr(value, "ndim", 1) == 0:
        raise DataError(f"{name!r} is a single value. Give a list or array with one value a row.")
    curves = as_curves(name, value)
    if curves is not None:
        return curves
    if isinstance(value, xr.DataArray):
        value = value.to_series()
    elif getattr(value, "ndim", 1) == 2:
        value = value[:, 0]
    return pd.Series(value, copy=True).reset_index(drop=True).infer_objects()
