"""Normal errors, on the response's own scale or another, with censoring and stated weights."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr

from pymc_fnw.data.table import Table
from pymc_fnw.families.base import SILENT, Latent, Observed, Tilted
from pymc_fnw.families.scalar import Scalar, normal_rule
from pymc_fnw.families.scales import BentScale, StatedScale
from pymc_fnw.priors.distributions import LogNormal
from pymc_fnw.priors.parameters import Parameter, Values
from pymc_fnw.problem.choices import Choices
from pymc_fnw.problem.transforms import as_transform
from pymc_fnw.regressors.base import spread

LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
NOISE = LogNormal(0.25, 1.5)  # over the response's spread: 95% lie between a hundredth and 5
# A few values so many spreads below 0, with none between, are codes such as -999 and show no sign.
_ABSURD, MOST_CODES = 2, 0.1
_FAR = 8  # spreads from the centre, which few sound responses reach
_NODES, _WEIGHTS = normal_rule(9)


class Mixture(NamedTuple):
    """The sound errors' normal components, each part (..., components), in units of the noise."""

    shares: Any
    means: Any
    variances: Any


def centre_and_unit(z: np.ndarray) -> tuple[float, float]:
    """Return a centre and a spread that wrong values leave alone, unless ties leave no choice."""
    low, middle, high = np.quantile(z, [0.2, 0.5, 0.8])
    return float(middle), float((high - low) / 1.68 or z.std() or 1.0)  # as a normal's deviation


