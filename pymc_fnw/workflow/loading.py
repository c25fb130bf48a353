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
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.priors.joint import Priors, checked_priors
from pymc_fnw.problem import Choices, Classes, ClassProblem, Problem
from pymc_fnw.problem.transforms import as_transform
from pymc_fnw.process.density import Process
from pymc_fnw.process.problem import ProcessChoices, ProcessProblem
from pymc_fnw.regressors import Regressor, as_list
from pymc_fnw.regressors.semimetrics import SemiMetric
from pymc_fnw.results.storage import process as stored
from pymc_fnw.results.storage import read
from pymc_fnw.results.storage.choices import WRAPPERS, decode, is_own
from pymc_fnw.results.storage.file import Contents
from pymc_fnw.results.storage.slimming import has_total
from pymc_fnw.runtime.arguments import listed
from pymc_fnw.runtime.threads import limited, threaded
from pymc_fnw.workflow.fit import Fit
from pymc_fnw.workflow.gaussian_process import fit_of
from pymc_fnw.workflow.model import model_of
from pymc_fnw.workflow.selection import Selection, Selections
from pymc_fnw.workflow.sensitivity import Sensitivity, restored

_CHECKING_TIME = 5e5  # microseconds


def load(
    path: str | PathLike[str],
    *,
    priors: Priors | Mapping[str, Priors] | None = None,
    semimetrics: Mapping[str, SemiMetric] | None = None,
    regressors: Sequence[Regressor] = (),
    estimator: Estimator | None = None,
    error: KernelError | None = None,
) -> Fit | Selection | Selections | Sensitivity:
    """Open what the `save` of a `Fit`, a `Selection`, `Selections` or a `Sensitivity` wrote.

    A file holds no code. If the model had parts of your own, pass them again. The file's
    checksum is verified, and its log-priors and some of its log-likelihoods are recomputed.

    Parameters
    ----------
    path : path-like
    priors : Priors, optional
        Needed if they held a PyMC distribution. For a `Sensitivity`, a dict of them by name.
    semimetrics : mapping, optional
        From a curve's name to your own semi-metric, or to the list of them.
    regressors, estimator, error : optional
        Any of those that had a PyMC distribution as their own prior, or a class of yours.

    Returns
    -------
    Fit, Selection, Selections or Sensitivity
    """
    if not isinstance(semimetrics, Mapping | None):
        raise DataError("semimetrics must be a dict, from a curve's name to its semi-metric.")
    regressors = [r for r in as_list(regressors) if isinstance(r, Regressor)]
    given: dict[str, Any] = {"priors": priors, "estimator": estimator, "error": error}
    try:
        contents = read(path)
        if isinstance(contents, Contents):
            return _rebuilt(contents, path, given, regressors, semimetrics or {})
        each = (_rebuilt(own, path, given, regressors, semimetrics or {}) for own in contents)
        return Selections({own.record.problem.response: own for own in each})
    except DataError:
        raise
    except (KeyError, TypeError, ValueError, IndexError) as cause:
        raise DataError(f"{path} is damaged ({cause!r}). Copy or save it again.") from None


def _rebuilt(
    contents: Contents,
    path: str | PathLike[str],
    given: dict[str, Any],
    regressors: Sequence[Regressor],
    semimetrics: Mapping[str, SemiMetric],
) -> Any:
    table, manifest, traces, has_checksum = contents
    if "process" in manifest["fits"][0]:
        return _processes(contents, path, given, regressors, semimetrics)
    shared = {
        name: manifest[name]
        for name in (
            "response",
            "groups",
            "time",
            "resolution",
            "robust",
            "censored",
            "sample_weight",
        )
    }
    fits = {}
    for entry, groups in zip(manifest["fits"], traces, strict=True):
        own_parts = given.copy()
        if isinstance(given["priors"], Mapping):
            own_parts["priors"] = given["priors"].get(entry["name"])
        parts = {
            name: decode(entry[name], f"{name}=...")
            if own is None or not is_own(entry[name])
            else own
            for name, own in own_parts.items()
        }
        parts["error"] = replace(parts["error"], guards=entry["error"].get("guards", True))
        # The default prior of b has its own kind of scale, which other priors must not inherit.
        if not parts["priors"].is_unstated(parts["priors"].error):
            parts["priors"] = replace(parts["priors"], error_scale=entry["error_scale"])
        chosen = _regressors(entry["regressors"], regressors, semimetrics)
        own_priors = checked_priors(parts.pop("priors"))
        with silenced(DataWarning):
            kind = ClassProblem if manifest["classes"] else Problem
            problem = kind(table, Choices(regressors=chosen, **shared, **parts))
        transform = as_transform(manifest["transform"])
        problem = problem.restored(transform, entry["row_weights"], entry["idle"])
        model = model_of(Posterior(problem, own_priors, scale=entry["error_scale"]))
        fits[entry["name"]] = _checked(Fit(model, groups), path, has_checksum)
    if manifest["sensitivity"] is not None:
        return restored(manifest["sensitivity"], fits)
    made: Fit | Selection = next(iter(fits.values()))
    if manifest["ranking"] is not None:
        weights = {entry["name"]: entry["weight"] for entry in manifest["fits"]}
        made = Selection(pd.DataFrame(**manifest["ranking"]).rename_axis("model"), fits, weights)
    made.record = replace(made.record, pool=manifest["pool"], history=tuple(manifest["history"]))
    return made


