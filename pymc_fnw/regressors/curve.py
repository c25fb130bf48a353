"""Curves as regressors."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from pymc_fnw.data.completion import Completer
from pymc_fnw.data.curves import Curves, is_even, numbers
from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError
from pymc_fnw.priors.parameters import Parameter
from pymc_fnw.regressors.base import GaussianTerm, SmoothedRegressor, Term
from pymc_fnw.regressors.principal import Principal
from pymc_fnw.regressors.semimetrics import Derivative, SemiMetric
from pymc_fnw.regressors.semimetrics.base import check_semimetric
from pymc_fnw.regressors.weighting import Weighting
from pymc_fnw.runtime.arguments import between, whole

_NARROW_GAP = 0.05  # of the grid
UNSTATED = Derivative(2)  # this very object marks a curve whose user named no semi-metric


@dataclass(frozen=True, eq=False)
class Curve(SmoothedRegressor):
    """A curve, smoothed by a Gaussian kernel of a semi-metric with bandwidth ``delta``.

    Parameters
    ----------
    name : str
        A 2-D column, or in a DataFrame a curve found in the labels (``"curve"``, or its prefix).
    semimetric : SemiMetric or a list of them
        The distance between curves. A `Model` takes one, by default the second derivative's. A
        `GaussianProcess` gives each of a list its own bandwidth, and by default has the usual ones.
    grid : array_like, optional
        Where the columns were observed. By default the coordinate or the numbers in the labels,
        and without those [0, 1].
    columns : sequence, optional
        The DataFrame columns that make up the curve, or some points of a 2-D column's grid.
    prior : optional
        A prior for this bandwidth alone, in place of ``Priors.bandwidth``.
    max_gap : float
        The widest run of missing points to bridge, as a share of the grid.
    windows : int
        Learn which parts of the curve matter: split it into so many overlapping windows, such as
        16, whose weights in the distance are estimated with the bandwidths. 0 weights all alike
        in a `Model`, and leaves the number to a `GaussianProcess`.
    """

    semimetric: Any = UNSTATED
    grid: Any = None
    columns: Sequence[Hashable] | None = None
    prior: Any = field(default=None, kw_only=True)
    max_gap: float = field(default=0.3, kw_only=True)
    windows: int = field(default=0, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.semimetric, list | tuple) and self.semimetric:
            object.__setattr__(self, "semimetric", tuple(self.semimetric))
        for each in self.semimetrics:
            check_semimetric(each)
        if whole("Curve's windows", self.windows):
            whole("Curve's windows, if not 0,", self.windows, 2)
        if self.max_gap not in (0, 1):
            between("max_gap", self.max_gap, 0, 1)
        if self.grid is not None:
            object.__setattr__(self, "grid", numbers(f"The grid of {self.name}", self.grid))
        if self.columns is not None:
            object.__setattr__(self, "columns", list(self.columns))

    @property
    def semimetrics(self) -> tuple[SemiMetric, ...]:
        """The semi-metric, or the list of them, as a tuple."""
        is_list = isinstance(self.semimetric, tuple) and self.semimetric
        return self.semimetric if is_list else (self.semimetric,)

    @property
    def source_columns(self) -> Sequence[Hashable] | None:
        """The DataFrame columns that make up the curve, if they were chosen."""
        return self.columns

    def learn(self, table: Table, y: np.ndarray) -> Term:
        """Learn the grid, the semi-metric and its scale."""
        if isinstance(self.semimetric, tuple):
            raise DataError(
                f"A Model takes one semi-metric for {self.name!r}. For a list, use GaussianProcess "
                "or select."
            )
        return CurveTerm(self, table, y)


class CurveTerm(GaussianTerm):
    """A curve's features, turned to their principal axes and cut to their rank."""

    slope_group = "curve"

    def __init__(
        self, regressor: Curve, table: Table, y: np.ndarray, rows: Any = slice(None)
    ) -> None:
        """The semi-metric and its axes are learnt from these `rows`."""
        self.regressor, name = regressor, regressor.name
        self.supervised = regressor.semimetric.supervised
        raw = self._column(table)
        self.labelled_grid, self.ragged, self.width = raw.grid, raw.ragged, raw.values.shape[1]
        if regressor.grid is not None and regressor.grid.shape != (self.width,):
            raise DataError(
                f"{name!r} has {self.width} points but its grid has {regressor.grid.size}. "
                "Give one grid point a column."
            )
        placed = self._placed(table)
        self.completer = Completer.learn(name, placed, regressor.max_gap, table.labels.to_numpy())
        self.grid = self.completer.grid
        # A grid that the user gave is not the one that the data labelled.
        named = table.axes.get(name) if regressor.grid is None else None
        self.axis: tuple[str, dict[str, str]] = tuple(named or (f"{name}_grid", {}))  # type: ignore[assignment]
        values = self.values(table)[rows]
        self.embedding = Principal(name, regressor.semimetric, values, self.grid, y[rows])
        self.unit = self.embedding.scale
        prior = "bandwidth" if regressor.prior is None else regressor.prior
        self.parameter = Parameter("delta", prior, "curve", name, self.unit)
        self.weighting = self._weighting() if regressor.windows else None
        weighted = f", weighted in {self.weighting.count} windows" if self.weighting else ""
        gaps = int(np.isnan(raw.values).any(axis=1).sum())
        bridged = f", gaps bridged in {gaps} of {len(raw)} rows" if gaps else ""
        self.shape = (
            f"curve, {len(self.grid)} points on [{self.grid[0]:g}, {self.grid[-1]:g}]"
            f"{', from their own grids' if raw.ragged else bridged}"
        )
        self.description = f"{self.shape}, {regressor.semimetric!r}{weighted}"

    def values(self, table: Table) -> np.ndarray:
        """Return the curves on the training grid, without gaps."""
        return self.completer(self._placed(table), table.labels.to_numpy())

    def features(self, table: Table) -> np.ndarray:
        """Return the principal scores of the semi-metric's features."""
        return self.blocks(self.embedding.features(self.values(table)))[0]

    def blocks(self, features: np.ndarray, embedding: Principal | None = None) -> list[np.ndarray]:
        """Turn the semi-metric's features into the term's own block, and then its windows'."""
        own = (embedding or self.embedding).scores(features) / self.unit
        return [own, *(self.weighting.blocks(features / self.unit) if self.weighting else [])]

    def embedding_without(self, table: Table, y: np.ndarray, rows: np.ndarray) -> Principal:
        """Learn the semi-metric again without some rows."""
        others = np.delete(self.values(table), rows, axis=0), self.grid, np.delete(y, rows, 0)
        return type(self.embedding)(self.name, self.regressor.semimetric, *others)

    def unusable(self, table: Table) -> np.ndarray:
        """Mark the rows whose curve says nothing. A grid that does not suit is still refused."""
        return self.completer.unusable(self._placed(table), table.labels.to_numpy())

    def filled(self, table: Table) -> np.ndarray:
        """Return the share of the grid that each row lacks, in gaps too wide to interpolate."""
        curves, size = self._placed(table), len(self.grid)
        if self.completer.is_whole(curves):
            return np.zeros(len(curves))
        places = np.interp(np.asarray(curves.grid), self.grid, np.arange(size))
        seen = np.sort(np.where(np.isnan(curves.values), size, places), axis=1)
        gaps = np.diff(seen, prepend=-1, append=size) - 1
        return np.sum(gaps * (gaps > max(_NARROW_GAP * size, 2)), axis=1) / size

    def seen(self, table: Table) -> np.ndarray:
        """Mark the (rows, grid) points whose nearest point in the row's own data is no gap."""
        curves = self._placed(table)
        grids = np.broadcast_to(np.asarray(curves.grid), curves.values.shape)
        nearest = [
            np.nan_to_num(np.abs(own - self.grid[:, None]), nan=np.inf).argmin(1) for own in grids
        ]
        return ~np.isnan(np.take_along_axis(curves.values, np.array(nearest), 1))

    def slopes(self, features: np.ndarray, components: int) -> np.ndarray:
        """Return the leading scores."""
        return features[:-1][:components]

    def component(self, table: Table, number: int = 1) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return a standardised principal score, the mean curve, and its change per unit."""
        values, scores = self.values(table), self.features(table)[:-1]
        if whole("component", number, 1) > len(scores):
            raise DataError(
                f"{self.name!r} has only {len(scores)} components. Ask for one of those."
            )
        score = scores[number - 1]
        score = score / score.std(ddof=1)
        return score, values.mean(axis=0), score @ values / (score @ score)

    def sweep(self, table: Table, points: int, number: int = 1) -> tuple[np.ndarray, Any]:
        """Move the mean curve along one of the semi-metric's principal components."""
        score, mean, direction = self.component(table, number)
        places = np.linspace(score.min(), score.max(), points)
        curves = mean + np.outer(places, direction)
        if self.labelled_grid is not None and self.regressor.grid is not None:
            return places, Curves(curves, self.labelled_grid[self.regressor.grid.argsort()])
        return places, Curves(curves, self.grid)

    def _weighting(self) -> Weighting:
        semimetric = self.regressor.semimetric
        positions = None if semimetric.supervised else semimetric.positions(self.grid)
        if positions is None or len(np.unique(positions)) < 2:
            raise DataError(
                f"{semimetric!r} does not follow the grid of {self.name!r}, so it has no windows "
                "to weight. Use L2, Derivative or SavitzkyGolay, or leave windows out."
            )
        return Weighting(self.name, positions, self.regressor.windows)

    def _column(self, table: Table) -> Curves:
        column = table.columns[self.regressor.name]
        if not isinstance(column, Curves):
            raise DataError(
                f"{self.regressor.name!r} has one value a row, but a curve needs a 2-D array of "
                "rows by points."
            )
        return column

    def _placed(self, table: Table) -> Curves:
        """Give the curves their grid, in the units of the one that the model uses."""
        curves, chosen, labelled = self._column(table), self.regressor.grid, self.labelled_grid
        if curves.grid is not None and labelled is not None:
            if chosen is None:
                return curves
            if self.ragged:
                raise DataError(f"{self.regressor.name!r} has a grid for each row. Drop grid=.")
            order = labelled.argsort()
            convert = scipy.interpolate.make_interp_spline(labelled[order], chosen[order], k=1)
            return Curves(curves.values, convert(curves.grid))
        # After training rows without labels, only an even grid of their length goes by position.
        if curves.grid is not None and not (
            chosen is None and curves.values.shape[1] == self.width and is_even(curves.grid)
        ):
            return curves
        if curves.values.shape[1] != self.width or self.ragged:
            raise DataError(
                f"{self.regressor.name!r} has {curves.values.shape[1]} points and no grid to place "
                f"them on the training grid of {self.width}. Label its columns with their grid."
            )
        return Curves(curves.values, self._grid_by_position)

    @cached_property
    def _grid_by_position(self) -> np.ndarray:
        stated = self.labelled_grid if self.regressor.grid is None else self.regressor.grid
        return np.linspace(0, 1, self.width) if stated is None else stated
