"""The paper's model in words, alone or as an average, for reprs and reports."""

import numpy as np
import pandas as pd

from pymc_fnw.estimation.laws import NORMAL
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.priors.joint import Priors
from pymc_fnw.problem import Problem
from pymc_fnw.results.description import row_facts
from pymc_fnw.results.paper.pooling import pooled
from pymc_fnw.results.record import Fitted, Record

_FAINT = 0.1  # of the usual weight; such a row is worth a look, though it is not surely wrong
_IDLE = ", set aside for want of evidence that it helps"


def regressor_facts(problem: Problem) -> dict[str, str]:
    """Say how each regressor was read."""
    terms = problem.design.by_name
    return {
        r.name: terms[r.name].description + _IDLE * (r.name in problem.idle)
        for r in problem.regressors
    }


def model_facts(problem: Problem, priors: Priors) -> dict[str, str]:
    """Say what else the model is made of."""
    shared_facts = row_facts(problem, problem.censored)
    rows = shared_facts.pop("response")
    if problem.resolution:
        rows += f", in steps of {problem.resolution:.4g}{_floor(problem)}"
    if problem.transform.name:
        rows += f", modelled on the {problem.transform.name} scale"
    facts = {
        "response": rows,
        "estimator": problem.estimator.description,
        **problem.response_facts(),
    }
    used = {
        p.prior: priors.distribution(p)
        for p in problem.likelihood.space.parameters
        if isinstance(p.prior, str)
    }
    shared = used.get("bandwidth", priors.bandwidth)
    facts["priors"] = f"{shared!r}, {priors.scale} scale"
    if priors.centres:
        facts["priors"] = (
            f"log-normal about the tuned values, with sigma {priors.centres[0][2]:.2f}"
        )
    if repr(used.get("error", shared)) != repr(shared):
        facts["prior of b"] = repr(used["error"])
    if problem.robust or problem.weight_column:
        facts["row weights"] = _weights(problem)
    if problem.heaped:
        facts["ties"] = (
            f"{problem.heaped:.0%} of the rows share heaped values, so errors are scored as normal"
        )
    facts |= shared_facts
    if problem.block:
        facts["block"] = f"{problem.block} steps left out on each side"
    return facts


def _floor(problem: Problem) -> str:
    floor = max(parameter.floor for parameter in problem.likelihood.space.parameters)
    return f", so b ≥ {floor:.4g}" if floor > 0 and not problem.transform.name else ""


def _weights(problem: Problem) -> str:
    """Say where the rows' weights come from."""
    words = ["as given by sample_weight"] * bool(problem.weight_column)
    if problem.robust:
        law = problem.weights.law if problem.weights else NORMAL
        why = "so that wrong responses do no harm" if law == NORMAL else f"which are {law}"
        words.append(f"learnt from the errors, {why}")
    if faint := np.sum((problem.likelihood.learnt < _FAINT) & problem.measured):
        have = "row has" if faint == 1 else "rows have"
        words.append(f"{faint} {have} under a tenth of the usual say (see outliers)")
    if silent := np.sum(problem.likelihood.counts == 0):
        words.append(f"{silent} {'row has' if silent == 1 else 'rows have'} no say")
    return "; ".join(words)


def noise_facts(record: Record) -> dict[str, str]:
    """Say what moves the intervals, if they do not come from the members' own error densities."""
    noise, facts = "errors" in record.problem.response_facts() and pooled(record), {}
    if noise and noise.follows:
        facts["noise"] = f"its size follows {' and '.join(noise.follows)}"
    if noise and noise.inflation > 1:
        facts["row order"] = (
            "rows that follow each other err alike, so new rows' intervals are "
            f"{noise.inflation:.2f} times as wide"
        )
    return facts


def fit_facts(record: Record) -> tuple[dict[str, str], dict[str, str]]:
    """Return the facts of a single fit, and those of its regressors."""
    facts, regressors = facts_of(record.best.posterior)
    return facts | noise_facts(record), regressors


def facts_of(posterior: Posterior) -> tuple[dict[str, str], dict[str, str]]:
    """Return the facts of a model, and those of its regressors."""
    return model_facts(posterior.problem, posterior.priors), regressor_facts(posterior.problem)


def sampling(fitted: Fitted) -> str:
    """Say how a fit's draws were made."""
    (chains, draws, _), notes = fitted.theta.shape, fitted.draws.attrs
    if fitted.is_point:
        return "Fit: a point estimate"
    if fitted.weighted:
        return f"Fit: {fitted.mixing.ess:.0f} effective draws, by importance sampling"
    counted = "1 chain" if chains == 1 else f"{chains} chains"
    cut = ", interrupted" if "interrupted" in notes else ""
    return f"Fit: {counted} of {draws} draws{cut}; sampler: {notes.get('sampler', 'your own')}"


def selection_facts(record: Record) -> tuple[dict[str, str], dict[str, str]]:
    """Return the facts that a selection's members share, and its regressors' kinds."""
    facts, regressors = facts_of(record.best.posterior)
    for name in "estimator", "priors", "prior of b":
        facts.pop(name, None)
    if "errors" in facts and pooled(record):
        facts["errors"] = "from the average's own leave-one-out errors"
    facts["response"] = facts["response"].replace(_floor(record.best.problem), "")
    if "errors" in facts and not record.problem.transform.name:
        facts["response"] += ", modelled on its own scale"
    return facts | noise_facts(record), regressors | {
        term.name: term.shape for term in record.problem.design.curves.values()
    }


def members(record: Record) -> pd.DataFrame:
    """Return the ranking's rows for the fits, the heaviest first, and any evidence to compare."""
    ranked = [*record.predicting, *(member for member in record.members if not member.weight)]
    table = pd.DataFrame(record.ranking).loc[[member.name for member in ranked]]
    table.insert(0, "member", np.arange(1, len(table) + 1))
    # Only chains were run to compare it, and importance sampling's may hold learnt weights fixed.
    if table.log_ml.count() > 1 and not any(member.weighted for member in ranked):
        return table
    return table.drop(columns=["log_ml", "se", "probability", "reliable"])


def members_key(record: Record) -> str:
    """Explain the columns of `members`."""
    scale = (
        f" on the {record.problem.transform.name} scale" if record.problem.transform.name else ""
    )
    measures = {
        "cv_rmse": f"its own leave-one-out RMSE{scale}",
        "cv_error": "the share of the rows that it misclassifies when they are left out",
    }
    name = members(record).columns[1]
    key = f"weight is a model's share in the predictions, and {name} is {measures[name]}."
    if "log_ml" in members(record):
        key += (
            " log_ml is its log evidence, and probability is that of being the single best model."
        )
    return key