class Gaussian(Scalar):
    """The latent value plus a normal error is the response, on some scale."""

    name, description, has_errors = "gaussian", "gaussian", True
    options: ClassVar[tuple[str, ...]] = ("transform", "censored", "sample_weight", "resolution")

    def __init__(self, table: Table, response: str, choices: Choices) -> None:
        super().__init__(table, response, choices)
        y = self.read(table)
        spread(response, y)
        self.transform = as_transform(None if choices.transform == "auto" else choices.transform)
        self.transform.apply(table, response)
        is_code = (y < -_ABSURD * centre_and_unit(y)[1]) & (self.wrong_kind >= 0)
        believed = y[~is_code] if is_code.mean() <= MOST_CODES else y
        is_bent = choices.transform == "auto" and believed.min() >= 0
        self.warp = BentScale(y) if is_bent else StatedScale(self.transform, y)
        self.scale = self.warp.name
        self.resolution = 0.0 if isinstance(choices.resolution, str) else choices.resolution

    def check(self, rows: Observed, table: Table) -> None:
        """Refuse responses that a stated transform cannot hold."""
        self.transform.apply(table, self.response)

    def learn(self, rows: Observed, drivers: Sequence[str]) -> None:
        """Learn the centre and the spread, on the stated scale."""
        self.centre, self.unit = centre_and_unit(self.transform.forward(rows.y))
        self.parameters = [Parameter("noise", NOISE, scale=self.unit), *self.warp.parameters]
        step = self.resolution * np.median(self.transform.slope(np.maximum(rows.y, 1e-300)))
        self.rounding = (step / self.unit) ** 2 / 12 if self.resolution else 0.0

    def mixture(self, x: dict[str, Any], math: Any = np) -> Mixture:
        """Return the sound errors' law."""
        return Mixture(np.ones(1), np.zeros(1), np.ones(1))

    def deviations(self, x: dict[str, Any], rows: Observed, math: Any = np) -> Any:
        """Return the size of each row's noise."""
        return x["noise"][..., None] * rows.noise_factors

    def sides(self, rows: Observed) -> tuple[np.ndarray, np.ndarray]:
        """Return the responses and their censoring, where a 0 means a value below the floor."""
        if rows.least > self.warp.floor:
            return rows.y, rows.censored
        below = (rows.y >= 0) & (rows.y <= self.warp.floor)
        sides = np.where(below & (rows.censored == 0), -1, rows.censored)
        return np.where(below, self.warp.floor, rows.y), sides

    def exact(self, rows: Observed) -> np.ndarray:
        """Mark the rows that are not censored."""
        return self.sides(rows)[1] == 0

    def standardised(self, x: dict[str, Any], y: np.ndarray, math: Any = np) -> tuple[Any, Any]:
        """Return responses on the scale of the latent values, and the log of its slope."""
        z, log_slope = self.warp.forward(x, y, math)
        return (z - self.centre) / self.unit, log_slope - np.log(self.unit)

    def readings(self, x: Values, rows: Observed, kinds: Any) -> tuple[Latent, np.ndarray]:
        """Return each response as a noisy reading of its latent value, and the log Jacobian."""
        z, log_slope = self.standardised(x, self.sides(rows)[0])
        law, size = self.mixture(x), self.deviations(x, rows)
        means, variances = (part.take(np.atleast_1d(kinds), -1, mode="clip") for part in law[1:])
        return Latent(z - size * means, size**2 * variances + self.rounding), log_slope

    def rough_readings(self, x: dict[str, Any], rows: Observed, math: Any) -> Latent:
        """Take the errors for normal. A censored, silent or far response tells next to nothing."""
        centre, unit = centre_and_unit(rows.y)
        y = self.sides(rows)[0]
        told = self.exact(rows) & (rows.weight > 0) & (y > self.warp.floor)
        told &= np.abs(y - centre) < _FAR * unit
        z = self.standardised(x, np.where(told, y, y[np.argmax(told)]), math)[0]
        variance = self.deviations(x, rows, math) ** 2 + self.rounding
        return Latent(z * told, math.where(told, variance, 1.0))

    def tilted(self, x: Values, rows: Observed, kinds: Any, latent: Latent) -> Tilted:
        """Return the normal density, or for a censored row the probability beyond its limit."""
        return self._tilted(rows, kinds, latent, *self.readings(x, rows, kinds))

    def sites(self, x: Values, rows: Observed, kinds: Any, latent: Latent) -> tuple[Any, Latent]:
        """Give the rows that are not censored their readings, which are exact."""
        reading, log_slope = self.readings(x, rows, kinds)
        tilted = self._tilted(rows, kinds, latent, reading, log_slope)
        exact = self.exact(rows) & (kinds != self.wrong_kind)
        if exact.all():
            return tilted.log_z, Latent(reading.mean[None], reading.variance[None])
        pairs = zip(reading, tilted.sites(latent), strict=True)
        return tilted.log_z, Latent(*(np.where(exact, *pair) for pair in pairs))

    def scores(self, x: Values, rows: Observed, kinds: Any, latent: Latent) -> np.ndarray:
        """Differentiate by the noise, by the scale, and by whatever the noise follows."""
        reading, log_slope = self.readings(x, rows, kinds)
        _, (slope,), (curvature,) = self._tilted(rows, kinds, latent, reading, log_slope)
        y, sides = self.sides(rows)
        z = self.standardised(x, y)[0]
        by_size = (slope**2 - curvature) * (reading.variance - self.rounding)
        by_size += slope * (z - reading.mean)
        found = [by_size / x["noise"]]
        if self.warp.parameters:
            step = 1e-6 * x["bend"]
            moved, moved_slope = self.standardised(x | {"bend": x["bend"] + step}, y)
            counted = (sides == 0) & (kinds != self.wrong_kind)
            found.append((slope * (z - moved) + counted * (moved_slope - log_slope)) / step)
        return np.vstack([*found, by_size * rows.drivers.T[: len(self.parameters) - len(found)]])

    def cdf(self, x: Values, rows: Observed, latent: Latent) -> np.ndarray:
        """Add up the components' normal CDFs."""
        z = self.standardised(x, np.maximum(rows.y, self.warp.floor))[0]
        parts = self.components(x, rows, latent)
        found = sum(share * ndtr((z - mean) / deviation) for share, mean, deviation in parts)
        return np.where((rows.y < 0) & (self.warp.floor >= 0), 0, found)

    def near(self, x: Values, rows: Observed, latent: Latent) -> Callable[[np.ndarray], np.ndarray]:
        """Take the latent value plus the error for normal."""
        variance = latent.variance[:, 0] + self.deviations(x, rows) ** 2
        centre = latent.mean[:, 0].mean(axis=0)
        deviation = np.sqrt(variance.mean(axis=0) + latent.mean[:, 0].var(axis=0))
        middle = {name: np.median(values, axis=0) for name, values in x.items()}
        return lambda t: self._back(middle, centre + deviation * t)

    def expected(self, x: Values, rows: Observed, latent: Latent) -> Any:
        """Undo any scale by quadrature."""
        if self.warp.is_linear:
            return self._back(x, latent.mean[:, 0])
        return sum(
            share * weight * self._back(x, mean + deviation * node)
            for share, mean, deviation in self.components(x, rows, latent)
            for node, weight in zip(_NODES, _WEIGHTS, strict=True)
        )

    def draw(
        self, x: Values, rows: Observed, f: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Pick a component for each row, and draw from it."""
        found, left = np.zeros(f[:, 0].shape), rng.random(f[:, 0].shape)
        normal = rng.standard_normal(found.shape)
        for share, mean, deviation in self.components(x, rows, Latent(f, 0 * f)):
            found, left = np.where(left >= 0, mean + deviation * normal, found), left - share
        return self._back(x, found)

    def derived(self, x: dict[str, Any], other_variance: Any, math: Any = np) -> dict[str, Any]:
        """Return ``sigma``, the standard deviation of a sound error of average weight."""
        shares, means, variances = self.mixture(x, math)
        own = x["noise"] ** 2 * (shares * (means**2 + variances)).sum(axis=-1) + self.rounding
        return {"sigma": self.unit * (own + other_variance) ** 0.5}

    def observe(self, name: str, x: dict[str, Any], rows: Observed, f: Any) -> None:
        """Add the likelihood, with the components summed out."""
        import pymc as pm
        import pytensor.tensor as pt

        (y, sides), law = self.sides(rows), self.mixture(x, pt)
        (z, log_slope), size = self.standardised(x, y, pt), self.deviations(x, rows, pt)[:, None]
        deviations = (size**2 * law.variances + self.rounding) ** 0.5
        t = ((z - f[0])[:, None] - size * law.means) / deviations
        exact = (log_slope - LOG_ROOT_2PI)[:, None] - pt.log(deviations) - t**2 / 2
        beyond = pm.logcdf(pm.Normal.dist(), -sides[:, None] * t)
        terms = pt.log(law.shares) + pt.where(sides[:, None] == 0, exact, beyond)
        pm.Potential(name, self._with_wrong(x, rows, pt.logsumexp(terms, axis=1), pt))

    def facts(self) -> dict[str, str]:
        """Name the errors' law, and any scale."""
        words = {"learnt": "learnt: the log below bend, and the response's own above it"}
        scale = {} if self.warp.is_linear else {"scale": words.get(self.scale, self.scale)}
        return super().facts() | scale

    def _with_wrong(self, x: dict[str, Any], rows: Observed, sound: Any, math: Any) -> Any:
        return sound

    def _tilted(
        self, rows: Observed, kinds: Any, latent: Latent, reading: Latent, log_slope: np.ndarray
    ) -> Tilted:
        deviation = np.sqrt(latent.variance[..., 0, :] + reading.variance)
        t = ((reading.mean - latent.mean[..., 0, :]) / deviation).clip(-(SILENT**2), SILENT**2)
        log_z = log_slope - LOG_ROOT_2PI - np.log(deviation) - t**2 / 2
        slope, curvature, sides = t / deviation, deviation**-2, self.sides(rows)[1]
        if len(k := sides.nonzero()[0]):
            inside = np.maximum(-sides[k] * t[..., k], -1e3)  # beyond, the hazard would round off
            log_z[..., k] = log_ndtr(inside)
            hazard = np.exp(-(inside**2) / 2 - LOG_ROOT_2PI - log_z[..., k])
            slope[..., k] = sides[k] * hazard / deviation[..., k]
            curvature[..., k] *= np.clip(hazard * (hazard + inside), 0, 1)
        return Tilted(log_z, slope[..., None, :], curvature[..., None, :])

    def components(self, x: Values, rows: Observed, latent: Latent) -> list[tuple[Any, Any, Any]]:
        """List each component's share, mean and deviation, with the latent value's own added."""
        law, size = self.mixture(x), self.deviations(x, rows)
        parts = zip(*(np.moveaxis(part, -1, 0)[..., None] for part in law), strict=True)
        mean, variance = latent.mean[:, 0], latent.variance[:, 0] + self.rounding
        return [(w, mean + size * m, np.sqrt(variance + size**2 * v)) for w, m, v in parts]

    def _back(self, x: Values, z: np.ndarray) -> np.ndarray:
        y = self.warp.back(x, self.centre + self.unit * z)
        return np.where(y < self.warp.floor, 0, y) if self.warp.floor > 0 else y


class Lognormal(Gaussian):
    """The log of the response is normal. With censoring it is an accelerated failure time model."""

    name, description, check_plot = "lognormal", "lognormal", "survival"
    options, scores_censored = ("censored", "sample_weight", "resolution"), True

    def __init__(self, table: Table, response: str, choices: Choices) -> None:
        self.response = response
        self._refuse(table.numeric(response) <= 0, table, "a response above 0")
        super().__init__(table, response, replace(choices, transform="log"))
