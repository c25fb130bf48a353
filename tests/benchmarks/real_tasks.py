"""Eight prediction tasks on real data, each with five fixed splits."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

SPLITS = 5


class Task(NamedTuple):
    data: dict  # "curve", "y" and the scalars
    grid: np.ndarray
    scalars: list
    units: np.ndarray | None  # rows that stay on one side; None for a series in time
    splits: list  # (training rows, test rows)


def random_splits(units):
    """Hold out a quarter of the units."""
    count, splits = units.max() + 1, []
    for seed in range(SPLITS):
        test = np.isin(units, np.random.default_rng(seed).permutation(count)[: round(count / 4)])
        splits.append((np.flatnonzero(~test), np.flatnonzero(test)))
    return splits


def window_splits(n, window, training):
    """Spread windows over the series, and hold out the end of each."""
    starts = np.linspace(0, n - window, SPLITS).astype(int)
    return [tuple(np.split(np.arange(s, s + window), [training])) for s in starts]


def expanding_splits(n, step):
    ends = n - step * np.arange(SPLITS, 0, -1)
    return [(np.arange(end), np.arange(end, end + step)) for end in ends]


def make(frame, response, scalars=(), prefix="", subject=None, in_time=None):
    frame = frame[frame[response].notna()]
    labels = [c for c in frame if c.startswith(prefix) and c[len(prefix)].isdigit()]
    curves = frame[labels].to_numpy()
    data = {"curve": curves, "y": frame[response].to_numpy(float)}
    data |= {name: frame[name].to_numpy() for name in scalars}
    grid = np.array([float(c[len(prefix) :]) for c in labels])
    if in_time:
        return Task(data, grid, list(scalars), None, in_time(len(frame)))
    units = pd.factorize(frame[subject] if subject else pd.Series(map(bytes, curves.copy())))[0]
    return Task(data, grid, list(scalars), units, random_splits(units))


def load_tasks(folder):
    def read(name):
        return pd.read_csv(Path(folder, f"{name}.csv"))

    tecator = read("tecator")
    return {
        "gasoline": make(read("gasoline"), "octane"),
        "aemet": make(read("aemet"), "mean_logprec", ["altitude", "latitude"]),
        "elnino": make(read("elnino"), "next_jan_sst", in_time=lambda n: expanding_splits(n, 6)),
        "Tecator": make(tecator, "fat"),
        "Tecator + protein, water": make(tecator, "fat", ["protein", "water"]),
        "dti": make(read("dti"), "pasat", ["sex"], "cca_", subject="id"),
        "nirsoil": make(read("nirsoil"), "Nt"),
        "electricity": make(
            read("electricity"),
            "peak",
            ["weekday", "season"],
            "temp_",
            in_time=lambda n: window_splits(n, 900, 540),
        ),
    }


def customary_splits(folder):
    """Tecator from the spectrum alone: the first 160 or 172 rows against the rest."""
    task = load_tasks(folder)["Tecator"]
    return task._replace(splits=[tuple(np.split(np.arange(215), [n])) for n in (160, 172)])


def rows_of(task, rows):
    return {name: column[rows] for name, column in task.data.items()}
