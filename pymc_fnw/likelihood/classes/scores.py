"""Regress the classes' indicators, with each row left out, and hand the scores to the link."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from scipy.linalg import helmert

from pymc_fnw.likelihood.classes.link import Link
from pymc_fnw.likelihood.design import Design
from pymc_fnw.likelihood.estimators import Estimator
from pymc_fnw.likelihood.estimators.base import Smoother
from pymc_fnw.likelihood.leave_one_out import Likelihood
from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.priors.parameters import Space, Values


class Coding:
    """The rows' classes as orthonormal contrasts.

    Indicators add up to 1, so one column fewer holds them all. Two classes are then one regression.
    """

    def __init__(self, labels: Sequence[Any], codes: np.ndarray, weights: np.ndarray) -> None:
        self.labels, self.codes, self.weights = labels, codes, weights
        self._basis = helmert(len(labels))
        self.contrasts = self._basis[:, codes]

    def scores(self, contrasts: np.ndarray) -> np.ndarray:
        """Turn (..., classes - 1, rows) fitted contrasts into scores that add up to 1."""
        return self._basis.T @ contrasts + 1 / len(self.labels)

    def contrasts_of(self, scores: np.ndarray) -> np.ndarray:
        """Undo `scores`. It also turns the cotangent of the scores into that of the contrasts."""
        return self._basis @ scores

    def link(self, design: Design, of_means: bool = False) -> Link:
        """Return the link for these rows."""
        effects = [p for term in design.linear_terms for p in term.parameters]
        return Link(self.labels, self.codes, self.weights, design.linear, effects, of_means)


class _SecondStage:
    """The link, on what the regression returns: the contrasts' residuals, and any scale."""

    filters = ()

    def __init__(self, coding: Coding, link: Link) -> None:
        self.coding, self.link, self._columns = coding, link, len(coding.contrasts)

    def scores(self, regressed: np.ndarray) -> np.ndarray:
        return self.coding.scores(self.coding.contrasts - regressed[..., : self._columns, :])

    def log_terms(self, values: Values, regressed: np.ndarray) -> np.ndarray:
        return self.link.log_terms(values, self.scores(regressed))

    def pullback(
        self, values: Values, regressed: np.ndarray, cotangent: np.ndarray, gradient: Values
    ) -> np.ndarray:
        d_scores = self.link.pullback(values, self.scores(regressed), cotangent, gradient)
        d_regressed = np.zeros(regressed.shape)
        d_regressed[: self._columns] = -self.coding.contrasts_of(d_scores)
        return d_regressed

    def derived(self, values: dict[str, Any], math: Any = np) -> dict[str, tuple[str, Any]]:
        return {}


class ClassLikelihood(Likelihood):
    """An estimator and a link on the training rows. Its `y` is (classes - 1, n)."""

    error: Any

    def __init__(self, design: Design, coding: Coding, estimator: Estimator) -> None:
        self.design, self.coding, self.estimator = design, coding, estimator
        self.link = coding.link(design, estimator.is_mean)
        self.error, self.log_jacobian = _SecondStage(coding, self.link), 0.0
        self.y = self.observed = coding.contrasts
        weights, ones = design.points.weights, np.ones(design.size)
        self.learnt, self.counts = (weights.learnt, weights.counts) if weights else (ones, ones)
        regression = estimator.parameters(design)
        self.regression_size, self.space = len(regression), Space(regression + self.link.parameters)
        self.bandwidths, self.beta = slice(len(design.parameters)), slice(0)
        self.columns, self.linear = len(self.y), np.empty((0, design.size))
        self.centre = np.average(self.y, 1, 1 / design.points.noise, keepdims=True)
        self._y = self.y - self.centre

    def on(self, design: Design, estimator: Estimator | None = None) -> Self:
        """Return the same classes, with other rows left out or under another estimator."""
        return type(self)(design, self.coding, estimator or self.estimator)

    def among(self, rows: np.ndarray) -> Self:
        """Return the regression of some rows alone, with the parameters of all."""
        coding = Coding(self.coding.labels, self.coding.codes[rows], self.coding.weights[rows])
        part = type(self)(self.design.among(rows), coding, self.estimator)
        part.space = self.space
        return part

    def partial_response(self, theta: np.ndarray) -> np.ndarray:
        """Return the centred contrasts. Linear regressors belong to the link."""
        return self._y

    def regress(self, theta: np.ndarray, offset: Any = 0.0) -> np.ndarray:
        """Run the first stage on a batch. See `Estimator.regress_columns`."""
        bandwidths, values = theta[:, self.bandwidths], self.space.split(theta)
        return self.estimator.regress_columns(self.design, bandwidths, values, self._y)

    def regress_pullback(
        self, theta: np.ndarray, cotangent: np.ndarray, offset: Any = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the gradient of `cotangent · regress` in one theta. Classes have no offset."""
        gradient, split = np.zeros(len(theta)), self.space.split
        gradient[self.bandwidths] = self.estimator.regress_columns_pullback(
            self.design, theta[self.bandwidths], split(theta), self._y, cotangent, split(gradient)
        )
        return gradient, np.zeros(self.design.size)

    def replicated(
        self, theta: np.ndarray, regressed: np.ndarray, groups: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Draw a class for each row from its leave-one-out probabilities, as its code."""
        found = self.link.probabilities(self.space.split(theta), self.error.scores(regressed))
        return drawn_codes(found, rng)

    def scorer(self, theta: np.ndarray) -> Callable[[Pairs], np.ndarray]:
        """Fit all rows, for a function from pairs to their (batch, classes, targets) scores."""
        coefficients = self.design.coefficients(theta[:, self.bandwidths])
        fit = self.estimator.bind_columns(
            self.design, coefficients, self.space.split(theta), self._y
        )
        return lambda pairs: self.coding.scores(fit(pairs) + self.centre)

    def smoother(self, theta: np.ndarray, offset: Any = 0.0) -> Smoother:
        """Fit all rows at the first value. The smoother's batch is then the contrasts."""
        same = np.tile(theta[0], (self.columns, 1))
        coefficients = self.design.coefficients(same[:, self.bandwidths])
        return self.estimator.bind(self.design, coefficients, self.space.split(same), self._y)


def drawn_codes(probabilities: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw one class for each column of (batch, classes, rows) probabilities."""
    levels = rng.random((len(probabilities), 1, probabilities.shape[2]))
    return np.sum(np.cumsum(probabilities, axis=1)[:, :-1] < levels, axis=1)
