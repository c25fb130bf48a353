"""Time and peak memory by the number of rows, each in a process of its own.

python tests/benchmarks/scaling.py
"""

import multiprocessing
import resource
import time

import numpy as np

import pymc_fnw as fnw


def rough(n, seed):
    """The paper's model 1, with noise that gives the curves their full rank."""
    data = fnw.datasets.simulate(n, random_seed=seed)
    data["curve"] += 1e-3 * np.random.default_rng(seed).standard_normal((n, 100))
    return data


def report(title, function):
    start = time.perf_counter()
    function()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{title} | {time.perf_counter() - start:.3g} s | {peak:.0f} MB", flush=True)


def likelihood(n):
    bandwidths = {"curve": 0.7, "eta": 1.0, "gamma": 0.3}
    model = fnw.Model(rough(n, 0), "y", list(bandwidths))
    (model if n < 5000 else fnw.Model(rough(99, 0), "y", list(bandwidths))).log_likelihood(
        bandwidths, b=0.5
    )
    report(f"likelihood, n = {n}", lambda: model.log_likelihood(bandwidths, b=0.5))


def prediction(rows):
    fit = fnw.Model(rough(250, 0), "y", ["curve", "eta", "gamma"]).fit(
        random_seed=0, progressbar=False
    )
    new = rough(rows, 1)
    report(f"prediction of {rows} rows from 250, 200 draws", lambda: fit.predict(new))


if __name__ == "__main__":
    sizes = [250, 1000, 4000, 10_000, 30_000]
    for part, size in [*((likelihood, n) for n in sizes), (prediction, 100_000)]:
        process = multiprocessing.Process(target=part, args=(size,))
        process.start()
        process.join()
