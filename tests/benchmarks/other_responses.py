"""`select` with each family beside a penalised functional GLM, and with a curve as the response.

    python tests/benchmarks/other_responses.py DATA_FOLDER RESULTS.jsonl [SPLIT ...]

The GLM has the same family, and a ridge penalty on 20 principal components of the curves or of one
of their derivatives. It chooses both by its log score in five folds. Curves are set beside ridge
regression and extra trees. Each time is over that of a plain number on the same rows.
"""

import sys
import warnings
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from accuracy import geometric_mean, selected
from peers import inputs
from real_tasks import from_archive, rows_of, table_tasks
from resuming import run_resumably
from scipy import optimize, stats
from scipy.special import expit
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import KFold

TRIALS, GRADES = 60, [5, 12, 25]  # the PASAT's questions; percentages of fat


def log_terms(family, rows, eta, extra):
    """Return the GLM's log scores. `extra` holds the logs of its other parameters."""
    y, size = rows["y"], np.exp(extra[0])
    if family == "poisson":
        return stats.poisson.logpmf(y, np.exp(eta))
    if family == "negativebinomial":
        return stats.nbinom.logpmf(y, size, size / (size + np.exp(eta)))
    if family == "binomial":
        return stats.binom.logpmf(y, TRIALS, expit(eta))
    if family == "beta":
        return stats.beta.logpdf(y, size * expit(eta), size * expit(-eta))
    if family == "lognormal":
        z = (np.log(y) - eta) / size
        return np.where(
            rows["running"], stats.norm.logsf(z), stats.norm.logpdf(z) - np.log(size * y)
        )
    cuts, grade = np.r_[-np.inf, 0, np.exp(extra).cumsum(), np.inf], y.astype(int)
    return np.log(expit(cuts[grade + 1] - eta) - expit(cuts[grade] - eta) + 1e-300)


def glm(family, rows, x, penalty):
    """Return the function that scores new rows."""
    start = (
        np.log(rows["y"].mean()) if family in ("poisson", "negativebinomial", "lognormal") else 0
    )

    def loss(p):
        eta, extra, step = start + p[0] + x @ p[3:], p[1:3], 1e-6
        here = log_terms(family, rows, eta, extra)
        slopes = (log_terms(family, rows, eta + step, extra) - here) / step
        own = [np.sum(log_terms(family, rows, eta, extra + step * e) - here) for e in np.eye(2)]
        gradient = np.r_[slopes.sum(), np.divide(own, step), slopes @ x - penalty * p[3:]]
        return np.nan_to_num(penalty * p[3:] @ p[3:] / 2 - here.sum(), nan=1e99), -gradient

    p = optimize.minimize(loss, np.zeros(3 + x.shape[1]), jac=True, options={"gtol": 1e-2}).x
    return lambda new, x: log_terms(family, new, start + p[0] + x @ p[3:], p[1:3])


def glm_score(family, task, train, test):
    best = []
    for order in range(3):
        blocks = inputs(task, train, order, False)
        for k in range(len(task.grids)):
            blocks[k] = blocks[k] @ np.linalg.svd(blocks[k][train], False)[2][:20].T
        x = np.hstack(blocks)
        for penalty in np.geomspace(1e-3, 1e3, 7):
            folds = ((train[a], train[b]) for a, b in KFold(5).split(train))
            each = (
                glm(family, rows_of(task, a), x[a], penalty)(rows_of(task, b), x[b]).sum()
                for a, b in folds
            )
            best.append((np.nan_to_num(sum(each), nan=-np.inf), penalty, x))
    _, penalty, x = max(best, key=lambda own: own[0])
    return glm(family, rows_of(task, train), x[train], penalty)(rows_of(task, test), x[test]).mean()


def with_y(task, y, **more):
    return task._replace(data=task.data | {"y": y} | more)


def run_family(family, task, train, test):
    options = {"binomial": {"trials": "trials"}, "lognormal": {"censored": "running"}}
    with warnings.catch_warnings(action="ignore"):
        chosen, seconds = selected(task, train, family=family, **options.get(family, {}))
        scores, plain = chosen.score(rows_of(task, test)), selected(task, train)[1]
        peer = glm_score(family, task, train, test)
    found = {"select": scores.log_score, "GLM": peer, "coverage": scores.coverage}
    return found | {"time": seconds / plain}


def run_curve(task, train, test):
    y, x = task.data["y"], np.hstack(inputs(task, train, 0, False))
    with warnings.catch_warnings(action="ignore"):
        chosen, seconds = selected(task, train)
        found = chosen.predict(rows_of(task, test))
        plain = selected(with_y(task, y.mean(axis=1)), train)[1]
    peers = {
        "ridge": RidgeCV(np.geomspace(1e-6, 1e3, 19)),
        "trees": ExtraTreesRegressor(200, max_features=1 / 3, random_state=0),
    }
    means = {name: peer.fit(x[train], y[train]).predict(x[test]) for name, peer in peers.items()}
    means["select"] = found.prediction.values
    inside = (found.simultaneous_lower <= y[test]) & (y[test] <= found.simultaneous_upper)
    return {name: float(np.sqrt(np.mean((own - y[test]) ** 2))) for name, own in means.items()} | {
        "coverage": float(((found.lower <= y[test]) & (y[test] <= found.upper)).mean()),
        "whole curves": float(inside.values.all(axis=1).mean()),
        "time": seconds / plain,
    }


def cases(folder):
    def archive(name, place="kinds"):
        return from_archive(Path(folder, place, f"{name}.npz"))

    tables, milk, icu = table_tasks(folder), archive("proportion_milk"), archive("survival_icu")
    running = 1 - np.load(Path(folder, "kinds", "survival_icu.npz"))["event"]
    dti, meat = tables["dti"], tables["Tecator"]
    return {
        "count_deaths": ("poisson", archive("count_deaths")),
        "bike_rentals": ("negativebinomial", archive("bike_rentals", "tasks")),
        "dti": ("binomial", with_y(dti, dti.data["y"], trials=TRIALS + 0 * dti.data["y"])),
        # Off the ends (Smithson and Verkuilen, 2006), so that both score one and the same response.
        "proportion_milk": ("beta", with_y(milk, (milk.data["y"] * 44 + 0.5) / 45)),
        "Tecator's grades": ("cumulative", with_y(meat, np.digitize(meat.data["y"], GRADES))),
        "survival_icu": ("lognormal", with_y(icu, icu.data["y"], running=running)),
        **{
            name: ("curve", archive(name))
            for name in ("curve_gait", "curve_ontario", "curve_river")
        },
    }


def main(folder, out, *splits):
    jobs = {}
    for k, (name, (family, task)) in product(map(int, splits or [0, 2]), cases(folder).items()):
        run = run_curve if family == "curve" else partial(run_family, family)
        jobs[family, name, k] = partial(run, task, *task.splits[k])
    results = run_resumably(jobs, ["family", "task", "split"], out)
    table = results.drop(columns="split").groupby(["family", "task"]).mean()
    print(table.round(3).to_string(na_rep=""))
    curves = table.loc["curve"]
    ratios = curves["select"] / curves[["ridge", "trees"]].min(axis=1)
    print("A curve's RMSE over the better peer's:", geometric_mean(ratios))


if __name__ == "__main__":
    main(*sys.argv[1:])
