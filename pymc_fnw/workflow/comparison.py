"""Rank fits by their evidence."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from pymc_fnw.exceptions import DataError
from pymc_fnw.results.summaries import with_draws
from pymc_fnw.runtime.compat import from_groups, loo
from pymc_fnw.runtime.tasks import seeds
from pymc_fnw.workflow.fit import Fit


def compare(
    fits: Mapping[str, Fit],
    *,
    method: str = "bridge",
    random_seed: Any = 0,
    progressbar: bool = True,
) -> pd.DataFrame:
    """Rank fits of the same data by their marginal likelihood.

    Parameters
    ----------
    fits : mapping
        From a name to a `Fit`. All must have the same rows, response, groups and resolution.
        A selection's point estimates are sampled first, which can take long.
    method, random_seed, progressbar
        As for `Fit.evidence`.

    Returns
    -------
    pandas.DataFrame
        A row a fit, the best first: ``log_ml`` and its ``se``; the ``log_bayes_factor`` and
        ``bayes_factor`` against the best; the ``probability`` under equal prior odds; ArviZ's
        ``elpd_loo``, ``loo_se`` and largest ``pareto_k``; and whether the evidence is ``reliable``.
    """
    if (
        not isinstance(fits, Mapping)
        or not fits
        or not all(isinstance(f, Fit) for f in fits.values())
    ):
        raise DataError('compare takes a dict of fits, such as {"global": a, "localised": b}.')
    _check_comparable(fits)
    rows = {}
    for (name, fit), seed in zip(fits.items(), seeds(random_seed, len(fits)), strict=True):
        if fit.record.best.is_point:
            fit = Fit(fit.model, from_groups(with_draws(fit.record.best, seed, progressbar).idata))
        evidence = fit.evidence(method, random_seed=seed, progressbar=progressbar)
        rows[name] = (evidence.log_ml, evidence.se, *loo(fit.idata), evidence.reliable)
    columns = ["log_ml", "se", "elpd_loo", "loo_se", "pareto_k", "reliable"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    gaps = table.log_ml - table.log_ml.max()
    table.insert(2, "log_bayes_factor", gaps)
    table.insert(3, "bayes_factor", np.exp(gaps))
    table.insert(4, "probability", softmax(gaps.to_numpy()))
    return table.sort_values("log_ml", ascending=False).rename_axis("model")


def _check_comparable(fits: Mapping[str, Fit]) -> None:
    (first, reference), *others = ((name, fit.record.problem) for name, fit in fits.items())
    for name, problem in others:
        checks = {
            "rows or response": np.array_equal(problem.y, reference.y),
            "groups": np.array_equal(problem.groups, reference.groups),
            "block of rows left out (see time= and KernelError's block)": problem.block
            == reference.block,
            "resolution": np.isclose(problem.resolution, reference.resolution, atol=0),
        }
        for what, same in checks.items():
            if not same:
                raise DataError(
                    f"{name!r} and {first!r} differ in their {what}, so their evidence is not "
                    "comparable. Fit both alike, or compare them by score on held-out rows."
                )
