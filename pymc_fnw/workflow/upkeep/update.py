"""The posterior given some more rows."""

from dataclasses import replace
from typing import Any

import numpy as np

from pymc_fnw.data.structure import twin_groups
from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError, DataWarning, FitWarning, silenced, warn
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.problem.weighing import weighed
from pymc_fnw.results import queries
from pymc_fnw.results.doubts import all_doubts
from pymc_fnw.results.history import last_transfer
from pymc_fnw.results.record import Fitted, Record
from pymc_fnw.results.validation.known import of_classes, of_numbers
from pymc_fnw.runtime.arguments import generator
from pymc_fnw.runtime.threads import limited
from pymc_fnw.samplers.trace import sample_trace
from pymc_fnw.workflow.upkeep.joining import joined, labelled_rows
from pymc_fnw.workflow.upkeep.refitting import REFITTED, refitted, with_step

_REPEATED = 0.5  # of the new rows; a few twins of training rows are common in real data
_CHAINS, _BUDGET = 4, 300  # as Model.fit has


def update(record: Any, rows: Any, random_seed: Any, missing: str) -> Any:
    """Return the record that `Predictor.update` describes."""
    problem, rng = record.problem, generator(random_seed)
    new = labelled_rows(problem, rows, missing)
    table, changes = joined(problem, new, record.ranking is not None)
    twins = twin_groups(table, [problem.response, *(r.name for r in problem.regressors)])
    again = np.isin(twins[-len(new) :], twins[: -len(new)]).sum()
    if problem.curves and again > _REPEATED * len(new):  # without curves, they are ordinary ties
        raise DataError(
            f"{again} of these {len(new)} rows are in the fit already, and would count twice. "
            "Give only the new ones."
        )
    summary = f"Updated with {new.name_rows(np.ones(len(new), bool))}, to {len(table)} in all."
    if isinstance(record, Record) and record.ranking is None and not last_transfer(record):
        made: Any = _model_again(record, table, rng, changes)
    else:
        made = refitted(record, table, rng, **changes)
    doubt = REFITTED if type(made) is not type(record) else ""
    made = with_step(made, "update", new.labels, f"{summary} {doubt}".strip(), "")
    known = all_doubts(record)
    fresh = [found for found in all_doubts(made) if found not in known]
    for found in [doubt] * bool(doubt) + fresh + _surprise(record, new):
        warn(found, FitWarning)
    return made


def _surprise(record: Any, new: Table) -> list[str]:
    """Say if ordinary rows had other responses than expected. The new fit may have bent to them."""
    problem = record.problem
    try:
        with silenced(DataWarning):
            drift = queries.drift_of(record, new)
            found = queries.predict(record, new, 0.95)
            test = of_classes if problem.has_classes else of_numbers
            failures = (
                [] if drift.matters else test(record, new, found, 0.95, drift.rmse).tests.failures
            )
    except DataError:  # such as a new level, which is just what an update is for
        return []
    start = "The new rows look like the old ones, but their responses do not."
    return [" ".join([start, *failures, "Check them, and how they were measured."])] * bool(
        failures
    )


def _model_again(
    record: Record, table: Table, rng: np.random.Generator, changes: dict[str, Any]
) -> Record:
    before = record.best
    with silenced(DataWarning), limited(None):
        problem = type(before.problem)(table, replace(before.problem.choices(), **changes))
        posterior = Posterior(weighed(problem), before.posterior.priors)
    chains, draws = (_CHAINS, None) if before.is_point else before.theta.shape[:2]
    groups = sample_trace(posterior, "auto", draws, None, chains, rng, _BUDGET, None, {})
    fitted = Fitted(posterior, posterior.space.gather(groups["posterior"]), groups)
    return Record((fitted,), history=record.history)
