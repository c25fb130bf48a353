"""The method's formulas as plain loops, written without the package."""

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import logsumexp, softmax
from scipy.stats import invgamma, norm


def l2_squares(a, b, grid):
    return np.trapezoid((a[:, None] - b[None]) ** 2, grid, axis=2)


def log_weights(new, data, bandwidths, grid=None):
    """Relative to an identical row, for the columns of `examples.mixed_data`."""
    total = np.zeros((len(new["y"]), len(data["y"])))
    for name, width in bandwidths.items():
        a, b = (np.asarray(d[name].codes if name == "size" else d[name]) for d in (new, data))
        if name == "curve":
            total -= l2_squares(a, b, grid) / (2 * width**2)
        elif name == "kind":
            others = len(set(b)) - 1
            total += (a[:, None] != b) * (np.log(width / others) - np.log(1 - width))
        elif name in ("grade", "size"):
            total += np.abs(a[:, None] - b) * np.log(width)
        else:
            total -= (a[:, None] - b) ** 2 / (2 * width**2)
    return total


def leave_out(log_w, groups=None):
    groups = np.arange(len(log_w)) if groups is None else groups
    return np.where(groups[:, None] == groups, -np.inf, log_w)


def smooth(log_w, y):
    return np.array([softmax(row) @ y for row in log_w])


def nearest_neighbour_weights(log_w, k):
    ranked = [np.append(0, np.sort(-row[np.isfinite(row)])) for row in log_w]
    return log_w / np.array([[np.interp(k, np.arange(len(r)), r)] for r in ranked])


def local_ridge(log_w, x, at, y, penalties):
    fitted = []
    for row, target in zip(log_w, at, strict=True):
        design = np.column_stack([np.ones(len(y)), x - target])
        weighted = design.T * softmax(row)
        fitted.append(
            np.linalg.solve(weighted @ design + np.diag([0, *penalties]), weighted @ y)[0]
        )
    return np.array(fitted)


def terms(e, b, tau=0.0, groups=None):
    groups = np.arange(len(e)) if groups is None else groups
    found = []
    for i in range(len(e)):
        others = e[groups != groups[i]]
        logs = norm.logpdf(e[i], others, b * (1 + tau * np.abs(others)))
        found.append(logsumexp(logs) - np.log(len(others)))
    return np.array(found)


def whiten(e, rho):
    """Return AR innovations and their scales, by factorising the stationary covariance."""
    psi = [1.0]
    for _ in range(2000):
        psi.append(sum(r * p for r, p in zip(rho, psi[::-1], strict=False)))
    covariances = [np.dot(psi[: len(psi) - lag], psi[lag:]) for lag in range(len(e))]
    root = np.linalg.cholesky(toeplitz(covariances))
    return np.linalg.solve(root, e), np.diag(root)


def quadrature(data, points=90):
    """Return grids of h and b, their posterior mass and the log evidence, under raw priors."""
    h, b = np.geomspace(0.04, 4, points), np.geomspace(0.04, 2, points)
    log_mass, n = np.empty((points, points)), len(data["y"])
    for k, width in enumerate(h):
        e = data["y"] - smooth(leave_out(log_weights(data, data, {"x": width})), data["y"])
        logs = norm.logpdf(e[:, None] - e, 0, b[:, None, None]) + leave_out(np.zeros((n, n)))
        log_mass[k] = np.sum(logsumexp(logs, axis=2) - np.log(n - 1), axis=1)
    for axis, x in enumerate((h, b)):
        cell = invgamma.logpdf(x**2, 1, scale=0.05) + np.log(2 * x**2 * np.log(x[1] / x[0]))
        log_mass += np.expand_dims(cell, 1 - axis)
    return h, b, softmax(log_mass), logsumexp(log_mass)


def covariance(new, data, bandwidths, grid, matern, linear, ridge):
    """Return kernel ridge's covariances across and among the rows, new rows' own, and the ridge."""
    across, among = (-log_weights(rows, data, bandwidths, grid) for rows in (new, data))
    steep = (3 if matern else 1) * among.mean()
    signal = steep / (1 + steep)

    def of(costs, first, second):
        r = np.sqrt(6 * costs)
        shape = (1 + r) * np.exp(-r) if matern else np.exp(-costs)
        return shape + 1 + linear * signal * (first + second - costs) / among.mean()

    means, own = across.mean(axis=1), among.mean(axis=1)
    parts = (
        of(across, means[:, None], own),
        of(among, own[:, None], own),
        of(0 * means, means, means),
    )
    return *parts, ridge * (1 + linear) * signal


def refitted_ridge(kernel, ridge, y, left_out):
    """Return each row's residual and variance, from a new solve without the rows left out."""
    found = []
    for i, out in enumerate(left_out):
        weights = np.linalg.solve(
            kernel[np.ix_(~out, ~out)] + ridge * np.eye(np.sum(~out)), kernel[~out, i]
        )
        found.append((y[i] - weights @ y[~out], kernel[i, i] + ridge - weights @ kernel[~out, i]))
    return np.array(found).T
