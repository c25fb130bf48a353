"""How long a selection of 150 rows by 60 points takes to predict, and the size of its file.

    python tests/benchmarks/predicting.py

A cold start is also given as a ratio to importing xarray and SciPy. To set the other times beside
another release's, run this with that release installed.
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

import pymc_fnw as fnw

TRAINING, POINTS, MANY = 150, 60, 100_000
LIBRARIES = "import xarray, scipy.linalg, scipy.special"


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


def show(title, own, unit=1.0, name="s"):
    print(f"{title} | {unit * own[0]:.2f} {name} | {unit * own[1]:.2f} core {name}", flush=True)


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
    script = f"import pymc_fnw; pymc_fnw.load('fit.nc').predict({curves[0].tolist()})"
    least = cold(folder, "-c", LIBRARIES)
    for title, arguments in {
        "cold command": ["-m", "pymc_fnw", "predict", "fit.nc", "row.csv"],
        "cold load and predict": ["-c", script],
    }.items():
        own = cold(folder, *arguments)
        show(f"{title} | {own[0] / least[0]:.1f} times the imports", own)
    show("one warm row", timed(hundredfold(lambda: chosen.predict(curves[0])), 3), 10, "ms")
    show(f"{MANY:,} rows", timed(lambda: chosen.predict({"curve": curves}), 1))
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
