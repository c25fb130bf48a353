"""One call of `Model.fit`, as a sampler sees it."""

import multiprocessing
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor

from pymc_fnw.data.curves import numbers
from pymc_fnw.exceptions import DataError, unknown
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.runtime.compat import Groups, groups_of
from pymc_fnw.runtime.interrupts import pass_on_if_whole, stop_later_chains
from pymc_fnw.runtime.progress import wants_progress
from pymc_fnw.runtime.threads import available_cores


def _is_worker() -> bool:
    """A cluster's worker may start no processes, and joblib's cannot share memory with them."""
    method = multiprocessing.get_start_method(allow_none=True)
    is_foreign = method not in (None, "fork", "forkserver", "spawn")
    return multiprocessing.current_process().daemon or is_foreign


@dataclass(frozen=True, eq=False)
class Run:
    """The model and the user's settings. `draws` and `tune` are None where a sampler may choose."""

    posterior: Posterior
    draws: int | None
    tune: int | None
    chains: int
    budget: float  # seconds of evaluation, by `Posterior.cost`, for 4,000 draws
    rng: np.random.Generator
    options: dict[str, Any]

    @property
    def shows_progress(self) -> bool:
        """Whether the user left the progress bars on."""
        return wants_progress(self.options)

    def pymc_options(self, model: pm.Model) -> dict[str, Any]:
        """Return the arguments that `pm.sample` and `pm.sample_smc` share."""
        defaults = {
            "model": model,
            "chains": self.chains,
            "cores": min(self.chains, available_cores()),
            "random_seed": int(self.rng.integers(2**31)),
            "compute_convergence_checks": False,  # the fit makes its own
        }
        options = defaults | {name: v for name, v in self.options.items() if name != "initvals"}
        # The draws do not depend on the number of processes.
        return options | {"cores": 1} if _is_worker() else options

    def dispersed_starts(self) -> np.ndarray:
        """Scatter the chains widely around the pilot fit. Each takes the best of a few tries."""
        prior, guess = self.posterior.prior, self.posterior.guess()
        quartiles = prior.quantile(np.outer([0.25, 0.75], np.ones(len(guess))))
        spread = np.minimum(np.ptp(prior.axes.unconstrain(quartiles), axis=0), 1)
        spread = np.where(prior.axes.free, 0.05, spread)
        tries = guess + spread * self.rng.uniform(-1, 1, (self.chains, 3, len(guess)))
        logp = self.posterior.log_density(tries.reshape(-1, len(guess))).reshape(self.chains, -1)
        return tries[np.arange(self.chains), logp.argmax(axis=1)]

    def sample(
        self, model: pm.Model, step: Any, starts: np.ndarray, draws: int, tune: int, **extra: Any
    ) -> Groups:
        """Run `pm.sample` from starts in coordinates, with the user's lengths or else these."""
        options: dict[str, Any] = {
            "draws": draws if self.draws is None else self.draws,
            "tune": tune if self.tune is None else self.tune,
            "initvals": self.initial_values(starts),
            **extra,
            **self.pymc_options(model),
        }
        if min(options["cores"], self.chains) == 1:
            length = options["tune"] + options["draws"]
            options["callback"] = stop_later_chains(length, options.get("callback"))
        try:
            groups = groups_of(pm.sample(step=step, **options))
        except ValueError as error:
            if "Not enough samples" not in str(error):
                raise
            groups = {}
        if "posterior" not in groups:
            raise KeyboardInterrupt("Interrupted in warm-up, before any draw to keep.")
        sizes = groups["posterior"].sizes
        if (sizes["chain"], sizes["draw"]) != (self.chains, options["draws"]):
            pass_on_if_whole()
            groups["posterior"].attrs["interrupted"] = 1
        return groups

    def sample_directly(
        self, step_class: type, starts: np.ndarray, draws: int, tune: int, **arguments: Any
    ) -> Groups:
        """Sample with a `PosteriorStep`.

        The step evaluates the posterior itself, so PyMC gets a model that only names the variables.
        That spares the seconds that compiling the real graph takes.
        """
        space = self.posterior.space
        with pytensor.config.change_flags(mode="FAST_COMPILE"):
            with pm.Model(coords=space.coords) as model:
                for name, dims in space.dims.items():
                    pm.Flat(name, dims=dims or None)
                step = step_class(model.value_vars, **arguments)
            groups = self.sample(model, step, starts, draws, tune)
        draws_of = groups["posterior"]
        values = space.split(space.gather(draws_of))
        for name, (dim, value) in self.posterior.likelihood.error.derived(values).items():
            draws_of[name] = ("chain", "draw", dim), value
        return groups

    def initial_values(self, starts: np.ndarray) -> list[dict[str, Any]]:
        """Name the starts, and put any `initvals` of the user's in their place."""
        space, axes = self.posterior.space, self.posterior.prior.axes
        theta, given = axes.constrain(starts)[0], self.options.get("initvals") or {}
        chosen = [given] * self.chains if isinstance(given, Mapping) else given
        if len(chosen) != self.chains:
            raise DataError(f"initvals must be one dict, or one for each of {self.chains} chains.")
        for start, own in zip(theta, chosen, strict=True):
            for name, value in (own or {}).items():
                if name not in space.places:
                    raise unknown("variable in initvals", name, space.places)
                values = numbers(f"initvals[{name!r}]", space.elements(name, value))
                if values.ndim > 1:
                    raise DataError(f"initvals[{name!r}] must be one number.")
                start[space.places[name]] = values.squeeze()
        with np.errstate(all="ignore"):
            if not np.isfinite(axes.unconstrain(theta)).all():
                raise DataError("initvals must lie strictly inside the priors' ranges.")
        return [space.split(start) for start in theta]
