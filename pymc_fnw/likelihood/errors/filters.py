"""The interface of a step between the residuals and their kernel density."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.priors.parameters import Parameter, Values


class Filter(ABC):
    """Maps errors e to (e - shift) / scale, where the shift and scale come from other rows."""

    parameters: list[Parameter]
    cost_per_pair = 0.0  # roughly, in nanoseconds

    @abstractmethod
    def apply(self, values: Values, e: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the filtered errors and their log scales, each (batch, n)."""

    @abstractmethod
    def pullback(
        self,
        values: Values,
        e: np.ndarray,
        d_filtered: np.ndarray,
        d_log_scale: np.ndarray,
        gradient: Values,
    ) -> np.ndarray:
        """Return the cotangent of e at one parameter value, and add the rest to `gradient`."""

    @abstractmethod
    def forecast(
        self, values: Values, e: np.ndarray, pairs: Pairs, horizons: np.ndarray
    ) -> tuple[Any, np.ndarray]:
        """Return the shift and the scale of new rows' errors, each (batch, m)."""

    def roughly(self, e: np.ndarray) -> np.ndarray:
        """Filter one set of errors without parameters, to tell the size of what will be left."""
        return e

    def derived(self, values: dict[str, Any], math: Any = np) -> dict[str, tuple[str, Any]]:
        """Return vectors that the trace also reports, each with its dimension."""
        return {}

    def translate(self, given: dict[str, Any]) -> dict[str, Any]:
        """Replace derived vectors among a user's values by the parameters that are sampled."""
        return given


def batch_of_one(values: Values) -> Values:
    """Give one parameter value the batch axis."""
    return {name: value[None] for name, value in values.items()}
