"""Real tasks with fixed splits: 17 in DATA/tasks, 25 in DATA/more, and 8 from DATA's tables."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

SPLITS = 5


class Task(NamedTuple):
    data: dict  # "y", the curves and the scalars
    grids: dict  # by curve
    scalars: list
    units: np.ndarray | None  # rows that belong together, and stay on one side
    splits: list  # (training rows, test rows)


def random_splits(units, share=0.25):
    """Hold out a share of the units."""
    count, splits = units.max() + 1, []
    for seed in range(SPLITS):
        order = np.random.default_rng(seed).permutation(count)
        test = np.isin(units, order[: round(count * share)])
        splits.append((np.flatnonzero(~test), np.flatnonzero(test)))
    return splits


def window_splits(n, window, training):
    """Spread windows over the series, and hold out the end of each."""
    starts = np.linspace(0, n - window, SPLITS).astype(int)
    return [tuple(np.split(np.arange(s, s + window), [training])) for s in starts]


def expanding_splits(n, step):
    ends = n - step * np.arange(SPLITS, 0, -1)
    return [(np.arange(end), np.arange(end, end + step)) for end in ends]


def from_table(frame, response, scalars=(), prefix="", subject=None, in_time=None):
    frame = frame[frame[response].notna()]
    labels = [c for c in frame if c.startswith(prefix) and c[len(prefix)].isdigit()]
    curves = frame[labels].to_numpy()
    data = {"curve": curves, "y": frame[response].to_numpy(float)}
    data |= {name: frame[name].to_numpy() for name in scalars}
    grids = {"curve": np.array([float(c[len(prefix) :]) for c in labels])}
    if in_time:
        return Task(data, grids, list(scalars), None, in_time(len(frame)))
    units = pd.factorize(frame[subject] if subject else pd.Series(map(bytes, curves.copy())))[0]
    return Task(data, grids, list(scalars), units, random_splits(units))


def from_archive(path):
    """Its own split comes first. The others have about its sizes: at random, or earlier in time."""
    file = np.load(path)
    parts = [key.partition("_") for key in file]
    data = {"y": file["y"] if path.stem.startswith("class") else file["y"].astype(float)}
    grids = {name: file[f"grid_{name}"] for kind, _, name in parts if kind == "curve"}
    data |= {name: file[f"curve_{name}"].astype(float) for name in grids}
    scalars = {
        name: file[f"{kind}_{name}"].astype(float if kind == "num" else str)
        for kind, _, name in parts
        if kind in ("num", "cat")
    }
    train, test, n = file["train"], file["test"], len(data["y"])
    units = pd.factorize(file["groups"])[0] if "groups" in file else None
    if "time" in file:
        window = min(len(train) + len(test), 9 * n // 10)
        others = window_splits(n, window, len(train))
    else:
        share = 1 - len(train) / n
        others = random_splits(np.arange(n) if units is None else units, share)
        others = [(a, b[: max(len(test), 100)]) for a, b in others[1:]]  # the first may be its own
    return Task(data | scalars, grids, list(scalars), units, [(train, test), *others[: SPLITS - 1]])


def archived_tasks(folder):
    paths = sorted(Path(folder, "tasks").glob("*.npz"))
    return {p.stem: from_archive(p) for p in paths if not p.stem.startswith(("class", "transfer"))}


def more_tasks(folder):
    return {p.stem: from_archive(p) for p in sorted(Path(folder, "more").glob("*.npz"))}


def unseen_names(folder):
    """Every third task of DATA/more is kept out of all design work."""
    return [p.stem for p in sorted(Path(folder, "more").glob("*.npz"))][::3]


def class_tasks(folder):
    return {p.stem: from_archive(p) for p in sorted(Path(folder, "tasks").glob("class_*.npz"))}


def table_tasks(folder):
    def read(name):
        return pd.read_csv(Path(folder, f"{name}.csv"))

    tecator = read("tecator")
    return {
        "gasoline": from_table(read("gasoline"), "octane"),
        "aemet": from_table(read("aemet"), "mean_logprec", ["altitude", "latitude"]),
        "elnino": from_table(
            read("elnino"), "next_jan_sst", in_time=lambda n: expanding_splits(n, 6)
        ),
        "Tecator": from_table(tecator, "fat"),
        "Tecator + protein, water": from_table(tecator, "fat", ["protein", "water"]),
        "dti": from_table(read("dti"), "pasat", ["sex"], "cca_", subject="id"),
        "nirsoil": from_table(read("nirsoil"), "Nt"),
        "electricity": from_table(
            read("electricity"),
            "peak",
            ["weekday", "season"],
            "temp_",
            in_time=lambda n: window_splits(n, 900, 540),
        ),
    }


def customary_splits(folder):
    """Tecator from the spectrum alone: the first 160 or 172 rows against the rest."""
    task = from_table(pd.read_csv(Path(folder, "tecator.csv")), "fat")
    return task._replace(splits=[tuple(np.split(np.arange(215), [n])) for n in (160, 172)])


def rows_of(task, rows):
    return {name: column[rows] for name, column in task.data.items()}
