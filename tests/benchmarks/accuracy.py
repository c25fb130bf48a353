"""`select`, with its defaults, against four peers on eight real tasks.

    python tests/benchmarks/accuracy.py DATA_FOLDER RESULTS.jsonl

Needs scikit-learn, scikit-fda and, for that, multimethod 1.12. Splits run one to a core, and a
stopped run resumes. The selections are kept in RESULTS.fits.
"""

import sys
import time
import warnings
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from peers import PEERS
from real_tasks import SPLITS, customary_splits, load_tasks, rows_of
from resuming import run_resumably

import pymc_fnw as fnw


def rmse(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def run_select(task, train, test, path):
    regressors = [fnw.Curve("curve", grid=task.grid), *task.scalars]
    # Which rows belong together is a fact of the data; the peers' cross-validation gets it too.
    options = {"random_seed": 0} | ({} if task.units is None else {"groups": task.units[train]})
    if not path.exists():
        start = time.process_time()
        with warnings.catch_warnings(action="ignore", category=fnw.ConvergenceWarning):
            chosen = fnw.select(rows_of(task, train), "y", regressors, **options)
        path.with_suffix(".seconds").write_text(str(time.process_time() - start))
        chosen.save(path)
    chosen, new = fnw.load(path), rows_of(task, test)
    found = chosen.predict(new)
    errors = found.prediction.values - new["y"]
    unseen = slice(None) if task.units is None else ~np.isin(task.units[test], task.units[train])
    return {
        "select": rmse(errors),
        "without twins": rmse(errors[unseen]),
        "best fit": rmse(chosen.best.predict(new, draws=50).prediction - new["y"]),
        "coverage": float(((found.lower <= new["y"]) & (new["y"] <= found.upper)).mean()),
        "core s": float(path.with_suffix(".seconds").read_text()),
        "converged": float(np.mean([fit.converged for fit in chosen.fits.values()])),
        "weights": chosen.weights,
    }


def run_peers(task, train, test):
    with warnings.catch_warnings(action="ignore"):
        return {
            name: rmse(peer(task, train, test) - task.data["y"][test])
            for name, peer in PEERS.items()
        }


def report(results):
    table = (
        results.drop(columns=["method", "weights"]).groupby(["task", "split"], sort=False).first()
    )
    print(table.loc[["customary"]].round(3).to_csv(sep="|"))
    table = table.query("task != 'customary'").groupby("task", sort=False).mean()
    table["to best peer"] = table["select"] / table[list(PEERS)].min(axis=1)
    print(table.drop(columns="without twins").round(3).to_csv(sep="|"))
    ratios = table[list(PEERS)].rdiv(table["select"], axis=0)
    print("Geometric mean RMSE ratio:", np.exp(np.log(ratios).mean()).round(3).to_dict())
    print(f"Mean coverage: {table.coverage.mean():.3f}")


def main(folder, out):
    tasks = {"customary": customary_splits(folder), **load_tasks(folder)}
    kept, jobs = Path(out).with_suffix(".fits"), {}
    kept.mkdir(exist_ok=True)
    for split, (name, task) in product(range(SPLITS), tasks.items()):
        for rows in task.splits[split : split + 1]:
            jobs[name, split, "run_select"] = partial(
                run_select, task, *rows, kept / f"{name} {split}.nc"
            )
            jobs[name, split, "run_peers"] = partial(run_peers, task, *rows)
    report(run_resumably(jobs, ["task", "split", "method"], out))


if __name__ == "__main__":
    main(*sys.argv[1:])
