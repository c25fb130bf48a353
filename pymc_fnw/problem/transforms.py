"""The scales on which a positive or a bounded response can be modelled."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError, choose


class Transform(NamedTuple):
    """An increasing map from the response to the scale of the regression and its errors."""

    name: str | None
    forward: Callable[[Any], Any]
    back: Callable[[Any], Any]
    slope: Callable[[Any], Any]  # of `forward`
    allows: Callable[[Any], Any]
    needs: str = ""

    def apply(self, table: Table, response: str) -> np.ndarray:
        """Return a table's responses on this scale."""
        y = table.numeric(response)
        if not self.allows(y).all():
            raise DataError(
                f'transform="{self.name}" needs a response {self.needs}, but {response!r} is not '
                f"in {table.name_rows(~self.allows(y))}. Correct them, or use another transform."
            )
        return self.forward(y)

    def inside(self, y: np.ndarray, training: np.ndarray) -> np.ndarray:
        """Return responses with any that this scale cannot hold at the least that it has held."""
        return np.where(self.allows(y), y, training[self.allows(training)].min())

    def log_slopes(self, y: np.ndarray, training: np.ndarray) -> np.ndarray:
        """Return the log Jacobian of each response.

        The root's slope is infinite at 0, so there it is the mean slope up to the least positive
        training response.
        """
        if self.name == "sqrt":
            y = np.where(y > 0, y, training[training > 0].min() / 4)
        return np.log(self.slope(y))

    def __reduce__(self) -> tuple[Any, ...]:
        return as_transform, (self.name,)


_NONE = Transform(None, np.asarray, np.asarray, np.ones_like, np.isfinite)
_TRANSFORMS = {
    "log": Transform(
        "log",
        np.log,
        lambda z: np.exp(np.minimum(z, 700)),
        np.reciprocal,
        lambda y: y > 0,
        "above 0",
    ),
    "sqrt": Transform(
        "sqrt",
        np.sqrt,
        lambda z: np.maximum(z, 0) ** 2,
        lambda y: 0.5 / np.sqrt(y),
        lambda y: y >= 0,
        "of 0 or more",
    ),
    "logit": Transform(
        "logit",
        logit,
        expit,
        lambda y: 1 / (y * (1 - y)),
        lambda y: (y > 0) & (y < 1),
        "strictly between 0 and 1",
    ),
}


def as_transform(name: str | None) -> Transform:
    """Return the transform that a name stands for."""
    if isinstance(name, str) and name == "auto":
        raise DataError(
            'transform="auto" is for select. Give a Model "log", "sqrt", "logit" or None.'
        )
    return _NONE if name is None else choose("transform", name, _TRANSFORMS)
