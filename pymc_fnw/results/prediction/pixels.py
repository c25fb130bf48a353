"""Answer for a block of an image's pixels, of which some may be dead."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.data.table import Table, as_table
from pymc_fnw.exceptions import DataError, DataWarning, silenced
from pymc_fnw.problem import Training
from pymc_fnw.regressors import Term
from pymc_fnw.regressors.curve import CurveTerm
from pymc_fnw.regressors.semimetrics.base import UnfitCurves
from pymc_fnw.runtime.progress import progress

ByRow = Callable[[Any], xr.Dataset]  # from rows, in any form that `predict` takes, to their results
DEAD = "dead"
_RUN = 2**14  # pixels at a time: enough for many threads, and a bound on the memory
_RUN_VALUES = 2**22  # the same, for long curves


class Layer(NamedTuple):
    """What one of an image's variables has besides its values."""

    name: str
    axis: tuple[str, ...]  # a curve's own dimension, or none
    coords: dict[str, xr.Variable]
    attrs: dict[Any, Any]


class Pixels:
    """A function of rows, made to take arrays of any leading shape.

    `template` is its result for one training row, which tells the variables and their types.
    """

    def __init__(self, function: ByRow, problem: Training, layers: Sequence[Layer]) -> None:
        self.function, self.problem, self.layers = function, problem, layers
        self.dim = problem.table.dim
        with silenced(DataWarning):
            self.template = function(problem.table.take(np.flatnonzero(~problem.table.broken)[:1]))
        self.outputs = {
            str(name): variable.transpose(self.dim, ...)
            for name, variable in self.template.variables.items()
            if self.dim in variable.dims and name not in self.template.xindexes
        }

    def __call__(self, *arrays: np.ndarray) -> dict[str, np.ndarray]:
        """Return each result, and the mark of the dead, with the arrays' leading shape."""
        shape = self._shape(arrays)
        size, found = int(np.prod(shape)), {}
        for name in self.outputs:
            found[name] = self.blank(name, size)
        found[DEAD] = np.ones(size, bool)
        step = int(np.clip(_RUN_VALUES // max(a.size // max(size, 1) + 1 for a in arrays), 1, _RUN))
        with silenced(DataWarning), progress("Predicting") as update:
            for lo in range(0, size, step):
                self._fill(found, self.living(arrays, np.arange(lo, min(lo + step, size))))
                update(min((lo + step) / size, 1))
        return {name: values.reshape(*shape, *values.shape[1:]) for name, values in found.items()}

    def blank(self, name: str, size: int) -> np.ndarray:
        """Return what so many dead pixels get: NaN, or False for any flag but `extrapolated`."""
        like = self.outputs[name]
        shape = size, *like.shape[1:]
        if like.dtype == bool:
            return np.full(shape, name == "extrapolated")
        return np.full(shape, np.nan, float if like.dtype.kind in "iuf" else object)

    def table(self, arrays: Sequence[np.ndarray], places: np.ndarray) -> Table:
        """Read the pixels at some flat places as rows, which keep those places."""
        index, variables = np.unravel_index(places, self._shape(arrays)), {}
        for layer, array in zip(self.layers, arrays, strict=True):
            dims = self.dim, *layer.axis
            variables[layer.name] = xr.DataArray(
                array[index], layer.coords, dims, attrs=layer.attrs
            )
        wanted: dict[str, Any] = dict.fromkeys(
            layer.name for layer in self.layers if not layer.axis
        )
        wanted |= {r.name: r.source_columns for r in self.problem.regressors}
        table = as_table(xr.Dataset(variables), wanted, dim=self.dim)
        return Table(table.columns, pd.Index(places), self.dim, places)

    def living(self, arrays: Sequence[np.ndarray], places: np.ndarray) -> Table:
        """Read those of some pixels in which nothing is plainly wrong."""
        table = self.table(arrays, places)
        dead, terms = table.incomplete(table.columns)[0], self.problem.terms
        for name, column in table.columns.items():
            if isinstance(term := terms.get(name), CurveTerm):
                dead |= term.unusable(table)
            elif isinstance(column, pd.Series) and pd.api.types.is_float_dtype(column):
                dead |= np.isinf(column.to_numpy())
            elif (
                isinstance(column, pd.Series)
                and isinstance(term, Term)
                and name not in self.problem.idle
            ):
                dead |= _unknown_levels(term, table, column)
        return table.take(np.flatnonzero(~dead))

    def _fill(self, found: dict[str, np.ndarray], table: Table) -> None:
        """Answer for some pixels. If any is refused, halve them until it stands alone."""
        if not len(table):
            return
        try:
            result = self.function(table)
        except DataError as refusal:
            rest = np.arange(len(table) if len(table) > 1 else 0)
            if isinstance(refusal, UnfitCurves) and refusal.places is not None:
                rest = np.flatnonzero(~np.isin(table.places, refusal.places))
            for half in np.array_split(rest, 2):
                self._fill(found, table.take(half))
            return
        for name, like in self.outputs.items():
            found[name][table.places] = result.variables[name].transpose(*like.dims).values
        found[DEAD][table.places] = False

    def _shape(self, arrays: Sequence[np.ndarray]) -> tuple[int, ...]:
        return arrays[0].shape[: arrays[0].ndim - len(self.layers[0].axis)]


def _unknown_levels(term: Any, table: Table, column: pd.Series) -> np.ndarray:
    """Try each level once, since one such as "background" may cover much of an image."""
    marked = np.zeros(len(table), bool)
    for row in [] if term.has_range else np.flatnonzero(~column.duplicated() & column.notna()):
        try:
            term.features(table.take(np.array([row])))
        except DataError:
            marked |= (column == column.iloc[row]).to_numpy()
    return marked
