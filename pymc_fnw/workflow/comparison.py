"""Rank fits by their evidence, or else by their leave-one-out log score.

Of a fit it needs the trace's pointwise log-likelihood, in which a row with no say has 0, and any
evidence. The paper's likelihood also depends on some choices, which its fits must share.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import logsumexp

from pymc_fnw.diagnostics.pareto import smoothed
from pymc_fnw.exceptions import DataError
from pymc_fnw.problem import ClassProblem, Problem
from pymc_fnw.results.checks.paired import units
from pymc_fnw.results.paper.summaries import with_draws
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.runtime.compat import NO_SAY, from_groups, groups_of, loo
from pymc_fnw.runtime.tasks import seeds
from pymc_fnw.workflow.fit import Fit
from pymc_fnw.workflow.model import Model


def compare(
    fits: Mapping[str, Any],
    *,
    method: str = "bridge",
    random_seed: Any = 0,
    progressbar: bool = True,
) -> pd.DataFrame:
    """Rank fits of the same data by their marginal likelihood, or else by their log score.

    An average of models has no evidence. Nor do fits compare by theirs if they give the rows
    different says, or if only some have `Model`'s leave-one-out likelihood. Then the ranking is by
    the leave-one-out log score.

    Parameters
    ----------
    fits : mapping
        From a name to a `Fit` or a `Selection`. All must have the same rows, response and groups,
        and the fits the same resolution. A point estimate is sampled first, which can take long.
    method, random_seed, progressbar
        As for `Fit.evidence`.

    Returns
    -------
    pandas.DataFrame
        A row a fit, the best first: ``log_ml`` and its ``se``; the ``log_bayes_factor`` and
        ``bayes_factor`` against the best; the ``probability`` under equal prior odds; ArviZ's
        ``elpd_loo``, ``loo_se`` and largest ``pareto_k``; and whether the evidence is ``reliable``.
        ``log_score`` is the elpd of an average row, and ``log_score_se`` is the standard error of
        its gap to the highest. Those and ArviZ's figures are over the same rows for all: the
        ``attrs["rows"]`` that have a say in every fit. ``attrs["ranked_by"]`` names the column.
    """
    if not (isinstance(fits, Mapping) and fits and all(hasattr(f, "idata") for f in fits.values())):
        raise DataError('compare takes a dict of fits, such as {"global": a, "localised": b}.')
    _check_comparable({k: _of(fit, "observed_data").values for k, fit in fits.items()}, _OF_ALL)
    problems = {name: problem for name, fit in fits.items() if (problem := _problem_of(fit))}
    papers = {
        k: p for k, p in problems.items() if isinstance(getattr(fits[k], "model", None), Model)
    }
    _check_comparable(problems, _OF_PROBLEMS)
    _check_comparable(papers, _OF_PAPERS)
    own_seeds, fits = dict(zip(fits, seeds(random_seed, len(fits)), strict=True)), dict(fits)
    for name in papers:
        if (best := fits[name].record.best).is_point:
            fits[name] = Fit(
                fits[name].model, with_draws(best, own_seeds[name], progressbar).groups
            )
    terms = {name: _of(fit, "log_likelihood") for name, fit in fits.items()}
    says = {name: np.abs(own.values).max(axis=(0, 1)) > NO_SAY for name, own in terms.items()}
    shared = np.all(list(says.values()), axis=0)
    if not shared.any():
        raise DataError("No row has a say in all of these fits. Compare them on held-out rows.")
    # What each evidence is a density of. It changes with the response's unit unless these agree.
    bases = {name: says[name] for name, fit in fits.items() if _has_evidence(fit)}
    bases |= {name: _powers(problem) for name, problem in papers.items()}
    alike = len(papers) in (0, len(bases)) and len(np.unique(list(bases.values()), axis=0)) == 1
    rows, scores = {}, []
    for name, fit in fits.items():
        log_ml, se, reliable = np.nan, np.nan, False
        if alike and name in bases:
            evidence = fit.evidence(method, random_seed=own_seeds[name], progressbar=progressbar)
            log_ml, se, reliable = evidence.log_ml, evidence.se, evidence.reliable
        own = terms[name][:, :, shared]
        trace = {"posterior": groups_of(fit.idata)["posterior"], "log_likelihood": own.to_dataset()}
        rows[name] = (log_ml, se, *loo(from_groups(trace)), reliable)
        scores.append([_left_out(row) for row in own.values.reshape(-1, own.shape[2]).T])
    columns = ["log_ml", "se", "elpd_loo", "loo_se", "pareto_k", "reliable"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    gaps = table.log_ml - table.log_ml.max()
    table.insert(2, "log_bayes_factor", gaps)
    table.insert(3, "bayes_factor", np.exp(gaps))
    table.insert(4, "probability", np.exp(gaps) / np.exp(gaps).sum(min_count=1))
    sets = next(map(units, problems.values()), np.arange(len(shared)))
    table["log_score"], table["log_score_se"] = _log_scores(np.array(scores), sets[shared])
    by = "log_ml" if table.log_ml.notna().all() else "log_score"
    table = table.sort_values(by, ascending=False).rename_axis("model")
    table.attrs = {"ranked_by": by, "rows": int(shared.sum())}
    return table


def _of(fit: Any, group: str) -> xr.DataArray:
    """Return the response's variable in a group of a fit's trace."""
    return next(iter(groups_of(fit.idata)[group].data_vars.values()))


def _has_evidence(fit: Any) -> bool:
    record = getattr(fit, "record", None)
    if isinstance(record, ProcessRecord) and (record.library or not record.family.is_generative):
        return False
    return hasattr(fit, "evidence")


def _problem_of(fit: Any) -> Problem | None:
    problem = getattr(getattr(fit, "record", None), "problem", None)
    return problem if isinstance(problem, Problem) else None


def _powers(problem: Problem) -> np.ndarray:
    """Return how many times the paper's likelihood counts each row."""
    counts = problem.likelihood.counts
    return counts * problem.rows.stated if isinstance(problem, ClassProblem) else counts


def _left_out(terms: np.ndarray) -> float:
    """Return a row's elpd from its draws, by Pareto smoothing. ArviZ refuses few draws."""
    return float(logsumexp(terms, b=smoothed(-terms)[0]))


def _log_scores(scores: np.ndarray, sets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the means of (fits, rows) scores, and the errors of their gaps to the highest."""
    means = scores.mean(axis=1)
    pulls = [np.bincount(sets, gap - gap.mean()) for gap in scores - scores[means.argmax()]]
    return means, np.linalg.norm(pulls, axis=1) / len(sets)


_OF_ALL = {"rows or response": np.array_equal}
_OF_PROBLEMS = {
    "rows or response": lambda a, b: type(a) is type(b) and np.array_equal(a.censored, b.censored),
    "groups": lambda a, b: np.array_equal(a.groups, b.groups),
}
_OF_PAPERS = {
    "block of rows left out (see time= and KernelError's block)": lambda a, b: a.block == b.block,
    "resolution": lambda a, b: np.isclose(a.resolution, b.resolution, atol=0),
}


def _check_comparable(parts: Mapping[str, Any], checks: Mapping[str, Any]) -> None:
    names = list(parts)
    for name in names[1:]:
        for what, agree in checks.items():
            if not agree(parts[name], parts[names[0]]):
                raise DataError(
                    f"{name!r} and {names[0]!r} differ in their {what}, so they are not "
                    "comparable. Fit both alike, or compare them by score on held-out rows."
                )
