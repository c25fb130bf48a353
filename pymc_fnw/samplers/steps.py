"""What the package's PyMC step methods share."""

from typing import Any

import numpy as np
from pymc.step_methods.arraystep import ArrayStepShared
from rich.progress import TextColumn
from rich.table import Column

from pymc_fnw.posterior import Evaluation

# The terms travel with each draw, so the log-likelihood group costs no second evaluation.
TERMS = "likelihood_terms"


class MetropolisStep(ArrayStepShared):
    """A step that reports its acceptance rate, its log density and its likelihood terms."""

    default_blocked = True
    stats_dtypes_shapes: dict[str, Any] = {  # noqa: RUF012 (PyMC reads it from the class)
        "acceptance_rate": (np.float64, []),
        "lp": (np.float64, []),
    }

    @staticmethod
    def _progressbar_config(n_chains: int = 1) -> tuple[list[Any], dict[str, list[float]]]:
        column = TextColumn("{task.fields[accepted]:0.2f}", table_column=Column("Accepted", ratio=1))
        return [column], {"accepted": [0.0] * n_chains}

    @staticmethod
    def _make_progressbar_update_functions() -> tuple[Any, ...]:
        return (lambda stats: {"accepted": stats["acceptance_rate"]},)


WITH_TERMS = MetropolisStep.stats_dtypes_shapes | {TERMS: (object, None)}


class Terms:
    """One draw's terms, boxed so that PyMC stores them as a single statistic."""

    def __init__(self, state: Evaluation) -> None:
        self.values = state.terms[0]
