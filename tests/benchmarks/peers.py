"""The methods that `select` is measured against. Each maps a task and a split to predictions."""

import numpy as np
import pandas as pd
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from sklearn.cross_decomposition import PLSRegression
from sklearn.ensemble import RandomForestRegressor
from sklearn.model_selection import GroupKFold

import pymc_fnw as fnw


def inputs(task, train, order):
    """Return all rows' curve (order 0) or smoothed derivative, and their scalars, at unit scale."""
    curves = pd.DataFrame(task.data["curve"]).interpolate(axis=1, limit_direction="both").to_numpy()
    if order:
        curves = fnw.Derivative(order).evaluate(curves, task.grid)
    curves = (curves - curves[train].mean(axis=0)) / np.sqrt(curves[train].var(axis=0).sum())
    blocks = [curves]
    for name in task.scalars:
        x = task.data[name]
        if x.dtype.kind in "if":
            blocks.append(((x - x[train].mean()) / x[train].std())[:, None])
        else:
            blocks.append(pd.get_dummies(x).to_numpy(float))
    return blocks


def pls(task, train, test):
    """Choose the input and up to 20 components by 10-fold cross-validation."""
    y = task.data["y"]
    units = np.arange(len(train)) * 10 // len(train) if task.units is None else task.units[train]
    best = []
    for order in range(3):
        x = np.hstack(inputs(task, train, order))
        most = min(20, np.linalg.matrix_rank(x[train] - x[train].mean(axis=0)) - 1)
        errors = np.zeros(most)
        for inside, outside in GroupKFold(10).split(train, groups=units):
            a, b = train[inside], train[outside]
            fit = PLSRegression(most, scale=False).fit(x[a], y[a])
            paths = np.cumsum(fit.transform(x[b]) * fit.y_loadings_[0], axis=1) + y[a].mean()
            errors += np.sum((paths - y[b, None]) ** 2, axis=0)
        fit = PLSRegression(int(errors.argmin()) + 1, scale=False).fit(x[train], y[train])
        best.append((errors.min(), fit.predict(x[test]).ravel()))
    return min(best, key=lambda pair: pair[0])[1]


def forest(task, train, test):
    """Choose the input by the out-of-bag error."""
    best = []
    for order in range(3):
        curves, *scalars = inputs(task, train, order)
        x = np.hstack([curves[:, :: -(-curves.shape[1] // 100)], *scalars])
        fit = RandomForestRegressor(200, max_features=1 / 3, oob_score=True, random_state=0)
        best.append((fit.fit(x[train], task.data["y"][train]).oob_score_, fit.predict(x[test])))
    return max(best, key=lambda pair: pair[0])[1]


def gp_distribution(candidates, y, train, test):
    """Fit a squared-exponential GP with a length scale for each block, and pick the likeliest."""
    centre, scale = y[train].mean(), y[train].std()
    z, eye, results = (y[train] - centre) / scale, np.eye(len(train)), []
    for blocks in candidates:
        squares = np.array([cdist(b[train], b[train], "sqeuclidean") for b in blocks])

        def kernel(p, squares):
            return np.exp(p[0] - 0.5 * np.tensordot(np.exp(-2 * p[2:]), squares, 1))

        def loss(p, squares=squares):
            k = kernel(p, squares)
            factor = cho_factor(k + np.exp(p[1]) * eye)
            inverse = cho_solve(factor, eye)
            alpha = inverse @ z
            g = 0.5 * (inverse - np.outer(alpha, alpha))
            lengths = np.exp(-2 * p[2:]) * np.tensordot(squares, g * k, 2)
            gradient = [np.vdot(g, k), np.exp(p[1]) * np.trace(g), *lengths]
            return 0.5 * z @ alpha + np.log(np.diag(factor[0])).sum(), np.array(gradient)

        bounds = [(-6, 10), (-12, 2)] + [(-4, 9)] * len(blocks)
        starts = [[0, -2] + [0.0] * len(blocks), [2, -4] + [2.0] * len(blocks)]
        fit = min((minimize(loss, s, jac=True, bounds=bounds) for s in starts), key=lambda r: r.fun)
        across = kernel(fit.x, np.array([cdist(b[test], b[train], "sqeuclidean") for b in blocks]))
        solved = cho_solve(cho_factor(kernel(fit.x, squares) + np.exp(fit.x[1]) * eye), across.T).T
        variance = np.exp(fit.x[:2]).sum() - np.sum(across * solved, axis=1)
        results.append((fit.fun, centre + scale * solved @ z, scale * np.sqrt(variance)))
    return min(results, key=lambda result: result[0])[1:]


def gp(task, train, test):
    candidates = [inputs(task, train, order) for order in range(3)]
    return gp_distribution(candidates, task.data["y"], train, test)[0]


def scikit_fda(task, train, test):
    """Kernel regression on the curve alone, with input and bandwidth by cross-validation."""
    from skfda import FDataGrid
    from skfda.misc.hat_matrix import NadarayaWatsonHatMatrix
    from skfda.ml.regression import KernelRegression

    y, best = task.data["y"], []
    units = np.arange(len(train)) * 5 // len(train) if task.units is None else task.units[train]
    for order in range(3):
        curves = inputs(task, train, order)[0]
        curves = curves[:, :: -(-curves.shape[1] // 50)]
        x = FDataGrid(curves / np.sqrt(curves[train].var(axis=0).mean()))

        def predict(bandwidth, a, b, x=x):
            estimator = NadarayaWatsonHatMatrix(bandwidth=bandwidth)
            return KernelRegression(kernel_estimator=estimator).fit(x[a], y[a]).predict(x[b])

        folds = [(train[a], train[b]) for a, b in GroupKFold(5).split(train, groups=units)]
        for bandwidth in np.geomspace(0.04, 1.5, 10):
            error = sum(np.sum((predict(bandwidth, a, b) - y[b]) ** 2) for a, b in folds)
            best.append((error, bandwidth, predict))
    _, bandwidth, predict = min(best, key=lambda entry: entry[0])
    return predict(bandwidth, train, test)


PEERS = {"PLS": pls, "forest": forest, "GP": gp, "scikit-fda": scikit_fda}
