"""The distance between derivatives, through a least-squares B-spline fit."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.polynomial.legendre import leggauss

from pymc_fnw.exceptions import DataError, unknown
from pymc_fnw.regressors.semimetrics.base import Embedding, Projection, SemiMetric
from pymc_fnw.regressors.semimetrics.ends import noisy_ends
from pymc_fnw.runtime.arguments import whole

_KNOTS = 20
# Past these condition numbers the grid hardly, or not at all, determines the spline.
_COMFORTABLE, _SINGULAR = 1e3, 1e10
# As printed in Ferraty and Vieu's code, to ten digits, so that published distances come out.
_GAUSS6_NODES = np.array([0.9324695142, 0.6612093865, 0.2386191861])
_GAUSS6_WEIGHTS = np.array([0.1713244924, 0.360761573, 0.4679139346])


@dataclass(frozen=True, repr=False)
class Derivative(SemiMetric):
    """The root of the integrated squared difference of two curves' derivatives.

    Parameters
    ----------
    order : int
        The derivative; 0 compares the smoothed curves. The splines have degree ``order + 2``.
    knots : int, optional
        Equally spaced interior knots. By default 20, or fewer on a short or patchy grid.
    quadrature : {"exact", "gauss6"}
        ``"gauss6"`` sees a curve at six points only, as Ferraty and Vieu's R code does. Use it to
        reproduce published results.
    """

    order: int
    knots: int | None = None
    quadrature: str = "exact"

    def __post_init__(self) -> None:
        whole("Derivative's order", self.order)
        if self.knots is not None:
            whole("Derivative's knots", self.knots)
        if self.quadrature not in ("exact", "gauss6"):
            raise unknown("quadrature", self.quadrature, ["exact", "gauss6"])

    def __repr__(self) -> str:
        knots = "" if self.knots is None else f", knots={self.knots}"
        quadrature = "" if self.quadrature == "exact" else f", quadrature={self.quadrature!r}"
        return f"Derivative({self.order}{knots}{quadrature})"

    def learn(self, curves: np.ndarray, grid: np.ndarray, response: np.ndarray) -> Embedding:
        """Map curves to spline coefficients, and those through the root of their Gram matrix."""
        return Projection(curves.mean(axis=0), self._matrix(grid))

    def positions(self, grid: np.ndarray) -> np.ndarray:
        """Return the centre of the stretch that each feature reads. The root is banded."""
        reach = self._matrix(grid) ** 2 + 1e-300
        return grid @ reach / reach.sum(axis=0)

    def doubt(self, curves: np.ndarray, grid: np.ndarray) -> str:
        """Say so if the derivative is mostly noise at the ends, where splines fit worst."""
        return noisy_ends(curves, self._matrix(grid)) if self.order else ""

    def evaluate(self, curves: np.ndarray, grid: np.ndarray) -> np.ndarray:
        """Return the smoothed derivatives of (n, p) curves on their ascending grid."""
        span = grid[-1] - grid[0]
        basis, fit = self._basis(grid)
        return curves @ (basis((grid - grid[0]) / span, self.order) @ fit).T / span**self.order

    def _matrix(self, grid: np.ndarray) -> np.ndarray:
        basis, fit = self._basis(grid)
        nodes, weights = self._rule(np.unique(basis.t))
        root = np.linalg.qr(np.sqrt(weights)[:, None] * basis(nodes, self.order), mode="r")
        return (root @ fit).T * (grid[-1] - grid[0]) ** (0.5 - self.order)

    def _basis(self, grid: np.ndarray) -> tuple["scipy.interpolate.BSpline", np.ndarray]:
        """Return the B-splines on [0, 1], and the matrix that fits them to values on the grid."""
        degree, t = self.order + 2, (grid - grid[0]) / (grid[-1] - grid[0])
        spare = len(grid) - degree - 1
        counts = range(min(_KNOTS, spare // 2), -1, -1) if self.knots is None else [self.knots]
        for count in counts:
            if count > spare:
                break
            knots = np.pad(np.linspace(0, 1, count + 2), degree, mode="edge")
            basis = scipy.interpolate.BSpline(knots, np.eye(count + degree + 1), degree)
            limit = _COMFORTABLE if self.knots is None and count else _SINGULAR
            if np.linalg.cond(basis(t)) < limit:
                return basis, np.linalg.pinv(basis(t))
        raise DataError(
            f"Its {len(grid)} grid points are too few, or too uneven, for {self!r}. "
            "Use fewer knots, a lower order, or L2()."
        )

    def _rule(self, breaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.quadrature == "gauss6":
            nodes, weights = np.append(-_GAUSS6_NODES, _GAUSS6_NODES), np.tile(_GAUSS6_WEIGHTS, 2)
            breaks = breaks[[0, -1]]
        else:
            nodes, weights = leggauss(3)  # the derivative is quadratic between knots
        half = np.diff(breaks)[:, None] / 2
        return (breaks[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()
