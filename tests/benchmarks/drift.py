"""False alarms on ordinary batches, and what becomes of coverage under each fault.

python tests/benchmarks/drift.py DATA CACHE
PYTHONPATH=tests python tests/benchmarks/drift.py references
"""

import sys
import warnings

import numpy as np
import pandas as pd
from upkeep_tasks import QUICK, instrument_pairs, of_pair, of_task, random_tasks, task_rows

import pymc_fnw as fnw

SIZES, BATCHES = (1, 3, 10), 10
STRENGTHS = (0.03, 0.3, 3)  # of the curves' deviation between samples


def faults(x, rng):
    """Yield each fault's name, with the curves that it gives at each strength."""
    x = pd.DataFrame(x).interpolate(axis=1, limit_direction="both").to_numpy()
    t, size = np.linspace(0, 1, x.shape[1]), x.std(axis=0).mean()
    for k in STRENGTHS:
        yield "offset", x + k * size
        yield "gain", x * (1 + k * size / np.abs(x).mean())
        yield "tilt", x + k * size * 2 * (t - 0.5)
        yield "shifted axis", np.array([np.interp(t - k / 100, t, row) for row in x])
        yield "new peak", x + k * size * np.exp(-(((t - 0.6) / 0.03) ** 2))
        yield "noise", x + k * size / 3 * rng.normal(size=x.shape)
    yield "per cent", 100 * x


def outcome(fit, rows):
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = fit.predict(rows, draws=4)
    return {
        "warned": any(each.category is fnw.DriftWarning for each in caught),
        "flagged": float(found.extrapolated.mean()),
        "coverage": float(((found.lower <= rows["y"]) & (rows["y"] <= found.upper)).mean()),
    }


def references(calibrations=5, batches=20):
    """Count the failed checks of simulated batches, each beside one of several calibrations."""
    from spectra import samples, scanned, spectra

    found, options = [], {"semimetrics": [fnw.L2()], "draws": 10, "chains": 2} | QUICK
    for k in range(calibrations):
        fit = fnw.select(spectra(60, k), "y", ["curve"], **options)
        with warnings.catch_warnings(action="ignore"):
            moved = fit.transfer(spectra(10, 50 + k, second=True), spectra(10, 50 + k))
        rmses = fit.score(spectra(500, 99)).rmse, moved.score(spectra(500, 99, True)).rmse
        for seed in 100 + k * batches + np.arange(batches):
            (curves, y), row = samples(8, seed), {}
            scans = {"curve": scanned(curves.repeat(10, axis=0), seed), "y": y.repeat(10)}
            row["8 samples, 10 scans"] = fit.check(scans).passed
            for second, own in enumerate([fit, moved]):
                batch, after = spectra(20, seed, second), ", after a transfer" * second
                row[f"20 samples{after}"] = own.check(batch).passed
                row[f"biased{after}"] = own.check(batch | {"y": batch["y"] - rmses[second]}).passed
            found.append(row)
    print(len(found), "batches fail so often:", (1 - pd.DataFrame(found)).sum(), sep="\n")


def main(folder, cache):
    ordinary, faulty, rng = [], [], np.random.default_rng(0)
    for name, task in random_tasks(folder).items():
        (train, test), curve = task.splits[2], next(iter(task.grids))
        fit, rows = of_task(cache, f"{name}_2", task, train)[0], task_rows(task, test)
        clean = outcome(fit, rows)
        ordinary.append({"task": name, "rows": "all"} | clean)
        for size in SIZES:
            for _ in range(BATCHES):
                some = task_rows(task, rng.permutation(test)[:size])
                ordinary.append({"task": name, "rows": size} | outcome(fit, some))
        for fault, x in faults(rows[curve], rng):
            found = outcome(fit, rows | {curve: x})
            faulty.append({"task": name, "fault": fault, "clean": clean["coverage"]} | found)
    for name, pair in instrument_pairs(folder).items():
        fit = of_pair(cache, pair)
        clean = outcome(fit, pair.rows(pair.first, pair.test))
        if name.endswith(("to mp6", "tablets")):  # each calibration once
            ordinary.append({"task": name, "rows": "all"} | clean)
        found = outcome(fit, pair.rows(pair.second, pair.test))
        faulty.append({"task": name, "fault": "instrument", "clean": clean["coverage"]} | found)
    ordinary, faulty = pd.DataFrame(ordinary), pd.DataFrame(faulty)
    print(ordinary.groupby("rows").agg({"task": "size", "warned": "sum", "flagged": "mean"}))
    print(ordinary[ordinary.warned].groupby(["task", "rows"]).size())
    faulty["harmed"] = faulty.coverage < 0.85
    faulty["silent"] = faulty.harmed & ~faulty.warned
    faulty["needless"] = ~faulty.harmed & faulty.warned
    counts = dict.fromkeys(["harmed", "silent", "needless"], "sum")
    print(faulty.groupby("fault").agg({"task": "size", **counts, "flagged": "mean"}).round(2))
    print(faulty[faulty.silent].round(2).to_string())


if __name__ == "__main__":
    references() if sys.argv[1] == "references" else main(*sys.argv[1:])
