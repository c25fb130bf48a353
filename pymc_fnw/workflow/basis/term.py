"""`KernelBasis`: curves, numbers and categories as one term of a user's own model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from pymc_fnw.data.table import Table, as_table
from pymc_fnw.exceptions import DataError, DataWarning, silenced, unknown, warn
from pymc_fnw.problem.training import FEWEST_ROWS, read_new
from pymc_fnw.regressors import Curve, Regressor, as_list, infer, name_of
from pymc_fnw.regressors.curve import CurveTerm
from pymc_fnw.regressors.semimetrics import SemiMetric
from pymc_fnw.results.drift.baseline import with_curves
from pymc_fnw.results.prediction.support import LARGELY_FILLED
from pymc_fnw.results.process.effects import directions_of
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.storage.basis import read_basis, write_basis
from pymc_fnw.runtime.arguments import between, whole
from pymc_fnw.workflow.basis.expansion import SPARE, Expansion, reach_of, steps_to
from pymc_fnw.workflow.basis.space import FixedMetric, by_regressor

# On the real tasks, a bandwidth of 3 was worse, and so was a kernel with no linear part.
_BANDWIDTH, _LINEAR_PART = 6.0, 1.0
_TAIL = 4  # the amplitude's degrees of freedom: data can overrule it, and its prior draws are sane
_MOVED = 1200  # pairs of rows behind a coefficient, whose kernel is held at once
_STEP = 0.25  # deviations along an axis, which is enough for features that change in jumps
_PROBES = 5  # rows whose features a file keeps, to check itself by


class KernelBasis:
    """A Gaussian process in some regressors, as a term for your own PyMC or Bambi model.

    Calling the basis on rows gives their features, and `prior` turns those into the term. It
    learns from the regressors alone, and never sees a response.

    Parameters
    ----------
    data : Dataset, DataFrame or dict
        The training rows.
    regressors : sequence
        Names of columns, or `Curve`, `Continuous`, `Unordered` and `Ordered` of them. A curve that
        names no semi-metric gets a blend of the usual ones.
    size : int
        The most eigenfunctions to keep. Ten more features carry what those miss in a new row.
    bandwidth : float, optional
        How far the term stays nearly linear, in units of the rows' spread. By default 6, or that of
        `metric`.
    metric : Fit or Selection, optional
        A `GaussianProcess`'s fit to *other* rows, whose semi-metrics and weights these regressors
        then take. On the same rows the responses would count twice, and intervals be too narrow.
    """

    def __init__(
        self,
        data: Any,
        regressors: Sequence[Regressor | str],
        *,
        size: int = 100,
        bandwidth: float | None = None,
        metric: Any = None,
    ) -> None:
        size, listed = whole("size", size, 1), as_list(regressors)
        if not listed:
            raise DataError("A basis needs a regressor. Name at least one column.")
        learnt, linear = (None, _LINEAR_PART) if metric is None else _learnt_by(metric, listed)
        table = as_table(data, _wanted(learnt.regressors if learnt else listed))
        if lacking := table.incomplete(table.columns)[1]:
            raise DataError(f"{lacking}. Fill those rows in, or leave them out of the data.")
        if len(table) < FEWEST_ROWS:
            raise DataError(f"Too few rows: there are {len(table)}, and {FEWEST_ROWS} are needed.")
        fixed = learnt or FixedMetric([infer(each, table) for each in listed], table)
        points = fixed(table)
        if not np.ptp(points, axis=0).any():
            raise DataError("All rows have the same regressors. Give rows that differ.")
        if (
            learnt
            and (seen := np.count_nonzero(steps_to(points, fixed(fixed.table)), axis=1) == 0).any()
        ):
            message = f"The metric was learnt on {table.name_rows(seen)} of these. Their responses"
            warn(f"{message} would count twice, so learn it on other rows.", DataWarning)
        if not learnt or bandwidth is not None:
            width = _BANDWIDTH if bandwidth is None else between("bandwidth", bandwidth)
            factor = 1 / (width**2 * points.var(axis=0).sum())
            fixed.weights = {name: factor * own for name, own in fixed.weights.items()}
            linear = _LINEAR_PART
        self._place(fixed, table)
        self._expansion = Expansion.learn(self._points, size, np.array(linear))

    def __repr__(self) -> str:
        names = ", ".join(self._fixed.terms)
        return f"KernelBasis of {names}: {self._width} features, from {len(self._table)} rows"

    def __call__(self, rows: Any) -> np.ndarray:
        """Return the (rows, features) array of some rows, which are checked as in `predict`."""
        return self._expansion.features(self._located(self._read(rows)), self._points)

    def prior(
        self,
        name: str,
        features: Any = None,
        *,
        amplitude: Any = None,
        noise: float = 1.0,
        dims: Any = None,
    ) -> Any:
        """Add the term to the current PyMC model. It averages 0 over the training rows.

        The model gains ``NAME``, and ``NAME_weights`` along the dimension ``NAME_feature``.

        Parameters
        ----------
        name : str
        features : array or pm.Data
            What the basis gives for some rows. Without them, ``NAME`` is the weights themselves,
            as Bambi needs.
        amplitude : float, PyMC variable or distribution, optional
            The term's prior standard deviation over the training rows. By default
            ``NAME_amplitude`` is half Student-t with 4 degrees of freedom, whatever the regressors'
            units. Its long tail lets the data overrule it.
        noise : float
            Roughly one row's error, on the term's scale. It only helps the sampler, and changes
            neither prior nor posterior. 1 suits counts and classes.
        dims : str, optional
            The dimension of ``NAME``.

        Returns
        -------
        TensorVariable
        """
        import pymc as pm
        import pytensor.tensor as pt

        model, label, along = pm.modelcontext(None), name, dims
        if features is not None:
            features = pt.as_tensor(features)
            self._check_width("features", tuple(features.shape.eval()), 2)
            label, along = f"{name}_weights", None
        if not along and (along := f"{name}_feature") not in model.dim_lengths:
            model.add_coord(along, np.arange(self._width))
        if amplitude is None:
            amplitude = pm.HalfStudentT.dist(nu=_TAIL, sigma=1)
        if not hasattr(amplitude, "owner"):
            amplitude = between("amplitude", np.asarray(amplitude)[()])  # Bambi passes an array
        elif amplitude.name is None and hasattr(
            amplitude.owner and amplitude.owner.op, "ndim_supp"
        ):
            own = pm.distributions.shape_utils.change_dist_size(amplitude, ())  # a copy
            amplitude = model.register_rv(own, f"{name}_amplitude")
        # A weight is centred in so far as the data outweigh its prior, which avoids both funnels
        # (Papaspiliopoulos, Roberts and Sköld, 2007).
        squares = np.sum(self._expansion.leading(self._points, self._points)[0] ** 2, axis=0)
        precisions = np.pad(squares, (0, SPARE)) / between("noise", np.asarray(noise)[()]) ** 2
        widths = pt.sqrt(1 + amplitude**2 * precisions)
        # A length that came from a pm.Data would have the weights drawn anew after pm.set_data.
        raw = pm.Normal(f"{name}_raw", 0, widths, shape=self._width, dims=along)
        weights = pm.Deterministic(label, raw * amplitude / widths, dims=along)
        return (
            weights if features is None else pm.Deterministic(name, features @ weights, dims=dims)
        )

    def coefficient(self, name: str, weights: Any, prob: float = 0.95) -> xr.Dataset:
        """Tell how the term follows each part of a curve. For a linear term this is β(t).

        It is the average derivative, within the directions in which the training curves vary.

        Parameters
        ----------
        name : str
            The curve.
        weights : DataArray
            Draws of the term's weights, such as ``idata.posterior["f_weights"]``.
        prob : float
            The probability of the pointwise band.

        Returns
        -------
        xarray.Dataset
            ``coefficient``, ``lower`` and ``upper`` along the grid.
        """
        if name not in self._curves:
            raise unknown("curve", name, self._curves)
        if isinstance(weights, xr.DataArray):
            weights = weights.transpose("chain", "draw", "sample", ..., missing_dims="ignore")
        self._check_width("weights", np.shape(weights), np.ndim(weights))
        term, tail = self._curves[name], (1 - between("prob", prob, 0, 1)) / 2
        pairs, axes = self._moved(term)
        changes, missed = self._expansion.changes(pairs, self._points)
        known, spare = np.split(np.reshape(np.asarray(weights), (-1, self._width)), [-SPARE], 1)
        draws = known @ changes.T @ axes
        mean, doubt = draws.mean(axis=0), np.sqrt(np.abs(np.sum(axes * (missed @ axes), axis=0)))
        found = [mean, *np.quantile(draws + spare[:, :1] * doubt, [tail, 1 - tail], axis=0)]
        dim, labels = term.axis
        parts = {k: (dim, x) for k, x in zip(("coefficient", "lower", "upper"), found, strict=True)}
        return xr.Dataset(parts, {dim: (dim, term.grid, labels)})

    def extrapolated(self, rows: Any) -> xr.DataArray:
        """Mark the rows that lie far from all training rows, or that lack much of a curve."""
        table, points = self._read(rows), self._points
        steps = np.linalg.norm(steps_to(self._located(table), points), axis=1)
        marks = [steps > reach_of(points[self._expansion.landmarks])]
        marks += [term.filled(table) > LARGELY_FILLED for term in self._curves.values()]
        return xr.DataArray(np.any(marks, axis=0), table.coords(), table.dim, "extrapolated")

    def save(self, path: str | PathLike[str]) -> None:
        """Write the basis, with its training rows' regressors, to a netCDF file."""
        fixed = self._fixed
        arrays = self._expansion._asdict() | {"probes": self._probes()}
        arrays |= {f"weights_{k}": fixed.weights[name] for k, name in enumerate(fixed.terms)}
        tables = [self._table] + [fixed.table] * (fixed.table is not self._table)
        write_basis(path, fixed.regressors, tables, arrays)

    @classmethod
    def load(
        cls, path: str | PathLike[str], *, semimetrics: Mapping[str, SemiMetric] | None = None
    ) -> "KernelBasis":
        """Open what `save` wrote. `semimetrics` maps a curve's name to any of your own."""
        basis = cls.__new__(cls)
        if not cls._restore(basis, *read_basis(path, semimetrics or {})):
            raise DataError(
                f"The features rebuilt from {path} differ from the saved ones. Pass the same "
                "semi-metrics that the basis was made with."
            )
        return basis

    def _restore(self, regressors: list[Any], tables: list[Table], arrays: dict[str, Any]) -> bool:
        """Take on a file's contents, and tell whether they give the features that were saved."""
        with silenced(DataWarning):
            fixed = FixedMetric(regressors, tables[-1])
        weights = {name: arrays[f"weights_{k}"] for k, name in enumerate(fixed.terms)}
        if any(len(own) != len(fixed.weights[name]) for name, own in weights.items()):
            return False
        fixed.weights = weights
        self._place(fixed, tables[0])
        self._expansion = Expansion(*(arrays[name] for name in Expansion._fields))
        return np.allclose(self._probes(), arrays["probes"], atol=1e-6)  # rounding is far less

    @property
    def _width(self) -> int:
        return self._expansion.projection.shape[1] + SPARE

    def _place(self, fixed: FixedMetric, table: Table) -> None:
        self._fixed, self._table, points = fixed, table, fixed(table)
        self._centre = points.mean(axis=0)
        self._points = points - self._centre
        self._curves = {k: t for k, t in fixed.terms.items() if isinstance(t, CurveTerm)}

    def _read(self, rows: Any) -> Table:
        return read_new(rows, _wanted(self._fixed.regressors), None, self._table.dim)

    def _located(self, table: Table) -> np.ndarray:
        return self._fixed(table) - self._centre

    def _moved(self, term: CurveTerm) -> tuple[np.ndarray, np.ndarray]:
        """Move some rows back and forth along each axis, and map the changes to a coefficient."""
        sizes, axes = directions_of(term, self._fixed.table)
        some = np.random.default_rng(0).permutation(len(self._table))[: _MOVED // len(sizes)]
        rows, steps = self._table.take(some), _STEP * sizes[:, None]
        values = term.values(rows)
        pairs = [
            [self._located(with_curves(rows, {term: values + k * change})) for k in (-1, 1)]
            for change in steps * axes
        ]
        return np.array(pairs), axes / (2 * steps)

    def _probes(self) -> np.ndarray:
        return self._expansion.leading(self._points[:_PROBES], self._points)[0]

    def _check_width(self, what: str, shape: tuple[int, ...], ndim: int) -> None:
        if len(shape) != ndim or shape[-1:] != (self._width,):
            raise DataError(
                f"This basis has {self._width} features, but the {what} have the shape "
                f"{tuple(map(int, shape))}. Give the {what} that belong to this basis."
            )


def _wanted(regressors: Sequence[Regressor | str]) -> dict[str, Any]:
    return {name_of(r): getattr(r, "source_columns", None) for r in regressors}


def _learnt_by(fit: Any, listed: Sequence[Regressor | str]) -> tuple[FixedMetric, float]:
    """Return a fit's metric for some of its regressors, and its linear part, at its centre."""
    record = getattr(fit, "record", None)
    if not isinstance(record, ProcessRecord):
        raise DataError("metric must be the fit of a GaussianProcess. Fit one to other rows.")
    covariance, x = record.process.covariance, record.central.x
    weights, known = by_regressor(covariance.metric, covariance.weights(x)), []
    for each in listed:
        if not isinstance(each, str):
            raise DataError(f"The metric's fit describes {each.name!r}. Give only its name.")
        if each not in weights:
            raise unknown("regressor of the metric's kernel", each, weights)
        own: Any = next(r for r in record.process.regressors if r.name == each)
        own = replace(own, windows=0) if isinstance(own, Curve) else own
        known.append(replace(own, prior=None))
    fixed = FixedMetric(known, as_table(record.problem.table, _wanted(known)))
    fixed.weights = {name: weights[name] for name in fixed.terms}
    return fixed, float(covariance.shape(x, covariance.weights(x))[0])
