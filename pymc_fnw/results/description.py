"""A model in words, for reprs and reports."""

from collections.abc import Iterable
from html import escape
from textwrap import fill

import numpy as np
import pandas as pd

from pymc_fnw.diagnostics.convergence import WeightedDraws
from pymc_fnw.estimation.laws import NORMAL
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.priors.joint import Priors
from pymc_fnw.problem import GROUPS, REPLICATES, Problem, Training
from pymc_fnw.results import history
from pymc_fnw.results.checks import doubts
from pymc_fnw.results.kinds import kind_of
from pymc_fnw.results.prediction.pooling import pooled
from pymc_fnw.results.record import Fitted, Record

_FAINT = 0.1  # of the usual weight; such a row is worth a look, though it is not surely wrong
_IDLE = ", set aside for want of evidence that it helps"
_MEANINGS = {
    "delta": "a curve's bandwidth",
    "h": "a number's bandwidth",
    "lam": "how much a category borrows from its other levels",
    "k": "the number of neighbours",
    "ridge_curve": "the penalty on the curves' local slopes",
    "ridge_scalar": "the penalty on the other local slopes",
    "ridge_curvature": "the penalty on local squares and products",
    "weighting": "one wave of the log weights along a curve",
    "ridge": "the ratio of noise to signal",
    "linear_part": "the variance of the linear part over that of the rest",
    "white_noise": "the share of the residuals' deviation that is not correlated in time",
    "beta": "a linear effect",
    "log_odds": "a linear effect on a class's log odds against the first",
    "sharpness": "how far a difference in the classes' scores moves their log odds",
    "balance": "how far a class's size moves its log odds",
    "mislabelled": "the share of the labels that seem to be drawn at random",
    "b": "the error density's bandwidth",
    "tau": "how fast b grows with a residual's size",
    "rho": "the errors' autoregression",
    "pacf": "the errors' partial autocorrelation",
    "sigma": "the standard deviation of the sound errors",
    "sigma_group": "that of a group's intercepts",
    "alpha": "the counts' shape, where less is more spread",
    "kappa": "the proportions' precision",
    "gap": "the distance between two grades' thresholds",
    "amplitude": "the prior deviation of the mean's bends",
    "noise": "the deviation of the errors' core",
    "signal": "the size of a component's mean",
    "bend": "the response below which its scale is the log",
    "second_odds": "the odds of the second normal, which gives skew or two peaks",
    "second_shift": "its place",
    "second_width": "its width",
    "tail_odds": "the odds of a wide or a wild error",
    "wrong_odds": "the odds of a wrong response",
    "scan_noise": "the deviation of a scan's own error",
    "shared_noise": "that of the error which a group's rows share",
    "serial_noise": "that of the autoregressive error",
    "sigma_delta": "a curve's bandwidth for the errors' scale",
    "sigma_h": "a number's bandwidth for the errors' scale",
    "sigma_lam": "a category's bandwidth for the errors' scale",
}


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


def row_facts(problem: Training, censored: np.ndarray) -> dict[str, str]:
    """Say which rows there are, and how they belong together."""
    facts = {"response": f"{problem.response}, {len(problem.y)} rows"}
    if len(problem.dropped):
        facts["response"] += f" ({len(problem.dropped)} more dropped for missing values)"
    if censored.any():
        sides = {"below": np.sum(censored < 0), "above": np.sum(censored > 0)}
        facts["censored"] = " and ".join(
            f"{count} {side} a limit" for side, count in sides.items() if count
        )
    if problem.grouping is not None:
        sources = {GROUPS: "", REPLICATES: ", since some rows look like replicates"}
        source = sources.get(problem.grouping, f", from {problem.grouping!r}")
        facts["groups"] = f"{problem.groups.max() + 1} left out in turn{source}"
    if problem.time is not None:
        facts["time"] = problem.time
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
    if isinstance(fitted.mixing, WeightedDraws):
        return f"Fit: {fitted.mixing.ess:.0f} effective draws, by importance sampling"
    counted = "1 chain" if chains == 1 else f"{chains} chains"
    cut = ", interrupted" if "interrupted" in notes else ""
    return f"Fit: {counted} of {draws} draws{cut}; sampler: {notes.get('sampler', 'your own')}"


def opening(record: Record) -> list[str]:
    """Return the paragraphs that every printout starts with: the skill, and then each doubt."""
    found = (f"Doubt: {doubt}" for doubt in doubts.all_of(record))
    return [kind_of(record.problem).skill_sentence(record), *found, *history.sentences(record)]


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
    if table.log_ml.count() > 1 and not any(
        isinstance(m.mixing, WeightedDraws) for m in ranked if not m.is_point
    ):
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


def as_paragraphs(paragraphs: Iterable[str]) -> str:
    """Wrap paragraphs for a terminal."""
    return "\n\n".join(fill(paragraph, 90) for paragraph in paragraphs)


def paragraphs_html(paragraphs: Iterable[str]) -> str:
    """Return paragraphs as HTML, with their text escaped."""
    return "".join(f"<p>{escape(paragraph)}</p>" for paragraph in paragraphs)


def glossary(names: Iterable[str]) -> str:
    """Say what the posterior's variables are, as far as they are the package's own."""
    known = [f"{name}, {_MEANINGS[name]}" for name in names if name in _MEANINGS]
    return f"Parameters: {'; '.join(known)}."


def as_text(title: str, facts: dict[str, str], regressors: dict[str, str]) -> str:
    """Lay the facts out in aligned lines."""
    lines = [*facts.items(), ("regressors", "" if regressors else "none")]
    lines += [(f"  {name}", text) for name, text in regressors.items()]
    width = max(len(name) for name, _ in lines)
    return "\n".join([title, *(f"  {name:{width}}  {text}".rstrip() for name, text in lines)])


def as_html(title: str, facts: dict[str, str], regressors: dict[str, str]) -> str:
    """Lay the facts out in a table."""
    lines = [*facts.items(), *((f"regressor {name}", text) for name, text in regressors.items())]
    cell = ' style="text-align: left"'
    rows = "".join(
        f"<tr><th{cell}>{escape(k)}</th><td{cell}>{escape(v)}</td></tr>" for k, v in lines
    )
    return notebook_html(f"<strong>{escape(title)}</strong><table>{rows}</table>")


def notebook_html(*parts: str) -> str:
    """Wrap HTML so that a notebook does not read dollar signs in it as mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def number(x: float) -> str:
    """Round a number for a table: three digits or so, and one decimal for log densities."""
    if 0.9 < x < 1.1:  # R-hat needs its third decimal
        return f"{x:.3f}"
    return f"{x:.3g}" if not 100 <= abs(x) < 1e6 else f"{x:.1f}" if x < 0 else f"{x:.0f}"


def table_html(table: pd.DataFrame) -> str:
    """Return a table as HTML, with its text escaped."""
    with pd.option_context("display.max_colwidth", None):
        return table.to_html(float_format=number, border=0, index_names=False, na_rep="–")
