"""Run a sampler, and give its trace the groups that PyMC cannot compute for a Potential."""

import inspect
import threading
from collections.abc import Callable, Sequence
from typing import Any

import pymc as pm

from pymc_fnw.exceptions import DataError, choose, unknown
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.posterior.remote import RemotePosterior
from pymc_fnw.runtime.arguments import between, generator, whole
from pymc_fnw.runtime.compat import Groups, pymc_messages
from pymc_fnw.runtime.threads import limited
from pymc_fnw.samplers import standard
from pymc_fnw.samplers.auto.chains import PLAIN_OPTIONS
from pymc_fnw.samplers.auto.sampling import sample_auto
from pymc_fnw.samplers.running.groups import completed
from pymc_fnw.samplers.running.run import Run

SAMPLERS: dict[str, Callable[[Run], Groups]] = {
    "auto": sample_auto,
    "adaptive": standard.sample_adaptive,
    "metropolis": standard.sample_metropolis,
    "slice": standard.sample_slice,
    "nuts": standard.sample_nuts,
    "smc": standard.sample_smc,
}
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
    executor: Any,
    options: dict[str, Any],
) -> Groups:
    """Check the settings, sample, and complete the trace."""
    problem, sample = posterior.problem, choose("sampler", sampler, SAMPLERS)
    check_settings(sampler, options, f"argument for sampler={sampler!r}:")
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
    if executor is not None and (sampler != "auto" or set(options) - PLAIN_OPTIONS):
        raise DataError(
            'executor= needs sampler="auto", and none of the options that belong to pm.sample. '
            "Leave those out, or the executor."
        )
    run = Run(
        posterior if executor is None else RemotePosterior(posterior, executor),
        draws,
        tune,
        chains,
        between("budget", budget),
        generator(random_seed),
        options,
    )
    with _SAMPLING, limited(options.get("cores")), pymc_messages(run.shows_progress):
        groups = sample(run)
        groups["posterior"].attrs["sampler"] = sampler
        return completed(groups, posterior, run.rng, run.shows_progress)


def check_settings(
    sampler: str, options: dict[str, Any], what: str, own: Sequence[str] = ()
) -> None:
    """Refuse the arguments that PyMC would ignore, or would refuse in words of its own."""
    choose("sampler", sampler, SAMPLERS)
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
        raise unknown(what, name, [*own, *known])
