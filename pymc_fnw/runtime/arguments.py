"""Checks of the numbers that users pass as options."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from pymc_fnw.exceptions import DataError


def whole(name: str, value: Any, least: int = 0) -> int:
    """Return a whole number, which must be at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise DataError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def between(name: str, value: Any, lower: float = 0, upper: float = math.inf) -> float:
    """Return a number, which must lie strictly between the bounds."""
    if isinstance(value, bool) or not isinstance(value, Real) or not lower < float(value) < upper:
        bounds = f"between {lower:g} and {upper:g}" if upper < math.inf else f"above {lower:g}"
        raise DataError(f"{name} must be a finite number {bounds}, not {value!r}.")
    return float(value)


def generator(random_seed: Any) -> np.random.Generator:
    """Return the generator of a user's seed."""
    try:
        return np.random.default_rng(random_seed)
    except (TypeError, ValueError):
        raise DataError(
            f"random_seed must be a whole number from 0 up, or a Generator, not {random_seed!r}."
        ) from None


def listed(value: Any) -> list[Any]:
    """Take one item for a list of it."""
    return list(value) if hasattr(value, "__iter__") and not isinstance(value, str) else [value]