def _processes(
    contents: Contents,
    path: str | PathLike[str],
    given: dict[str, Any],
    regressors: Sequence[Regressor],
    semimetrics: Mapping[str, SemiMetric],
) -> Any:
    manifest, records = contents.manifest, {}
    for entry, groups in zip(manifest["fits"], contents.traces, strict=True):
        saved, own = entry["process"], dict(given)
        if isinstance(given["priors"], Mapping):
            own["priors"] = given["priors"].get(entry["name"])
        options = {
            name: own[name] if is_own(x) and own.get(name) else decode(x, f"{name}=...")
            for name, x in (saved["options"] | {"priors": saved["priors"]}).items()
        }
        response = Classes(manifest["response"]) if saved["classes"] else manifest["response"]
        chosen, priors = (
            _regressors(saved["regressors"], regressors, semimetrics),
            options.pop("priors"),
        )
        with silenced(DataWarning), limited(None):
            problem = ProcessProblem(contents.table, ProcessChoices(response, chosen, **options))
            problem.given_rows = saved["given_rows"]
            record = stored.restored(
                Process(problem, checked_priors(priors)), groups[stored.STATE], saved["notes"]
            )
            if not record.has_likelihood(saved["log_likelihood"]):
                raise _differs("likelihood", path)
        records[entry["name"]] = replace(record, history=tuple(manifest["history"]))
    fits = {name: fit_of(record) for name, record in records.items()}
    if manifest["sensitivity"] is not None:
        return restored(manifest["sensitivity"], fits)
    if manifest["ranking"] is None:
        return fits["fit"]
    table = pd.DataFrame(**manifest["ranking"]).rename_axis("model")
    return Selection(table, {table.index[0]: fits["fit"]}, {table.index[0]: 1.0})


def _differs(what: str, path: str | PathLike[str]) -> DataError:
    return DataError(
        f"The {what} rebuilt from {path} differs from the saved one. Pass the same priors and "
        "semi-metrics that the fit was made with. Failing that, the file is damaged."
    )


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
            entry = entry | {"semimetric": _with_own(entry["semimetric"], name, semimetrics)}
        regressors.append(decode(entry, "regressors=[...]"))
    return regressors


def _with_own(saved: dict[str, Any], name: str, given: Mapping[str, SemiMetric]) -> Any:
    """Put the user's semi-metric in its place, inside whatever has been learnt around it."""
    if saved.get("class") == "list":
        own = [key for key, each in saved.items() if is_own(each)]
        again = listed(given.get(name, ()))
        if len(again) == len(saved) - 1 or len(again) == len(own):  # the whole list, or those
            keys = own if len(again) == len(own) else list(saved)[1:]
            saved = saved | dict(zip(keys, again, strict=True))
        return decode(saved, f"semimetrics={{{name!r}: ...}}")
    if saved.get("class") in WRAPPERS:
        return saved | {"semimetric": _with_own(saved["semimetric"], name, given)}
    return given.get(name) or decode(saved, f"semimetrics={{{name!r}: ...}}")


def _checked(fit: Fit, path: str | PathLike[str], has_checksum: bool) -> Fit:
    """Recompute all log-priors, and some likelihoods: many if no checksum vouches for the draws."""
    fitted, posterior = fit.record.best, fit.model.density
    theta, groups = fitted.pooled, fitted.groups or {}
    count = 3 if has_checksum else max(3, int(_CHECKING_TIME / posterior.cost))
    some = np.unique(np.linspace(0, len(theta) - 1, count).astype(int))
    with threaded(), np.errstate(all="ignore"):
        if "log_likelihood" in groups or has_total(groups):
            now = posterior.both_stages(theta[some])[1]
            if has_total(groups):
                now, then = now.sum(axis=1), fitted.total.ravel()
            else:
                then = groups["log_likelihood"].to_dataarray().values[0].reshape(len(theta), -1)
            checks = {
                "likelihood": (now, then[some], 1e-4),
                "prior": (
                    posterior.prior.stated_logpdfs(fitted.theta),
                    posterior.space.gather(groups["log_prior"]),
                    1e-6,
                ),
            }
        else:  # a selection's lighter member keeps only their sum
            now = posterior.log_density(posterior.prior.axes.unconstrain(theta[some]))
            checks = {"posterior": (now, groups["sample_stats"]["lp"].values.ravel()[some], 1e-3)}
    for what, (now, then, tolerance) in checks.items():
        if not np.allclose(now, then, rtol=tolerance, atol=tolerance):
            raise _differs(what, path)
    return fit
