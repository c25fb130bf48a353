"""Run a sampler, and give its trace the groups that PyMC cannot compute for a Potential."""

import inspect
import threading
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from pymc_fnw.exceptions import DataError, choose, unknown
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.runtime.arguments import between, generator, whole
from pymc_fnw.runtime.compat import pymc_messages
from pymc_fnw.runtime.progress import progress
from pymc_fnw.runtime.threads import limited, threaded
from pymc_fnw.samplers import SAMPLERS, Groups, Run
from pymc_fnw.samplers.steps import TERMS

MOST_TERMS = 250_000_000
_NUTS_ONLY = ("init", "n_init", "jitter_max_retries", "nuts_sampler", "nuts_sampler_kwargs")
_SMC_OPTIONS = ("threshold", "correlation_threshold", "initvals")
# Sampling changes settings of PyTensor and of logging, which all threads share.
_SAMPLING = threading.RLock()


def sample_trace(
    posterior: Posterior,
    sampler: str,
    draws: int | None,
    tune: int | None,
    chains: int,
    random_seed: Any,
    budget: float,
    options: dict[str, Any],
) -> Groups:
    """Check the settings, sample, and complete the trace."""
    problem, sample = posterior.problem, choose("sampler", sampler, SAMPLERS)
    _check_names(sampler, options)
    if options.get("cores") is None:
        options.pop("cores", None)
    whole("cores", options.get("cores", 1), 1)
    draws = None if draws is None else whole("draws", draws, 1)
    tune = None if tune is None else whole("tune", tune)
    if whole("chains", chains, 1) * (draws or 1000) * len(problem.y) > MOST_TERMS:
        raise DataError(
            f"chains × draws × rows passes the limit of {MOST_TERMS:,}, at which the pointwise "
            "log-likelihood fills 2 GB. Ask for fewer draws."
        )
    run = Run(
        posterior, draws, tune, chains, between("budget", budget), generator(random_seed), options
    )
    with _SAMPLING, limited(options.get("cores")), pymc_messages(run.shows_progress):
        groups = sample(run)
        terms = _terms(groups, posterior, run.shows_progress)
    draws_of = groups["posterior"]
    draws_of.attrs["sampler"] = sampler
    rows, coords = {"obs": row_labels(problem.table.labels)}, draws_of.coords
    name = "y" if problem.response in ("obs", "chain", "draw") else problem.response
    name = name.replace("/", "_")  # a slash would name a netCDF group
    groups["log_likelihood"] = xr.Dataset(
        {name: (("chain", "draw", "obs"), terms)},
        {"chain": coords["chain"], "draw": coords["draw"], **rows},
    )
    groups["observed_data"] = xr.Dataset({name: ("obs", problem.y)}, rows)
    theta, space = posterior.space.gather(draws_of), posterior.space
    parts = space.split(posterior.prior.stated_logpdfs(theta)).items()
    groups["log_prior"] = xr.Dataset(
        {name: (("chain", "draw", *space.dims[name]), part) for name, part in parts}, coords
    )
    return groups


def _check_names(sampler: str, options: dict[str, Any]) -> None:
    """Refuse the arguments that PyMC would ignore, or would refuse in words of its own."""
    for name in {"step", "model", "return_inferencedata", "var_names"} & set(options):
        raise DataError(
            f"fit sets {name}= itself. For your own, call pm.sample on model.pymc_model."
        )
    if sampler == "nuts":  # PyMC sorts out its own options and those of NUTS
        return
    if sampler == "smc":
        known = [*inspect.signature(pm.sample_smc).parameters, *_SMC_OPTIONS]
    else:
        known = [name for name in inspect.signature(pm.sample).parameters if name not in _NUTS_ONLY]
    known = [name for name in known if name not in ("kwargs", "kernel_kwargs")]
    for name in set(options) - set(known):
        raise unknown(f"argument for sampler={sampler!r}:", name, known)


def row_labels(labels: pd.Index) -> np.ndarray:
    """Return row labels that netCDF can hold: numbers, plain dates, or else text."""
    values = labels.to_numpy()
    return values if values.dtype.kind in "iufM" else np.array(list(map(str, values)), object)


def _terms(groups: Groups, posterior: Posterior, show: bool) -> np.ndarray:
    """Take the terms that our own steps carried along, or evaluate each distinct draw once."""
    theta = posterior.space.gather(groups["posterior"])
    boxes = groups["sample_stats"].get(TERMS)
    for name in {"sample_stats", "warmup_sample_stats"} & set(groups):
        groups[name] = groups[name].drop_vars(TERMS, errors="ignore")
    if boxes is not None:
        return np.array([box.values for box in boxes.values.ravel()]).reshape(*theta.shape[:2], -1)
    distinct, places = np.unique(theta.reshape(-1, theta.shape[2]), axis=0, return_inverse=True)
    terms = np.empty((len(distinct), posterior.likelihood.design.size))
    with threaded(), progress("Computing the log-likelihood", show) as update:
        for lo in range(0, len(terms), 256):
            terms[lo : lo + 256] = posterior.residuals_and_terms(distinct[lo : lo + 256])[1]
            update(lo / len(terms))
    return terms[places.reshape(theta.shape[:2])]
