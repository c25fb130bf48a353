"""How long a selection of 150 rows by 60 points takes to predict, and the size of its file.

    python tests/benchmarks/predicting.py

Each time is also given as a ratio to the bare work in the same run. For rows that is NumPy's matrix
products and exponentials: for each member the distances and one variance, and for each of its draws
the kernel and its product with the responses. For a cold start it is importing the libraries.
"""

import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_limits

import pymc_fnw as fnw
from pymc_fnw.results.paper.components import components_of

TRAINING, POINTS, MANY = 150, 60, 100_000
LIBRARIES = "import numpy, pandas, xarray, numba, h5py, scipy.linalg, scipy.special"


def simulated(rows, seed):
    data = fnw.datasets.simulate(rows, random_seed=seed)
    return data.isel(t=np.linspace(0, data.sizes["t"] - 1, POINTS).astype(int))


def core_seconds():
    kinds = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    return sum(use.ru_utime + use.ru_stime for use in map(resource.getrusage, kinds))


def timed(work, repeats):
    """Return the least wall time and core time."""
    found = []
    for _ in range(repeats):
        wall, core = time.perf_counter(), core_seconds()
        work()
        found.append([time.perf_counter() - wall, core_seconds() - core])
    return np.min(found, axis=0)


def bare(curves, draws):
    rng = np.random.default_rng(0)
    known, root = rng.random((POINTS, TRAINING)) / POINTS, rng.random((TRAINING, TRAINING))

    def work():
        for lo in range(0, len(curves), 1024):
            for count in draws:
                costs = curves[lo : lo + 1024] @ known
                for _ in range(count):
                    kernel = np.exp(costs)
                    _ = kernel @ root[0]
                _ = kernel @ root

    return work


def show(title, own, least, unit=1.0, name="s"):
    print(
        f"{title} | {unit * own[0]:.2f} {name} | {unit * own[1]:.2f} core {name} | "
        f"{own[1] / least[1]:.1f} times the bare {unit * least[1]:.2f}",
        flush=True,
    )


def cold(folder, *arguments):
    command = [sys.executable, *arguments]
    return timed(lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True), 3)


def hundredfold(work):
    return lambda: [work() for _ in range(100)]


def main(folder):
    data = simulated(TRAINING, 1)
    chosen = fnw.select(data, "y", ["curve"], random_seed=1, progressbar=False)
    chosen.save(folder / "fit.nc")
    print(f"file | {(folder / 'fit.nc').stat().st_size / 1e6:.2f} MB")
    curves = np.tile(simulated(5000, 2).curve.values, (MANY // 5000, 1))
    labels = [f"curve_{t}" for t in data.t.values]
    pd.DataFrame(curves[:1], columns=labels).to_csv(folder / "row.csv", index=False)
    least = cold(folder, "-c", LIBRARIES)
    show("cold command", cold(folder, "-m", "pymc_fnw", "predict", "fit.nc", "row.csv"), least)
    script = f"import pymc_fnw; pymc_fnw.load('fit.nc').predict({curves[0].tolist()})"
    show("cold load and predict", cold(folder, "-c", script), least)

    draws = [len(each.theta) for each in components_of(chosen.record, "posterior", 200)]
    with threadpool_limits(1):
        one, many = timed(hundredfold(bare(curves[:1], draws)), 5), timed(bare(curves, draws), 2)
    own = timed(hundredfold(lambda: chosen.predict({"curve": curves[:1]})), 5)
    show("one warm row", own, one, 10, "ms")
    show(f"{MANY:,} rows", timed(lambda: chosen.predict({"curve": curves}), 2), many)
    for rows in MANY // 10, MANY:
        for kind, new in (
            ("rows", {"curve": curves[:rows]}),
            ("pixels", curves[:rows].reshape(100, -1, POINTS)),
        ):
            tracemalloc.start()
            chosen.predict(new)
            peak = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            print(f"{rows:,} {kind} | {peak:.0f} MB beside their {curves[:rows].nbytes / 1e6:.0f}")

    image = da.tile(da.from_array(curves[:5000].reshape(50, 100, POINTS)), (4, 5, 1))
    lazy = chosen.predict(xr.DataArray(image, dims=["y", "x", "t"]))
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster):
        start, found = time.perf_counter(), lazy.compute()
        print(f"{MANY:,} pixels on two cold workers | {time.perf_counter() - start:.1f} s")
    expected = chosen.predict({"curve": curves[:100]})
    np.testing.assert_allclose(found.upper[0, :100], expected.upper, atol=1e-8)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
