"""What every family offers to the algebra that integrates the latent values out."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError
from pymc_fnw.priors.parameters import Parameter, Values
from pymc_fnw.problem.choices import Choices

# The variance of a site that says nothing. Rounding would spoil the cavities beside a larger one.
SILENT = 1e6
_STEP = 1e-5  # of a difference quotient, in units of about 1


@dataclass(frozen=True, eq=False)
class Observed:
    """What is known of some rows besides their regressors."""

    y: np.ndarray  # 0 for rows that are only to be predicted
    censored: np.ndarray  # -1 where the truth is below y, and 1 where it is above
    weight: np.ndarray  # the relative precision; 0 gives a row no say
    size: np.ndarray  # the trials or the exposure
    drivers: np.ndarray  # (rows, q) numbers that the size of the noise may follow

    def __len__(self) -> int:
        return len(self.y)

    @cached_property
    def least(self) -> float:
        """The least response that is not negative."""
        return float(np.min(self.y, initial=np.inf, where=self.y >= 0))

    @cached_property
    def noise_factors(self) -> np.ndarray:
        """The size of each row's noise, over that of a row of weight 1."""
        return np.where(self.weight > 0, self.weight, 1) ** -0.5

    def take(self, rows: Any) -> "Observed":
        """Return some of the rows."""
        return Observed(*(getattr(self, field.name)[rows] for field in fields(self)))

    def carrying(self, values: np.ndarray) -> "Observed":
        """Return the rows with any (rows, ...) values in the place of their responses."""
        return replace(self, y=values)

    def at(self, y: Any) -> "Observed":
        """Return the rows with other responses, which are exact."""
        return replace(self, y=y + np.zeros(len(self)), censored=0 * self.censored)


class Latent(NamedTuple):
    """Normal distributions of latent values, each part as (..., columns, rows)."""

    mean: np.ndarray
    variance: np.ndarray


class Tilted(NamedTuple):
    """Each row's log-likelihood with its latent values integrated out, and its derivatives."""

    log_z: np.ndarray  # (..., rows)
    slope: np.ndarray  # (..., columns, rows), by the latent mean
    curvature: np.ndarray  # less the second derivative

    def sites(self, latent: Latent) -> Latent:
        """Return the noisy readings of the latent values that would tell as much as the rows do."""
        variance = 1 / np.maximum(self.curvature, 1 / SILENT) - latent.variance
        variance = np.maximum(variance, latent.variance / SILENT)
        return Latent(latent.mean + self.slope * (variance + latent.variance), variance)


