"""A whole default fit's time and peak memory by the number of rows, each in a process of its own.

    python tests/benchmarks/scaling.py [ESTIMATOR ROWS ...]
    python tests/benchmarks/scaling.py select DATA_FOLDER

The data are the paper's model 1. `select` times that function on two large tasks instead.
"""

import multiprocessing
import resource
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from accuracy import run_select
from designs import random_curves
from real_tasks import from_archive

import pymc_fnw as fnw


def peak():
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"


def whole_fit(estimator, n):
    def fit(rows, draws=None):
        data = fnw.datasets.simulate(rows, random_seed=0)
        model = fnw.Model(data, "y", ["curve", "eta", "gamma"], estimator=estimator)
        return model.fit(draws, random_seed=0, progressbar=False)

    fit(60, 20)  # loads the compiled loops
    start = time.perf_counter()
    mixing = fit(n).record.best.mixing
    seconds = time.perf_counter() - start
    print(f"{estimator} | {n} | {seconds:.1f} s | {peak()} | {mixing}", flush=True)


def large_selections(folder):
    rng, start = np.random.default_rng(0), time.process_time()
    curves, scores = zip(*(random_curves(500, rng) for _ in range(5)), strict=True)
    y = np.sin(scores[0][:, 0]) + scores[1][:, 1] ** 2 / 2 + 0.3 * rng.normal(size=500)
    data = {f"curve{k}": curve for k, curve in enumerate(curves)}
    chosen = fnw.select(data | {"y": y}, "y", list(data), random_seed=0, progressbar=False)
    seconds = time.process_time() - start
    print(f"five curves | {seconds:.0f} core s | {chosen.best.converged=}", flush=True)
    task, start = from_archive(Path(folder, "tasks", "nyse_volume.npz")), time.perf_counter()
    found = run_select(task, *np.split(np.arange(len(task.data["y"])), [4261]))
    print(f"nyse_volume | {time.perf_counter() - start:.0f} s | {peak()} | {found}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    what, *rest = sys.argv[1:] or ["nw", 250, 1000, 4000, 10_000, 30_000]
    if what == "select":
        large_selections(*rest)
    else:
        for rows in rest:
            process = multiprocessing.Process(target=whole_fit, args=(what, int(rows)))
            process.start()
            process.join()
