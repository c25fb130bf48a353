"""What `select` tries."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from pymc_fnw.estimation.tuning import by_title, tune
from pymc_fnw.likelihood.estimators import Estimator, KernelRidge, LocalLinear, NadarayaWatson
from pymc_fnw.problem import Problem
from pymc_fnw.regressors import Curve
from pymc_fnw.regressors.principal import Unturned
from pymc_fnw.regressors.semimetrics import (
    L2,
    SNV,
    Convolutions,
    Quantiles,
    SavitzkyGolay,
    SemiMetric,
)
from pymc_fnw.regressors.semimetrics.weighted import Leading, Standardised, Weighted
from pymc_fnw.regressors.weighting import ScaleFreeWeighting

FIRST, SMOOTHER = KernelRidge(), KernelRidge("gaussian", linear=False)
LINEAR = KernelRidge("flat")
_MOST_COMPONENTS = 30  # spectra seldom hold more above their noise
_MOST_LOCAL = 12  # regressors; among more, no row has near neighbours
_FEWEST_WINDOWS = 4  # for each of several curves
_COARSE, _FINE = 60, 200  # grid points, from which a wider and a finer window differ from the usual


class Candidate(NamedTuple):
    """A semi-metric for each curve, an estimator, and the windows that all curves share."""

    semimetrics: tuple[SemiMetric, ...]
    estimator: Estimator
    windows: int = 0
    standardised: bool = False

    @property
    def name(self) -> str:
        """The candidate in words."""
        names = list(map(repr, self.semimetrics))
        curves = " + ".join(names[:1] if len(set(names)) == 1 else names)
        if self.windows:
            curves = f"{'standardised ' * self.standardised}{curves} in {self.windows} windows"
        return f"{curves}, {self.estimator.description}" if curves else self.estimator.description

    def follows(self, grids: Sequence[np.ndarray]) -> bool:
        """Tell whether any of its semi-metrics follows its grid, and so can have weights."""
        each = zip(self.semimetrics, grids, strict=True)
        return any(semimetric.positions(grid) is not None for semimetric, grid in each)

    def build(
        self,
        base: Problem,
        own_windows: Sequence[int],
        learnt: Mapping[str, float] | None = None,
        kept: bool = True,
        **changes: Any,
    ) -> Problem:
        """Return the base problem with these choices. A curve keeps any windows of its user's.

        Given the values that were `learnt`, its own windows' weights are fixed at those. A problem
        that is not to be `kept` takes short cuts where only its distances matter, and cannot be
        saved.
        """
        chosen, regressors = iter(zip(self.semimetrics, own_windows, strict=True)), []
        grids = {term.name: term.grid for term in base.design.curves.values()}
        for regressor in base.regressors:
            if isinstance(regressor, Curve):
                semimetric, own = next(chosen)
                regressor = replace(regressor, semimetric=semimetric, windows=own)
                positions = semimetric.positions(grids[regressor.name])
                if self.windows and positions is not None:
                    regressor = self._weighted(regressor, positions, learnt)
                if not kept and isinstance(self.estimator, KernelRidge):
                    regressor = (
                        _as(_QUICK[type(regressor)], regressor)
                        if type(regressor) in _QUICK
                        else regressor
                    )
            regressors.append(regressor)
        return base.varied(regressors=tuple(regressors), estimator=self.estimator, **changes)

    def _weighted(
        self, curve: Curve, positions: np.ndarray, learnt: Mapping[str, float] | None
    ) -> Curve:
        semimetric = Standardised(curve.semimetric) if self.standardised else curve.semimetric
        count = max(self.windows // len(self.semimetrics), _FEWEST_WINDOWS)
        if learnt is None:
            return replace(_as(_SearchedCurve, curve), semimetric=semimetric, windows=count)
        weighting = ScaleFreeWeighting(curve.name, positions, count)
        weights = weighting.weights(np.array([learnt[p.title] for p in weighting.parameters]))
        return replace(curve, semimetric=Weighted(semimetric, tuple(weights)))


class _SearchedCurve(Curve):
    """A curve whose weights are learnt at every scale, and are fixed before it is kept."""

    _weighting = ScaleFreeWeighting


class _UnturnedCurve(Curve):
    _embedding = Unturned


class _UnturnedSearchedCurve(_SearchedCurve):
    _embedding = Unturned


_QUICK: dict[type, type] = {Curve: _UnturnedCurve, _SearchedCurve: _UnturnedSearchedCurve}


def _as(kind: type, curve: Curve) -> Any:
    return kind(**{field.name: getattr(curve, field.name) for field in fields(curve)})


def relearnt(problem: Problem, start: Mapping[str, float]) -> tuple[Problem, dict[str, float]]:
    """Tune a member's fixed weights along its curves again, from where they and `start` stand."""
    searched, start = list(problem.regressors), dict(start)
    grids = {term.name: term.grid for term in problem.design.curves.values()}
    weightings: dict[int, tuple[ScaleFreeWeighting, Curve, SemiMetric]] = {}
    for k, curve in enumerate(problem.regressors):
        if isinstance(curve, Curve) and isinstance(old := curve.semimetric, Weighted):
            positions = np.asarray(old.positions(grids[curve.name]))
            own = ScaleFreeWeighting(curve.name, positions, len(old.weights))
            waves = np.linalg.lstsq(own.waves.T, np.log(old.weights))[0]
            start |= {p.title: float(x) for p, x in zip(own.parameters, waves, strict=True)}
            free = _as(_UnturnedSearchedCurve, curve)
            searched[k] = replace(free, semimetric=old.semimetric, windows=own.count)
            weightings[k] = own, curve, old.semimetric
    if not weightings:
        return problem, start
    likelihood, fixed = (
        problem.varied(regressors=tuple(searched)).likelihood,
        list(problem.regressors),
    )
    values = by_title(likelihood, tune(likelihood, start).theta)
    for k, (own, curve, semimetric) in weightings.items():
        weights = own.weights(np.array([values[p.title] for p in own.parameters]))
        fixed[k] = replace(curve, semimetric=Weighted(semimetric, tuple(weights)))
    return problem.varied(regressors=tuple(fixed)), values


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
        *usual,  # the first two weigh the rows, and any curve can bear them
        *map(SNV, usual),
        *others,
        SNV(others[1]),
        Quantiles(),
        Convolutions() if size >= 6 else L2(),
    ]


