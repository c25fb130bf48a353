"""Families with a link and no normal error. Their latent value is integrated out by quadrature."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss

from pymc_fnw.families.base import Latent, Observed, Tilted
from pymc_fnw.families.scalar import Scalar, normal_rule
from pymc_fnw.priors.parameters import Values

# The pieces of an integral end at so many deviations of the latent value, and widths of the
# likelihood. Either may be far the narrower, and the likelihood's tails may be exponential.
_OF_LATENT, _OF_LIKELIHOOD = np.array([-7, -3, 0, 3, 7]), np.array([-10, -3, 0, 3, 10])
_OF_BOTH = np.array([-5, 0, 5])
_NODES, _WEIGHTS = leggauss(6)
_RULE = normal_rule(20)


class Linked(Scalar):
    """The linear predictor η is ``centre + unit * f``. Its arrays end in the rows' dimension."""

    most_draws, check_plot = 4, "frequencies"

    @abstractmethod
    def log_pdf(self, x: Values, rows: Observed, eta: np.ndarray) -> np.ndarray:
        """Return the log probability or density of each response."""

    @abstractmethod
    def below(self, x: Values, rows: Observed, eta: np.ndarray) -> np.ndarray:
        """Return the probability of at most each response."""

    @abstractmethod
    def mean(self, x: Values, rows: Observed, eta: np.ndarray) -> np.ndarray:
        """Return the responses' means."""

    @abstractmethod
    def random(self, x: Values, rows: Observed, eta: np.ndarray, rng: np.random.Generator) -> Any:
        """Draw responses."""

    @abstractmethod
    def peak(self, x: Values, rows: Observed) -> tuple[np.ndarray, np.ndarray]:
        """Return roughly where in η each row's likelihood is high, and how wide it is there."""

    @abstractmethod
    def distribution(self, pm: Any, x: dict[str, Any], rows: Observed, eta: Any) -> tuple[Any, Any]:
        """Return PyMC's distribution, and its arguments by name."""

    def learn(self, rows: Observed, drivers: Sequence[str]) -> None:
        """Take the centre and the spread of the responses, on the link's scale."""
        medians = {p.name: np.array(p.prior.isf(0.5)) for p in self.parameters}
        places = self.peak(medians, rows)[0]
        self.centre, self.unit = float(places.mean()), float(places.std() or 1)

    def tilted(self, x: Values, rows: Observed, kinds: Any, latent: Latent) -> Tilted:
        """Find the moments of the latent value's distribution times the likelihood."""
        t, eta, log_weights = self._nodes(x, rows, latent)
        terms = log_weights + self.log_pdf(x, rows, eta)
        top = terms.max(axis=0)
        weights = np.exp(terms - top)
        total, variance = weights.sum(axis=0), latent.variance[..., 0, :]
        mean = np.sum(weights * t, axis=0) / total
        spread = np.sum(weights * (t - mean) ** 2, axis=0) / total
        slope, curvature = mean / np.sqrt(variance), (1 - spread) / variance
        return Tilted(top + np.log(total), slope[..., None, :], curvature[..., None, :])

    def cdf(self, x: Values, rows: Observed, latent: Latent) -> np.ndarray:
        """Average the CDF over the latent value."""
        _, eta, log_weights = self._nodes(x, rows, latent)
        weights = np.exp(log_weights)
        return np.sum(weights * self.below(x, rows, eta), axis=0) / weights.sum(axis=0)

    def expected(self, x: Values, rows: Observed, latent: Latent) -> np.ndarray:
        """Average the mean over the latent value."""
        f = latent.mean[:, 0] + np.sqrt(latent.variance[:, 0]) * _RULE[0][:, None, None]
        return np.tensordot(_RULE[1], self.mean(x, rows, self.centre + self.unit * f), 1)

    def near(self, x: Values, rows: Observed, latent: Latent) -> Callable[[np.ndarray], np.ndarray]:
        """Move the mean along the link, by the spread of the latent value and of the response."""
        middle = {name: np.median(values, axis=0) for name, values in x.items()}
        centre = self.centre + self.unit * latent.mean[:, 0].mean(axis=0)
        own = self.peak(middle, rows.at(self._held(self.mean(middle, rows, centre))))[1]
        deviation = np.sqrt(self.unit**2 * latent.variance[:, 0].mean(axis=0) + own**2)
        return lambda t: self._held(self.mean(middle, rows, centre + deviation * t))

    def draw(
        self, x: Values, rows: Observed, f: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Draw responses."""
        return self.random(x, rows, self.centre + self.unit * f[:, 0], rng)

    def observe(self, name: str, x: dict[str, Any], rows: Observed, f: Any) -> None:
        """Add PyMC's own distribution."""
        import pymc as pm

        distribution, arguments = self.distribution(pm, x, rows, self.centre + self.unit * f[0])
        distribution(name, **arguments, observed=rows.y)

    def within(self, rows: Observed, y: np.ndarray) -> np.ndarray:
        """No such response is negative."""
        return np.where(
            y >= 0, super().within(rows, np.floor(y) if self.is_discrete else y), np.nan
        )

    def _held(self, y: np.ndarray) -> np.ndarray:
        return np.round(y) if self.is_discrete else y

    def _nodes(self, x: Values, rows: Observed, latent: Latent) -> tuple[Any, Any, Any]:
        """Return (nodes, ..., rows) normal scores, values of η, and log weights."""
        mean = self.centre + self.unit * latent.mean[..., 0, :]
        deviation = self.unit * np.sqrt(latent.variance[..., 0, :])
        place, width = self.peak(x, rows)
        place, width, lead = (place - mean) / deviation, width / deviation, (-1, *[1] * mean.ndim)
        both = (place + width * np.sqrt(1 + width**2) * _OF_BOTH.reshape(lead)) / (1 + width**2)
        own = _OF_LATENT.reshape(lead) + 0 * place
        ends = np.sort(np.concatenate([own, place + width * _OF_LIKELIHOOD.reshape(lead), both]), 0)
        half = np.diff(ends, axis=0)[:, None] / 2
        t = (ends[:-1, None] + half * (_NODES.reshape(lead) + 1)).reshape(-1, *place.shape)
        weights = (half * _WEIGHTS.reshape(lead)).reshape(t.shape) / np.sqrt(2 * np.pi)
        return t, mean + deviation * t, np.log(weights + 1e-300) - t**2 / 2
