"""How long a search will take. Only a message depends on this clock, and never a result."""

import time

import numpy as np

from pymc_fnw.estimation.least_squares import Coordinates
from pymc_fnw.likelihood.estimators import Estimator, KernelRidge
from pymc_fnw.problem import Problem
from pymc_fnw.runtime.threads import available_cores
from pymc_fnw.workflow.selection.screening import FINE_RANK

# The work, in evaluations of the likelihood, as counted on tasks of 1,500 to 20,000 rows.
_ALWAYS, _FOR_INPUT, _FOR_REGRESSOR, _AT_FINE_RANK = 200, 30, 200, 80
_PARALLEL = 0.5  # the share of it that more cores can help with
_WORTH_TIMING = 5.0  # seconds in all, by the estimator's own rough count


def expected_seconds(base: Problem, inputs: int, estimator: Estimator) -> float:
    """Time one evaluation, and multiply. A search that is surely quick gets 0."""
    design, rows = base.design, base.design.size
    count = _ALWAYS + _FOR_INPUT * inputs + _FOR_REGRESSOR * np.sqrt(len(design.terms) * 2)
    if isinstance(estimator, KernelRidge) and (rank := estimator.rank_for(rows)) < rows:
        count += _AT_FINE_RANK * (FINE_RANK / rank) ** 2
    if 1e-9 * estimator.cost_per_pair(design) * rows**2 * count < _WORTH_TIMING:
        return 0.0
    likelihood = base.likelihood.on(design, estimator)
    coordinates = Coordinates(likelihood)
    theta = coordinates.theta(coordinates.centre[None])
    likelihood.regress(theta)  # stores the distances
    start = time.perf_counter()
    likelihood.regress(theta)
    return (time.perf_counter() - start) * count * (1 - _PARALLEL + _PARALLEL / available_cores())
