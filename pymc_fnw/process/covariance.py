"""The prior covariance of the rows' latent values, and its derivatives.

    amplitude² × the kernel + an intercept + linear effects + random intercepts

That much is the mean. Some of the error is shared between rows too, and so belongs here: that of a
group, an autoregression in time, and last each scan's own.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError
from pymc_fnw.likelihood.errors.autoregression import predictors
from pymc_fnw.priors.distributions import Arcsine, LogNormal
from pymc_fnw.priors.joint import Priors
from pymc_fnw.priors.parameters import Parameter, Values
from pymc_fnw.process.kernel import Kernel, kernel
from pymc_fnw.process.metric import Metric
from pymc_fnw.process.problem import ProcessProblem
from pymc_fnw.regressors import Linear
from pymc_fnw.regressors.group import GroupTerm
from pymc_fnw.runtime.decomposition import upper_times

# All of these are in units of the response's spread.
_AMPLITUDE, _LINEAR_AMPLITUDE = LogNormal(1, 1.5), LogNormal(2, 1.5)
_SHARED = LogNormal(0.25, 1.5)
_ROUGHNESS = LogNormal(1, 3)  # odds; even a hundredth of the rough shape shows between near rows
INTERCEPT, SLOPE = 2.5, 2.5  # prior deviations; the second is for one deviation of a regressor
JITTER = 1e-11  # of the diagonal, against rounding
_LONGEST = 50_000  # steps; rows that lie farther apart are taken to lie so far


class Places(NamedTuple):
    """Some rows, as the covariance sees them."""

    features: np.ndarray  # (rows, features)
    linear: np.ndarray  # (rows, q), standardised
    levels: np.ndarray  # (rows, random intercepts)
    ticks: np.ndarray  # NaN where the time is unknown

    def take(self, rows: Any) -> "Places":
        """Return some of the rows."""
        return Places(*(part[rows] for part in self))


class Covariance:
    """The terms of the covariance, with their parameters: the metric's first."""

    def __init__(self, problem: ProcessProblem, priors: Priors) -> None:
        self.problem, table, unit = problem, problem.table, problem.family.unit
        self.metric = Metric(problem.regressors, problem.terms, table, priors, problem.has_classes)
        self.groups = [term for term in problem.terms.values() if isinstance(term, GroupTerm)]
        is_named = any(term.name == problem.group_column for term in self.groups)
        self.has_group_errors = problem.has_group_errors and not is_named
        self.has_scans = len(problem.scans) > len(problem.heads)
        linear = problem.linear_columns(table)
        self._centres, self.spreads = linear.mean(axis=1), linear.std(axis=1, ddof=1)
        self.labels = [p.label for term in problem.linear_terms for p in term.parameters]
        self.level_labels = [f"{t.name}={level}" for t in self.groups for level in t.levels]
        self.level_owners = np.repeat(
            np.arange(len(self.groups)), [len(t.levels) for t in self.groups]
        )
        own = [
            Parameter("amplitude", _AMPLITUDE, scale=unit),
            Parameter("linear_amplitude", _LINEAR_AMPLITUDE, scale=unit),
            Parameter("roughness", _ROUGHNESS),
        ]
        own *= bool(self.metric.blocks)
        own += [
            Parameter("sigma_group", _SHARED if t.prior is None else t.prior, "group", t.name, unit)
            for t in self.groups
        ]
        own += [Parameter("shared_noise", _SHARED, scale=unit)] * self.has_group_errors
        own += [Parameter("scan_noise", _SHARED, scale=unit)] * self.has_scans
        if problem.serial:
            prior, lags = problem.error.ar_prior or Arcsine(), range(1, problem.serial + 1)
            own.append(Parameter("serial_noise", _SHARED, scale=unit))
            own += [Parameter("pacf", prior, "lag", str(k), lower=-1, upper=1) for k in lags]
        self.parameters = [*self.metric.parameters, *own, *self._stated_effects()]
        self.training = self._places(table, problem.groups, 1.0 * problem.clock.ticks)
        self.variances = self.training.features.var(axis=0)

    def locate(self, table: Table) -> Places:
        """Place new rows. Those of one group share its error, but none shares a training row's."""
        problem, groups = self.problem, np.arange(len(table))
        if problem.group_column in table.columns:
            groups = pd.factorize(table.scalar(problem.group_column), use_na_sentinel=False)[0]
        return self._places(table, -1 - groups, problem.ticks_of(table))

    def offsets(self, x: dict[str, Any], places: Places) -> Any:
        """Return the part of the mean that comes from the linear effects with stated priors."""
        return places.linear[:, self.stated] @ x["stated_beta"] if "stated_beta" in x else 0.0

    def weights(self, x: dict[str, Any], math: Any = np) -> Any:
        """Return the features' weights."""
        return self.metric.weights(self.metric_values(x, math), math)

    def shape(self, x: dict[str, Any], weights: Any) -> tuple[Any, Any]:
        """Return the kernel's `linear` and `rough`, given the features' weights.

        The linear part's size does not follow the distance's, or neither could move alone.
        """
        linear = (x["linear_amplitude"] / x["amplitude"]) ** 2 / (weights @ self.variances)
        return linear, x["roughness"] / (1 + x["roughness"])

    def metric_values(self, x: dict[str, Any], math: Any = np) -> Any:
        """Return the metric's parameters as one vector."""
        names = dict.fromkeys(p.name for p in self.metric.parameters)
        return math.concatenate([np.zeros(0), *(x[name] for name in names)])

    def error_variance(self, x: dict[str, Any]) -> Any:
        """Return the variance that the errors have from the terms here, and not from the family."""
        names = [name for name in ("shared_noise", "scan_noise", "serial_noise") if name in x]
        return sum((x[name] ** 2 for name in names), np.zeros(()))

    def between(self, x: Values, rows: Places, others: Places, noisy: bool = True) -> np.ndarray:
        """Return the covariance of two sets of rows, without the scans' own noise.

        Unless it is `noisy`, it is that of the first set's means.
        """
        return Cross(self, x, others)(rows, noisy)[0]

    def of_effects(self, x: dict[str, Any], rows: Places, others: Places) -> Any:
        """Return the covariance from the intercept, the linear effects and the random ones."""
        found: Any = INTERCEPT**2
        if (free := ~self.stated).any():
            found = found + SLOPE**2 * rows.linear[:, free] @ others.linear[:, free].T
        for k in range(len(self.groups)):
            found = found + x["sigma_group"][k] ** 2 * same_level(rows, others, k)
        return found

    def of_errors(self, x: Values, rows: Places, others: Places) -> Any:
        """Return the covariance of the errors that rows share."""
        found = (
            x["shared_noise"] ** 2 * same_level(rows, others, -1) if self.has_group_errors else 0.0
        )
        if self.problem.serial:
            found = found + x["serial_noise"] ** 2 * in_time(x["pacf"], rows, others)
        return found

    def effect_columns(self, rows: Places) -> np.ndarray:
        """Return the (rows, effects) design: the linear columns, and then those of the levels."""
        each = zip(rows.levels.T, self.groups, strict=False)
        return np.hstack([rows.linear, *(x[:, None] == np.arange(len(t.levels)) for x, t in each)])

    def effect_variances(self, x: Values) -> np.ndarray:
        """Return the effects' prior variances, which are 0 for those that are parameters."""
        levels = x.get("sigma_group", np.zeros(0))[self.level_owners] ** 2
        return np.append(SLOPE**2 * ~self.stated, levels)

    def without(self, name: str, rows: Places) -> Places:
        """Return rows that do not differ in one regressor."""
        owners = np.array([block.owner != name for block in self.metric.blocks], bool)
        linear = [t.name != name for t in self.problem.linear_terms for _ in t.parameters]
        levels = [*(term.name != name for term in self.groups), True]
        features = rows.features * owners[self.metric.owners]
        return Places(features, rows.linear * linear, rows.levels * levels, rows.ticks)

    def _places(self, table: Table, groups: np.ndarray, ticks: np.ndarray) -> Places:
        linear = (self.problem.linear_columns(table).T - self._centres) / self.spreads
        levels = np.column_stack([*(term.codes(table) for term in self.groups), groups])
        return Places(self.metric.features(table), linear, levels, ticks)

    def _stated_effects(self) -> list[Parameter]:
        """A linear effect with a prior of the user's is sampled. The others are integrated out."""
        problem, family = self.problem, self.problem.family
        stated = {r.name: r.prior for r in problem.regressors if isinstance(r, Linear)}
        priors = [stated[term.name] for term in problem.linear_terms for _ in term.parameters]
        self.stated = np.array([prior is not None for prior in priors], bool)
        if self.stated.any() and (family.columns > 1 or problem.y.ndim > 1):
            raise DataError(
                f"A linear effect on {problem.response!r} has several coefficients, which one "
                "prior cannot state. Leave Linear's prior out."
            )
        return [
            Parameter("stated_beta", prior, "stated", label, family.unit / spread, lower=-np.inf)
            for prior, label, spread in zip(priors, self.labels, self.spreads, strict=True)
            if prior is not None
        ]


