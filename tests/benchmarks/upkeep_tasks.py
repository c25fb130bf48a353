"""The tasks of the benchmarks on a calibration's life, and their selections, each made once."""

import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from real_tasks import Task, archived_tasks, rows_of, table_tasks
from scipy.io import loadmat

import pymc_fnw as fnw

QUICK = {"random_seed": 0, "cores": 1, "progressbar": False}
# Those whose rows are split at random, and are few enough to be selected in seconds.
AT_RANDOM = [
    "gasoline",
    "Tecator",
    "corn_oil",
    "mash_glucose",
    "growth_height",
    "fuel_heat",
    "fishoil_iodine",
    "aemet",
    "dti",
]


class Pair(NamedTuple):
    """The same samples on two instruments. Pairs with the same `calibration` share a selection."""

    calibration: str
    y: np.ndarray
    first: np.ndarray
    second: np.ndarray
    train: np.ndarray
    test: np.ndarray

    def rows(self, curves, rows):
        return {"curve": curves[rows], "y": self.y[rows]}


def instrument_pairs(folder):
    """Corn's four responses from m5 to two other instruments, one from mp5, and the tablets."""
    corn = loadmat(Path(folder, "formats", "eigenvector_corn.mat"), simplify_cells=True)
    split = np.load(Path(folder, "tasks", "transfer_corn_protein.npz"))
    routes = [("m5", "mp5"), ("m5", "mp6")]
    pairs = {}
    for k, name in enumerate(["moisture", "oil", "protein", "starch"]):
        for a, b in routes + [("mp5", "m5"), ("mp5", "mp6")] * (name in ("oil", "protein")):
            pairs[f"{name}, {a} to {b}"] = Pair(
                f"{name}_{a}",
                corn["propvals"]["data"][:, k],
                corn[f"{a}spec"]["data"],
                corn[f"{b}spec"]["data"],
                split["train"],
                split["test"],
            )
    file = np.load(Path(folder, "tasks", "transfer_tablets.npz"))
    first, second = file["first"].astype(float), file["second"].astype(float)
    pairs["tablets"] = Pair("tablets", file["y"], first, second, file["train"], file["test"])
    return pairs


def random_tasks(folder) -> dict[str, Task]:
    tasks = archived_tasks(folder) | table_tasks(folder)
    return {name: tasks[name] for name in AT_RANDOM}


def selected(cache, name, data, regressors=("curve",), **options):
    """Return a selection and the core seconds that it took, from the cache if it is there."""
    path = Path(cache, f"{name}.nc")
    if not path.exists():
        start = time.process_time()
        with warnings.catch_warnings(action="ignore"):
            chosen = fnw.select(data, "y", list(regressors), **QUICK, **options)
        path.with_suffix(".seconds").write_text(str(time.process_time() - start))
        chosen.save(path)
    return fnw.load(path), float(path.with_suffix(".seconds").read_text())


def of_pair(cache, pair):
    return selected(cache, pair.calibration, pair.rows(pair.first, pair.train))[0]


def task_rows(task, rows):
    """Some rows of a task, with its groups as a column."""
    return rows_of(task, rows) | ({} if task.units is None else {"unit": task.units[rows]})


def of_task(cache, name, task, rows):
    repeated = task.units is not None and len(set(task.units)) < len(task.units)
    regressors = [*(fnw.Curve(k, grid=grid) for k, grid in task.grids.items()), *task.scalars]
    options = {"groups": "unit"} if repeated else {}
    return selected(cache, name, task_rows(task, rows), regressors, **options)


def first_share(task, share):
    """Split the training rows in two at random, keeping each unit on one side."""
    train = task.splits[0][0]
    units = train if task.units is None else task.units[train]
    order = np.random.default_rng(0).permutation(np.unique(units))
    early = np.isin(units, order[: round(share * len(order))])
    return train[early], train[~early]
