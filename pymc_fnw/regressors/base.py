"""What every regressor offers, and the Gaussian kernel that curves and numbers share."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError
from pymc_fnw.priors.parameters import Parameter
from pymc_fnw.regressors.distances import SQUARED


class Factor:
    """A block of features in the product kernel, whose distance has one coefficient."""

    kind: int = SQUARED
    limit: float = 0.0  # what stays finite of the coefficient as the bandwidth goes to 0
    slope_group: str = "scalar"  # which ridge penalty its local slopes get

    def slopes(self, features: np.ndarray, components: int) -> np.ndarray:
        """Return the (q, m) unit-scale regressors of a local linear fit."""
        return features[:0]


class Term(Factor, ABC):
    """A regressor's factor of the product kernel, as learnt from the training rows."""

    supervised: bool = False
    has_range: bool = False  # whether its one feature is a place on a line
    parameter: Parameter
    description: str

    @property
    def name(self) -> str:
        """The regressor's name."""
        return str(self.parameter.label)

    @abstractmethod
    def features(self, table: Table) -> np.ndarray:
        """Return the (r, m) features between which the kernel measures its distance."""

    @abstractmethod
    def coefficient(self, bandwidth: np.ndarray) -> np.ndarray:
        """Return the factor that turns the distance into a negative log-weight."""

    @abstractmethod
    def coefficient_slope(self, bandwidth: np.ndarray) -> np.ndarray:
        """Return the derivative of `coefficient`."""

    @abstractmethod
    def sweep(self, table: Table, points: int) -> tuple[np.ndarray, Any]:
        """Return places along the regressor for an effect, and a column with their values."""


class GaussianTerm(Term):
    """A Gaussian kernel, on features that are counted in `unit`s so that they cannot overflow."""

    unit: float

    def coefficient(self, bandwidth: np.ndarray) -> np.ndarray:
        """Return 1 / (2 bandwidth²), in the features' units."""
        return 0.5 * (self.unit / np.maximum(bandwidth, 1e-120 * self.unit)) ** 2

    def coefficient_slope(self, bandwidth: np.ndarray) -> np.ndarray:
        """Return the derivative of `coefficient`."""
        return -2 * self.coefficient(bandwidth) / bandwidth


@dataclass(frozen=True, eq=False)
class Regressor:
    """A description of how one column enters the model."""

    name: str

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise DataError(f"A regressor's name must be text, not {self.name!r}.")

    @property
    def source_columns(self) -> Sequence[Hashable] | None:
        """The columns to gather under this name, if it is not a column itself."""
        return None


class SmoothedRegressor(Regressor, ABC):
    """A regressor that enters the product kernel."""

    @abstractmethod
    def learn(self, table: Table, y: np.ndarray) -> Term:
        """Learn scales, bases or levels from the training rows."""


def constant_column(name: str) -> DataError:
    """Build the error for a column that cannot tell rows apart."""
    return DataError(f"{name!r} is constant, so it tells nothing. Leave it out of the model.")


def spread(name: str, x: np.ndarray) -> float:
    """Return the standard deviation of a column, which must vary."""
    size = np.abs(x).max()
    if np.ptp(x) <= 4 * np.finfo(float).eps * size:
        raise constant_column(name)
    return float(size * (x / size).std(ddof=1))
