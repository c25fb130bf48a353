"""How long `select` takes where users wait, each case in a process of its own.

    python tests/benchmarks/selecting.py DATA_FOLDER [CASE ...]

Up to 1,000 rows, the time is also given as a ratio to those of the tuned PLS and the Gaussian
process of `accuracy.py`, on one core in the same run.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy import run_select, selected
from designs import random_curves
from laboratory import peaks
from peers import gp_distribution, inputs, pls
from real_tasks import Task, from_archive, from_table, random_splits, rows_of
from threadpoolctl import threadpool_limits

import pymc_fnw as fnw

TEST_ROWS = 2000


def simulated(curves, y, scalars=None):
    scalars, rows = scalars or {}, np.arange(len(y))
    grids = {name: np.linspace(0, 1, x.shape[1]) for name, x in curves.items()}
    splits = [(rows[:-TEST_ROWS], rows[-TEST_ROWS:])]
    return Task(curves | scalars | {"y": y}, grids, list(scalars), None, splits)


def one_curve(rows, scalars=0):
    rng, n = np.random.default_rng(0), rows + TEST_ROWS
    curves, mean, _ = peaks(n, rng)
    columns = {f"x{k}": rng.normal(size=n) for k in range(scalars)}
    y = mean + 0.5 * columns.get("x0", 0) + 0.2 * rng.normal(size=n)
    return simulated({"curve": curves}, y, columns)


def five_curves(rows):
    """Two of the curves and one of the two scalars matter, and the errors follow each other."""
    rng, n = np.random.default_rng(0), rows + TEST_ROWS
    curves, scores = zip(*(random_curves(n, rng) for _ in range(5)), strict=True)
    e = np.convolve(0.2 * rng.normal(size=n), 0.7 ** np.arange(20))[:n]
    scalars = {"season": np.sin(np.arange(n) / 58), "wind": rng.normal(size=n)}
    y = np.sin(scores[0][:, 0]) + scores[1][:, 1] ** 2 / 2 + scalars["season"] + e
    return simulated({f"curve{k}": x for k, x in enumerate(curves)}, y, scalars)


def library(rows, points=500):
    """Twelve constituents, under scatter. The response bends with six of them."""
    rng, grid = np.random.default_rng(0), np.linspace(0, 1, points)
    n = max(rows, 20_000) + TEST_ROWS
    centres, widths = rng.random((12, 4, 1)), rng.uniform(0.01, 0.06, (12, 4, 1))
    bands, c = np.exp(-0.5 * ((grid - centres) / widths) ** 2).sum(axis=1), rng.random((n, 12))
    curves = rng.lognormal(0, 0.05, (n, 1)) * (c @ bands)
    curves += 0.1 * rng.normal(size=(n, 2)) @ [1 + 0 * grid, grid]
    curves += 0.003 * rng.normal(size=curves.shape)
    y = 3 * c[:, 0] + np.sin(6 * c[:, 1] * c[:, 2]) + 4 * (c[:, 3] - c[:, 4]) ** 2 * c[:, 5]
    y += 0.1 * rng.normal(size=n)
    return simulated({"curve": curves[-rows - TEST_ROWS :]}, y[-rows - TEST_ROWS :])


def nyse(folder):
    task = from_archive(Path(folder, "tasks", "nyse_volume.npz"))
    return task._replace(splits=[np.split(np.arange(len(task.data["y"])), [4261])])


def time_select(name, task):
    train, test = task.splits[0]
    start = time.perf_counter()
    found = run_select(task, train, test)
    wall, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    line = f"{name} | {found['core s']:.1f} core s | {wall:.1f} s with scoring | {peak >> 10} MB"
    line += f" | RMSE {found['select']:.4g} | covers {found['95%']:.1%}"
    units = np.arange(len(train)) if task.units is None else pd.factorize(task.units[train])[0]
    for peer in [pls, gp_distribution] * (len(train) <= 1000):
        candidates = [inputs(task, train, k, snv) for snv, k in product([False, True], range(3))]
        with threadpool_limits(1):
            start = time.process_time()
            peer(candidates, task.data["y"], train, test, units)
        line += f" | {found['core s'] / (time.process_time() - start):.1f} times {peer.__name__}"
    print(line, flush=True)


def time_cross_validation(rows=1600):
    data = five_curves(rows).data
    data = {name: column[:rows] for name, column in data.items()} | {"day": np.arange(rows)}
    regressors = [fnw.Curve("curve0", fnw.PLS(3)), "season"]
    options = {"estimator": "kernel_ridge", "error": fnw.KernelError(ar=1), "time": "day"}
    start = time.perf_counter()
    found = fnw.Model(data, "y", regressors, **options).cross_validate(progressbar=False)
    print(f"cross_validate | {time.perf_counter() - start:.1f} s | criterion {found.criterion:.5g}")


def time_several(folder):
    """Time nirsoil's three responses together and each alone, on one split of its rows."""
    frame, names = pd.read_csv(Path(folder, "nirsoil.csv")), ["Nt", "Ciso", "CEC"]
    task = from_table(frame.assign(any=0.0), "any")
    train, test = (
        {"curve": task.data["curve"][rows]} | {k: frame[k].to_numpy()[rows] for k in names}
        for rows in random_splits(task.units)[2]
    )
    for responses in [names, *([name] for name in names)]:
        start = np.array([time.perf_counter(), time.process_time()])
        chosen = fnw.select(train, responses, ["curve"], random_seed=0, progressbar=False)
        wall, core = np.array([time.perf_counter(), time.process_time()]) - start
        errors = chosen.score(test).rmse.round(4).to_dict()
        print(f"several | {wall:.1f} s | {core:.1f} core s | RMSE {errors}", flush=True)


