"""The groups of a trace that PyMC cannot compute for a Potential."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.posterior.density import Posterior
from pymc_fnw.problem import Problem
from pymc_fnw.runtime.compat import Groups, untied
from pymc_fnw.runtime.progress import progress
from pymc_fnw.runtime.threads import threaded

# Among the statistics: the likelihood that was sampled, if the trace's terms do not add up to it.
TOTAL = "log_likelihood_total"
_PRIOR_DRAWS = 1000
_BLOCK_NUMBERS = 2**20
# The terms and residuals travel with each draw, so the trace's groups cost no second evaluation.
TERMS = "likelihood_terms"


class Terms:
    """One draw's terms and residuals, boxed so that PyMC stores them as a single statistic."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values


def completed(
    groups: Groups, posterior: Posterior, rng: np.random.Generator, show: bool = True
) -> Groups:
    """Add the pointwise log-likelihood, the predictive draws, the data, and the prior's groups."""
    draws_of, space = groups["posterior"], posterior.space
    theta = space.gather(draws_of)
    boxes = groups["sample_stats"].get(TERMS) if "sample_stats" in groups else None
    for name in {"sample_stats", "warmup_sample_stats"} & set(groups):
        groups[name] = groups[name].drop_vars(TERMS, errors="ignore")
    parts = space.split(posterior.prior.stated_logpdfs(theta)).items()
    log_prior = {name: (("chain", "draw", *space.dims[name]), part) for name, part in parts}
    known = None if boxes is None else boxes.values.ravel()
    rows, total = row_groups(posterior, draws_of, theta, rng, show, known)
    if posterior.problem.weights:
        rows["sample_stats"] = with_total(groups, total)
    return (
        groups
        | rows
        | {
            "log_prior": xr.Dataset(log_prior, draws_of.coords),
            "prior": named(posterior, prior_draws(posterior, _PRIOR_DRAWS, rng)),
        }
    )


def total_of(groups: Groups) -> np.ndarray:
    """Return the (chain, draw) log-likelihood that was sampled."""
    if TOTAL in groups.get("sample_stats", ()):
        return groups["sample_stats"][TOTAL].values
    return next(iter(groups["log_likelihood"].data_vars.values())).values.sum(axis=2)


def with_total(groups: Groups, total: np.ndarray) -> xr.Dataset:
    """Return a trace's statistics, with its (chain, draw) log-likelihood among them."""
    coords = {dim: groups["posterior"][dim] for dim in ("chain", "draw")}
    stats = groups.get("sample_stats", xr.Dataset())
    # PyMC's own SMC has statistics by stage, and calls the stages draws.
    if stats.sizes.get("draw", total.shape[1]) != total.shape[1]:
        stats = stats.rename(chain="smc_chain", draw="stage")
    return stats.assign({TOTAL: xr.DataArray(total, coords, list(coords))})


def row_groups(
    posterior: Posterior,
    draws_of: xr.Dataset,
    theta: np.ndarray,
    rng: np.random.Generator,
    show: bool,
    boxes: np.ndarray | None = None,
    offsets: np.ndarray | None = None,
) -> tuple[Groups, np.ndarray]:
    """Return the groups by row, and each draw's likelihood. Boxes are emptied as they are read."""
    problem, flat = posterior.problem, theta.reshape(-1, theta.shape[2])
    terms, predicted = np.empty((2, len(flat), len(problem.y)))
    total = np.empty(len(flat))
    with threaded(), progress("Computing the log-likelihood", show) as update:
        for run, block in _stages(posterior, flat, boxes, offsets):
            fresh = problem.likelihood.replicated(flat[run], block[:, 1:], problem.groups, rng)
            terms[run] = problem.log_probabilities(flat[run], block[:, 1:], block[:, 0])
            predicted[run], total[run] = problem.transform.back(fresh), block[:, 0].sum(axis=1)
            update(run.stop / len(flat))
    return by_row(problem, draws_of, terms, predicted), total.reshape(theta.shape[:2])


