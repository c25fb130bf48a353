"""Simulation-based calibration of `GaussianProcess`, for every family (Talts et al., 2018).

    python tests/benchmarks/sbc.py RESULTS.jsonl [SIMULATIONS [truth]]

It prints, for each quantity, the p-value of Kolmogorov's test that its ranks are uniform, and how
often the truth lies in the central 90% of the posterior. With `truth`, each chain starts at the
true parameters, which tests the moves apart from the search for the right mode.
"""

import sys
from functools import partial
from pathlib import Path

from resuming import run_resumably
from scipy.stats import kstest

sys.path.append(str(Path(__file__).parents[1]))
from responses import FAMILIES, every_response, model_of, ranks


def one(response, seed, from_truth):
    return ranks(model_of(response, every_response(30, 0)).density, seed, from_truth=from_truth)


def main(out, simulations=100, start=""):
    seeds = range(int(simulations))
    jobs = {
        (name, seed): partial(one, name, seed, start == "truth")
        for seed in seeds
        for name in FAMILIES
    }
    results = run_resumably(jobs, ["family", "seed"], out).drop(columns="seed")
    for name, own in results.groupby("family", sort=False):
        each = own.drop(columns="family").dropna(axis=1).items()
        cells = (
            f"{k} {kstest(x, 'uniform').pvalue:.3f}, {x.between(0.05, 0.95).mean():.0%}"
            for k, x in each
        )
        print(name, *cells, sep=" | ")
    ranked = results.drop(columns="family").items()
    print(
        "all", *(f"{k} {x.dropna().between(0.05, 0.95).mean():.0%}" for k, x in ranked), sep=" | "
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
