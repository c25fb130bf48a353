"""How often `select`'s 95% intervals hold a known truth, and what it finds in pure noise.

python tests/benchmarks/truth.py RESULTS.jsonl [REPLICATIONS]
"""

import sys
import warnings
from functools import partial

import numpy as np
from laboratory import DESIGNS
from resuming import run_resumably

import pymc_fnw as fnw

ROWS, BATCH, SIGMA, BETA = 80, 30, 0.3, 1.0


def selected(data, regressors, seed):
    return fnw.select(data, "y", regressors, draws=30, random_seed=seed, progressbar=False)


def confounded(design, seed):
    """The dose follows the curve's own effect, with a correlation of 0.7."""
    rng = np.random.default_rng(seed)
    curves, mean, _ = DESIGNS[design](ROWS + BATCH, rng)
    dose = (mean - mean.mean()) / mean.std() + rng.normal(size=len(mean))
    rows = {"curve": curves, "dose": dose, "mean": mean + BETA * dose}
    rows["y"] = rows["mean"] + SIGMA * rng.normal(size=len(mean))
    data, new = ({k: x[part] for k, x in rows.items()} for part in (slice(ROWS), slice(ROWS, None)))
    with warnings.catch_warnings(action="ignore"):
        chosen = selected(data, ["curve", fnw.Linear("dose")], seed)
        table, band = chosen.summary(), chosen.predict(new, kind="mean")
        means = chosen.sample_predictive(new, 400, seed, kind="mean").mean("obs")
    low, high = np.quantile(means, [0.025, 0.975])
    return {
        "beta": float(table.lower["beta[dose]"] < BETA < table.upper["beta[dose]"]),
        "sigma": float(table.lower["sigma"] < SIGMA < table.upper["sigma"]),
        "mean": float(((band.lower < new["mean"]) & (new["mean"] < band.upper)).mean()),
        "batch": float(low < new["mean"].mean() < high),
    }


def noise(design, seed):
    rng = np.random.default_rng(seed)
    with warnings.catch_warnings(action="ignore"):
        data = {"curve": DESIGNS[design](60, rng)[0], "y": rng.normal(size=60)}
        chosen = selected(data, ["curve"], seed)
    slope = chosen.coefficient()
    return {
        "slope off zero": float((slope.lower * slope.upper > 0).mean()),
        "a region": float(chosen.importance().lower.max() > 0),
        "no skill": float(any("no skill" in doubt for doubt in chosen.doubts)),
    }


def main(out, replications=20):
    jobs = {
        (check.__name__, design, seed): partial(check, design, seed)
        for seed in range(int(replications))
        for design in DESIGNS
        for check in (confounded, noise)[: 1 + seed % 2]
    }
    results = run_resumably(jobs, ["check", "design", "seed"], out)
    print(results.drop(columns=["check", "design", "seed"]).agg(["mean", "count"]).round(3))


if __name__ == "__main__":
    main(*sys.argv[1:])
