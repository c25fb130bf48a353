"""What the package's PyMC step methods share."""

from abc import abstractmethod
from typing import Any

import numpy as np
from pymc.blocking import RaveledVars
from pymc.step_methods.arraystep import ArrayStepShared
from pymc.step_methods.compound import StepMethodState
from pymc.step_methods.state import dataclass_state
from rich.progress import TextColumn
from rich.table import Column

from pymc_fnw.posterior.density import Evaluation, Posterior
from pymc_fnw.samplers.running.groups import TERMS, Terms


@dataclass_state
class MetropolisState(StepMethodState):
    """Where a chain is. Sequential chains share one step, and PyMC resets this between them."""

    current: Any
    reported: Any


class MetropolisStep(ArrayStepShared):
    """A step that remembers its density, and reports it with the acceptance rate."""

    default_blocked = True
    stats_dtypes_shapes: dict[str, Any] = {  # noqa: RUF012 (PyMC reads it from the class)
        "acceptance_rate": (np.float64, []),
        "lp": (np.float64, []),
    }
    current: Evaluation | None = None
    reported: np.ndarray = np.empty(0)

    def astep(self, q0: RaveledVars) -> tuple[np.ndarray, list[dict[str, Any]]]:
        """Move the chain on by one draw."""
        if self.current is None or self.shared or not np.array_equal(self.reported, q0.data):
            self.current = self.enter(np.array([q0.data], float))
        self.current, rate = self.advance(self.current)
        self.reported, stats = self.report(self.current)
        return self.reported.copy(), [
            {"acceptance_rate": rate, "lp": self.current.logp[0], **stats}
        ]

    @abstractmethod
    def enter(self, point: np.ndarray) -> Evaluation:
        """Evaluate a point that PyMC gave."""

    @abstractmethod
    def advance(self, state: Evaluation) -> tuple[Evaluation, float]:
        """Return the next state, and the share of the moves that were accepted."""

    def report(self, state: Evaluation) -> tuple[np.ndarray, dict[str, Any]]:
        """Return the point for PyMC, and any further statistics."""
        return state.u[0], {}

    @staticmethod
    def _progressbar_config(n_chains: int = 1) -> tuple[list[Any], dict[str, list[float]]]:
        column = TextColumn(
            "{task.fields[accepted]:0.2f}", table_column=Column("Accepted", ratio=1)
        )
        return [column], {"accepted": [0.0] * n_chains}

    @staticmethod
    def _make_progressbar_update_functions() -> tuple[Any, ...]:
        return (lambda stats: {"accepted": stats["acceptance_rate"]},)


class PosteriorStep(MetropolisStep):
    """A step that evaluates the posterior itself, and hands PyMC the parameters to record."""

    stats_dtypes_shapes = MetropolisStep.stats_dtypes_shapes | {TERMS: (object, None)}
    posterior: Posterior

    def enter(self, point: np.ndarray) -> Evaluation:
        """Evaluate parameters that PyMC gave."""
        return self.posterior.evaluate(self.posterior.prior.axes.unconstrain(point))

    def report(self, state: Evaluation) -> tuple[np.ndarray, dict[str, Any]]:
        """Return the parameters in the data's units, and the likelihood's terms."""
        theta = self.posterior.prior.axes.constrain(state.u[0])[0]
        return theta, {TERMS: Terms(state.by_row(0))}
