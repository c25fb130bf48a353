"""A Gaussian process as a PyMC model, with the latent values as standard normal variables."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import scipy

from pymc_fnw.families import Latent
from pymc_fnw.families.normal import LOG_ROOT_2PI
from pymc_fnw.likelihood.errors.autoregression import predictors
from pymc_fnw.posterior.graph import add_priors
from pymc_fnw.process.covariance import INTERCEPT, JITTER, SLOPE, same_level
from pymc_fnw.process.density import Process

_JITTER = 1e-9  # of the diagonal; a smooth kernel has no Cholesky factor without it


def build_process_model(process: Process) -> pm.Model:
    """Return the whole model: the priors, the latent values, and the family's likelihood."""
    covariance, family, places = process.covariance, process.family, process.places
    count, used, free = len(process.rows), ~process.silent, ~covariance.stated
    coords = process.space.coords | {"linear": covariance.labels, "level": covariance.level_labels}
    with pm.Model(coords={name: labels for name, labels in coords.items() if labels}) as model:
        given = add_priors(process.space, process.whitening.marginals)
        scales = process.space.split(process.whitening.scales)
        x = {name: variable / scales[name] for name, variable in given.items()}
        for name, value in process.derived(x, pt).items():
            pm.Deterministic(name, value, dims="lag" if name == "rho" else None)
        design, effects = covariance.effect_columns(places)[:count], []
        if covariance.labels:
            slopes = pt.zeros((family.columns, len(free)))
            if free.any():
                slopes = slopes[:, free].set(SLOPE * _normal("slope", family.columns, free.sum()))
            effects.append(slopes if free.all() else slopes[:, ~free].set(x["stated_beta"]))
        if covariance.groups:
            sizes = x["sigma_group"][covariance.level_owners]
            effects.append(
                sizes * _normal("intercept", family.columns, len(covariance.level_owners))
            )
        shift = pt.concatenate(effects, axis=1) @ design.T if effects else pt.zeros((1, count))
        readings = family.rough_readings(x, process.rows, pt)
        mean, root, log_marginal = latent_axes(_prior(process, x), shift, readings, pt)
        f = mean + pm.Normal("latent", shape=(family.columns, count)) @ root.T
        if readings:  # by Bayes's rule, this turns their posterior back into the prior
            counted = pm.logp(pm.Normal.dist(f[0], readings.variance**0.5), readings.mean)
            pm.Potential("latent_prior", log_marginal - counted.sum())
        if covariance.labels and not family.effect_coords():
            pm.Deterministic(
                "beta", family.unit * effects[0][0] / covariance.spreads, dims="linear"
            )
        if covariance.groups and not family.effect_coords():
            pm.Deterministic("group_effect", family.unit * effects[-1][0], dims="level")
        family.observe("likelihood", x, process.rows.take(used), f[:, used])
    return model


def latent_axes(prior: Any, shift: Any, readings: Latent | None, math: Any) -> tuple[Any, Any, Any]:
    """Return the mean and the root that make latent values of standard normal numbers.

    They are the prior's, or the posterior's given some normal readings, whose log density comes
    last. Precise responses would leave the prior's numbers in a funnel that NUTS cannot follow.
    """
    cholesky = math.linalg.cholesky
    if readings is None:
        return shift, cholesky(prior + _JITTER * math.diag(math.diag(prior))), 0.0
    solve = (pt if math is pt else scipy).linalg.solve_triangular
    noise = math.diag(readings.variance)
    outer = cholesky(prior + noise)
    error, taken = (solve(outer, b, lower=True) for b in (readings.mean - shift[0], noise))
    log_density = -(math.log(math.diag(outer)) + error**2 / 2 + LOG_ROOT_2PI).sum()
    root = cholesky((1 + _JITTER) * noise - taken.T @ taken)
    return readings.mean - error @ taken, root, log_density


def _normal(name: str, columns: int, count: int) -> Any:
    return pm.Normal(f"standard_{name}", shape=(columns, int(count)))


def _prior(process: Process, x: dict[str, Any]) -> Any:
    """Return the samples' covariance, without the effects."""
    covariance, places, heads = process.covariance, process.places, process.heads
    eye = np.eye(len(places.ticks))
    matrix = INTERCEPT**2 + x.get("scan_noise", pt.zeros(())) ** 2 * eye * process.repeats
    if covariance.metric.blocks:
        weights = covariance.weights(x, pt)
        linear, rough = covariance.shape(x, weights)
        products = places.features * weights @ places.features.T
        squares = pt.diag(products)[:, None] + pt.diag(products) - 2 * products
        r = pt.sqrt(3 * pt.maximum(squares, 0) + 1e-12)  # the root has no slope at 0
        shapes = (1 - rough) * pt.exp(-(r**2) / 2) + rough * (1 + r) * pt.exp(-r)
        matrix += x["amplitude"] ** 2 * (shapes + linear * products)
    if covariance.has_group_errors:
        matrix += x["shared_noise"] ** 2 * same_level(places, places, -1)
    if order := process.problem.serial:
        lags = np.abs(places.ticks[:, None] - places.ticks).astype(np.int64)
        matrix += x["serial_noise"] ** 2 * _autocorrelations(x["pacf"], order, lags.max())[lags]
    if len(heads):
        count = len(eye) - len(heads)
        gaps = eye[count:] - eye[heads]
        shared = matrix[:count] @ gaps.T
        root = pt.linalg.cholesky(gaps @ matrix @ gaps.T)
        pm.Potential("scans_agree", process.log_agreeing(x, pt.log(pt.diag(root)).sum(), pt))
        given = pt.linalg.solve_triangular(root, shared.T, lower=True)
        matrix = matrix[:count, :count] - given.T @ given
    return matrix + JITTER * pt.diag(pt.diag(matrix))


def _autocorrelations(pacf: Any, order: int, longest: int) -> Any:
    if order == 1:
        return pt.cumprod(pt.concatenate([np.ones(1), pt.repeat(pacf, longest)]))
    orders, found = predictors([pacf[k] for k in range(order)]), [pt.ones(())]
    for own in orders[1:]:
        found.append(sum(a * b for a, b in zip(own, found[::-1], strict=True)))
    later = pytensor.scan(
        lambda last, rho: pt.concatenate([pt.atleast_1d(last @ rho), last[:-1]]),
        outputs_info=pt.stack(found[:0:-1]),
        non_sequences=pt.stack(orders[-1]),
        n_steps=int(longest),
        return_updates=False,
    )
    return pt.concatenate([pt.stack(found), later[:, 0]])
