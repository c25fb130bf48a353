"""Checks against a known truth, over replications, and ArviZ's LOO against real refits.

python tests/benchmarks/calibration.py RESULTS.jsonl
"""

import sys
import warnings
from functools import partial

import numpy as np
from peers import gp_distribution
from resuming import run_resumably
from scipy.signal import lfilter
from scipy.stats import norm

import pymc_fnw as fnw
from pymc_fnw.runtime.compat import loo


def fit(model, seed):
    with warnings.catch_warnings(action="ignore"):
        return model.fit(300, chains=2, random_seed=seed, progressbar=False)


def coefficients(seed):
    """A partial linear model with AR(1) errors, n = 150."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(-2, 2, 150)
    z = 0.5 * x + rng.normal(size=150)
    y = np.sin(2 * x) + 1.5 * z + lfilter([1], [1, -0.6], 0.4 * rng.normal(size=200))[50:]
    model = fnw.Model(
        {"x": x, "z": z, "y": y}, "y", ["x", fnw.Linear("z")], error=fnw.KernelError(ar=1)
    )
    summary, found = fit(model, seed).summary(), {}
    for name, truth in {"beta[z]": 1.5, "rho[1]": 0.6}.items():
        found[f"{name} covered"] = float(summary.lower[name] < truth < summary.upper[name])
        found[f"{name} mean"] = summary["mean"][name]
    return found


def heteroscedastic(seed):
    """The noise grows tenfold along x, n = 250."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(0, 3, 1150)
    y = np.sin(2 * x) + (0.1 + 0.3 * x) * rng.normal(size=1150)
    model = fnw.Model(
        {"x": x[:250], "y": y[:250]}, "y", ["x"], error=fnw.KernelError(heteroscedastic=True)
    )
    found, x, y = fit(model, seed).predict({"x": x[250:]}, draws=50), x[250:], y[250:]
    covered = ((found.lower < y) & (y < found.upper)).values
    return {
        "quiet third covered": covered[x < 1].mean(),
        "noisy third covered": covered[x > 2].mean(),
    }


def error_density(seed):
    """The paper's model 1, n = 250."""
    data, x, found = fnw.datasets.simulate(random_seed=seed), np.linspace(-5, 5, 1001), {}
    for estimator in "nw", "local_linear":
        model = fnw.Model(data, "y", ["curve", "eta", "gamma"], estimator=estimator)
        density = fit(model, seed).error_density(x, draws=50)
        found[f"MISE, {estimator}"] = 10 * float(
            np.mean((density - fnw.datasets.marron_wand("trimodal").pdf(x)) ** 2)
        )
    return found


def log_score(error, seed):
    """The paper's model 1 with other errors, n = 250, by `select` with one fit."""
    data = fnw.datasets.simulate(750, error=error, random_seed=seed)
    train, test = np.split(np.arange(750), [250])
    with warnings.catch_warnings(action="ignore"):
        regressors = ["curve", "eta", "gamma"]
        chosen = fnw.select(
            data.isel(obs=train),
            "y",
            regressors,
            max_fits=1,
            draws=300,
            random_seed=seed,
            progressbar=False,
        )
    scalars = [data[name].values[:, None] * 1.0 for name in ("eta", "gamma")]
    curves = [
        fnw.Derivative(order).evaluate(data.curve.values, data.t.values) for order in range(3)
    ]
    candidates = [[x / np.sqrt(x[train].var(axis=0).sum()), *scalars] for x in curves]
    peer = norm.logpdf(
        data.y[test], *gp_distribution(candidates, data.y.values, train, test)
    ).mean()
    ours = chosen.score(data.isel(obs=test), draws=50).log_score
    return {f"log score, {error}": ours, f"log score less the GP's, {error}": ours - peer}


def refits(seed):
    """The paper's model 1, n = 40, refitted without each row in turn."""
    data, regressors = fnw.datasets.simulate(40, random_seed=seed), ["curve", "eta", "gamma"]
    exact = sum(
        fit(fnw.Model(data.drop_isel(obs=[k]), "y", regressors), k)
        .score(data.isel(obs=[k]))
        .log_score
        for k in range(40)
    )
    elpd, se, _ = loo(fit(fnw.Model(data, "y", regressors), seed).idata)
    return {"elpd by refits": exact, "az.loo less refits": elpd - exact, "az.loo's se": se}


CHECKS = {
    "coefficients": (coefficients, 60),
    "heteroscedastic": (heteroscedastic, 10),
    "error density": (error_density, 10),
    "skewed": (partial(log_score, "strongly_skewed"), 4),
    "bimodal": (partial(log_score, "separated_bimodal"), 4),
    "refits": (refits, 2),
}

if __name__ == "__main__":
    jobs = {
        (name, k): partial(check, k)
        for name, (check, count) in CHECKS.items()
        for k in range(count)
    }
    results = run_resumably(jobs, ["check", "seed"], sys.argv[1]).drop(columns=["check", "seed"])
    print(results.agg(["mean", "sem", "count"]).T.round(4).to_string())
