"""Run the default sampler's chains side by side in this process, and write their trace.

PyMC takes longer to record a draw than an easy posterior takes to make one. So these chains keep
their own draws, which are the same as their PyMC step's. Threads or an executor share the jumps.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from pymc_fnw.runtime.compat import Groups
from pymc_fnw.runtime.interrupts import pass_on_if_whole
from pymc_fnw.samplers.auto.mixture_chain import MixtureChain, Schedule
from pymc_fnw.samplers.running.groups import TERMS, Terms, named
from pymc_fnw.samplers.running.run import Run

PLAIN_OPTIONS = {"progressbar", "cores", "initvals"}  # any other is for pm.sample to honour
_BLOCK_TIME = 400_000  # microseconds between looks at the progress bar
_LEAST_BLOCK = 32  # jumps of one chain that are evaluated at once


class Chains:
    """Chains that can be run on for as long as is needed."""

    def __init__(self, run: Run, plan: Schedule, starts: np.ndarray, tune: int) -> None:
        self.posterior = posterior = run.posterior
        self.tune, self.interrupted, self._began = tune, False, time.perf_counter()
        space, axes = posterior.space, posterior.prior.axes
        points = [
            np.hstack([start[name] for name in space.places])
            for start in run.initial_values(starts)
        ]
        self._chains = []
        for point, rng in zip(
            points, np.random.default_rng(run.rng.integers(2**31)).spawn(run.chains), strict=True
        ):
            rng.integers(2**30)  # as pm.sample does, so that the chains get the same streams
            self._chains.append(
                MixtureChain(plan, posterior.evaluate(axes.unconstrain(point[None])), rng)
            )
        self._block = (
            int(max(_BLOCK_TIME / posterior.cost / run.chains, _LEAST_BLOCK) // plan.length) + 1
        )
        self._rounds: list[list[tuple[Any, ...]]] = []

    def run_to(self, draws: int, update: Callable[[float], None]) -> None:
        """Go on until each chain has so many kept draws. Ctrl-C keeps those made so far."""
        total = self.tune + draws
        try:
            while count := min(self._block, total - len(self._rounds)):
                for chain in self._chains:
                    chain.prepare(count)
                for _ in range(count):
                    self._rounds.append([_draw(chain) for chain in self._chains])
                update(len(self._rounds) / total)
        except KeyboardInterrupt:
            pass_on_if_whole()
            if len(self._rounds) <= self.tune:
                raise
            self.interrupted = True

    def theta(self) -> np.ndarray:
        """Return the kept draws, as (chain, draw, parameter)."""
        return self.posterior.prior.axes.constrain(self._part(0))[0]

    def groups(self) -> Groups:
        """Return the trace, as `pm.sample` would."""
        seconds = time.perf_counter() - self._began
        draws = named(self.posterior, self.theta()).assign_attrs(
            sampling_time=seconds, tuning_steps=self.tune
        )
        dims = ("chain", "draw")
        stats = {
            "acceptance_rate": (dims, self._part(1)),
            "lp": (dims, self._part(2)),
            TERMS: (dims, self._part(3)),
        }
        return {
            "posterior": draws.assign_attrs(interrupted=1) if self.interrupted else draws,
            "sample_stats": xr.Dataset(stats, {dim: draws[dim] for dim in dims}, draws.attrs),
        }

    def _part(self, k: int) -> np.ndarray:
        kept = self._rounds[self.tune :]
        return np.array([[draws[chain][k] for draws in kept] for chain in range(len(self._chains))])


def _draw(chain: MixtureChain) -> tuple[Any, ...]:
    rate = chain.advance()
    batch, row, _ = chain.point
    return batch.u[row], rate, batch.logp[row], Terms(batch.by_row(row))
