"""What a user chooses for a model."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from pymc_fnw.exceptions import DataError
from pymc_fnw.likelihood.errors import KernelError
from pymc_fnw.likelihood.estimators import Estimator
from pymc_fnw.regressors import Regressor


@dataclass(frozen=True)
class Classes:
    """A response whose values are classes, though they are numbers or booleans.

    Text and categories are taken for classes without it.

    Parameters
    ----------
    name : str
        The column.
    """

    name: str


class WherePresent(NamedTuple):
    """As `missing`: take the rows that have the response, and apply a rule to the other gaps."""

    others: str


def response_name(response: Any) -> str:
    """Return the column that a user has named as the response."""
    name = response.name if isinstance(response, Classes) else response
    if not isinstance(name, str):
        raise DataError(
            "response must be the name of a column. Put the values in the data. For several "
            "responses, give select a list of their names."
        )
    return name


@dataclass(frozen=True, eq=False)
class Choices:
    """What a user chose, but for the data and the priors. `Model` explains each."""

    response: str | Classes
    regressors: Sequence[Regressor | str]
    estimator: str | Estimator = "nw"
    error: str | KernelError = "global"
    groups: Any = None
    time: str | None = None
    resolution: float | str = "auto"
    missing: str | WherePresent = "raise"
    transform: str | None = None
    robust: bool = False
    censored: Any = None
    sample_weight: Any = None


OPTIONS = tuple(field.name for field in fields(Choices)[2:])  # those that have a default
