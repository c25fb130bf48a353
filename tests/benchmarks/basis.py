"""`KernelBasis`: its accuracy on real tasks, its intervals against a known truth, and its speed.

    python tests/benchmarks/basis.py accuracy DATA_FOLDER PEERS.jsonl [SPLIT ...]
    python tests/benchmarks/basis.py coverage | mixing | speed [COUNT]

PEERS.jsonl keeps the peers' errors, and any that it lacks are computed, which needs scikit-learn.
Under normal errors the posterior is integrated on a grid, so only the last two sample.
"""

import json
import sys
import time
import warnings
from itertools import product
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
from real_tasks import archived_tasks, more_tasks, rows_of, table_tasks, unseen_names
from scipy import stats
from scipy.special import softmax

import pymc_fnw as fnw

PEERS = ["PLS", "ridge", "trees", "GP"]
GRID = np.linspace(0, 1, 60)
BUMPS = np.exp(-(((GRID - np.linspace(0, 1, 11)[:, None]) / 0.08) ** 2))
BETA = 5 * np.sin(2 * np.pi * GRID)


def posterior(features, y, draws=2000):
    """Draw the intercept and the weights, with the default prior on the standardised response."""
    rng, n, z = np.random.default_rng(0), len(y), (y - y.mean()) / y.std()
    values, vectors = np.linalg.eigh(features.T @ features)
    values, scores = np.maximum(values, 0), vectors.T @ (features.T @ z)
    a, s = (x.ravel() for x in np.meshgrid(np.geomspace(1e-3, 300, 90), np.geomspace(1e-3, 2, 120)))
    precisions = values + (s / a)[:, None] ** 2
    log_p = -0.5 * np.log1p(np.outer((a / s) ** 2, values)).sum(axis=1) - (n - 1) * np.log(s)
    log_p -= 0.5 * (n - (scores**2 / precisions).sum(axis=1)) / s**2
    k = rng.choice(len(a), draws, p=softmax(log_p + stats.t.logpdf(a, 4) + np.log(a)))
    noise = rng.normal(size=(draws // 2, len(values) + 1))
    noise = s[k, None] * np.vstack([noise, -noise])
    weights = (scores / precisions[k] + noise[:, 1:] / np.sqrt(precisions[k])) @ vectors.T
    return y.mean() + y.std() * noise[:, :1] / np.sqrt(n), y.std() * weights


def accuracy(folder, peers, *splits):
    tasks = archived_tasks(folder) | more_tasks(folder) | table_tasks(folder)
    Path(peers).touch()
    lines = Path(peers).read_text().splitlines()
    known = {(r["task"], r["split"]): r for r in map(json.loads, lines)}
    runs = []
    for (name, task), split in product(tasks.items(), map(int, splits or [2, 3])):
        train, test = (rows_of(task, rows) for rows in task.splits[split])
        if (name, split) not in known:
            from peers import run_peers

            known[name, split] = {"task": name, "split": split} | run_peers(
                task, *task.splits[split]
            )
            with Path(peers).open("a") as file:
                print(json.dumps(known[name, split]), file=file)
        regressors = [fnw.Curve(name, grid=grid) for name, grid in task.grids.items()]
        regressors += [
            fnw.Unordered(k, unseen="ignore") if task.data[k].dtype.kind in "UO" else k
            for k in task.scalars
        ]
        start, basis = time.process_time(), fnw.KernelBasis(train, regressors)
        run = {"task": name, "core s": time.process_time() - start}
        intercept, weights = posterior(basis(train), train["y"])
        errors = (intercept + weights @ basis(test).T).mean(axis=0) - test["y"]
        run |= {
            "basis": np.sqrt(np.mean(errors**2)),
            "flagged": basis.extrapolated(test).values.mean(),
        }
        runs.append(run | {peer: known[name, split][peer] for peer in PEERS})
    table = pd.DataFrame(runs).groupby("task").mean()
    ratios = table[PEERS].rdiv(table["basis"], axis=0)
    print(ratios.join(table[["flagged", "core s"]]).sort_values("GP").round(2).to_string())
    for title, own in {"all": ratios, "unseen": ratios.loc[unseen_names(folder)]}.items():
        print(title, len(own), np.exp(np.log(own).mean()).round(3).to_dict())
        print("  median", own.median().round(3).to_dict())
    print(table[["flagged", "core s"]].agg(["mean", "median", "max"]).round(3))


def design(truth, n, rng, stretch=1):
    if truth == "the paper's":
        rows = fnw.datasets.simulate(n, random_seed=rng)
        return {name: rows[name].values for name in rows}
    heights = stretch * rng.normal(size=(n, len(BUMPS)))
    curves = heights @ BUMPS
    mean = {
        "linear": np.trapezoid(curves * BETA, GRID),
        "curved": np.sin(heights[:, 3]) + 0.5 * heights[:, 5] * np.tanh(heights[:, 7]),
        "noise": np.zeros(n),
    }[truth]
    return {"curve": curves, "mean": mean, "y": mean + 0.3 * rng.normal(size=n)}


def covers(draws, truth):
    lower, upper = np.quantile(draws, [0.025, 0.975], axis=0)
    return np.mean((lower <= truth) & (truth <= upper))


def coverage():
    runs = []
    for truth, n, seed in product(
        ["the paper's", "linear", "curved", "noise"], [60, 300], range(20)
    ):
        rng = np.random.default_rng([n, seed])
        train, run = design(truth, n, rng), {"truth": truth, "rows": n}
        basis = fnw.KernelBasis(train, [k for k in ("curve", "eta", "gamma") if k in train])
        intercept, weights = posterior(basis(train), train["y"], 1000)
        for title, stretch in [("new", 1), ("far", 3)][: 1 + (truth != "the paper's")]:
            new = design(truth, 100, rng, stretch)
            features = basis(new)
            run[title] = covers(intercept + weights @ features.T, new["mean"])
            bare = intercept + weights[:, :-10] @ features[:, :-10].T
            run[f"{title}, no spare"] = covers(bare, new["mean"])
            run[f"{title}, flagged"] = basis.extrapolated(new).values.mean()
        if truth in ("linear", "noise"):  # the curves show only the part of beta within their span
            widths = np.convolve(np.diff(GRID), [0.5, 0.5])
            seen = np.linalg.solve(BUMPS * widths @ BUMPS.T, BUMPS * widths @ BETA) @ BUMPS
            band, seen = basis.coefficient("curve", weights), seen * (truth == "linear")
            run["coefficient"] = np.mean((band.lower <= seen) & (seen <= band.upper)).item()
        runs.append(run)
    print(pd.DataFrame(runs).groupby(["truth", "rows"], sort=False).mean().round(3).to_string())


class Known(pm.gp.cov.Covariance):
    """A kernel that was computed beforehand, which favours `pm.gp.Latent`."""

    def __init__(self, matrix):
        super().__init__(1)
        self.matrix = matrix

    def full(self, X, Xs=None):
        return pm.math.constant(self.matrix)


def timed(title, tune=400, draws=400):
    """Count the tuning, but not the compiling."""
    times = []
    idata = pm.sample(
        draws,
        tune=tune,
        chains=1,
        nuts_sampler="pymc",
        random_seed=1,
        progressbar=False,
        compute_convergence_checks=False,
        callback=lambda **_: times.append(time.process_time()),
    )
    ess = az.ess(idata, var_names=["f", "f_amplitude"])
    least, seconds = min(float(ess[name].min()) for name in ess.data_vars), times[-1] - times[0]
    divergent = int(idata.sample_stats["diverging"].sum())
    print(
        f"{title}: {seconds:.1f} s, least ESS {least:.0f}, {least / seconds:.1f} a second,", end=" "
    )
    print(f"median ESS of f {float(ess['f'].median()):.0f}, {divergent} divergences", flush=True)


def mixing():
    """From no signal to Tecator's, with the default `noise`, and with one that centres nothing."""
    rng, meat = np.random.default_rng(0), fnw.datasets.load_tecator()
    rows = design("curved", 300, rng)
    cases = {
        f"counts, signal {k}": rng.poisson(np.exp(k * (0.5 + rows["mean"]))) for k in (0, 1, 3)
    }
    for (title, y), noise in product((cases | {"Tecator": meat.fat.values}).items(), [1, 1e9]):
        data, curve = (rows, "curve") if title in cases else (meat, "absorbance")
        basis = fnw.KernelBasis(data, [curve])
        with pm.Model():
            mean = pm.Normal("intercept", 0, 20) + basis.prior("f", basis(data), noise=noise)
            if title in cases:
                pm.Poisson("y", pm.math.exp(mean), observed=y)
            else:
                pm.Normal("y", mean, pm.HalfNormal("sigma", 5), observed=y)
            timed(f"{title}, noise {noise:g}", 1000, 1000)


def speed(count=3):
    rng = np.random.default_rng(0)
    rows = design("curved", 300, rng)
    counts, basis = rng.poisson(np.exp(0.5 + rows["mean"])), fnw.KernelBasis(rows, ["curve"])
    whole = fnw.KernelBasis(rows, ["curve"], size=300)(rows)
    unit, places = Known(whole @ whole.T), np.zeros((300, 1))
    for title in ["basis", "Latent, with the amplitude outside", "Latent"][: int(count)]:
        with pm.Model():
            amplitude = pm.HalfStudentT("f_amplitude", nu=4, sigma=1)
            if title == "basis":
                f = basis.prior("f", basis(rows), amplitude=amplitude)
            elif title == "Latent":
                f = pm.gp.Latent(cov_func=amplitude**2 * unit).prior("f", places)
            else:  # the covariance is then a constant, which is factorised once
                f = pm.Deterministic(
                    "f", amplitude * pm.gp.Latent(cov_func=unit).prior("g", places)
                )
            pm.Poisson("y", pm.math.exp(pm.Normal("intercept", 0, 2) + f), observed=counts)
            timed(title)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {f.__name__: f for f in (accuracy, coverage, mixing, speed)}[sys.argv[1]](*sys.argv[2:])
