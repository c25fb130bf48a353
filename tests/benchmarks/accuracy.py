"""`select`, with its defaults, against four peers on 50 real tasks.

    python tests/benchmarks/accuracy.py DATA_FOLDER RESULTS.jsonl [SPLIT ...] [--corrupt]

Needs scikit-learn. Splits run one to a core, and a stopped run resumes. With `--corrupt`, 3% of
the training responses are wrong, for all methods alike. To measure another release on the same
splits, run this with that release installed, and give it another results file.
"""

import sys
import time
import warnings
from functools import partial
from itertools import product

import numpy as np
from laboratory import corrupted
from peers import run_peers
from real_tasks import archived_tasks, more_tasks, rows_of, table_tasks, unseen_names
from resuming import run_resumably

import pymc_fnw as fnw

PEERS = ["PLS", "ridge", "trees", "GP"]


def selected(task, train, **options):
    """Return the selection, and the core seconds that it took."""
    curves = [fnw.Curve(name, grid=grid) for name, grid in task.grids.items()]
    scalars = [
        fnw.Unordered(k, unseen="ignore") if task.data[k].dtype.kind in "UO" else k
        for k in task.scalars
    ]
    # Which rows belong together is a fact of the data; the peers' cross-validation gets it too.
    known = {} if task.units is None else {"groups": task.units[train]}
    options, start = {"random_seed": 0, "progressbar": False} | known | options, time.process_time()
    chosen = fnw.select(rows_of(task, train), "y", curves + scalars, **options)
    return chosen, time.process_time() - start


def run_select(task, train, test, **options):
    new = rows_of(task, test)
    with warnings.catch_warnings(action="ignore"):
        chosen, seconds = selected(task, train, **options)
        wide, narrow = chosen.score(new), chosen.predict(new, 0.5)
    return {
        "select": wide.rmse,
        "CRPS": wide.crps,
        "95%": wide.coverage,
        "50%": float(((narrow.lower <= new["y"]) & (new["y"] <= narrow.upper)).mean()),
        "core s": seconds,
        "doubted": float(bool(chosen.doubts)),
        "flagged": float(narrow.extrapolated.mean()),
        "rows": len(train),
        "predictions": narrow.prediction.values.tolist(),
    }


def with_wrong_values(task, train):
    """A sample's rows share its wrong value."""
    rng, y = np.random.default_rng([len(train), train[0]]), task.data["y"].copy()
    units = np.arange(len(y)) if task.units is None else task.units
    samples = np.unique(units[train])
    for unit in rng.choice(samples, max(round(0.03 * len(samples)), 1), replace=False):
        rows = np.intersect1d(train, np.flatnonzero(units == unit))
        own = np.append(y[rows[0]], task.data["y"][train])
        y[rows] = corrupted(own, [0], rng, rng.integers(4))[0]
    return task._replace(data=task.data | {"y": y})


def geometric_mean(table):
    return np.exp(np.log(table).mean()).round(3)


def report(results, sets):
    runs = results.drop(columns=["method", "predictions"]).groupby(["task", "split"]).first()
    assert runs.notna().all(axis=None), "a missing figure would drop out of the means"
    table = runs.groupby("task").mean()
    table["to best peer"] = table["select"] / table[PEERS].min(axis=1)
    print(table.to_csv(sep="|", float_format="%.3g"))
    for name, tasks in sets.items():
        own = table[table.index.isin(tasks)]
        print(name, geometric_mean(own[PEERS].rdiv(own["select"], axis=0)).to_dict())
        print("  median", own[PEERS].rdiv(own["select"], axis=0).median().round(3).to_dict())
        print("  CRPS over the GP's", geometric_mean(own.CRPS / own["GP CRPS"]))
        print("  ", own[["95%", "50%", "doubted"]].mean().round(3).to_dict())
    print("Core seconds for one split of all tasks:", table.filter(like="core s").sum().to_dict())


def every_task(folder):
    return {**archived_tasks(folder), **table_tasks(folder), **more_tasks(folder)}


def main(folder, out, *arguments):
    splits = [each for each in arguments if each != "--corrupt"]
    tasks, jobs = every_task(folder), {}
    for k, (name, task) in product(map(int, splits or [2, 3]), tasks.items()):
        own = with_wrong_values(task, task.splits[k][0]) if "--corrupt" in arguments else task
        for method in run_select, run_peers:
            jobs[name, k, method.__name__] = partial(method, own, *task.splits[k])
    sets = {"unseen": unseen_names(folder), "all": tasks}
    report(run_resumably(jobs, ["task", "split", "method"], out), sets)


if __name__ == "__main__":
    main(*sys.argv[1:])
