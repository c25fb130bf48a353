"""Simulation-based calibration of `GaussianProcess`, for every family (Talts et al., 2018).

    python tests/benchmarks/sbc.py RESULTS.jsonl [SIMULATIONS]

It prints, for each quantity, the p-value of Kolmogorov's test that its ranks are uniform, and how
often the truth lies in the central 90% of the posterior.
"""

import sys
from functools import partial
from pathlib import Path

from resuming import run_resumably
from scipy.stats import kstest

sys.path.append(str(Path(__file__).parents[1]))
from responses import FAMILIES, every_response, model_of, ranks


def one(response, seed):
    return ranks(model_of(response, every_response(30, 0)).density, seed)


def main(out, simulations=100):
    seeds = range(int(simulations))
    jobs = {(name, seed): partial(one, name, seed) for seed in seeds for name in FAMILIES}
    results = run_resumably(jobs, ["family", "seed"], out).drop(columns="seed")
    for name, own in results.groupby("family", sort=False):
        each = own.drop(columns="family").dropna(axis=1).items()
        cells = (
            f"{k} {kstest(x, 'uniform').pvalue:.3f}, {x.between(0.05, 0.95).mean():.0%}"
            for k, x in each
        )
        print(name, *cells, sep=" | ")


if __name__ == "__main__":
    main(*sys.argv[1:])
