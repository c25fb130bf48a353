"""`select`, with its defaults, against four classifiers on six real tasks.

    python tests/benchmarks/classes.py DATA_FOLDER RESULTS.jsonl [SPLIT ...]
    PYTHONPATH=tests python tests/benchmarks/classes.py known RESULTS.jsonl

Needs scikit-learn, and sktime for MiniRocket. Splits run one to a core, and a stopped run resumes.
"""

import sys
import time
import warnings
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from class_peers import run_peers
from real_tasks import class_tasks, rows_of
from resuming import run_resumably

import pymc_fnw as fnw

PEERS = ["PLS-LDA", "SVM", "trees"]


def timed_select(task, rows, y):
    curves = [fnw.Curve(name, grid=grid) for name, grid in task.grids.items()]
    options = {} if task.units is None else {"groups": task.units[rows]}
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        data = rows_of(task, rows) | {"y": y}
        chosen = fnw.select(data, "y", curves, random_seed=0, progressbar=False, **options)
    return chosen, time.process_time() - start


def run_select(task, train, test):
    chosen, seconds = timed_select(task, train, task.data["y"][train])
    new = rows_of(task, test)
    with warnings.catch_warnings(record=True, action="always") as caught:
        scores, found = chosen.score(new), chosen.predict(new)
    held = found.plausible.to_pandas().to_numpy()[found.label.values == new["y"][:, None]]
    return {
        "select error": 1 - scores.accuracy,
        "select Brier": scores.brier,
        "coverage": scores.coverage,
        "least coverage": pd.Series(held).groupby(new["y"]).mean().min(),
        "set size": scores.set_size,
        "confidence": float(found.probability.max("label").mean()),
        "flagged": float(found.extrapolated.mean()),
        "named": len(named(chosen)) / len(train),
        "drift": float(any(each.category is fnw.DriftWarning for each in caught)),
        "core s": seconds,
    }


def run_with_wrong_labels(task, train, test):
    """Give 3% of the training rows, and at least two, another class."""
    y, rng = task.data["y"][train].copy(), np.random.default_rng(train[:5])
    wrong = rng.choice(len(y), max(round(0.03 * len(y)), 2), replace=False)
    y[wrong] = [rng.choice(np.setdiff1d(y, label)) for label in y[wrong]]
    chosen = timed_select(task, train, y)[0]
    with warnings.catch_warnings(action="ignore"):
        brier = chosen.score(rows_of(task, test)).brier
    return {"wrong named": np.isin(wrong, named(chosen)).mean(), "Brier with wrong": brier}


def named(chosen):
    return chosen.outliers().query("odd_in != 'regressors'").index


def run_regression(task, train, test):
    """Time a regression on the same rows, whose response follows the class."""
    codes = pd.factorize(task.data["y"][train], sort=True)[0]
    noise = np.random.default_rng(0).normal(size=len(task.data["y"]))
    y = codes + 0.3 * noise[train if task.units is None else task.units[train]]
    return {"regression s": timed_select(task, train, y)[1]}


def run_without_class(task, train, test):
    """Hold each class out in turn, and count its rows that are flagged or warned of."""
    y, flagged, warned = task.data["y"], [], []
    if len(labels := np.unique(y)) < 3:
        return {}
    for label in labels:
        kept = train[y[train] != label]
        chosen = timed_select(task, kept, y[kept])[0]
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = chosen.predict(rows_of(task, np.flatnonzero(y == label)))
        flagged.append(float(found.extrapolated.mean()))
        warned.append(any(each.category is fnw.DriftWarning for each in caught))
    return {"unseen flagged": np.mean(flagged), "unseen warned": np.mean(warned)}


def run_known(rows, count, gap, seed):
    """Judge the probabilities where the true ones are known. A gap of 0 is pure noise."""
    from examples import class_data

    options = {"gap": gap, "shares": (1,) * count, "labels": tuple("abc")[:count]}
    data, new = class_data(rows, seed, **options), class_data(1000, 999, **options)
    with warnings.catch_warnings(action="ignore"):
        chosen = fnw.select(data, "y", ["curve"], random_seed=0, progressbar=False)
        scores, found = chosen.score(new), chosen.predict(new)
    own = new["y"][:, None] == found.label.values
    return scores[["accuracy", "brier", "coverage"]].to_dict() | {
        "confidence": float(found.probability.max("label").mean()),
        "least brier": np.sum((new["truth"] - own) ** 2, axis=1).mean(),
        "no skill": float(any("no skill" in doubt for doubt in chosen.doubts)),
    }


def known(out):
    cases = product([(40, 2), (120, 3)], [0, 0.25, 0.6], range(100, 120))
    jobs = {(*size, *rest): partial(run_known, *size, *rest) for size, *rest in cases}
    fields = ["rows", "classes", "gap", "seed"]
    print(run_resumably(jobs, fields, out).groupby(fields[:3]).mean().round(3).to_string())


def main(folder, out, *splits):
    methods, jobs = (
        (run_select, run_peers, run_regression, run_without_class, run_with_wrong_labels),
        {},
    )
    for k, (name, task) in product(map(int, splits or [2, 3, 4]), class_tasks(folder).items()):
        for method in methods:
            jobs[name, k, method.__name__] = partial(method, task, *task.splits[k])
    results = run_resumably(jobs, ["task", "split", "method"], out)
    table = results.drop(columns=["method", "split"]).groupby("task").mean()
    table.loc["mean"] = mean = table.mean()
    print(table.T.to_string(float_format="%.3f"))
    for score in "error", "Brier":
        best = min(mean[f"{peer} {score}"] for peer in PEERS)
        print(f"{score} over the best peer's: {mean[f'select {score}'] / best:.2f}")


if __name__ == "__main__":
    known(sys.argv[2]) if sys.argv[1] == "known" else main(*sys.argv[1:])
