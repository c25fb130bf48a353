"""A model's choices as JSON. Only the package's own classes can be named in a file."""

from dataclasses import fields
from typing import Any

import numpy as np

from pymc_fnw.exceptions import DataError
from pymc_fnw.likelihood.errors import KernelError
from pymc_fnw.likelihood.estimators import (
    KernelRidge,
    LocalLinear,
    NadarayaWatson,
    NearestNeighbours,
)
from pymc_fnw.priors.distributions import HalfCauchy, InverseGamma, Uniform, Unstated
from pymc_fnw.priors.joint import Priors
from pymc_fnw.regressors import Continuous, Curve, Group, Linear, Ordered, Unordered, semimetrics
from pymc_fnw.regressors.semimetrics.differenced import Differenced
from pymc_fnw.regressors.semimetrics.factors import Factors
from pymc_fnw.regressors.semimetrics.logged import Logged
from pymc_fnw.regressors.semimetrics.standardised import Standardised
from pymc_fnw.results.storage.older.semimetrics import Leading, Weighted
from pymc_fnw.results.storage.older.steadied import Steadied

# The package's own semi-metrics that can have been put around a user's.
WRAPPERS = [each.__name__ for each in (Leading, Standardised, Steadied, Weighted)]
_CLASSES: dict[str, Any] = {
    cls.__name__: cls
    for group in (
        (Continuous, Curve, Group, Linear, Ordered, Unordered),
        (getattr(semimetrics, name) for name in semimetrics.__all__ if name != "SemiMetric"),
        (Differenced, Factors, Leading, Logged, Standardised, Steadied, Weighted),
        (KernelRidge, LocalLinear, NadarayaWatson, NearestNeighbours),
        (KernelError, Priors, HalfCauchy, InverseGamma, Uniform, Unstated),
    )
    for cls in group
}


def encode_label(label: Any) -> Any:
    """Keep a label that JSON can hold, and turn any other into text."""
    label = label.item() if isinstance(label, np.generic) else label
    return label if isinstance(label, str | int | float) else str(label)


def encode(value: Any) -> Any:
    """Describe a choice. A user's own object is only noted, to be passed again at loading."""
    if value is None:
        return None
    if _CLASSES.get(type(value).__name__) is type(value):
        return {"class": type(value).__name__} | {
            field.name: _encode_field(field.name, getattr(value, field.name))
            for field in fields(value)
        }
    if isinstance(value, str | int | float | np.generic):
        return encode_label(value)
    if (
        isinstance(value, tuple)
        and value
        and all(isinstance(x, semimetrics.SemiMetric) for x in value)
    ):
        return {"class": "list"} | {str(k): encode(each) for k, each in enumerate(value)}
    return {"own": repr(value)}


def _encode_field(name: str, value: Any) -> Any:
    if name in ("grid", "columns", "levels", "weights") and value is not None:
        return [encode_label(label) for label in value]
    return (
        [list(row) for row in value]
        if name in ("ranges", "differences", "centres")
        else encode(value)
    )


def decode(value: Any, argument: str) -> Any:
    """Rebuild a choice. `argument` is how `load` takes it, if it was the user's own."""
    if not isinstance(value, dict):
        return value
    if "own" in value:
        raise DataError(
            f"This fit was made with your own {value['own']}, which a file cannot hold. "
            f"Pass it again: load(path, {argument})."
        )
    arguments = {name: decode(part, argument) for name, part in value.items() if name != "class"}
    if value["class"] == "list":
        return list(arguments.values())
    return _CLASSES[value["class"]](**arguments)


def is_own(value: Any) -> bool:
    """Tell whether an encoded choice holds anything of the user's own."""
    return isinstance(value, dict) and ("own" in value or any(map(is_own, value.values())))
