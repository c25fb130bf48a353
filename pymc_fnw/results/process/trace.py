"""A Gaussian process's draws as the groups of an ArviZ trace."""

from datetime import UTC, datetime
from typing import Any

import numpy as np
import xarray as xr

from pymc_fnw.priors.distributions import LogNormal, Normal
from pymc_fnw.process.conditioning import Agreeing, normal_draws
from pymc_fnw.process.covariance import SLOPE, Gram
from pymc_fnw.process.density import Process
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.record import remembered
from pymc_fnw.runtime.compat import Groups, untied
from pymc_fnw.runtime.progress import progress
from pymc_fnw.runtime.threads import limited
from pymc_fnw.samplers.process.running import log_terms
from pymc_fnw.samplers.running.groups import row_labels, variable_name

_BY_DRAW = "chain", "draw"
_STATS = "lp", "marginal_log_likelihood", "acceptance_rate", "step_size"
_PRIOR_DRAWS = 1000


@remembered
def posterior_of(record: ProcessRecord) -> xr.Dataset:
    """Return the posterior group."""
    found = named(record.process, record.draws.u, record.draws.effects)
    return found.assign_attrs(record.notes, chain_weights=record.weights)


@remembered
def trace_of(record: ProcessRecord) -> Groups:
    """Return all groups. Those by row are of the rows that the chains saw."""
    process, draws, rng = record.process, record.draws, np.random.default_rng(0)
    posterior, u, cavities = posterior_of(record), draws.flat("u"), draws.flat("left_out")
    f = cavities[:, 0] + np.sqrt(cavities[:, 1]) * rng.standard_normal(cavities[:, 0].shape)
    with limited(None), progress("Computing the log-likelihood"):
        terms = untied(log_terms(process, u, cavities))
        # Of sound responses, as predictions are. A wrong one could lie anywhere, and spoil a plot.
        drawn = process.family.draw(process.values(u), process.rows, f, rng)
    stats = {name: (_BY_DRAW, draws.stats[..., k]) for k, name in enumerate(_STATS)}
    by_draw = {dim: posterior[dim] for dim in _BY_DRAW}
    return {
        "posterior": posterior,
        "sample_stats": xr.Dataset(stats, by_draw),
        "log_likelihood": _by_row(process, terms, by_draw),
        "posterior_predictive": _by_row(process, drawn, by_draw),
        "observed_data": _by_row(process, process.rows.y, {}),
        "log_prior": log_prior_of(record),
        "prior": _prior(process, _PRIOR_DRAWS, rng)[0],
    }


def log_prior_of(record: ProcessRecord) -> xr.Dataset:
    """Return each parameter's log prior, on the scale where it is stated.

    A log-normal one is that of the log, so that a power changes its width and not its median.
    """
    process, space, posterior = record.process, record.process.space, posterior_of(record)
    theta = process.whitening.values(record.draws.u) * process.whitening.scales
    each = [
        Normal(1).logpdf(record.draws.u[..., k]) - np.log(m.distribution.sigma)
        if isinstance(m.distribution, LogNormal)
        else m.stated_logpdf(theta[..., k])
        for k, m in enumerate(process.whitening.marginals)
    ]
    parts = space.split(np.stack(each, axis=-1)).items()
    found = {name: ((*_BY_DRAW, *space.dims[name]), part) for name, part in parts}
    if (free := ~process.covariance.stated).any():
        slopes = record.draws.effects[..., : len(free)] / SLOPE
        logs = -(slopes**2 / 2 + np.log(SLOPE * np.sqrt(2 * np.pi))).sum(axis=2) * free
        found[process.family.effect_name] = (*_BY_DRAW, "linear"), logs
    result = xr.Dataset(found)
    return result.assign_coords({dim: posterior[dim] for dim in result.dims})


def prior_groups(process: Process, count: int, rng: np.random.Generator) -> Groups:
    """Return draws from the priors, with the responses that they give."""
    prior, u, effects = _prior(process, count, rng)
    design, f = process.covariance.effect_columns(process.places)[: len(process.rows)], []
    with limited(None), progress("Drawing from the prior") as update:
        for own, effect in zip(u, effects, strict=True):
            x = process.values(own)
            whole = Agreeing(
                Gram(process.covariance, x, process.places, process.repeats).matrix, process.heads
            )
            rest = whole.matrix - design * process.covariance.effect_variances(x) @ design.T
            f.append(normal_draws(rest, len(effect), rng) + effect @ design.T)
            update(len(f) / count)
        family, x = process.family, process.values(u)
        drawn = family.spoilt(x, family.draw(x, process.rows, np.array(f), rng), rng)
    return {
        "prior": prior,
        "prior_predictive": _by_row(process, drawn, {dim: prior[dim] for dim in _BY_DRAW}),
        "observed_data": _by_row(process, process.rows.y, {}),
    }


def named(process: Process, u: np.ndarray, effects: np.ndarray) -> xr.Dataset:
    """Return (chain, draw, ...) draws in the data's units, with what is derived from them."""
    space, covariance, family = process.space, process.covariance, process.family
    x, count, more = process.values(u), len(covariance.labels), family.effect_coords()
    found: dict[str, Any] = {
        name: (
            (*_BY_DRAW, *["lag"] * (name == "rho")),
            value + np.zeros(u.shape[:2] + value.shape[2:]),
        )
        for name, value in process.derived(x).items()
    }
    coords: dict[str, Any] = {
        dim: np.arange(size) for dim, size in zip(_BY_DRAW, u.shape, strict=False)
    } | space.coords
    if count:
        slopes = family.effects(x, effects[..., :count] / covariance.spreads)
        found[family.effect_name] = (*_BY_DRAW, *more, "linear"), slopes
        coords |= more | {"linear": covariance.labels}
    for name, value in space.split(process.whitening.values(u) * process.whitening.scales).items():
        found[name] = (*_BY_DRAW, *space.dims[name]), value.copy()
    if covariance.groups:
        found["group_effect"] = (*_BY_DRAW, *more, "level"), family.effects(x, effects[..., count:])
        coords |= more | {"level": covariance.level_labels}
    notes = {"created_at": datetime.now(UTC).isoformat(), "inference_library": "pymc_fnw"}
    return xr.Dataset(found, coords, notes)


def _prior(process: Process, count: int, rng: np.random.Generator) -> tuple[xr.Dataset, Any, Any]:
    covariance, u = process.covariance, rng.standard_normal((count, len(process.space)))
    x = process.values(u)
    sizes = np.sqrt([covariance.effect_variances(process.values(own)) for own in u])[:, None]
    effects = sizes * rng.standard_normal((count, process.family.columns, sizes.shape[2]))
    if covariance.stated.any():
        effects[:, 0, np.flatnonzero(covariance.stated)] = x["stated_beta"]
    return named(process, u[None], effects[None]), u, effects


def _by_row(process: Process, values: np.ndarray, by_draw: dict[str, Any]) -> xr.Dataset:
    """Label (draws, samples, ...) values. Each of a sample's rows gets the sample's."""
    problem = process.problem
    rows = np.flatnonzero(np.isin(problem.samples, process.samples))
    values = values.take(np.searchsorted(process.samples, problem.samples[rows]), bool(by_draw) * 1)
    values = values.reshape(*map(len, by_draw.values()), *values.shape[bool(by_draw) :])
    more = process.family.mean_coords() if values.ndim > len(by_draw) + 1 else {}
    coords = by_draw | {"obs": row_labels(problem.table.labels)[rows]} | more
    return xr.Dataset({variable_name(problem.response): (list(coords), values)}, coords)
