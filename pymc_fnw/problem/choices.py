"""What a user chooses for a model."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from pymc_fnw.likelihood.errors import KernelError
from pymc_fnw.likelihood.estimators import Estimator
from pymc_fnw.regressors import Regressor


@dataclass(frozen=True, eq=False)
class Choices:
    """What a user chose, but for the data and the priors. `Model` explains each."""

    response: str
    regressors: Sequence[Regressor | str]
    estimator: str | Estimator = "nw"
    error: str | KernelError = "global"
    groups: Any = None
    time: str | None = None
    resolution: float | str = "auto"
    missing: str = "raise"
    transform: str | None = None
    robust: bool = False
    censored: Any = None
    sample_weight: Any = None


OPTIONS = tuple(field.name for field in fields(Choices)[2:])  # those that have a default
