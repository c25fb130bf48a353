"""The parameters that a model's parts declare, and their places in one flat vector."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pymc_fnw.exceptions import DataError, listing

Values = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Parameter:
    """One number to estimate: a scalar variable, or the element `label` of a vector along `dim`.

    `prior` is a distribution, or the name of the field of `Priors` that holds one. With
    ``scale="data"`` it is stated for the parameter over ``scale * s ** error_power``, where s is
    the pilot residuals' deviation. Cross-validation looks for it around `guess * scale`, within
    a few times `doubt` on the log scale. `unstated` replaces a prior that the user left at its
    default, under ``scale="data"``.
    """

    name: str
    prior: Any
    dim: str | None = None
    label: str | None = None
    scale: float = 1.0
    error_power: int = 0
    guess: float = 0.4
    doubt: float = 1.5
    lower: float = 0.0
    upper: float = math.inf
    closed: bool = False  # whether the bounds themselves are valid
    floor: float = -math.inf  # where the prior is truncated
    unstated: Any = None

    @property
    def title(self) -> str:
        """The name in tables and plots, as ArviZ writes it."""
        return self.name if self.dim is None else f"{self.name}[{self.label}]"

    def allows(self, x: Any) -> Any:
        """Tell whether values are valid."""
        if self.closed:
            return (x >= self.lower) & (x <= self.upper) & np.isfinite(x)
        return (x > self.lower) & (x < self.upper)

    def check(self, value: Any) -> float:
        """Return a user's value for this parameter, which must be valid."""
        if np.ndim(value) or np.asarray(value).dtype.kind not in "iuf" or not self.allows(value):
            left, right = "[]" if self.closed else "()"
            raise DataError(
                f"{self.title} must be a number in {left}{self.lower:g}, {self.upper:g}{right}, "
                f"not {value!r}."
            )
        return float(value)


class Space:
    """Parameters in a fixed order, with those of one name side by side."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = tuple(parameters)
        self.places: dict[str, int | slice] = {}
        self.dims: dict[str, list[str]] = {}
        self.coords: dict[str, list[str]] = {}
        for name in dict.fromkeys(p.name for p in parameters):
            found = [k for k, p in enumerate(parameters) if p.name == name]
            dim = parameters[found[0]].dim
            self.places[name] = found[0] if dim is None else slice(found[0], found[-1] + 1)
            self.dims[name] = [dim] if dim else []
            if dim:
                self.coords[dim] = [str(parameters[k].label) for k in found]

    def __len__(self) -> int:
        return len(self.parameters)

    def split(self, theta: np.ndarray) -> Values:
        """Name the parts of flat vectors. The parts are views."""
        return {name: theta[..., place] for name, place in self.places.items()}

    def gather(self, posterior: Any) -> np.ndarray:
        """Return a trace's draws as (chain, draw, parameter)."""
        if absent := [name for name in self.places if name not in posterior]:
            raise DataError(
                f"The trace has no variable {listing(absent)}, which this model needs. For a "
                "trace of your own PyMC model, use kernel_fit."
            )
        parts = [posterior[name].transpose("chain", "draw", ...).values for name in self.places]
        return np.concatenate([np.atleast_3d(part) for part in parts], axis=2)

    def arrange(self, given: Mapping[str, Any]) -> list[Any]:
        """List a user's values in order. A vector is a sequence, or a mapping from its labels."""
        if set(given) != set(self.places):
            absent, extra = set(self.places) - set(given), set(given) - set(self.places)
            problems = [f"{listing(sorted(absent))} must be given"] * bool(absent)
            problems += [f"it has no parameter {listing(sorted(extra))}"] * bool(extra)
            raise DataError(f"For this model, {' and '.join(problems)}.")
        return [value for name in self.places for value in self.elements(name, given[name])]

    def elements(self, name: str, value: Any) -> list[Any]:
        """List a user's values for one variable."""
        if not self.dims[name]:
            return [value]
        labels = self.coords[self.dims[name][0]]
        if isinstance(value, Mapping):
            if set(map(str, value)) != set(labels):
                raise DataError(
                    f"{name} needs a value for each of {listing(labels)}, and no other."
                )
            by_label = {str(label): element for label, element in value.items()}
            return [by_label[label] for label in labels]
        if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0:
            shape = value.type.shape if hasattr(value, "owner") else (len(value),)
            if shape in [(len(labels),), (None,)]:
                return [value[k] for k in range(len(labels))]
        elif len(labels) == 1:
            return [value]
        raise DataError(f"{name} needs {len(labels)} values, for {listing(labels)}.")