def time_life(task, new_rows):
    """Time what follows a fit: its file, and the questions about some new rows."""
    (train, test), times = task.splits[0], {}

    def timed(name, work):
        start = time.process_time()
        found = work()
        times[name] = time.process_time() - start
        return found

    chosen, new = timed("fit", lambda: selected(task, train)[0]), rows_of(task, test[:new_rows])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fit.nc")
        timed("save", lambda: chosen.save(path))
        loaded, size = timed("load", lambda: fnw.load(path)), path.stat().st_size
    rmse = timed("score", lambda: loaded.score(new).rmse)
    timed("predict", lambda: loaded.predict(new))
    timed("check", lambda: loaded.check(rows_of(task, test[:200])))
    timed("suggest", lambda: loaded.suggest(rows_of(task, test[:200]), 10))
    cells = (f"{name} {seconds:.1f}" for name, seconds in times.items())
    print(
        f"{len(train)} rows | RMSE {rmse:.4g} | {size / 1e6:.0f} MB | core s:", *cells, flush=True
    )


def two_curves():
    """A library of 14,000 rows with two curves and a scalar, and 6,000 rows to predict."""
    data, rows = library(18_000).data, np.arange(20_000)
    x = np.random.default_rng(1).normal(size=len(rows))
    curves = dict(zip("ab", np.split(data["curve"], 2, axis=1), strict=True))
    task = simulated(curves, data["y"] + 0.2 * x, {"x": x})
    return task._replace(splits=[np.split(rows, [14_000])])


LIVES = {
    "1,500 by 2,000": lambda: time_life(library(1500, 2000), 200),
    "two curves": lambda: time_life(two_curves(), 6000),
}
TASKS = {
    "150 rows": lambda folder: one_curve(150),
    "500 rows": lambda folder: one_curve(500),
    "1,500 rows": lambda folder: one_curve(1500),
    "five curves": lambda folder: five_curves(500),
    "five curves, 5,000 rows": lambda folder: five_curves(5000),
    "20 scalars": lambda folder: one_curve(120, 20),
    "200 scalars": lambda folder: one_curve(120, 200),
    "nyse": nyse,
    "150 by 200": lambda folder: library(150, 200),
    "library of 5,000": lambda folder: library(5000),
    "library of 20,000": lambda folder: library(20_000),
    "library of 100,000": lambda folder: library(100_000),
}


def run(folder, name):
    warnings.simplefilter("ignore")
    small = one_curve(60)
    run_select(small, small.splits[0][0], small.splits[0][1][:10])  # loads the compiled loops
    if name == "cross_validate":
        time_cross_validation()
    elif name in LIVES:
        LIVES[name]()
    elif name == "several":
        time_several(folder)
    else:
        time_select(name, TASKS[name](folder))


if __name__ == "__main__":
    for case in sys.argv[2:] or [*TASKS, *LIVES, "cross_validate", "several"]:
        process = multiprocessing.Process(target=run, args=(sys.argv[1], case))
        process.start()
        process.join()