def by_row(
    problem: Problem, draws_of: xr.Dataset, terms: np.ndarray, predicted: np.ndarray
) -> Groups:
    """Label the (draws, rows) log-likelihood and predictive draws."""
    name = variable_name(problem.response)
    rows, dims = {"obs": row_labels(problem.table.labels)}, ("chain", "draw", "obs")
    coords = {"chain": draws_of["chain"], "draw": draws_of["draw"], **rows}
    shape = draws_of.sizes["chain"], draws_of.sizes["draw"], -1
    terms = terms if problem.measured.all() and terms.all() else untied(terms)
    return {
        "log_likelihood": xr.Dataset({name: (dims, terms.reshape(shape))}, coords),
        "posterior_predictive": xr.Dataset({name: (dims, predicted.reshape(shape))}, coords),
        "observed_data": xr.Dataset({name: ("obs", problem.y)}, rows),
    }


def prior_groups(posterior: Posterior, count: int, rng: np.random.Generator) -> Groups:
    """Return draws from the priors, with the leave-one-out predictions that they give."""
    theta, y = prior_draws(posterior, count, rng), posterior.likelihood.y
    prior = named(posterior, theta)
    with threaded():
        regressed, terms = posterior.both_stages(theta[0])
    boxes = np.array([Terms(each) for each in np.concatenate([terms[:, None], regressed], axis=1)])
    rows = row_groups(posterior, prior, theta, rng, False, boxes)[0]
    squares = np.mean(regressed[None, :, : posterior.likelihood.columns] ** 2, axis=(2, 3))
    r2 = 1 - squares / y.var(axis=-1).mean()
    return {
        "prior": prior.assign(loo_r2=(("chain", "draw"), r2)),
        "prior_predictive": rows["posterior_predictive"],
        "observed_data": rows["observed_data"],
    }


def prior_draws(posterior: Posterior, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw the parameters from their priors, as one chain."""
    return posterior.prior.quantile(rng.random((1, count, len(posterior.space))))


def named(posterior: Posterior, theta: np.ndarray) -> xr.Dataset:
    """Return (chain, draw, parameter) values as a trace's group, with what is derived from them."""
    space, dims = posterior.space, ("chain", "draw")
    values = space.split(theta)
    variables = {name: ((*dims, *space.dims[name]), value.copy()) for name, value in values.items()}
    for name, (dim, value) in posterior.likelihood.error.derived(values).items():
        variables[name] = (*dims, dim), value
    coords = {dim: np.arange(size) for dim, size in zip(dims, theta.shape, strict=False)}
    notes = {"created_at": datetime.now(UTC).isoformat(), "inference_library": "pymc_fnw"}
    return xr.Dataset(variables, coords | space.coords, notes)


def variable_name(response: str) -> str:
    """Return the response's name in a trace. A slash would name a netCDF group."""
    return "y" if response in ("obs", "chain", "draw") else response.replace("/", "_")


def row_labels(labels: pd.Index) -> np.ndarray:
    """Return row labels that netCDF can hold: numbers, plain dates, or else text."""
    values = labels.to_numpy()
    return values if values.dtype.kind in "iufM" else np.array(list(map(str, values)), object)


def _stages(
    posterior: Posterior, theta: np.ndarray, boxes: Any, offsets: np.ndarray | None
) -> Iterator[tuple[slice, np.ndarray]]:
    """Yield runs of draws with their terms and first stages: as carried along, or evaluated."""
    likelihood, step = (
        posterior.likelihood,
        int(np.clip(_BLOCK_NUMBERS // len(posterior.problem.y), 16, 256)),
    )
    for lo in range(0, len(theta), step):
        run = slice(lo, min(lo + step, len(theta)))
        if boxes is not None:
            block = np.array([box.values for box in boxes[run]])
            for box in boxes[run]:
                box.values = None
        elif offsets is not None:
            regressed = likelihood.regress(theta[run], offsets[run])
            block = np.concatenate(
                [likelihood.terms(theta[run], regressed)[:, None], regressed], axis=1
            )
        else:
            distinct, places = np.unique(theta[run], axis=0, return_inverse=True)
            regressed, terms = posterior.both_stages(distinct)
            block = np.concatenate([terms[:, None], regressed], axis=1)[places.ravel()]
        yield run, block
