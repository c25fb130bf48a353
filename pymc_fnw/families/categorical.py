"""Classes: each has a latent value, and a row is of the one that is highest after some noise."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from pymc_fnw.data.table import Table
from pymc_fnw.families.base import Latent, Observed, Tilted
from pymc_fnw.families.labelled import Labelled
from pymc_fnw.families.normal import LOG_ROOT_2PI
from pymc_fnw.families.scalar import normal_rule
from pymc_fnw.priors.distributions import LogNormal
from pymc_fnw.priors.parameters import Parameter, Values
from pymc_fnw.problem.choices import Choices

# Well-known data sets have a few labels in a hundred wrong (Northcutt, Athalye and Mueller, 2021).
WRONG = Parameter("wrong_odds", LogNormal(0.015, 1))
_NODES, _WEIGHTS = normal_rule(20)
# Normal noise of this variance makes a difference of latent values the log odds of two classes, to
# within 0.01 in their probability. It is the softmax's Gumbel noise, in a form that integrates.
_NOISE = 1.702**2 / 2


class Categorical(Labelled):
    """Of two classes, the first's latent value is 0. A wrong label is drawn at random."""

    name, scale, options, unit = "categorical", "log odds", ("sample_weight",), 3.0

    effect_name, most_draws = "log_odds", 32

    def __init__(self, table: Table, response: str, choices: Choices) -> None:
        super().__init__(table, response, choices)
        self.columns = 1 if len(self.labels) == 2 else len(self.labels)
        self.description = "categorical" + ", with wrong labels" * choices.robust
        if choices.robust:
            self.kinds, self.wrong_kind, self.law = 2, 1, (WRONG,)

    def learn(self, rows: Observed, drivers: Sequence[str]) -> None:
        """Learn nothing: the log odds have their own scale."""

    def log_shares(self, x: Values) -> np.ndarray:
        if self.wrong_kind < 0:
            return super().log_shares(x)
        odds = x[WRONG.name][..., None]
        return np.log(odds ** np.arange(2) / (1 + odds))

    def tilted(self, x: Values, rows: Observed, kinds: Any, latent: Latent) -> Tilted:
        """Integrate over the own class's noisy value, which all the others' must stay below."""
        noise = _NOISE / self.unit**2 * rows.noise_factors**2
        if self.columns == 1:
            sign, deviation = 2 * rows.y - 1, np.sqrt(latent.variance + 2 * noise)
            logs, hazard, t = _probit(sign * latent.mean / deviation)
            found = logs[..., 0, :], sign * hazard / deviation, hazard * (hazard + t) / deviation**2
        else:
            found = _highest(rows.y, latent.mean, np.sqrt(latent.variance + noise))
        sound = kinds != self.wrong_kind
        log_z = np.where(sound, found[0], -np.log(len(self.labels)))
        return Tilted(log_z, found[1] * sound, found[2] * sound)

    def probabilities(self, x: Values, rows: Observed, latent: Latent) -> np.ndarray:
        each = (self.tilted(x, rows.at(k), np.array(0), latent) for k in range(len(self.labels)))
        return np.exp(np.stack([own.log_z for own in each], axis=-1)) + 1e-300

    def draw(
        self, x: Values, rows: Observed, f: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        values = self.unit * (np.concatenate([0 * f, f], axis=1) if self.columns == 1 else f)
        noise = np.sqrt(_NOISE) * rows.noise_factors
        return np.argmax(values + noise * rng.standard_normal(values.shape), axis=1)

    def effects(self, x: Values, effects: np.ndarray) -> np.ndarray:
        """Return the changes in each class's log odds against the first."""
        return self.unit * (
            effects if self.columns == 1 else effects[..., 1:, :] - effects[..., :1, :]
        )

    def effect_coords(self) -> dict[str, Any]:
        return {"label": self.labels.to_numpy()[1:]}

    def _wrong_values(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        return rng.integers(len(self.labels), size=shape)

    def observe(self, name: str, x: dict[str, Any], rows: Observed, f: Any) -> None:
        import pymc as pm
        import pytensor.tensor as pt

        values = self.unit * (pt.concatenate([0 * f, f]) if self.columns == 1 else f)
        own = np.arange(len(self.labels))[:, None] == rows.y
        leads = ((values * own).sum(axis=0) - values) * np.sqrt(rows.weight / _NOISE)
        logs = pm.logcdf(pm.Normal.dist(), leads + _NODES[:, None, None]) * ~own
        sound = pt.logsumexp(logs.sum(axis=1) + np.log(_WEIGHTS)[:, None], axis=0)
        if self.wrong_kind >= 0:
            odds = x[WRONG.name]
            sound = pt.logaddexp(sound, pt.log(odds / len(self.labels))) - pt.log1p(odds)
        pm.Potential(name, sound)


def _probit(t: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return log Φ(t), its derivative, and t itself, which is kept from where those round off."""
    t = np.maximum(t, -1e3)
    logs = log_ndtr(t)
    return logs, np.exp(-(t**2) / 2 - LOG_ROOT_2PI - logs), t


def _highest(y: np.ndarray, mean: np.ndarray, deviation: np.ndarray) -> tuple[Any, Any, Any]:
    own, nodes = np.arange(mean.shape[-2])[:, None] == y, _NODES.reshape(-1, *[1] * mean.ndim)
    value = np.sum(own * (mean + deviation * nodes), axis=-2, keepdims=True)
    logs, hazard, t = _probit((value - mean) / deviation)
    terms = np.sum(logs * ~own, axis=-2, keepdims=True) + np.log(_WEIGHTS).reshape(nodes.shape)
    log_z = np.logaddexp.reduce(terms, axis=0)
    weights = np.exp(terms - log_z)
    first = np.sum(weights * np.where(own, nodes, -hazard), axis=0)
    second = np.sum(weights * np.where(own, nodes**2 - 1, -t * hazard), axis=0)
    return log_z[..., 0, :], first / deviation, (first**2 - second) / deviation**2
