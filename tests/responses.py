"""One small regression with a response of every family, and simulation-based calibration of it."""

import warnings
from copy import copy

import numpy as np
import pandas as pd
from examples import shapes
from scipy.special import expit

import pymc_fnw as fnw
from pymc_fnw.families import Latent
from pymc_fnw.process.conditioning import normal_draws
from pymc_fnw.process.covariance import Gram
from pymc_fnw.process.surface import Surface
from pymc_fnw.samplers.process.chain import Chain

# By response, the options that it is fitted with.
FAMILIES = {
    "unknown": {"transform": None},
    "gaussian": {"family": "gaussian", "transform": None},
    "lognormal": {"family": "lognormal", "censored": "late"},
    "poisson": {"family": "poisson", "exposure": "size"},
    "negativebinomial": {"family": "negativebinomial"},
    "binomial": {"family": "binomial", "trials": "size"},
    "beta": {"family": "beta"},
    "cumulative": {},
    "categorical": {"family": "categorical"},
    "two": {"family": "categorical"},
    "curves": {},
}
BETA = 0.5  # the effect of z, on every link's scale


def every_response(n, seed):
    """The linear predictor is `eta`, and each family's column follows it as that family says."""
    rng = np.random.default_rng(seed)
    scores, x, z = rng.uniform(-1, 1, (n, 3)), rng.uniform(-2, 2, n), rng.normal(size=n)
    eta, size = 1.2 * scores[:, 0] + 0.7 * np.sin(x) + BETA * z, rng.integers(3, 12, n)
    times, grid = np.exp(eta + 0.4 * rng.normal(size=n)), np.linspace(0, 3, 12)
    grades = np.digitize(eta + rng.logistic(size=n), [-1, 0, 1.5])
    utilities = np.outer(eta, [-2, 0, 2]) + np.array([0, 1, 0]) + rng.gumbel(size=(n, 3))
    return {
        "curve": shapes(scores),
        "x": x,
        "z": z,
        "eta": eta,
        "size": size,
        "site": rng.choice(list("uvwxyz"), n),
        "unknown": eta + 0.3 * rng.normal(size=n),
        "gaussian": eta + 0.3 * rng.normal(size=n),
        "lognormal": np.minimum(times, 1.5),
        "late": 1 * (times > 1.5),
        "poisson": rng.poisson(size * np.exp(eta - 1.5)),
        "negativebinomial": rng.poisson(rng.gamma(4, np.exp(eta + 1) / 4)),
        "binomial": rng.binomial(size, expit(eta)),
        "beta": rng.beta(20 * expit(eta), 20 * expit(-eta)),
        "cumulative": pd.Categorical.from_codes(grades, ["low", "fair", "good", "top"], True),
        "categorical": np.array(["ash", "elm", "oak"])[utilities.argmax(axis=1)],
        "two": np.where(eta + rng.logistic(size=n) > 0, "yes", "no"),
        "curves": np.outer(eta, np.sin(grid)) + np.outer(x, grid) / 9 + rng.normal(0, 0.1, (n, 12)),
    }


def model_of(response, data, regressors=None, **options):
    regressors = regressors or [fnw.Curve("curve", fnw.L2(), windows=3), "x", fnw.Linear("z")]
    with warnings.catch_warnings(action="ignore", category=fnw.FitWarning):
        return fnw.GaussianProcess(data, response, regressors, **FAMILIES[response] | options)


def quick_fit(model, draws=40, chains=2, random_seed=0, **options):
    with warnings.catch_warnings(action="ignore"):
        return model.fit(draws, None, chains, "auto", random_seed, progressbar=False, **options)


def simulated(process, rng):
    """Draw from the prior, with its centre and scale held. Return the process, and the truth.

    Data that floating point cannot hold are drawn again. A choice by the data alone leaves every
    posterior, and so the calibration, as it is.
    """
    family, covariance, rows = process.family, process.covariance, process.rows
    design = covariance.effect_columns(process.places)
    while True:
        u = rng.standard_normal(len(process.space))
        x, variances = process.values(u), covariance.effect_variances(process.values(u))
        effects = np.sqrt(variances) * rng.standard_normal((family.columns, len(variances)))
        rest = Gram(covariance, x, process.places).matrix - design * variances @ design.T
        f = normal_draws(rest, family.columns, rng) + effects @ design.T
        with np.errstate(all="ignore"):
            y = family.draw(one := process.values(u[None]), rows, f[None], rng)
        y, own = 1.0 * family.spoilt(one, y, rng)[0], copy(process)
        is_held = family.name != "beta" or np.minimum(y, 1 - y).min() > 1e-9
        if (
            is_held
            and np.abs(y).max() < 1e4
            and np.ptp(y)
            and (family.name != "lognormal" or y.min() > 1e-9)
        ):
            break
    sides = (y > 1.5) * (family.name == "lognormal") if y.ndim == 1 else rows.censored
    own.rows = type(rows)(
        np.where(sides, 1.5, y.T).T, 1 * sides, rows.weight, rows.size, rows.drivers
    )
    own.exact = family.exact(own.rows)
    return own, u, _quantities(own, u, effects, f)


def ranks(process, seed, draws=19, thin=2, from_truth=False):
    """Return each true value's rank among posterior draws, from 0 to 1. They should be uniform."""
    rng = np.random.default_rng(seed)
    own, u, truth = simulated(process, rng)
    chain, found = Chain(own, rng, 6), []
    start = own.at(u, np.zeros(len(own.rows), np.int64)) if from_truth else None
    chain.climb(start, 2 if from_truth else 10)
    for left in range(8, 0, -1):
        chain.tune(left)
    for _ in range(draws):
        for _ in range(thin):
            chain.move()
        state = chain.state
        effects = Surface.of(state).effects(rng)
        found.append(_quantities(own, state.u, effects, state.found.draw(rng)))
    return {k: (sum(x[k] < truth[k] for x in found) + rng.random()) / (draws + 1) for k in truth}


def _quantities(process, u, effects, f):
    x, family = process.values(u[None]), process.family
    mean = family.expected(x, process.rows.take([0]), Latent(f[None, :, :1], 0 * f[None, :, :1]))
    found = {"beta": family.effects(x, effects[None]).ravel()[-1], "amplitude": x["amplitude"][0]}
    # The latent value only breaks ties between means that have rounded to a bound.
    found["mean"] = mean.ravel()[-1] + 1e-12 * f[-1, 0]
    own = process.derived(x) | x
    return found | {k: own[k].ravel()[0] for k in ("sigma", "alpha", "kappa", "gap") if k in own}
