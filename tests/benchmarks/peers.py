"""The methods that `select` is measured against.

Each chooses among six inputs: the curves and their two Savitzky–Golay derivatives, with and without
SNV. Where rows belong together, all choose by leaving groups out.
"""

import time
from itertools import product

import numpy as np
import pandas as pd
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.signal import savgol_filter
from scipy.stats import norm
from sklearn.cross_decomposition import PLSRegression
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.metrics.pairwise import euclidean_distances
from sklearn.model_selection import GroupKFold


def inputs(task, train, order, snv):
    """Return all rows' curves and scalars, as blocks at unit scale."""
    blocks = []
    for name in task.grids:
        x = pd.DataFrame(task.data[name]).interpolate(axis=1, limit_direction="both").to_numpy()
        if snv:
            x = (x - x.mean(axis=1, keepdims=True)) / (x.std(axis=1, keepdims=True) + 1e-12)
        blocks.append(savgol_filter(x, max(x.shape[1] // 20, 5) | 1, 2, order) if order else x)
    for name in task.scalars:
        x = task.data[name]
        blocks.append(
            x[:, None] * 1.0 if x.dtype.kind in "if" else pd.get_dummies(x).to_numpy(float)
        )
    return [
        (x - x[train].mean(axis=0)) / (np.sqrt(x[train].var(axis=0).sum()) or 1) for x in blocks
    ]


def held_out(inverse, y, units):
    """Return a kernel ridge regression's errors, with each unit left out."""
    a = inverse @ y
    e = a / inverse.diagonal()
    for unit in np.flatnonzero(np.bincount(units) > 1):
        rows = np.flatnonzero(units == unit)
        e[rows] = np.linalg.solve(inverse[np.ix_(rows, rows)], a[rows])
    return e


def pls(candidates, y, train, test, units):
    """Choose the input and up to 20 components by 5-fold cross-validation."""
    best = []
    for x in map(np.hstack, candidates):
        most = min(20, x.shape[1] - 3, int(0.7 * len(train)))
        errors = np.zeros(most)
        for inside, outside in GroupKFold(5).split(train, groups=units):
            a, b = train[inside], train[outside]
            fit = PLSRegression(most, scale=False).fit(x[a], y[a])
            paths = np.cumsum(fit.transform(x[b]) * fit.y_loadings_[0], axis=1) + y[a].mean()
            errors += np.sum((paths - y[b, None]) ** 2, axis=0)
        fit = PLSRegression(int(errors.argmin()) + 1, scale=False).fit(x[train], y[train])
        best.append((errors.min(), fit.predict(x[test]).ravel()))
    return min(best, key=lambda pair: pair[0])[1]


def ridge(candidates, y, train, test, units):
    """Choose the input and the penalty by leaving each unit out."""
    best, z = [], y[train] - y[train].mean()
    for x in map(np.hstack, candidates):
        values, vectors = np.linalg.eigh(x[train] @ x[train].T + 100)
        for penalty in np.geomspace(1e-7, 1e3, 21):
            inverse = vectors / (values + penalty) @ vectors.T
            e = held_out(inverse, z, units)
            best.append((e @ e, x[test] @ (x[train].T @ (inverse @ z)) + 100 * np.sum(inverse @ z)))
    return min(best, key=lambda pair: pair[0])[1] + y[train].mean()


def trees(candidates, y, train, test, units):
    """Extra trees, on the best of the three inputs without SNV by 3-fold cross-validation."""
    best = []
    for blocks in candidates[:3]:
        x, error = np.hstack([b[:, :: -(-b.shape[1] // 150)] for b in blocks]), 0
        for inside, outside in GroupKFold(3).split(train, groups=units):
            a, b = train[inside], train[outside]
            fit = ExtraTreesRegressor(25, max_features=1 / 3, random_state=0).fit(x[a], y[a])
            error += np.sum((fit.predict(x[b]) - y[b]) ** 2)
        best.append((error, x))
    x = min(best, key=lambda pair: pair[0])[1]
    fit = ExtraTreesRegressor(200, max_features=1 / 3, random_state=0).fit(x[train], y[train])
    return fit.predict(x[test])


def gp_distribution(candidates, y, train, test, units):
    """Fit a squared-exponential GP with a length scale for each block, and pick the likeliest.

    With units, the likelihood is of one row from each, and the input and the noise are then chosen
    by leaving units out.
    """
    centre, scale = y[train].mean(), y[train].std()
    z, results = (y[train] - centre) / scale, []
    first = np.unique(units, return_index=True)[1]

    def kernel(p, squares):
        return np.exp(p[0] - 0.5 * np.tensordot(np.exp(-2 * p[2:]), squares, 1))

    def invert(k, noise):
        root = lapack.dpotrf(k + noise * np.eye(len(k)), lower=1)[0]
        half = lapack.dpotri(root, lower=1)[0]
        return half + np.tril(half, -1).T, np.log(np.abs(root.diagonal())).sum()

    def loss(p, squares):
        k = kernel(p, squares)
        inverse, log_root = invert(k, np.exp(p[1]))
        alpha = inverse @ z[first]
        g = 0.5 * (inverse - np.outer(alpha, alpha))
        lengths = np.exp(-2 * p[2:]) * np.tensordot(squares, g * k, 2)
        gradient = [np.vdot(g, k), np.exp(p[1]) * np.trace(g), *lengths]
        return 0.5 * z[first] @ alpha + log_root, np.array(gradient)

    for blocks in candidates:
        squares, across = (
            np.array([euclidean_distances(b[rows], b[train], squared=True) for b in blocks])
            for rows in (train, test)
        )
        own = squares[:, first][:, :, first]
        starts = [
            [a, b] + [c] * len(blocks) for a, b, c in [(0, -1.5, 0.5), (2, -3, 2), (5, -6, 3)]
        ]
        start = min(starts, key=lambda p: loss(np.array(p), own)[0])
        bounds = [(-6, 10), (-12, 2)] + [(-4, 9)] * len(blocks)
        fit = minimize(loss, start, own, jac=True, bounds=bounds, options={"ftol": 1e-5})
        k, between = kernel(fit.x, squares), kernel(fit.x, across)
        for factor in [1] if len(first) == len(z) else np.geomspace(0.1, 100, 7):
            noise = factor * np.exp(fit.x[1])
            inverse = invert(k, noise)[0]
            variance = np.exp(fit.x[0]) + noise - np.sum(between @ inverse * between, axis=1)
            variance, score = np.maximum(variance, noise), fit.fun  # against rounding
            if len(first) < len(z):
                score = np.mean(held_out(inverse, z, units) ** 2)
                variance *= score / np.mean(variance)
            results.append(
                (score, centre + scale * between @ inverse @ z, scale * np.sqrt(variance))
            )
    return min(results, key=lambda result: result[0])[1:]


def run_peers(task, train, test):
    """Return each peer's held-out RMSE, the GP's CRPS, and the time of all four."""
    start = time.process_time()
    units = np.arange(len(train)) if task.units is None else pd.factorize(task.units[train])[0]
    candidates = [
        inputs(task, train, order, snv) for snv, order in product([False, True], range(3))
    ]
    arguments, y = (candidates, task.data["y"], train, test, units), task.data["y"][test]
    mean, deviation = gp_distribution(*arguments)
    found = {
        "PLS": pls(*arguments),
        "ridge": ridge(*arguments),
        "trees": trees(*arguments),
        "GP": mean,
    }
    z = (y - mean) / deviation
    crps = deviation * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5)
    return {k: float(np.sqrt(np.mean((x - y) ** 2))) for k, x in found.items()} | {
        "GP CRPS": crps.mean(),
        "peers' core s": time.process_time() - start,
    }
