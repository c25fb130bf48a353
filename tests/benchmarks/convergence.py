"""How often the default fit converges, and whether seeds agree with each other and a reference.

    python tests/benchmarks/convergence.py DATA_FOLDER RESULTS.jsonl [--seeds 10] [--smc CASE ...]

The large samples' reference is quadrature. `--smc` runs SMC for the cases whose names start so.
Fits run one to a core. The results file is appended to, so a stopped run resumes.
"""

import argparse
import time
import warnings
from functools import partial
from itertools import product
from pathlib import Path

import large_samples
import numpy as np
import pandas as pd
import reference_smc
from resuming import run_resumably

import pymc_fnw as fnw

PRIORS = {
    "IG(1, 0.05)": fnw.InverseGamma(1, 0.05),
    "IG(5, 0.25)": fnw.InverseGamma(5, 0.25),
    "Cauchy": fnw.HalfCauchy(),
}
LARGE = {
    "two modes": partial(large_samples.two_modes, 80, fnw.Priors()),
    "two far modes": partial(
        large_samples.two_modes, 250, fnw.Priors(fnw.HalfCauchy(), fnw.InverseGamma(3, 1))
    ),
    "long tail": partial(large_samples.with_noise, "number"),
    "edge": partial(large_samples.with_noise, "category"),
}


def tecator(error, prior, scale):
    data = fnw.datasets.load_tecator().isel(obs=slice(160))
    data["group"] = data.fat > 20
    regressors = [fnw.Curve("absorbance", grid=np.linspace(0, 1, 100)), "protein", "water", "group"]
    return fnw.Model(
        data, "fat", regressors, error=error, priors=fnw.Priors(PRIORS[prior], scale=scale)
    )


def default_tecator(error):
    data = fnw.datasets.load_tecator().isel(obs=slice(160))
    return fnw.Model(data, "fat", ["absorbance", "protein", "water"], error=error)


def simulation(model, n):
    regressors = ["curve", "eta", "gamma"] + ["omega", fnw.Ordered("beta")] * (model == 2)
    return fnw.Model(fnw.datasets.simulate(n, model, random_seed=1), "y", regressors)


def from_file(path, response, scalars):
    return fnw.Model(pd.read_csv(path), response, ["curve", *scalars], missing="drop")


def cases(folder):
    found = {
        f"Tecator, {', '.join(choice)}": partial(tecator, *choice)
        for choice in product(["global", "localised"], PRIORS, ["raw", "data"])
    }
    for error in "global", "localised":
        found[f"Default Tecator, {error}"] = partial(default_tecator, error)
    for model, n in product([1, 2], [50, 250]):
        found[f"model {model}, n = {n}"] = partial(simulation, model, n)
    for name, response, scalars in [
        ("gasoline", "octane", []),
        ("aemet", "mean_logprec", ["altitude", "latitude"]),
        ("nirsoil", "Nt", []),
    ]:
        found[name] = partial(from_file, Path(folder, f"{name}.csv"), response, scalars)
    return found | LARGE


def quantiles(theta):
    return np.quantile(theta, np.linspace(0, 1, 101), axis=0).T.tolist()


def run(build, seed):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model, start = build(), time.process_time()
        if seed == "quadrature":
            return dict(
                zip(["quantiles", "log_ml"], large_samples.quadrature(model.density), strict=True)
            )
        if seed == "smc":
            particles = 3000
            if model.density.priors.scale == "raw":  # narrow modes, far in the prior's tails
                particles = 20_000
            theta, log_ml = reference_smc.sample(model.density, particles, 24, 0)
            return {"quantiles": quantiles(theta), "log_ml": log_ml}
        fit = model.fit(random_seed=seed, progressbar=False)
        seconds, summary = time.process_time() - start, fit.summary()
        warned = any(w.category is fnw.ConvergenceWarning for w in caught)
        evidence = fit.evidence(draws=1000)
    return {
        "seconds": seconds,
        "r_hat": summary.r_hat.max(),
        "ess": summary.ess_bulk.min(),
        "warned": warned,
        "proposal": fit.idata["posterior"].attrs["proposal"],
        "passed": bool(fit.diagnose().passed.all()),
        "quantiles": quantiles(fit.record.best.theta.reshape(-1, len(summary))),
        "log_ml": evidence.log_ml,
        "se": evidence.se,
    }


def distance(a, b):
    """The largest gap between two runs' marginal CDFs."""
    levels = np.linspace(0, 1, 101)
    return max(np.abs(np.interp(x, y, levels) - levels).max() for x, y in zip(a, b, strict=True))


def report(results):
    rows = {}
    for name, runs in results.groupby("case", sort=False):
        own, reference = runs[runs.ess.notna()], runs[runs.ess.isna()]
        good = (own.r_hat <= 1.01) & (own.ess >= 400)
        assert (good != own.warned).all(), "a fit must warn exactly when it has not converged"
        pooled = np.median(own["quantiles"].tolist(), axis=0)
        rows[name] = {
            "converged": f"{good.sum()}/{len(own)}",
            "tempered": int(sum(own.proposal == "tempering")),
            "median ESS": round(own.ess.median()),
            "core s": round(own.seconds.median()),
            "seed gap": round(max(distance(q, pooled) for q in own["quantiles"]), 2),
            "reference gap": round(distance(reference["quantiles"].iloc[0], pooled), 2)
            if len(reference)
            else "",
            "log evidence": round(own.log_ml.mean(), 2),
            "sd": round(own.log_ml.std(), 3),
            "stated se": round(own.se.mean(), 3),
            "by the reference": round(reference.log_ml.iloc[0], 2) if len(reference) else "",
        }
    print(pd.DataFrame(rows).T.to_csv(sep="|"))
    print(f"passed all of diagnose's tests: {results.passed.dropna().mean():.0%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("folder")
    parser.add_argument("out")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--smc", nargs="*", default=[])
    arguments = parser.parse_args()
    builds = cases(arguments.folder)
    keys = [(name, "quadrature") for name in LARGE]
    keys += [(name, seed) for seed in range(arguments.seeds) for name in reversed(builds)]
    keys += [(name, "smc") for name in builds if name.startswith(tuple(arguments.smc))]
    jobs = {(name, seed): partial(run, builds[name], seed) for name, seed in keys}
    report(run_resumably(jobs, ["case", "seed"], arguments.out))
