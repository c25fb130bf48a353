"""The chain as a PyMC step method, and the way back from any trace of the PyMC model."""

from typing import Any

import numpy as np
import scipy
from pymc.step_methods.compound import BlockedStep

from pymc_fnw.posterior.process_graph import latent_axes
from pymc_fnw.priors.joint import JointPrior
from pymc_fnw.process.covariance import SLOPE
from pymc_fnw.process.density import Process
from pymc_fnw.process.surface import Surface
from pymc_fnw.runtime.threads import limited
from pymc_fnw.samplers.process.chain import Chain

_LEFT = 4  # tuning moves that are always taken to be left, since PyMC does not say how many are


class ProcessStep(BlockedStep):
    """Moves the parameters with all else integrated out, and then draws all else given them."""

    name, default_blocked = "process_step", True
    stats_dtypes_shapes: dict[str, Any] = {  # noqa: RUF012 (PyMC reads it from the class)
        "acceptance_rate": (np.float64, []),
        "step_size": (np.float64, []),
    }

    def __init__(self, vars: Any, process: Process, **kwargs: Any) -> None:
        self.vars, self.process, self.tune = vars, process, True
        self.rng, self._reported = np.random.default_rng(), np.empty(0)
        self._axes = JointPrior(process.whitening.marginals).axes

    def step(self, point: dict[str, np.ndarray]) -> tuple[dict[str, np.ndarray], list[Any]]:
        """Make one draw. A point that this step did not report is the start of a new chain."""
        with limited(None):
            if not np.array_equal(point["latent"], self._reported):
                self.chain = Chain(self.process, self.rng)
                self.chain.climb()
            if self.tune:
                self.chain.tune(max(3 * _LEFT * 4 - self.chain.moves, _LEFT))
            else:
                self.chain.move()
            found = self._point()
        self._reported = found["latent"]
        return point | found, [
            {"acceptance_rate": self.chain.accepted, "step_size": self.chain.step}
        ]

    def _point(self) -> dict[str, np.ndarray]:
        process, state, covariance = self.process, self.chain.state, self.process.covariance
        free = self._axes.unconstrain(state.flat * process.whitening.scales)
        found = {f"{name}_free__": np.array(x) for name, x in process.space.split(free).items()}
        effects, count = Surface.of(state).effects(self.rng), len(covariance.labels)
        if not covariance.stated.all():
            found["standard_slope"] = effects[:, :count][:, ~covariance.stated] / SLOPE
        if covariance.groups:
            sizes = state.x["sigma_group"][covariance.level_owners]
            found["standard_intercept"] = effects[:, count:] / sizes
        rest, shift = state.given(effects)
        readings = process.family.rough_readings(state.x, process.rows, np)
        mean, root, _ = latent_axes(rest.prior, shift, readings, np)
        f = rest.draw(self.rng) + shift
        return found | {"latent": scipy.linalg.solve_triangular(root, (f - mean).T, lower=True).T}
