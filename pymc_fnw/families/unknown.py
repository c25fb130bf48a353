"""Errors of unknown form: a mixture of normals, whose size may vary, and some wrong values."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.families.base import SILENT, Latent, Observed, Tilted
from pymc_fnw.families.normal import MOST_CODES, Gaussian, Mixture, centre_and_unit
from pymc_fnw.priors.distributions import LogNormal, Normal
from pymc_fnw.priors.parameters import Parameter, Values
from pymc_fnw.problem.choices import Choices

# Each share is given by its odds. The medians favour the normal, and the data can move them far.
WRONG = Parameter("wrong_odds", LogNormal(0.003, 1.5))
_TAILS = {"wide": (6.0, LogNormal(0.05, 1.5)), "wild": (40.0, LogNormal(0.004, 1.5))}  # variances
_SHAPE = (
    Parameter("second_odds", LogNormal(0.01, 3)),
    Parameter("second_shift", Normal(3), lower=-np.inf),
    Parameter("second_width", LogNormal(1.5, 0.7)),
    Parameter("tail_shift", Normal(1), lower=-np.inf),  # in each tail's own deviations
)
_FOLLOWING = 0.3  # the prior deviation of the log noise, between rows


class Unknown(Gaussian):
    """Two normals give the errors skew or two peaks, and two wider ones heavy, uneven tails.

    A wrong value has nothing to do with its row. It comes from a Cauchy distribution with the
    responses' centre and spread.
    """

    name = "unknown"

    def __init__(self, table: Table, response: str, choices: Choices) -> None:
        self.kinds, self.wrong_kind = (5, 4) if choices.robust else (4, -1)
        super().__init__(table, response, choices)
        self.description = "errors of unknown density" + ", and wrong values" * choices.robust

    def learn(self, rows: Observed, drivers: Sequence[str]) -> None:
        """Learn the centre and the spread, and list what the noise may follow."""
        super().learn(rows, drivers)
        self.background, self.has_heap = centre_and_unit(rows.y), np.mean(rows.y == 0) > MOST_CODES
        prior = Normal(_FOLLOWING / np.sqrt(max(len(drivers), 1)))
        slopes = [Parameter("noise_slope", prior, "driver", k, lower=-np.inf) for k in drivers]
        self.parameters = [*self.parameters, *slopes]
        tails = [Parameter("tail_odds", odds, "tail", k) for k, (_, odds) in _TAILS.items()]
        self.law = [*_SHAPE, *tails, *[WRONG] * (self.wrong_kind >= 0)]

    def mixture(self, x: dict[str, Any], math: Any = np) -> Mixture:
        """Return the four sound components."""
        shape, tails = [x[p.name] for p in _SHAPE], x["tail_odds"]
        if math is np and tails.ndim == 1:
            return _held_mixture(np, *map(float, shape), *tails.tolist())
        return _mixture(math, *shape, tails[..., 0], tails[..., 1])

    def deviations(self, x: dict[str, Any], rows: Observed, math: Any = np) -> Any:
        """Let the log of the noise follow the drivers."""
        size = super().deviations(x, rows, math)
        return size * math.exp(x["noise_slope"] @ rows.drivers.T) if "noise_slope" in x else size

    def log_shares(self, x: Values) -> np.ndarray:
        """Return the components' log shares, and last that of the wrong values."""
        shares = self.mixture(x).shares
        if self.wrong_kind < 0:
            return np.log(shares)
        odds = x[WRONG.name][..., None]
        return np.log(np.concatenate([shares, odds], axis=-1) / (1 + odds))

    def by_kind(self, x: Values, rows: Observed, latent: Latent) -> np.ndarray:
        """Work out once what all kinds share."""
        z, log_slope = self.standardised(x, self.sides(rows)[0])
        size, (_, means, variances) = self.deviations(x, rows), self.mixture(x)
        means, variances = (np.moveaxis(part, -1, 0)[..., None] for part in (means, variances))
        reading = Latent(z - size * means, size**2 * variances + self.rounding)
        found = super()._tilted(rows, None, latent, reading, log_slope).log_z
        if self.wrong_kind >= 0:
            found = np.concatenate([found, self._log_background(rows) + 0 * found[:1]])
        return found + np.moveaxis(self.log_shares(x), -1, 0)[..., None]

    def equations(self) -> list[str]:
        """Write out the scale, the noise and the mixture."""
        scale = (
            "t is the inverse of the softplus: t(y) = a + b log(exp(y / bend) - 1), where a and b "
            "give it the response's own value and slope at its median"
        )
        varies = any(p.name == "noise_slope" for p in self.parameters)
        size = "noise" + " exp(noise_slope · v)" * varies
        tails = " and ".join(f"{variance:g}" for variance, _ in _TAILS.values())
        wrong = (
            "with the odds wrong_odds, y is instead a wrong value, from "
            f"Cauchy({self.background[0]:.4g}, {self.background[1]:.3g})"
        )
        return [
            f"t(y) = the latent value + {size} e, where t puts y on the {self.scale} scale",
            *[scale] * (self.scale == "learnt"),
            *["v has the standardised scalars and the curves' leading principal scores"] * varies,
            "e is a mixture of normals. Its core is Normal(0, 1), and Normal(second_shift, "
            "second_width) with the odds second_odds, rescaled to variance 1. Its tails have the "
            f"variances {tails}, the odds tail_odds, and means of tail_shift times their "
            "deviations. The whole is moved to mean 0",
            *[wrong] * (self.wrong_kind >= 0),
        ]

    def says(self, kinds: np.ndarray) -> np.ndarray:
        """Return the components' precisions, and 0 for a wrong value."""
        return np.array([1, 1, *(1 / variance for variance, _ in _TAILS.values()), 0])[kinds]

    def _wrong_values(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        return self.background[0] + self.background[1] * rng.standard_cauchy(shape)

    def _tilted(
        self, rows: Observed, kinds: Any, latent: Latent, reading: Latent, log_slope: np.ndarray
    ) -> Tilted:
        sound = super()._tilted(rows, kinds, latent, reading, log_slope)
        if not (wrong := kinds == self.wrong_kind).any():
            return sound
        log_z = np.where(wrong, self._log_background(rows), sound.log_z)
        return Tilted(log_z, sound.slope * ~wrong, sound.curvature * ~wrong)

    def _log_background(self, rows: Observed) -> np.ndarray:
        (y, sides), (centre, unit) = self.sides(rows), self.background
        t = (y - centre) / unit
        density = -np.log(np.pi * unit) - 2 * np.log(np.hypot(1, t))
        found = np.where(sides == 0, density, np.log(np.arctan2(1, sides * t) / np.pi))
        # A few zeros may be blanks, but so many are what the response is like.
        return np.where(self.has_heap & (rows.y == 0), -SILENT, found)

    def _with_wrong(self, x: dict[str, Any], rows: Observed, sound: Any, math: Any) -> Any:
        if self.wrong_kind < 0:
            return sound
        odds = x[WRONG.name]
        return math.logaddexp(sound, math.log(odds) + self._log_background(rows)) - math.log1p(odds)


def _mixture(math: Any, *law: Any) -> Mixture:
    """Scale the first two components to a joint variance of 1, and move all to a mean of 0."""
    odds, shift, width, skew, wide, wild = law
    second, zero, tails = odds / (1 + odds), 0 * odds, [v for v, _ in _TAILS.values()]
    variance = 1 - second + second * width**2 + second * (1 - second) * shift**2
    shares = math.stack([1 - second, second, wide, wild], -1)
    shares = shares / shares.sum(axis=-1, keepdims=True)
    gap = shift / variance**0.5
    means = math.stack([-second * gap, (1 - second) * gap, *(skew * v**0.5 for v in tails)], -1)
    return Mixture(
        shares,
        means - (shares * means).sum(axis=-1, keepdims=True),
        math.stack([1 / variance, width**2 / variance, *(zero + v for v in tails)], -1),
    )


_held_mixture = lru_cache(16)(_mixture)  # the law stays as it is along a Hamiltonian path
