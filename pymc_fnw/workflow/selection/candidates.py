"""What `select` tries."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from pymc_fnw.likelihood.estimators import Estimator, KernelRidge, LocalLinear, NadarayaWatson
from pymc_fnw.regressors import Curve
from pymc_fnw.regressors.semimetrics import (
    L2,
    SNV,
    Convolutions,
    Quantiles,
    SavitzkyGolay,
    SemiMetric,
)
from pymc_fnw.workflow.model import Model

FIRST, SMOOTHER = KernelRidge(), KernelRidge("gaussian", linear=False)
_COARSE, _FINE = 60, 200  # grid points, from which a wider and a finer window differ from the usual


class Candidate(NamedTuple):
    """A semi-metric for each curve, an estimator, and the windows that all curves share."""

    semimetrics: tuple[SemiMetric, ...]
    estimator: Estimator
    windows: int = 0

    @property
    def name(self) -> str:
        """The candidate in words."""
        names = list(map(repr, self.semimetrics))
        curves = " + ".join(names[:1] if len(set(names)) == 1 else names)
        weighted = f" in {self.windows} windows" if self.windows else ""
        return (
            f"{curves}{weighted}, {self.estimator.description}"
            if curves
            else self.estimator.description
        )

    def build(self, base: Model, own_windows: Sequence[int], **changes: Any) -> Model:
        """Return the base model with these choices. A curve keeps any windows of its user's."""
        chosen, regressors = (
            iter(zip(self.semimetrics, own_windows, strict=True)),
            list(base.regressors),
        )
        for k, regressor in enumerate(regressors):
            if isinstance(regressor, Curve):
                semimetric, own = next(chosen)
                windows = own
                if (
                    not own
                    and self.windows
                    and semimetric.positions(_grid(base, regressor)) is not None
                ):
                    windows = max(self.windows // len(self.semimetrics), 4)
                regressors[k] = replace(regressor, semimetric=semimetric, windows=windows)
        error = replace(
            base.error, block=base.density.problem.block
        )  # one for all, or evidence differs
        return base.replace(regressors=regressors, error=error, estimator=self.estimator, **changes)


def _grid(base: Model, curve: Curve) -> Any:
    return next(t.grid for t in base.density.problem.design.curves.values() if t.name == curve.name)


def default_semimetrics(sizes: Sequence[int]) -> list[tuple[SemiMetric, ...]]:
    """Return the usual inputs for curves with so many points, each as a semi-metric a curve."""
    return list(dict.fromkeys(zip(*map(_inputs, sizes), strict=True))) if sizes else [()]


def _inputs(size: int) -> list[SemiMetric]:
    def derivative(order: int, windows: int = 0, least_size: int = 0) -> SemiMetric:
        if size < 5:
            return L2()
        return SavitzkyGolay(order, max(size // windows, 5) | 1 if size >= least_size > 0 else None)

    usual = [L2(), derivative(1), derivative(2)]
    others = [derivative(2, 8, _COARSE), derivative(1, 60, _FINE), derivative(2, 50, _FINE)]
    return [
        *usual,
        *map(SNV, usual),
        *others,
        SNV(others[1]),
        Quantiles(),
        Convolutions() if size >= 6 else L2(),
    ]


def local_estimators(curves: int) -> list[Estimator]:
    """Return the estimators that win where the mean is rough, or bends in few directions."""
    quadratic = LocalLinear(14, adaptive=True, curvature=3)
    return [
        quadratic if curves <= 1 else LocalLinear(max(14 // curves, 3), adaptive=True),
        NadarayaWatson(),
    ]
