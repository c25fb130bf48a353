"""One call of `Model.fit`, as a sampler sees it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import xarray as xr

from pymc_fnw.compat import groups_of
from pymc_fnw.posterior import Posterior
from pymc_fnw.threads import available_cores

Groups = dict[str, xr.Dataset]


@dataclass(frozen=True, eq=False)
class Run:
    """The model and the user's settings. `draws` and `tune` are None where a sampler may choose."""

    posterior: Posterior
    model: pm.Model
    draws: int | None
    tune: int | None
    chains: int
    rng: np.random.Generator
    options: dict[str, Any]

    @property
    def shows_progress(self) -> bool:
        """Whether the user left the progress bars on."""
        return bool(self.options.get("progressbar", True))

    def pymc_options(self) -> dict[str, Any]:
        """Return the arguments that `pm.sample` and `pm.sample_smc` share."""
        defaults = {
            "model": self.model,
            "chains": self.chains,
            "cores": min(self.chains, available_cores()),
            "random_seed": int(self.rng.integers(2**31)),
            "compute_convergence_checks": False,  # the fit makes its own
        }
        return defaults | self.options

    def dispersed_starts(self) -> np.ndarray:
        """Scatter the chains widely around the pilot fit. Each takes the best of a few tries."""
        prior, guess = self.posterior.prior, self.posterior.guess()
        quartiles = prior.quantile(np.outer([0.25, 0.75], np.ones(len(guess))))
        spread = np.minimum(np.ptp(prior.axes.unconstrain(quartiles), axis=0), 1)
        spread = np.where(prior.axes.free, 0.05, spread)
        tries = guess + spread * self.rng.uniform(-1, 1, (self.chains, 3, len(guess)))
        logp = self.posterior.log_density(tries.reshape(-1, len(guess))).reshape(self.chains, -1)
        return tries[np.arange(self.chains), logp.argmax(axis=1)]

    def sample(self, step: Any, starts: np.ndarray, draws: int, tune: int, **extra: Any) -> Groups:
        """Run `pm.sample` from starts in coordinates, with these lengths unless the user gave any."""
        theta = self.posterior.prior.axes.constrain(starts)[0]
        options = {
            "draws": draws if self.draws is None else self.draws,
            "tune": tune if self.tune is None else self.tune,
            "initvals": [self.posterior.space.split(start) for start in theta],
        }
        try:
            return groups_of(pm.sample(step=step, **options | extra | self.pymc_options()))
        except ValueError as error:
            if "Not enough samples" not in str(error):
                raise
            raise KeyboardInterrupt("Interrupted in warm-up, before any draw to keep.") from None

    def sample_without_graph(self, step: Any, starts: np.ndarray, draws: int, tune: int) -> Groups:
        """Sample with a step that evaluates the posterior itself.

        PyMC then needs its graph only to check the starts and to record draws, which is not worth
        the seconds that compiling it takes.
        """
        with pytensor.config.change_flags(mode="FAST_COMPILE"):
            return self.sample(step, starts, draws, tune)
