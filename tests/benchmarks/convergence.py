"""How often the default fit converges, and whether seeds agree with each other and with SMC.

    python tests/benchmarks/convergence.py DATA_FOLDER RESULTS.jsonl [--smc]

Fits run one to a core. The results file is appended to, so a stopped run resumes.
"""

import sys
import time
import warnings
from functools import partial
from itertools import product
from pathlib import Path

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
SEEDS = range(10)


def tecator(error, prior, scale):
    data = fnw.datasets.load_tecator().isel(obs=slice(160))
    data["group"] = data.fat > 20
    regressors = [fnw.Curve("absorbance", grid=np.linspace(0, 1, 100)), "protein", "water", "group"]
    return fnw.Model(
        data, "fat", regressors, error=error, priors=fnw.Priors(PRIORS[prior], scale=scale)
    )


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
    for model, n in product([1, 2], [50, 250]):
        found[f"model {model}, n = {n}"] = partial(simulation, model, n)
    for name, response, scalars in [
        ("gasoline", "octane", []),
        ("aemet", "mean_logprec", ["altitude", "latitude"]),
        ("nirsoil", "Nt", []),
    ]:
        found[name] = partial(from_file, Path(folder, f"{name}.csv"), response, scalars)
    return found


def quantiles(theta):
    return np.quantile(theta, np.linspace(0, 1, 101), axis=0).T.tolist()


def run(build, seed):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model, start = build(), time.process_time()
        if seed == "smc":
            particles = 3000 if model.density.cost < 100 else 1000
            if model.density.priors.scale == "raw":  # narrow modes, far in the prior's tails
                particles = 20_000
            theta, log_ml = reference_smc.sample(model.density, particles, 24, 0)
            return {"quantiles": quantiles(theta), "log_ml": log_ml}
        fit = model.fit(random_seed=seed, progressbar=False)
        seconds, summary = time.process_time() - start, fit.summary()
        warned = any(w.category is fnw.ConvergenceWarning for w in caught)
        evidence = fit.evidence(draws=3000)
    return {
        "seconds": seconds,
        "r_hat": summary.r_hat.max(),
        "ess": summary.ess_bulk.min(),
        "warned": warned,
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
        own, smc = runs[runs.seed != "smc"], runs[runs.seed == "smc"]
        good = (own.r_hat <= 1.01) & (own.ess >= 400)
        assert (good != own.warned).all(), "a fit must warn exactly when it has not converged"
        pooled = np.median(own["quantiles"].tolist(), axis=0)
        rows[name] = {
            "converged": f"{good.sum()}/{len(own)}",
            "median ESS": round(own.ess.median()),
            "core s": round(own.seconds.median()),
            "seed gap": round(max(distance(q, pooled) for q in own["quantiles"]), 2),
            "SMC gap": round(distance(smc["quantiles"].iloc[0], pooled), 2) if len(smc) else "",
            "log evidence": round(own.log_ml.mean(), 2),
            "sd": round(own.log_ml.std(), 3),
            "stated se": round(own.se.mean(), 3),
            "by SMC": round(smc.log_ml.iloc[0], 2) if len(smc) else "",
        }
    print(pd.DataFrame(rows).T.to_csv(sep="|"))
    print(f"passed all of diagnose's tests: {results.passed.dropna().mean():.0%}")


def main(folder, out, *flags):
    jobs = {
        (name, seed): partial(run, build, seed)
        for seed in [*SEEDS, *["smc"] * ("--smc" in flags)]
        for name, build in cases(folder).items()
    }
    report(run_resumably(jobs, ["case", "seed"], out))


if __name__ == "__main__":
    main(*sys.argv[1:])
