"""A whole default fit's time and peak memory by the number of rows, each in a process of its own.

    python tests/benchmarks/scaling.py [ESTIMATOR ROWS ...]

The data are the paper's model 1.
"""

import multiprocessing
import resource
import sys
import time
import warnings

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


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    estimator, *sizes = sys.argv[1:] or ["nw", 250, 1000, 4000, 10_000, 30_000]
    for rows in sizes:
        process = multiprocessing.Process(target=whole_fit, args=(estimator, int(rows)))
        process.start()
        process.join()
