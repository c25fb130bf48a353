"""Rank fits by their evidence, and selections beside them by their leave-one-out log score."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.exceptions import DataError
from pymc_fnw.results.checks.paired import units
from pymc_fnw.results.kinds import kind_of
from pymc_fnw.results.summaries import with_draws
from pymc_fnw.runtime.compat import loo
from pymc_fnw.runtime.tasks import seeds
from pymc_fnw.workflow.fit import Fit
from pymc_fnw.workflow.selection import Selection


def compare(
    fits: Mapping[str, Fit | Selection],
    *,
    method: str = "bridge",
    random_seed: Any = 0,
    progressbar: bool = True,
) -> pd.DataFrame:
    """Rank fits of the same data by their marginal likelihood, or else by their log score.

    An average of models has no evidence, and nor do fits that give the rows different weights
    compare by theirs. Then the ranking is by the leave-one-out log score.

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
        ``log_score`` is the mean over the rows whose errors all of them know, and ``log_score_se``
        is the standard error of its gap to the highest. ``attrs["ranked_by"]`` names the column.
    """
    kinds = isinstance(fits, Mapping) and all(isinstance(f, Fit | Selection) for f in fits.values())
    if not kinds or not fits:
        raise DataError('compare takes a dict of fits, such as {"global": a, "localised": b}.')
    single = {name: fit for name, fit in fits.items() if isinstance(fit, Fit)}
    _check_comparable(fits, ["rows or response", "groups"])
    _check_comparable(single, list(_CHECKS))
    rows, fits, evident = {}, dict(fits), _weigh_alike(single)
    for (name, fit), seed in zip(fits.items(), seeds(random_seed, len(fits)), strict=True):
        log_ml, se, reliable = np.nan, np.nan, False
        if isinstance(fit, Fit) and fit.record.best.is_point:
            fit = fits[name] = Fit(fit.model, with_draws(fit.record.best, seed, progressbar).groups)
        if isinstance(fit, Fit) and evident:
            evidence = fit.evidence(method, random_seed=seed, progressbar=progressbar)
            log_ml, se, reliable = evidence.log_ml, evidence.se, evidence.reliable
        rows[name] = (log_ml, se, *loo(fit.idata), reliable)
    columns = ["log_ml", "se", "elpd_loo", "loo_se", "pareto_k", "reliable"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    gaps = table.log_ml - table.log_ml.max()
    table.insert(2, "log_bayes_factor", gaps)
    table.insert(3, "bayes_factor", np.exp(gaps))
    table.insert(4, "probability", np.exp(gaps) / np.exp(gaps).sum(min_count=1))
    table["log_score"], table["log_score_se"] = _log_scores(fits)
    by = "log_ml" if table.log_ml.notna().all() else "log_score"
    table = table.sort_values(by, ascending=False).rename_axis("model")
    table.attrs["ranked_by"] = by
    return table


def _log_scores(fits: Mapping[str, Fit | Selection]) -> tuple[np.ndarray, np.ndarray]:
    """Return each fit's mean log score on the rows that all can score, and its gap's error."""
    parts = [
        kind_of(f.record.problem).row_scores(f.record, None, 0.95).log_score for f in fits.values()
    ]
    scores = pd.concat(parts, axis=1, join="inner")
    means, values = scores.mean().to_numpy(), scores.to_numpy().T
    sets = units(next(iter(fits.values())).record.problem)[scores.index]
    gaps = values - values[means.argmax()]
    pulls = np.array([np.bincount(sets, gap - gap.mean()) for gap in gaps])
    return means, np.linalg.norm(pulls, axis=1) / len(scores)


def _weigh_alike(fits: Mapping[str, Fit]) -> bool:
    """Tell whether the fits' likelihoods are densities of the same numbers."""
    counts = [fit.record.problem.likelihood.counts for fit in fits.values()]
    return all(np.array_equal(own, counts[0]) for own in counts)


_CHECKS = {
    "rows or response": lambda a, b: (
        type(a) is type(b) and np.array_equal(a.y, b.y) and np.array_equal(a.censored, b.censored)
    ),
    "groups": lambda a, b: np.array_equal(a.groups, b.groups),
    "block of rows left out (see time= and KernelError's block)": lambda a, b: a.block == b.block,
    "resolution": lambda a, b: np.isclose(a.resolution, b.resolution, atol=0),
}


def _check_comparable(fits: Mapping[str, Fit | Selection], checks: list[str]) -> None:
    problems = [(name, fit.record.problem) for name, fit in fits.items()]
    for name, problem in problems[1:]:
        for what in checks:
            if not _CHECKS[what](problem, problems[0][1]):
                raise DataError(
                    f"{name!r} and {problems[0][0]!r} differ in their {what}, so they are not "
                    "comparable. Fit both alike, or compare them by score on held-out rows."
                )
