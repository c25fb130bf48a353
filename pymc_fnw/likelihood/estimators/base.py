"""The estimator interface: leave rows out, pull a gradient back, and predict."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from pymc_fnw.likelihood.design import Design
from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.priors.parameters import Parameter, Values


class Smoother(ABC):
    """An estimator at a batch of parameter values, ready to predict."""

    @abstractmethod
    def predict(self, pairs: Pairs, scaled: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """Return the targets' fitted values, and the relative scales of their errors.

        Each is (batch, targets). The scales may be left at 1 unless they are asked for.
        """

    @abstractmethod
    def influence(self, pairs: Pairs) -> np.ndarray:
        """Return the (targets, n) weight of each response in each fit, at the first value."""

    @abstractmethod
    def neighbourhood(self, pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
        """Return the kernel's weights and the responses moved to each target, at value 0."""


class Estimator(ABC):
    """Turns the product kernel into a regression."""

    description = "an estimator of your own"
    has_slopes = False  # whether a regressor still acts once its kernel is flat
    is_mean = False  # whether a fit is a mean of the responses, with no negative weight

    def parameters(self, design: Design) -> list[Parameter]:
        """Declare the regression's parameters: the kernel's first, then any of its own."""
        return list(design.parameters)

    def cost_per_pair(self, design: Design) -> float:
        """Return roughly the nanoseconds for one ordered pair of rows, to budget the sampler."""
        return 10.0

    def cost_unit(self, pairs: Pairs, coefficients: np.ndarray, values: Values) -> float:
        """Return what a typical target's costs are divided by before they become weights."""
        return 1.0

    def most_draws(self, design: Design) -> float:
        """Return how many parameter values a `Smoother` can hold."""
        return np.inf

    @abstractmethod
    def regress(
        self, design: Design, bandwidths: np.ndarray, values: Values, y: np.ndarray
    ) -> np.ndarray:
        """Leave each training row out, for a batch of parameters.

        Returns (batch, 1, n) residuals, or (batch, 2, n) with the log of each one's own scale.
        """

    @abstractmethod
    def regress_pullback(
        self,
        design: Design,
        bandwidths: np.ndarray,
        values: Values,
        y: np.ndarray,
        cotangent: np.ndarray,
        gradient: Values,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the cotangents of the bandwidths and of y, and add the rest to `gradient`."""

    def regress_columns(
        self, design: Design, bandwidths: np.ndarray, values: Values, y: np.ndarray
    ) -> np.ndarray:
        """Regress each of some (columns, n) responses, and return their residuals and one scale."""
        batch = len(bandwidths)
        parts = [self.regress(design, bandwidths, values, np.tile(x, (batch, 1))) for x in y]
        return np.concatenate([*(part[:, :1] for part in parts[:-1]), parts[-1]], axis=1)

    def regress_columns_pullback(
        self,
        design: Design,
        bandwidths: np.ndarray,
        values: Values,
        y: np.ndarray,
        cotangent: np.ndarray,
        gradient: Values,
    ) -> np.ndarray:
        """Return the cotangent of the bandwidths, and add the rest to `gradient`."""
        total = np.zeros(len(bandwidths))
        for k, column in enumerate(y):
            own = np.vstack([cotangent[k], cotangent[len(y) :] / len(y)])
            total += self.regress_pullback(design, bandwidths, values, column, own, gradient)[0]
        return total

    def bind_columns(
        self, design: Design, coefficients: np.ndarray, values: Values, y: np.ndarray
    ) -> Callable[[Pairs], np.ndarray]:
        """Fit (columns, n) responses, for a function from pairs to (batch, columns, targets)."""
        batch = len(coefficients)
        each = [self.bind(design, coefficients, values, np.tile(x, (batch, 1))) for x in y]
        return lambda pairs: np.stack([own.predict(pairs, False)[0] for own in each], axis=1)

    @abstractmethod
    def bind(
        self, design: Design, coefficients: np.ndarray, values: Values, y: np.ndarray
    ) -> Smoother:
        """Fit all training rows, for a batch of parameters."""