class Cross:
    """The covariances of any rows with some fixed others, at one value of the parameters."""

    def __init__(self, covariance: Covariance, x: Values, others: Places) -> None:
        self.covariance, self.x, self.others = covariance, x, others
        self.weights = covariance.weights(x)
        self._squares = np.square(others.features) @ self.weights

    def __call__(self, rows: Places, noisy: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """Return `Covariance.between`, and each row's variance, with all errors if `noisy`."""
        covariance, x = self.covariance, self.x
        found = np.zeros((len(rows.ticks), len(self.others.ticks)))
        found += covariance.of_effects(x, rows, self.others)
        own = INTERCEPT**2 + SLOPE**2 * np.sum(rows.linear[:, ~covariance.stated] ** 2, axis=1)
        own += np.sum(x.get("sigma_group", 0) ** 2) + noisy * covariance.error_variance(x)
        if covariance.metric.blocks:
            weighted, shape = rows.features * self.weights, covariance.shape(x, self.weights)
            squares = np.vecdot(weighted, rows.features)
            part = Kernel(weighted @ self.others.features.T, squares, self._squares, *shape).values
            part *= x["amplitude"] ** 2
            found += part
            own += x["amplitude"] ** 2 * (1 + shape[0] * squares)
        if noisy:
            found += covariance.of_errors(x, rows, self.others)
        return found, own


class Gram:
    """The covariance of some training scans at one value of the parameters, and its slopes."""

    def __init__(self, covariance: Covariance, x: Values, places: Places, repeats: Any = 1) -> None:
        """A sample's noise is that of the mean of its scans, of which there are `repeats`.

        Features in single precision give a matrix that is as rough, in about half the time.
        """
        self.covariance, self.x, self.places, self.repeats = covariance, x, places, repeats
        matrix = np.zeros((len(places.ticks),) * 2)
        if covariance.metric.blocks:
            self.weights = weights = covariance.weights(x)
            self.scaled = places.features * np.sqrt(weights).astype(places.features.dtype)
            self.linear, rough = covariance.shape(x, weights)
            self.kernel = kernel(self.scaled, self.scaled, self.linear, rough)
            np.multiply(x["amplitude"] ** 2, self.kernel.values, out=matrix)
        matrix += covariance.of_effects(x, places, places) + covariance.of_errors(x, places, places)
        own = repeats * x.get("scan_noise", 0) ** 2 + JITTER * matrix.diagonal()
        matrix.flat[:: len(matrix) + 1] += own
        self.matrix = matrix

    def pullback(self, by_matrix: np.ndarray) -> np.ndarray:
        """Turn a symmetric derivative by the matrix into that by the parameters."""
        others = [size * np.vdot(by_matrix, part) for size, part in self._others]
        if not self.covariance.metric.blocks:
            return np.array(others)
        pairs, diagonal = by_matrix * self.kernel.slopes, slice(None, None, len(by_matrix) + 1)
        sums = pairs.sum(axis=1)
        pairs += self.linear * by_matrix
        pairs.flat[diagonal] = (pairs.flat[diagonal] - sums) / 2  # one triangle serves for both
        # A gradient only steers the proposals, so single precision costs no exactness.
        z = self.scaled.astype(np.float32, copy=False)
        halves = np.einsum("ij,ij->j", z, upper_times(pairs.astype(np.float32), z.copy()))
        return self._chained(self._by_metric(2 * halves.astype(float)), np.array(others))

    def directions(self, vector: np.ndarray) -> np.ndarray:
        """Return the (rows, parameters) products of each derivative of the matrix with a vector."""
        others = [size * (part @ vector)[:, None] for size, part in self._others]
        if not self.covariance.metric.blocks:
            return np.hstack([np.zeros((len(vector), 0)), *others])
        z, pull = self.scaled, self.kernel.slopes * vector
        crossed = self._by_metric(z * (pull @ z + self.linear * (vector @ z)))
        squares = self._by_metric(z**2)
        squares = squares * pull.sum(axis=1)[:, None] + pull @ squares
        return self._chained(crossed - squares / 2, np.hstack(others))

    def _chained(self, by_metric: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Add the derivatives through `linear`. The second of the others is that by its log."""
        x, by_linear, parts = self.x, others[..., 1:2], self.weights * self.covariance.variances
        by_metric -= by_linear * self._by_metric(parts / parts.sum()) / x["amplitude"] ** 2
        others[..., :1] -= 2 * by_linear / x["amplitude"]
        by_linear *= 2 / x["linear_amplitude"]
        return np.concatenate([by_metric, others], axis=-1)

    def _by_metric(self, by_log_weight: np.ndarray) -> np.ndarray:
        own = self.covariance
        return self.x["amplitude"] ** 2 * own.metric.pullback(
            own.metric_values(self.x), by_log_weight
        )

    @cached_property
    def _others(self) -> list[tuple[Any, np.ndarray]]:
        """List the derivatives by the parameters outside the metric, as a factor and a matrix."""
        x, own, places, found = self.x, self.covariance, self.places, []
        if own.metric.blocks:
            found += [
                (2 * x["amplitude"], self.kernel.values),
                (x["amplitude"] ** 2 * self.linear, self.kernel.products),
                ((x["amplitude"] / (1 + x["roughness"])) ** 2, self.kernel.by_rough),
            ]
        found += [
            (2 * s, same_level(places, places, k)) for k, s in enumerate(x.get("sigma_group", ()))
        ]
        if own.has_group_errors:
            found.append((2 * x["shared_noise"], same_level(places, places, -1)))
        if own.has_scans:
            found.append((2 * x["scan_noise"], np.eye(len(places.ticks)) * self.repeats))
        if own.problem.serial:
            pacf, size = x["pacf"], x["serial_noise"]
            found.append((2 * size, here := in_time(pacf, places, places)))
            for k, step in enumerate(np.where(pacf > 0, -1e-7, 1e-7)):  # inwards, so it is valid
                moved = in_time(pacf + step * (np.arange(len(pacf)) == k), places, places)
                found.append((size**2 / step, moved - here))
        return found


def in_time(pacf: np.ndarray, rows: Places, others: Places) -> np.ndarray:
    """Return the correlations of an autoregression. A row of unknown time has none."""
    lags = np.abs(rows.ticks[:, None] - others.ticks)
    steps = np.minimum(np.nan_to_num(lags), _LONGEST).astype(np.int64)
    return autocorrelations(pacf, int(steps.max(initial=0)))[steps] * ~np.isnan(lags)


def autocorrelations(pacf: np.ndarray, longest: int) -> np.ndarray:
    """Return those of the lags from 0 to at least the longest, by Yule and Walker's equations."""
    orders, found = predictors(list(pacf)), [1.0]
    for own in orders[1:]:
        found.append(float(np.dot(own, found[::-1])))
    poles = np.append(1, np.negative(orders[-1]))
    start = scipy.signal.lfiltic([1.0], poles, found[:0:-1])
    return np.append(found, scipy.signal.lfilter([1.0], poles, np.zeros(longest + 1), zi=start)[0])


def same_level(rows: Places, others: Places, k: int) -> np.ndarray:
    """Return 1 for the pairs of rows that share the level of one random intercept."""
    return 1.0 * (rows.levels[:, k, None] == others.levels[:, k])