class Family(ABC):
    """How a response follows from a row's latent values.

    On the model's scale a latent value f stands for ``centre + unit * f``. Each row is of one of
    some `kinds`, such as sound and wrong. `x` holds the parameters by name, each in units of its
    `scale`, and may have a leading dimension of draws.

    Attributes
    ----------
    parameters : sequence of Parameter
        Those that the likelihood depends on smoothly, given the kinds.
    law : sequence of Parameter
        Those that set the kinds' shares and shapes.
    """

    name: ClassVar[str]
    description: str
    scale = "response's own"  # the model's scale, in words
    options: ClassVar[tuple[str, ...]] = ()  # the choices that have a meaning for it
    effect_name = "beta"
    most_draws = 1000  # at which it is worth finding the CDF or the labels' probabilities
    is_generative = True  # else its law is learnt from left-out values, and it has no evidence
    has_errors = False  # apart from its response, with a density of their own
    check_plot: str | None = None  # the predictive check that suits it, among the plots
    scores_censored = False  # whether censored rows count in its scores
    columns, kinds, wrong_kind = 1, 1, -1
    centre, unit = 0.0, 1.0
    parameters: Sequence[Parameter] = ()
    law: Sequence[Parameter] = ()

    def __init__(self, table: Table, response: str, choices: Choices) -> None:
        self.response = response

    def read(self, table: Table) -> np.ndarray:
        """Return some rows' responses as numbers."""
        return table.numeric(self.response)

    def check(self, rows: Observed, table: Table) -> None:  # noqa: B027
        """Refuse responses that lie outside the support."""

    @abstractmethod
    def learn(self, rows: Observed, drivers: Sequence[str]) -> None:
        """Learn the centre and the unit from the rows that have a say, and list the parameters."""

    @abstractmethod
    def tilted(self, x: Values, rows: Observed, kinds: Any, latent: Latent) -> Tilted:
        """Integrate each row's likelihood over its latent values, given its kind."""

    @abstractmethod
    def draw(self, x: Values, rows: Observed, f: np.ndarray, rng: np.random.Generator) -> Any:
        """Draw sound responses, given (draws, columns, rows) latent values."""

    @abstractmethod
    def expected(self, x: Values, rows: Observed, latent: Latent) -> np.ndarray:
        """Return the mean of a sound response, as (draws, rows) or (draws, rows, parts)."""

    @abstractmethod
    def observe(self, name: str, x: dict[str, Any], rows: Observed, f: Any) -> None:
        """Add the responses to the current PyMC model, given (columns, rows) latent values."""

    def equations(self) -> list[str]:
        """Write out what the family's name does not tell an analyst."""
        return []

    def spoilt(self, x: Values, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Put wrong values among (draws, rows) sound responses, as often as the model has them."""
        if self.wrong_kind < 0:
            return y
        wrong = rng.random(y.shape) < np.exp(self.log_shares(x)[:, self.wrong_kind, None])
        return np.where(wrong, self._wrong_values(y.shape, rng), y)

    def says(self, kinds: np.ndarray) -> np.ndarray:
        """Return the weight that rows of these kinds have in the fit, where 1 is ordinary."""
        return 1.0 * (kinds != self.wrong_kind)

    def effects(self, x: Values, effects: np.ndarray) -> np.ndarray:
        """Put (..., columns, effects) changes of the latent values on the model's scale."""
        return self.unit * effects[..., 0, :]

    def effect_coords(self) -> dict[str, Any]:
        """Label the dimension that `effects` keeps in the place of the columns, if any."""
        return {}

    def mean_coords(self) -> dict[str, Any]:
        """Label the parts of a mean, if it has any."""
        return {}

    def exact(self, rows: Observed) -> np.ndarray:
        """Mark the rows whose likelihood is normal in the latent values, given their kind."""
        return np.zeros(len(rows), bool)

    def rough_readings(self, x: dict[str, Any], rows: Observed, math: Any) -> Latent | None:
        """Return normal readings that resemble precise responses. They only help NUTS along."""
        return None

    def sites(self, x: Values, rows: Observed, kinds: Any, latent: Latent) -> tuple[Any, Latent]:
        """Return `Tilted.log_z`, and the sites."""
        tilted = self.tilted(x, rows, kinds, latent)
        return tilted.log_z, tilted.sites(latent)

    def scores(self, x: Values, rows: Observed, kinds: Any, latent: Latent) -> np.ndarray:
        """Return the (parameters, rows) derivatives of `Tilted.log_z`."""
        here = self.tilted(x, rows, kinds, latent).log_z if self.parameters else 0
        found = [(self.tilted(y, rows, kinds, latent).log_z - here) / h for y, h in self.nudged(x)]
        return np.reshape(found, (len(self.parameters), len(rows)))

    def nudged(self, x: Values) -> list[tuple[Values, float]]:
        """Return the values with each parameter in turn a little larger, and by how much."""
        found, names = [], [p.name for p in self.parameters]
        for k, p in enumerate(self.parameters):
            value, place = np.array(x[p.name]), (k - names.index(p.name),) if p.dim else ()
            step = _STEP * (value[place] if p.lower == 0 else 1.0)
            value[place] += step
            found.append((x | {p.name: value}, float(step)))
        return found

    def log_shares(self, x: Values) -> np.ndarray:
        """Return the (..., kinds) log probabilities of the kinds."""
        return np.zeros(1)

    def by_kind(self, x: Values, rows: Observed, latent: Latent) -> np.ndarray:
        """Return the (kinds, ..., rows) log probabilities of each kind and the row's response."""
        shares = self.log_shares(x)
        each = (self.tilted(x, rows, np.array(k), latent).log_z for k in range(self.kinds))
        return np.array([shares[..., k, None] + log_z for k, log_z in enumerate(each)])

    def log_density(self, x: Values, rows: Observed, latent: Latent) -> np.ndarray:
        """Return the log density or probability of each response, taken to be sound."""
        sound = slice(None if self.wrong_kind < 0 else self.wrong_kind)
        shares = np.logaddexp.reduce(self.log_shares(x)[..., sound], axis=-1)
        return np.logaddexp.reduce(self.by_kind(x, rows, latent)[sound], axis=0) - shares[..., None]

    def derived(self, x: dict[str, Any], other_variance: Any, math: Any = np) -> dict[str, Any]:
        """Return what is reported besides the parameters, in the data's units."""
        return {}

    def facts(self) -> dict[str, str]:
        """Say what the model makes of the response."""
        return {"family": self.description}

    def _wrong_values(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        raise NotImplementedError

    def _refuse(self, odd: np.ndarray, table: Table, needs: str, cure: str = "") -> None:
        if odd.any():
            raise DataError(
                f'family="{self.name}" needs {needs}, but {self.response!r} is not in '
                f"{table.name_rows(odd)}. {cure or 'Correct them, or use another family.'}"
            )
