"""The classifiers that `select` is measured against.

The first three choose their settings, and one of the six inputs of `peers`, by 4-fold
cross-validation. MiniRocket is sktime's, with the ridge classifier that its authors use.
"""

import warnings
from itertools import product

import numpy as np
import pandas as pd
from peers import inputs
from scipy.special import softmax
from sklearn.cross_decomposition import PLSRegression
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import RidgeClassifierCV
from sklearn.metrics.pairwise import euclidean_distances
from sklearn.model_selection import StratifiedGroupKFold
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC


def pls_lda(candidates, y, train, test, folds):
    """Linear discriminants on up to 20 PLS components of the classes' indicators."""

    def paths(x, a, b, counts):
        pls = PLSRegression(max(counts), scale=False).fit(x[a], np.eye(y.max() + 1)[y[a]])
        known, new = pls.transform(x[a]), pls.transform(x[b])
        for count in counts:
            lda = LinearDiscriminantAnalysis().fit(known[:, :count], y[a])
            yield softmax(lda.predict_log_proba(new[:, :count]), axis=1)

    best = []
    for k, x in enumerate(candidates):
        counts = range(1, min(20, x.shape[1] - 3, len(train) // 2) + 1)
        errors = sum(
            np.array([np.sum(p.argmax(axis=1) != y[b]) for p in paths(x, a, b, counts)])
            for a, b in folds
        )
        best.append((errors.min(), counts[errors.argmin()], k))
    _, count, k = min(best)
    return next(paths(candidates[k], train, test, [count]))


def svm(candidates, y, train, test, folds):
    """A Gaussian kernel, with Platt's probabilities."""
    best = []
    for k, x in enumerate(candidates):
        squares = euclidean_distances(x, x[train], squared=True)
        for gamma, cost in product([0.01, 0.1, 1], [1, 10, 100, 1000]):
            kernel, errors = np.exp(-gamma * squares), 0
            for a, b in folds:
                inside = np.isin(train, a)
                fit = SVC(C=cost, kernel="precomputed").fit(
                    kernel[train][inside][:, inside], y[train][inside]
                )
                errors += np.sum(fit.predict(kernel[b][:, inside]) != y[b])
            best.append((errors, cost, gamma, k))
    _, cost, gamma, k = min(best)
    fit = SVC(C=cost, gamma=gamma, probability=True, random_state=0)
    return fit.fit(candidates[k][train], y[train]).predict_proba(candidates[k][test])


def trees(candidates, y, train, test, folds):
    def errors(x):
        fit = ExtraTreesClassifier(50, random_state=0)
        return sum(np.sum(fit.fit(x[a], y[a]).predict(x[b]) != y[b]) for a, b in folds)

    x = min(candidates, key=errors)
    return ExtraTreesClassifier(300, random_state=0).fit(x[train], y[train]).predict_proba(x[test])


def minirocket(task, y, train, test):
    """It gives labels, and no probabilities."""
    from sktime.transformations.panel.rocket import MiniRocket, MiniRocketMultivariate

    x = np.stack([task.data[name] for name in task.grids], axis=1)
    kind = MiniRocket if len(task.grids) == 1 else MiniRocketMultivariate
    features = np.asarray(kind(random_state=0).fit(x[train]).transform(x))
    features = StandardScaler().fit(features[train]).transform(features)
    fit = RidgeClassifierCV(np.logspace(-3, 3, 10)).fit(features[train], y[train])
    return fit.predict(features[test])


def run_peers(task, train, test):
    """Return each peer's held-out error rate and Brier score."""
    y, found = pd.factorize(task.data["y"], sort=True)[0], {}
    units = train if task.units is None else task.units[train]
    parts = StratifiedGroupKFold(4).split(train, y[train], units)
    folds = [(train[a], train[b]) for a, b in parts]
    pairs = product([False, True], range(3))
    candidates = [np.hstack(inputs(task, train, order, snv)) for snv, order in pairs]
    with warnings.catch_warnings(action="ignore"):
        for name, peer in {"PLS-LDA": pls_lda, "SVM": svm, "trees": trees}.items():
            p = peer(candidates, y, train, test, folds)
            found[f"{name} error"] = float(np.mean(p.argmax(axis=1) != y[test]))
            found[f"{name} Brier"] = float(np.sum((p - np.eye(p.shape[1])[y[test]]) ** 2) / len(p))
        found["MiniRocket error"] = float(np.mean(minirocket(task, y, train, test) != y[test]))
    return found
