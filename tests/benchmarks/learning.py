"""`update` beside a new `select`, and `suggest` beside random picks and Kennard–Stone's.

python tests/benchmarks/learning.py DATA CACHE update|suggest|local [SPLIT ...]
"""

import sys
import time
import warnings
from itertools import product

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from upkeep_tasks import (
    first_share,
    instrument_pairs,
    of_pair,
    of_task,
    random_tasks,
    selected,
    task_rows,
)

PICKS, RANDOM_PICKS, REPEATS = 10, (10,), 2


def rmse(fit, task, rows):
    found = fit.predict(task_rows(task, rows), draws=8).prediction.values
    return np.sqrt(np.mean((found - task.data["y"][rows]) ** 2))


def updating(cache, name, task):
    """Select on 70% of the training rows, and add the others."""
    (early, late), (train, test) = first_share(task, 0.7), task.splits[0]
    old = of_task(cache, f"{name}_early", task, early)[0]
    fresh, seconds = of_task(cache, name, task, train)
    best, stale, start = rmse(fresh, task, test), rmse(old, task, test), time.process_time()
    updated = old.update(task_rows(task, late))
    share = (time.process_time() - start) / seconds
    return {
        "time": share,
        "updated": rmse(updated, task, test) / best,
        "not updated": stale / best,
        "coverage": updated.score(task_rows(task, test)).coverage,
    }


def local(folder, cache):
    """Add ten samples from a second instrument to a library of the first's, and predict others."""
    found = {}
    for name, pair in instrument_pairs(folder).items():
        if name.endswith(("m5 to mp5", "tablets")):
            old, (few, rest) = of_pair(cache, pair), np.split(pair.test, [10])
            more, test = (pair.rows(pair.second, rows) for rows in (few, rest))
            both = {
                k: np.concatenate([x, more[k]])
                for k, x in pair.rows(pair.first, pair.train).items()
            }
            (fresh, seconds), start = (
                selected(cache, f"{pair.calibration}_local", both),
                time.process_time(),
            )
            updated = old.update(more)
            share = (time.process_time() - start) / seconds
            found[name] = {
                "time": share,
                "updated": updated.score(test).rmse / fresh.score(test).rmse,
            }
    return found


def kennard_stone(task, known, pool, units, count):
    """Pick the row farthest from all that are measured, again and again."""
    curves = [
        pd.DataFrame(task.data[k]).interpolate(axis=1, limit_direction="both") for k in task.grids
    ]
    x = np.hstack([each.to_numpy() / np.sqrt(each.var().sum()) for each in curves])
    gaps, picks = cdist(x[pool], x[known]).min(axis=1), []
    for _ in range(count):
        picks.append(pool[gaps.argmax()])
        gaps = np.minimum(gaps, cdist(x[pool], x[picks[-1:]])[:, 0])
        gaps[units[pool] == units[picks[-1]]] = -1
    return picks


def suggesting(cache, name, task):
    """Select on a third of the training rows, and add ten samples from among the others."""
    (known, pool), test = first_share(task, 1 / 3), task.splits[0][1]
    fit, rng = of_task(cache, f"{name}_third", task, known)[0], np.random.default_rng(0)
    units = np.arange(len(task.data["y"])) if task.units is None else task.units

    def after(picks):  # one reference value serves all of a sample's rows
        rows = pool[np.isin(units[pool], units[picks])]
        return rmse(fit.update(task_rows(task, rows)), task, test)

    firsts, at_random = pool[np.unique(units[pool], return_index=True)[1]], {}
    for count in RANDOM_PICKS:
        errors = [after(rng.permutation(firsts)[:count]) for _ in range(REPEATS)]
        at_random[f"random {count}"] = np.exp(np.mean(np.log(errors)))
    found = {
        "none": rmse(fit, task, test),
        "suggest": after(pool[fit.suggest(task_rows(task, pool), PICKS)]),
        "Kennard–Stone": after(kennard_stone(task, known, pool, units, PICKS)),
    }
    return {k: x / at_random[f"random {PICKS}"] for k, x in (found | at_random).items()}


def main(folder, cache, which, *splits):
    run, splits = {"update": updating, "suggest": suggesting, "local": None}[which], splits or [2]
    with warnings.catch_warnings(action="ignore"):
        found = {} if run else local(folder, cache)
        for k, (name, task) in product(
            map(int, splits), random_tasks(folder).items() if run else ()
        ):
            found[name, k] = run(cache, f"{name}_{k}", task._replace(splits=task.splits[k:]))
    table = np.exp(np.log(pd.DataFrame(found).T).groupby(level=0, sort=False).mean())
    table.loc["geometric mean"] = np.exp(np.log(table).mean())
    print(table.round(3).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
