"""Small data sets with a known truth, and short fits of them."""

import numpy as np
import pandas as pd
from scipy.special import softmax

import pymc_fnw as fnw
from pymc_fnw.exceptions import silenced

QUICK = {"cores": 1, "progressbar": False}
GRID = np.linspace(0, 1, 30)


def shapes(scores, grid=GRID):
    return scores @ [np.sin(np.pi * grid), np.cos(2 * np.pi * grid), grid**2]


def mixed_data(n, seed):
    rng = np.random.default_rng(seed)
    scores, x, z = rng.uniform(-1, 1, (n, 3)), rng.uniform(-2, 2, n), rng.normal(size=n)
    kind, grade = rng.choice(["a", "b", "c"], n), rng.integers(0, 4, n)
    y = 2 * scores[:, 0] + np.sin(x) + (kind == "b") + 0.3 * rng.normal(size=n)
    size = pd.Categorical.from_codes(rng.integers(0, 3, n), ["small", "mid", "big"], ordered=True)
    return {
        "y": y,
        "curve": shapes(scores),
        "x": x,
        "z": z,
        "kind": kind,
        "grade": grade,
        "size": size,
    }


def line_data(n=40, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-2, 2, n)
    return {"x": x, "y": np.sin(2 * x) + 0.4 * rng.normal(size=n)}


def short_fit(model, draws=100, chains=2, random_seed=0, **options):
    with silenced(fnw.ConvergenceWarning), silenced(fnw.FitWarning):
        return model.fit(draws, chains=chains, random_seed=random_seed, **QUICK | options)


def rows(data, index):
    return {name: column[index] for name, column in data.items()}


def banded_data(n, seed, centres=(0.3,)):
    """Curves made of local bumps. The response follows their height at some places, if any."""
    rng, grid = np.random.default_rng(seed), np.linspace(0, 1, 60)
    curves = rng.normal(size=(n, 11)) @ np.exp(
        -(((grid - np.linspace(0, 1, 11)[:, None]) / 0.06) ** 2)
    )
    y = sum(curves[:, np.abs(grid - centre).argmin()] for centre in centres) + 0.2 * rng.normal(
        size=n
    )
    return {"curve": curves, "y": y}


def quick_select(data, regressors=("curve",), **options):
    with silenced(fnw.ConvergenceWarning):
        return fnw.select(
            data,
            "y",
            list(regressors),
            **{"draws": 30, "chains": 2, "random_seed": 0} | QUICK | options,
        )


def class_data(n, seed, gap=1.0, shares=(1, 1, 1), labels=("ash", "elm", "oak")):
    """Each class has a bump of its own, `gap` high. `truth` holds the true probabilities."""
    rng, count = np.random.default_rng(seed), len(shares)
    codes = rng.choice(count, n, p=np.divide(shares, sum(shares)))
    heights = gap * np.eye(count)[codes] + 0.3 * rng.normal(size=(n, count))
    bumps = np.exp(-(((GRID - np.linspace(0.2, 0.8, count)[:, None]) / 0.07) ** 2))
    return {
        "curve": heights @ bumps + 0.01 * rng.normal(size=(n, len(GRID))),
        "x": rng.normal(size=n),
        "y": np.array(labels)[codes],
        "truth": softmax(gap * heights / 0.3**2 + np.log(shares), axis=1),
    }
