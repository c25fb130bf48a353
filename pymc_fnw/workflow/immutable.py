"""What a `Model` and a `GaussianProcess` share: each is an immutable face of its density."""

from abc import ABC, abstractmethod
from typing import Any, NoReturn, TypeVar

from pymc_fnw.priors.joint import Priors
from pymc_fnw.results import description

M = TypeVar("M", bound="ImmutableModel")


class ImmutableModel(ABC):
    """Some rows, the choices for them and their priors, which never change."""

    density: Any  # internal: what the layers below work on

    def __init__(self, density: Any) -> None:
        object.__setattr__(self, "density", density)

    @property
    def response(self) -> str:
        """The response's name."""
        return self.density.problem.response

    @property
    def priors(self) -> Priors:
        """The priors."""
        return self.density.priors

    @abstractmethod
    def _facts(self) -> tuple[dict[str, str], dict[str, str]]:
        """Return the facts of the model, and those of its regressors."""

    def __repr__(self) -> str:
        return description.as_text(type(self).__name__, *self._facts())

    def _repr_html_(self) -> str:
        return description.as_html(type(self).__name__, *self._facts())

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        kind = type(self).__name__
        raise AttributeError(f"A {kind} is immutable. Make another, with model.replace(...).")

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "pymc_model"}


def wrapped(kind: type[M], density: Any) -> M:
    """Return the model of a density that is built already."""
    model = object.__new__(kind)
    ImmutableModel.__init__(model, density)
    return model
