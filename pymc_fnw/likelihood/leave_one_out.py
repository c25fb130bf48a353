"""The leave-one-out kernel likelihood and its gradient, on flat parameter vectors.

It has two stages. The regression gives residuals, and depends on the first `regression_size`
parameters only. The error model gives the terms, so a change to its parameters needs no regression.
"""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from pymc_fnw.exceptions import DataError, unknown
from pymc_fnw.likelihood.design import Design
from pymc_fnw.likelihood.errors import ErrorDensity
from pymc_fnw.likelihood.errors.densities import widths
from pymc_fnw.likelihood.estimators import Estimator
from pymc_fnw.likelihood.estimators.base import Smoother
from pymc_fnw.priors.parameters import Space


class Likelihood:
    """An estimator and an error model on the training rows."""

    columns = 1  # that are regressed, and whose residuals lead the first stage

    def __init__(
        self,
        design: Design,
        y: np.ndarray,
        estimator: Estimator,
        error: ErrorDensity,
        log_jacobian: Any = 0.0,
    ) -> None:
        self.design, self.estimator, self.error = design, estimator, error
        weights = design.points.weights
        # What is fitted is `y`. A measured row's error is that of its own response, all the same.
        self.y = weights.working if weights else y
        self.observed = np.where(weights.measured, y, self.y) if weights else y
        self.learnt = weights.learnt if weights else np.ones(len(y))
        self.counts = weights.counts if weights else np.ones(len(y))
        self.log_jacobian = log_jacobian  # of each response, if y is a transform of it
        regression = estimator.parameters(design)
        regression += [p for term in design.linear_terms for p in term.parameters]
        self.regression_size = len(regression)
        self.space = Space(regression + error.parameters)
        self.bandwidths = slice(len(design.parameters))
        self.beta = self.space.places.get("beta", slice(0))
        # Residuals do not change with a shift, and large means would cost digits.
        self.centre = np.average(self.y, weights=1 / design.points.noise)
        self.linear_centre = design.linear.mean(axis=1, keepdims=True)
        self._y, self.linear = self.y - self.centre, design.linear - self.linear_centre

    def on(self, design: Design, estimator: Estimator | None = None) -> Self:
        """Return the same response, with other rows fitted or left out, or by another estimator."""
        estimator = estimator or self.estimator
        return type(self)(design, self.observed, estimator, self.error, self.log_jacobian)

    def among(self, rows: np.ndarray) -> Self:
        """Return the regression of some rows alone. Its error model cannot be evaluated."""
        return type(self)(self.design.among(rows), self.observed[rows], self.estimator, self.error)

    def partial_response(self, theta: np.ndarray) -> np.ndarray:
        """Return the centred response less the linear part: what the kernel smooths."""
        return self._y - theta[..., self.beta] @ self.linear

    def regress(self, theta: np.ndarray, offset: Any = 0.0) -> np.ndarray:
        """Run the first stage on a batch. See `Estimator.regress`."""
        y, values = self.partial_response(theta) - offset, self.space.split(theta)
        regressed = self.estimator.regress(self.design, theta[:, self.bandwidths], values, y)
        regressed[:, 0] += self.observed - self.y
        return regressed

    def regress_working(self, theta: np.ndarray) -> np.ndarray:
        """Run the first stage, with the residuals that a tuning should make small.

        They are those of the fitted response, each times the root of its row's learnt weight.
        """
        regressed = self.regress(theta)
        regressed[:, : self.columns] += self.y - self.observed
        regressed[:, : self.columns] *= np.sqrt(self.learnt)
        return regressed

    def residuals(self, theta: np.ndarray) -> np.ndarray:
        """Return a batch of leave-one-out residuals, each in the shape of `y`."""
        return self.residuals_in(self.regress(theta))

    def residuals_in(self, regressed: np.ndarray) -> np.ndarray:
        """Take the residuals from one first stage, or from a batch."""
        return regressed[..., : self.columns, :].reshape(*regressed.shape[:-2], *self.y.shape)

    def smoother(self, theta: np.ndarray, offset: Any = 0.0) -> Smoother:
        """Fit all training rows, at a batch of values."""
        coefficients = self.design.coefficients(theta[:, self.bandwidths])
        y = self.partial_response(theta) - offset
        return self.estimator.bind(self.design, coefficients, self.space.split(theta), y)

    def replicated(
        self, theta: np.ndarray, regressed: np.ndarray, groups: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Give each row's leave-one-out fit a fresh error, from those outside its group."""
        values = self.space.split(theta)
        (*_, z), log_scale = self.error.standardise(values, regressed)
        sizes, order = np.bincount(groups), np.argsort(groups, kind="stable")
        places = rng.integers(len(groups) - sizes[groups], size=z.shape)
        places += sizes[groups] * (places >= (np.cumsum(sizes) - sizes)[groups])  # skip its own
        rows, measured = order[places], self.counts == 1
        if not measured.all():  # the others' errors are not known
            rows = np.where(measured[rows], rows, rng.choice(np.flatnonzero(measured), z.shape))
        others = np.take_along_axis(z, rows, axis=1)
        fresh = others + widths(values, others) * rng.standard_normal(z.shape)
        return self.observed + (fresh - z) * np.exp(log_scale)

    def terms(self, theta: np.ndarray, regressed: np.ndarray | None = None) -> np.ndarray:
        """Return the (batch, n) log-likelihood terms, from the first stage if it is known."""
        regressed = self.regress(theta) if regressed is None else regressed
        return (
            self.error.log_terms(self.space.split(theta), regressed)
            + self.counts * self.log_jacobian
        )

    def regress_pullback(
        self, theta: np.ndarray, cotangent: np.ndarray, offset: Any = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the gradient of `cotangent · regress` in one theta, and in the offset."""
        gradient = np.zeros(len(theta))
        gradient[self.bandwidths], d_y = self.estimator.regress_pullback(
            self.design,
            theta[self.bandwidths],
            self.space.split(theta),
            self.partial_response(theta) - offset,
            cotangent,
            self.space.split(gradient),
        )
        gradient[self.beta] = -self.linear @ d_y
        return gradient, -d_y

    def pullback(
        self, theta: np.ndarray, cotangent: np.ndarray, offset: Any = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the gradient of `cotangent · terms` in one theta, and in the offset."""
        own, regressed = np.zeros(len(theta)), self.regress(theta[None], offset)[0]
        split = self.space.split
        d_regressed = self.error.pullback(split(theta), regressed, cotangent, split(own))
        gradient, d_offset = self.regress_pullback(theta, d_regressed, offset)
        return gradient + own, d_offset

    def allows(self, theta: np.ndarray) -> bool:
        """Tell whether every element of one theta is in its range."""
        return all(p.allows(x) for p, x in zip(self.space.parameters, theta, strict=True))

    def arrange(self, bandwidths: Mapping[str, Any], others: Mapping[str, Any]) -> list[Any]:
        """List a user's values in theta's order. Numbers are checked, and tensors passed on."""
        names = [term.name for term in self.design.terms]
        if not hasattr(bandwidths, "keys"):
            raise DataError(f"bandwidths must be a dict with a value for each of {names}.")
        for name in bandwidths.keys():  # noqa: SIM118 (a Series iterates over its values)
            if name not in names:
                raise unknown("regressor in bandwidths", name, names)
        given = dict(others)
        for term in self.design.terms:
            if term.name not in bandwidths:
                raise DataError(f"bandwidths lacks {term.name!r}. Give one for each of {names}.")
            if term.parameter.name in others:
                raise DataError(f"Give {term.parameter.name} in bandwidths, by regressor name.")
            given.setdefault(term.parameter.name, {})[term.name] = bandwidths[term.name]
        for step in self.error.filters:
            given = step.translate(given)
        return [
            value if hasattr(value, "owner") else parameter.check(value)
            for parameter, value in zip(
                self.space.parameters, self.space.arrange(given), strict=True
            )
        ]
