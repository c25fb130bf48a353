"""Open a saved fit or selection."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.exceptions import DataError, DataWarning, silenced, unknown
from pymc_fnw.likelihood.errors import KernelError
from pymc_fnw.likelihood.estimators import Estimator
from pymc_fnw.priors.joint import Priors
from pymc_fnw.regressors import Regressor, as_list
from pymc_fnw.regressors.semimetrics import SemiMetric
from pymc_fnw.results.storage import read
from pymc_fnw.results.storage.choices import decode, is_own
from pymc_fnw.runtime.compat import from_groups
from pymc_fnw.workflow.fit import Fit
from pymc_fnw.workflow.model import Model
from pymc_fnw.workflow.selection import Selection


def load(
    path: str | PathLike[str],
    *,
    priors: Priors | None = None,
    semimetrics: Mapping[str, SemiMetric] | None = None,
    regressors: Sequence[Regressor] = (),
    estimator: Estimator | None = None,
    error: KernelError | None = None,
) -> Fit | Selection:
    """Open what `Fit.save` or `Selection.save` wrote.

    A file holds no code. If the model had parts of your own, pass them again. The saved
    log-likelihood and log-prior are recomputed at a few draws, to check that they are the same.

    Parameters
    ----------
    path : path-like
    priors : Priors, optional
        Needed if they held a PyMC distribution.
    semimetrics : mapping, optional
        From a curve's name to your own semi-metric.
    regressors, estimator, error : optional
        Any of those that had a PyMC distribution as their own prior, or a class of yours.

    Returns
    -------
    Fit or Selection
    """
    if not isinstance(semimetrics, Mapping | None):
        raise DataError("semimetrics must be a dict, from a curve's name to its semi-metric.")
    regressors = [r for r in as_list(regressors) if isinstance(r, Regressor)]
    given: dict[str, Any] = {"priors": priors, "estimator": estimator, "error": error}
    try:
        table, manifest, traces = read(path)
        shared = {name: manifest[name] for name in ("response", "groups", "time", "resolution")}
        fits = {}
        for entry, groups in zip(manifest["fits"], traces, strict=True):
            parts = {
                name: decode(entry[name], f"{name}=...")
                if own is None or not is_own(entry[name])
                else own
                for name, own in given.items()
            }
            parts["priors"] = replace(parts["priors"], error_scale=entry["error_scale"])
            chosen = _regressors(entry["regressors"], regressors, semimetrics or {})
            with silenced(DataWarning):
                model = Model(table, regressors=chosen, **shared, **parts)
            fits[entry["name"]] = _checked(Fit(model, from_groups(groups)), path)
    except DataError:
        raise
    except (KeyError, TypeError, ValueError, IndexError) as cause:
        raise DataError(f"{path} is damaged ({cause!r}). Copy or save it again.") from None
    if manifest["ranking"] is None:
        return next(iter(fits.values()))
    weights = {entry["name"]: entry["weight"] for entry in manifest["fits"]}
    return Selection(pd.DataFrame(**manifest["ranking"]).rename_axis("model"), fits, weights)


def _regressors(
    saved: list[dict[str, Any]], given: Sequence[Regressor], semimetrics: Mapping[str, SemiMetric]
) -> list[Regressor]:
    names, by_name = [entry["name"] for entry in saved], {r.name: r for r in given}
    for name in (by_name.keys() | semimetrics.keys()) - set(names):
        raise unknown("regressor", name, names)
    regressors = []
    for name, entry in zip(names, saved, strict=True):
        if name in by_name and is_own(entry):
            regressors.append(by_name[name])
            continue
        if is_own(entry.get("semimetric")):
            own = semimetrics.get(name) or decode(
                entry["semimetric"], f"semimetrics={{{name!r}: ...}}"
            )
            entry = entry | {"semimetric": own}
        regressors.append(decode(entry, "regressors=[...]"))
    return regressors


def _checked(fit: Fit, path: str | PathLike[str]) -> Fit:
    fitted = fit.record.best
    some = slice(None, None, -(-fitted.theta.shape[1] // 3))
    theta, posterior = fitted.theta[0, some], fitted.posterior
    stated = posterior.prior.stated_logpdfs(theta)
    checks = {
        "likelihood": (posterior.likelihood.terms(theta), fitted.terms[0, some]),
        "prior": (stated, posterior.space.gather(fit.idata["log_prior"])[0, some]),
    }
    for what, (now, then) in checks.items():
        if not np.allclose(now, then, rtol=1e-4, atol=1e-4):
            raise DataError(
                f"The {what} rebuilt from {path} differs from the saved one. Pass the same priors "
                "and semi-metrics that the fit was made with. Failing that, the file is damaged."
            )
    return fit
