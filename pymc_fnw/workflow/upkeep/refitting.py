"""Fit a Gaussian process to other rows, from where an earlier fit has left off."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError, DataWarning, FitWarning, silenced, warn
from pymc_fnw.likelihood.errors import KernelError
from pymc_fnw.priors.joint import Priors, checked_priors
from pymc_fnw.problem import Classes
from pymc_fnw.process.density import Process
from pymc_fnw.process.problem import ProcessChoices, ProcessProblem
from pymc_fnw.regressors import Curve
from pymc_fnw.regressors.views import usual_semimetrics, usual_views
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.storage.choices import encode_label
from pymc_fnw.runtime.threads import limited
from pymc_fnw.samplers.process.running import Plan, Start

REFITTED = "The rows were fitted again as a Gaussian process, which is now the model of select."
_BUDGET = 40.0  # core seconds, as GaussianProcess.fit has


def refitted(
    record: Any, table: Table, rng: np.random.Generator, warm: bool = True, **changes: Any
) -> ProcessRecord:
    """Return the posterior given other rows. The paper's model gives way to a Gaussian process."""
    is_process = isinstance(record, ProcessRecord)
    choices = replace(record.problem.choices() if is_process else _choices_like(record), **changes)
    priors = record.process.priors if is_process else checked_priors(Priors())
    with silenced(DataWarning), limited(None):
        problem = ProcessProblem(table, choices)
        try:
            process = Process(problem, priors)
        except DataError:  # a file lists the usual semi-metrics that its own curves could bear
            kept = [_bearable(regressor, problem) for regressor in problem.regressors]
            process = Process(ProcessProblem(table, replace(choices, regressors=kept)), priors)
    process.problem.given_rows = max(int(table.places.max()) + 1, record.problem.given_rows)
    plan = _plan(record) if is_process else Plan()
    if is_process and warm:
        plan = replace(plan, starts=_starts(record, process))
    made = ProcessRecord.sampled(process, plan, rng)
    if "interrupted" in made.notes:  # half a step would be saved as a whole one
        raise KeyboardInterrupt
    return replace(made, history=record.history)


def with_step(
    record: Any, action: str, labels: pd.Index, summary: str, doubt: str, **more: Any
) -> Any:
    """Return a record with one more step in its history, and warn of the doubt that it leaves."""
    if doubt:
        warn(doubt, FitWarning)
    rows = list(map(encode_label, labels))
    step = {"action": action, "rows": rows, "summary": summary, "doubt": doubt, **more}
    return replace(record, history=(*record.history, step))


def _bearable(regressor: Any, problem: ProcessProblem) -> Any:
    """Leave out those of the usual semi-metrics that a curve's new values cannot bear."""
    if not isinstance(regressor, Curve) or not isinstance(regressor.semimetric, tuple):
        return regressor
    term = problem.terms[regressor.name]
    views = usual_views(term.name, term.values(problem.table), term.grid)
    usual, able = usual_semimetrics(len(term.grid)), [view.semimetric for view in views]
    kept = [each for each in regressor.semimetrics if each in able or each not in usual]
    return replace(regressor, semimetric=kept or regressor.semimetric)


def _plan(record: ProcessRecord) -> Plan:
    """A Fit is also read for its parameters, and so keeps its length."""
    chains, length, _ = record.draws.u.shape
    return Plan(length, None, chains, _BUDGET) if record.ranking is None else Plan(chains=chains)


def _starts(record: ProcessRecord, process: Process) -> list[Start]:
    """Start each chain where one has ended. A new parameter starts at its prior's median."""
    chains, length, _ = record.draws.u.shape
    known = {p.title: k for k, p in enumerate(record.process.space.parameters)}
    ends = record.thinned(chains) // length if record.is_stacked else range(chains)
    starts = []
    for chain in ends:
        # These numbers are in units of the data's scales, and so outlast a change of those.
        u = record.draws.u[chain, -1]
        u = np.array(
            [u[known[p.title]] if p.title in known else 0 for p in process.space.parameters]
        )
        starts.append(Start(u, float(record.draws.stats[chain, -1, 3])))
    return starts


def _choices_like(record: Any) -> ProcessChoices:
    """Keep what the user said of the data, and leave what was chosen of the model."""
    problem, old = record.problem, record.problem.choices()
    regressors = [
        Curve(r.name, grid=r.grid, columns=r.columns, max_gap=r.max_gap)
        if isinstance(r, Curve)
        else replace(r, prior=None)
        for r in problem.regressors
    ]
    is_stated = record.ranking is None and old.transform  # a selection may have chosen its own
    return ProcessChoices(
        Classes(problem.response) if problem.has_classes else problem.response,
        regressors,
        error=KernelError(ar=problem.serial),
        groups=old.groups,
        time=old.time if problem.serial else None,
        transform=old.transform if is_stated else "auto",
        robust=True,
        censored=old.censored,
        sample_weight=old.sample_weight,
    )
