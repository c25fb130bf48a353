"""The kernel ridge estimator."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from pymc_fnw.exceptions import DataError, unknown
from pymc_fnw.likelihood.design import Design
from pymc_fnw.likelihood.estimators.base import Estimator, Smoother
from pymc_fnw.likelihood.estimators.kernel_ridge.covariance import Gradient, RidgeKernel
from pymc_fnw.likelihood.estimators.kernel_ridge.held_out import HeldOut
from pymc_fnw.likelihood.estimators.kernel_ridge.precision import (
    Exact,
    Nystrom,
    Precision,
)
from pymc_fnw.likelihood.estimators.kernel_ridge.smoother import RidgeSmoother
from pymc_fnw.likelihood.pairs import Pairs, Points
from pymc_fnw.priors.distributions import LogNormal
from pymc_fnw.priors.parameters import Parameter, Values
from pymc_fnw.runtime.arguments import whole
from pymc_fnw.runtime.threads import map_chunks

_SHAPES = {"gaussian": "Gaussian", "matern": "Matérn", "flat": ""}
_MOST_EXACT = 1500  # rows; an evaluation then takes about a tenth of a second
_LOW_RANK_WORK, _LEAST_RANK = 4e8, 150  # rows × rank², which keeps an evaluation at about that
_MOST_NUMBERS = 2e7  # in the factors that a smoother holds


@dataclass(frozen=True, eq=False)
class KernelRidge(Estimator):
    """Kernel ridge regression, the mean of a Gaussian process; ``estimator="kernel_ridge"``.

    The product kernel is used as a covariance, with the same bandwidths. ``ridge``, the ratio of
    noise to signal, is sampled with them. Each leave-one-out residual is scaled by its own standard
    deviation, which also widens the intervals of new rows away from the data.

    Parameters
    ----------
    shape : {"matern", "gaussian", "flat"}
        How the covariance falls with distance. Matérn's, of order 3/2, allows a rougher mean.
        ``"flat"`` leaves the linear part alone, which is a ridge regression.
    linear : bool
        Add a linear function of all regressors, whose relative variance ``linear_part`` is sampled.
    rank : int, optional
        Approximate the kernel through so many evenly spread rows. By default it is exact up to
        1,500 rows, and above that has a rank of 150 to 500.
    prior : optional
        A prior for ``ridge``. By default log-normal, with median 0.02 and sigma 3.
    """

    shape: str = "matern"
    linear: bool = True
    _: KW_ONLY
    rank: int | None = None
    prior: Any = None
    has_slopes = True  # a very wide kernel with a tiny ridge is a polynomial

    def __post_init__(self) -> None:
        if self.shape not in _SHAPES:
            raise unknown("kernel shape", self.shape, _SHAPES)
        if self.linear not in (True, False):
            raise DataError("KernelRidge's linear must be True or False.")
        if self.shape == "flat" and not self.linear:
            raise DataError('shape="flat" has only the linear part. Leave linear=False out.')
        if self.rank is not None:
            whole("KernelRidge's rank", self.rank, 2)

    @property
    def description(self) -> str:  # type: ignore[override]
        """The estimator in a few words."""
        words = [_SHAPES[self.shape], *(["linear"] if self.linear else [])]
        rank = f", rank {self.rank}" if self.rank else ""
        return f"kernel ridge ({' + '.join(filter(None, words))}{rank})"

    def parameters(self, design: Design) -> list[Parameter]:
        """Expect kernels far wider than a local mean's, and add the ridge and the linear part."""
        kernel = super().parameters(design)
        for k, p in enumerate(kernel[: len(design.terms)]):
            wide = (
                {"doubt": 4}
                if p.closed
                else {"guess": 3, "doubt": 2, "unstated": LogNormal(3, 1.5)}
            )
            kernel[k] = replace(p, **wide)  # type: ignore[arg-type]
        prior = LogNormal(0.02, 3) if self.prior is None else self.prior
        own = [Parameter("ridge", prior, guess=0.02, doubt=4)]
        if self._has_linear_part:
            own.append(Parameter("linear_part", LogNormal(1, 2), guess=1, doubt=3))
        return kernel + own

    def cost_per_pair(self, design: Design) -> float:
        """Return roughly the nanoseconds for one ordered pair of rows, the solve included."""
        n, rank = design.size, self.rank_for(design.size)
        solving = 0.03 * n if rank == n else 0.12 * rank**2 / n
        return len(design.folds) * (
            (5 + 0.4 * len(design.factors)) * rank / n + solving + 3e5 / n**2
        )

    def most_draws(self, design: Design) -> float:
        """Each value needs a factorisation of its own, to make and to keep."""
        return float(
            np.clip(_MOST_NUMBERS // (2 * design.size * self.rank_for(design.size)), 4, 50)
        )

    def regress(
        self, design: Design, bandwidths: np.ndarray, values: Values, y: np.ndarray
    ) -> np.ndarray:
        """Return the residuals and their log scales, which have mean 0."""
        return self._regress(design, bandwidths, values, y[:, None])

    def regress_columns(
        self, design: Design, bandwidths: np.ndarray, values: Values, y: np.ndarray
    ) -> np.ndarray:
        """Regress all columns with one factorisation."""
        return self._regress(design, bandwidths, values, np.tile(y, (len(bandwidths), 1, 1)))

    def _regress(
        self, design: Design, bandwidths: np.ndarray, values: Values, y: np.ndarray
    ) -> np.ndarray:
        coefficients = design.coefficients(bandwidths)
        out = np.zeros((len(y), y.shape[1] + 1, design.size))

        def fill(fold: slice) -> None:
            (pairs,) = design.folds[fold]
            for draw, columns in enumerate(y):
                own = {name: value[draw] for name, value in values.items()}
                held = HeldOut(self.solve(pairs.sources, coefficients[draw], own), pairs, columns.T)
                out[draw][:, pairs.rows] = np.vstack([held.residuals.T, np.log(held.variances) / 2])

        map_chunks(fill, len(design.folds), 1)
        out[:, -1] -= out[:, -1].mean(axis=1, keepdims=True)
        return out

    def regress_pullback(
        self,
        design: Design,
        bandwidths: np.ndarray,
        values: Values,
        y: np.ndarray,
        cotangent: np.ndarray,
        gradient: Values,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Pull back through the residuals and their variances, of one column or of several."""
        columns = np.atleast_2d(y).T
        coefficients, d_bandwidths, d_y = design.coefficients(bandwidths), 0 * bandwidths, 0 * y
        d_log_scale = cotangent[-1] - cotangent[-1].mean()

        def pulled(fold: slice) -> tuple[Gradient, np.ndarray]:
            (pairs,) = design.folds[fold]
            held = HeldOut(self.solve(pairs.sources, coefficients, values, True), pairs, columns)
            d_variances = 0.5 * d_log_scale[pairs.rows] / held.variances
            return held.pullback(cotangent[:-1, pairs.rows].T, d_variances)

        for parts, d_fold_y in map_chunks(pulled, len(design.folds), 1):
            d_bandwidths += self.distribute(design, bandwidths, parts, gradient)
            d_y += d_fold_y.T.reshape(y.shape)
        return d_bandwidths, d_y

    def regress_columns_pullback(
        self,
        design: Design,
        bandwidths: np.ndarray,
        values: Values,
        y: np.ndarray,
        cotangent: np.ndarray,
        gradient: Values,
    ) -> np.ndarray:
        """Pull all columns back with one factorisation."""
        return self.regress_pullback(design, bandwidths, values, y, cotangent, gradient)[0]

    def bind_columns(
        self, design: Design, coefficients: np.ndarray, values: Values, y: np.ndarray
    ) -> Callable[[Pairs], np.ndarray]:
        """Keep the landmarks' weights at each value, and not the factorisations."""
        fits = []
        for draw, own in enumerate(coefficients):
            solved = self.solve(design.points, own, {k: x[draw] for k, x in values.items()})
            fits.append((solved.covariance, solved.whitener @ (solved.factor.T @ y.T)))

        def predict(pairs: Pairs) -> np.ndarray:
            across = Pairs(pairs.targets, fits[0][0].among.sources)
            return np.array([(each.between(across)[0] @ weights).T for each, weights in fits])

        return predict

    def bind(
        self, design: Design, coefficients: np.ndarray, values: Values, y: np.ndarray
    ) -> Smoother:
        """Factorise the training rows' covariance at each value."""
        return RidgeSmoother(self.solve, design, coefficients, values, y)

    def solve(
        self, rows: Points, coefficients: np.ndarray, values: Values, differentiable: bool = False
    ) -> Precision:
        """Factorise some rows' covariance, at one value of the parameters."""
        rank = self.rank_for(rows.size)
        if ("landmarks", rank) not in rows.derived:
            marks = rows.take(np.linspace(0, rows.size - 1, rank).round().astype(int))
            rows.derived["landmarks", rank] = Pairs(marks, marks), Pairs(rows.bare(), marks)
        among, across = rows.derived["landmarks", rank]
        covariance = self.covariance(among, coefficients, values)
        if rank == rows.size:
            return Exact(covariance, rows.noise, differentiable)
        return Nystrom(covariance, across, rows.noise, differentiable)

    def covariance(self, among: Pairs, coefficients: np.ndarray, values: Values) -> RidgeKernel:
        """Return the covariance with some landmarks, at one value of the parameters."""
        linear = float(values["linear_part"]) if self._has_linear_part else float(self.linear)
        return RidgeKernel(among, coefficients, self.shape, linear, float(values["ridge"]))

    def distribute(
        self, design: Design, bandwidths: np.ndarray, parts: Gradient, gradient: Values
    ) -> np.ndarray:
        """Add the estimator's own parts to `gradient`, and return that of the bandwidths."""
        gradient["ridge"] += parts.ridge
        if self._has_linear_part:
            gradient["linear_part"] += parts.linear
        return design.coefficients_pullback(bandwidths, parts.coefficients)

    @property
    def _has_linear_part(self) -> bool:
        """Whether its size is a parameter. With no other part, it has none to be relative to."""
        return self.linear and self.shape != "flat"

    def rank_for(self, rows: int) -> int:
        """Return the number of landmarks among so many rows."""
        if self.rank is not None:
            return min(self.rank, rows)
        return (
            rows if rows <= _MOST_EXACT else max(int((_LOW_RANK_WORK / rows) ** 0.5), _LEAST_RANK)
        )