def linear_candidate(problem: Problem) -> Candidate:
    """Return a linear regression on the leading components of a problem's one curve.

    Their number has the best marginal likelihood, which has a closed form for orthogonal scores.
    """
    (place, term), likelihood = next(iter(problem.design.curves.items())), problem.likelihood
    rows, roots = len(problem.y), problem.design.points.noise**-0.5
    scores = problem.design.points.blocks[place][:-1][
        : min(_MOST_COMPONENTS, (problem.groups.max() + 1) * 2 // 3)
    ]
    y = (likelihood.y - likelihood.centre) * roots
    explained = np.cumsum((np.linalg.qr((scores * roots).T)[0].T @ y) ** 2)
    counts, left = np.arange(1, len(explained) + 1), np.maximum(y @ y - explained, 1e-12 * (y @ y))
    ratios = np.maximum(
        explained / counts / (left / (rows - counts)), 1
    )  # of signal plus noise to noise
    losses = rows * np.log(left + explained / ratios) + counts * np.log(ratios)
    return Candidate((Leading(term.regressor.semimetric, int(counts[losses.argmin()])),), LINEAR)


def local_estimators(curves: int, regressors: int) -> list[Estimator]:
    """Return the estimators that win where the mean is rough, or bends in few directions."""
    if regressors > _MOST_LOCAL:
        return []
    quadratic = LocalLinear(14, adaptive=True, curvature=3)
    return [
        quadratic if curves <= 1 else LocalLinear(max(14 // curves, 3), adaptive=True),
        NadarayaWatson(),
    ]
