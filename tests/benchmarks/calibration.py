"""Every band, interval, verdict and warning against a known truth, over replications.

    python tests/benchmarks/calibration.py RESULTS.jsonl [CHECK ...] [--share 0.3]

A check is named by the start of its name. `--share` runs only the first replications of each.
"""

import argparse
import warnings
from functools import partial

import laboratory
import numpy as np
from designs import DESIGNS, GRID, random_curves
from peers import gp_distribution
from resuming import run_resumably
from scipy.signal import lfilter
from scipy.stats import norm

import pymc_fnw as fnw
from pymc_fnw.results.paper.density_band import density_band
from pymc_fnw.runtime.compat import loo

FIRST_SEED = 1000


def fit(model, seed):
    return model.fit(200, chains=2, random_seed=seed, progressbar=False)


def fit_or_select(estimator, data, regressors, seed, **options):
    if estimator == "select":
        return fnw.select(
            data, "y", regressors, draws=30, random_seed=seed, progressbar=False, **options
        )
    return fit(fnw.Model(data, "y", regressors, estimator=estimator, **options), seed)


def covered(found, truth):
    return float(np.mean((found.lower.values <= truth) & (truth <= found.upper.values)))


def sound(design, n, estimator, seed):
    """x has a clear effect, and z has none."""
    draw, regressors, options = DESIGNS[design]
    rng = np.random.default_rng(seed)
    data, new = draw(n, rng), draw(200, rng)
    result = fit_or_select(estimator, data, regressors, seed, **options)
    effect = result.effect("x", points=9, draws=5)
    along = data["effect"](effect.value.values) + np.mean(data["mean"] - data["effect"](data["x"]))
    predicted = result.predict(new, draws=20)
    found = {
        "mean": covered(result.predict(new, draws=10, kind="mean"), new["mean"]),
        "effect": covered(effect, along),
        "response": covered(predicted, new["y"]),
        "extrapolated": float(predicted.extrapolated.mean()),
        "warns": float(bool(result.doubts)),
    }
    relevant = result.relevance().verdict == "relevant"
    found |= {"x relevant": float(relevant["x"]), "noise relevant": float(relevant["z"])}
    if "density" in data:
        x = np.linspace(-2, 2, 21) * np.std(data["y"] - data["mean"])
        lower, upper = density_band(result.record, x, 0.95)[1:]
        found["density"] = float(
            np.mean((lower <= data["density"](x)) & (data["density"](x) <= upper))
        )
    return found


def useless(n, estimator, seed):
    """The response is pure noise."""
    rng = np.random.default_rng(seed)
    data = {"curve": random_curves(n, rng)[0], "z": rng.normal(size=n), "y": rng.normal(size=n)}
    result = fit_or_select(estimator, data, [fnw.Curve("curve", grid=GRID), "z"], seed)
    return skill_doubts(result) | {
        "noise relevant": float(np.mean(result.relevance().verdict == "relevant"))
    }


def skill_doubts(result):
    return {
        "warns": float(any("skill" in doubt for doubt in result.doubts)),
        "says none": float(any("has no skill" in doubt for doubt in result.doubts)),
    }


def weak(estimator, seed):
    """A real trend, with an R² of 0.1, in 60 rows."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=60)
    return skill_doubts(
        fit_or_select(estimator, {"x": x, "y": x / 3 + rng.normal(size=60)}, ["x"], seed)
    )


def coefficient(result, name, truth):
    row = result.summary().loc[name]
    found = {"covers": float(row.lower < truth < row.upper), "error": row["median"] - truth}
    return found | {"doubted": float(any("as an effect" in doubt for doubt in result.doubts))}


def beta(n, estimator, seed, share=0.5):
    """A partial linear model, whose linear regressor holds a share of the other."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(-2, 2, n)
    z = share * x + rng.normal(size=n)
    data = {"x": x, "z": z, "y": np.sin(2 * x) + 1.5 * z + 0.3 * rng.normal(size=n)}
    return coefficient(fit_or_select(estimator, data, ["x", fnw.Linear("z")], seed), "beta[z]", 1.5)


def confounded(estimator, seed):
    """The linear regressor follows the curve's first score closely, and so does the mean."""
    rng = np.random.default_rng(seed)
    curves, scores = random_curves(80, rng)
    z = scores[:, 0] + 0.3 * rng.normal(size=80)
    y = 2 * scores[:, 0] + scores[:, 1] ** 2 / 2 + 1.5 * z + 0.3 * rng.normal(size=80)
    regressors = [fnw.Curve("curve", fnw.L2(), GRID), fnw.Linear("z")]
    result = fit_or_select(estimator, {"curve": curves, "z": z, "y": y}, regressors, seed)
    lower, median, upper = np.quantile(result.idata["posterior"]["beta"], [0.025, 0.5, 0.975])
    doubted = any("as an effect" in doubt for doubt in result.doubts)
    return {"covers": float(lower < 1.5 < upper), "error": median - 1.5, "doubted": float(doubted)}


def rho(truth, amplitude, n, estimator, seed):
    rng = np.random.default_rng(seed)
    x, errors = rng.random(n), lfilter([1], [1, -truth], 0.3 * rng.normal(size=n + 100))[100:]
    data, error = {"x": x, "y": amplitude * np.sin(4 * x) + errors}, fnw.KernelError(ar=1)
    return coefficient(fit_or_select(estimator, data, ["x"], seed, error=error), "rho[1]", truth)


def tied(estimator, seed):
    """Half the responses are 0. The true means at 0.1 and 0.9 are 8 apart."""
    rng = np.random.default_rng(seed)
    x = rng.random(120)
    y = np.where(rng.random(120) < 0.5, 0, 2 + 20 * x + rng.normal(size=120))
    found = fit_or_select(estimator, {"x": x, "y": y}, ["x"], seed).predict(
        {"x": [0.1, 0.9]}, draws=20
    )
    return {"rise": float(np.diff(found.prediction).item())}


def paired(seed):
    """Each point is measured twice, and the noise is constant."""
    rng = np.random.default_rng(seed)
    x = np.vstack([rng.random((50, 2)).repeat(2, 0), rng.random((300, 2))])
    columns = {
        "a": x[:, 0],
        "b": x[:, 1],
        "y": np.sin(4 * x[:, 0]) + 2 * x[:, 1] + 0.3 * rng.normal(size=400),
    }
    data, new = (
        {k: v[rows] for k, v in columns.items()} for rows in (slice(100), slice(100, None))
    )
    plain, varying = (
        fit(fnw.Model(data, "y", ["a", "b"], error=fnw.KernelError(heteroscedastic=h)), seed)
        for h in (False, True)
    )
    return {
        "log Bayes factor": varying.evidence(draws=300).log_ml - plain.evidence(draws=300).log_ml,
        "response": covered(varying.predict(new, draws=20), new["y"]),
    }


def replicates(seed):
    """Three scans of each of 30 samples, with nothing to say so."""
    rng = np.random.default_rng(seed)
    curves, scores = random_curves(130, rng)
    y, rows = 2 * scores[:, 0] + 0.5 * rng.normal(size=130), rng.permutation(90) // 3
    data = {"curve": curves[rows] + 0.02 * rng.normal(size=(90, len(GRID))), "y": y[rows]}
    regressors = [fnw.Curve("curve", fnw.L2())]
    warns = fnw.Model(data, "y", regressors).density.problem.replicates is not None
    found = fit_or_select("nw", data, regressors, seed, groups="replicates").predict(
        {"curve": curves[30:]}, draws=20
    )
    return {"warns": float(warns), "response": covered(found, y[30:])}


def heteroscedastic(seed):
    """The noise grows tenfold along x, n = 250."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(0, 3, 1150)
    y = np.sin(2 * x) + (0.1 + 0.3 * x) * rng.normal(size=1150)
    model = fnw.Model(
        {"x": x[:250], "y": y[:250]}, "y", ["x"], error=fnw.KernelError(heteroscedastic=True)
    )
    found, x, y = fit(model, seed).predict({"x": x[250:]}, draws=50), x[250:], y[250:]
    covered = ((found.lower < y) & (y < found.upper)).values
    return {
        "quiet third covered": covered[x < 1].mean(),
        "noisy third covered": covered[x > 2].mean(),
    }


def error_density(seed):
    """The paper's model 1, n = 250."""
    data, x, found = fnw.datasets.simulate(random_seed=seed), np.linspace(-5, 5, 1001), {}
    for estimator in "nw", "local_linear":
        model = fnw.Model(data, "y", ["curve", "eta", "gamma"], estimator=estimator)
        density = fit(model, seed).error_density(x, draws=50)
        found[f"MISE, {estimator}"] = 10 * float(
            np.mean((density - fnw.datasets.marron_wand("trimodal").pdf(x)) ** 2)
        )
    return found


def log_score(error, seed):
    """The paper's model 1 with other errors, n = 250, by `select`."""
    data = fnw.datasets.simulate(750, error=error, random_seed=seed)
    train, test = np.split(np.arange(750), [250])
    chosen = fit_or_select("select", data.isel(obs=train), ["curve", "eta", "gamma"], seed)
    scalars = [data[name].values[:, None] * 1.0 for name in ("eta", "gamma")]
    curves = [
        fnw.Derivative(order).evaluate(data.curve.values, data.t.values) for order in range(3)
    ]
    candidates = [[x / np.sqrt(x[train].var(axis=0).sum()), *scalars] for x in curves]
    peer = norm.logpdf(
        data.y[test], *gp_distribution(candidates, data.y.values, train, test, train)
    ).mean()
    ours = chosen.score(data.isel(obs=test), draws=50).log_score
    return {f"log score, {error}": ours, f"log score less the GP's, {error}": ours - peer}


def refits(seed):
    """The paper's model 1, n = 40, refitted without each row in turn."""
    data, regressors = fnw.datasets.simulate(40, random_seed=seed), ["curve", "eta", "gamma"]
    exact = sum(
        fit(fnw.Model(data.drop_isel(obs=[k]), "y", regressors), k)
        .score(data.isel(obs=[k]))
        .log_score
        for k in range(40)
    )
    elpd, se, _ = loo(fit(fnw.Model(data, "y", regressors), seed).idata)
    return {"elpd by refits": exact, "az.loo less refits": elpd - exact, "az.loo's se": se}


CHECKS = {
    "sine, 100, nw": (partial(sound, "sine", 100, "nw"), 100),
    "sine, 40, kernel ridge": (partial(sound, "sine", 40, "kernel_ridge"), 100),
    "sine, 400, nw": (partial(sound, "sine", 400, "nw"), 20),
    "curve, 80, kernel ridge": (partial(sound, "curve", 80, "kernel_ridge"), 50),
    "curve, 120, nw": (partial(sound, "curve", 120, "nw"), 50),
    "curve, 80, select": (partial(sound, "curve", 80, "select"), 20),
    "fan, 120, local linear": (partial(sound, "fan", 120, "local_linear"), 30),
    "visits, 120, nw": (partial(sound, "visits", 120, "nw"), 50),
    "noise, 60, nw": (partial(useless, 60, "nw"), 100),
    "noise, 60, kernel ridge": (partial(useless, 60, "kernel_ridge"), 50),
    "noise, 60, select": (partial(useless, 60, "select"), 20),
    "beta, 40, nw": (partial(beta, 40, "nw"), 100),
    "beta, 150, nw": (partial(beta, 150, "nw"), 100),
    "beta, 80, nw, randomised": (partial(beta, 80, "nw", share=0), 100),
    "beta, 60, kernel ridge": (partial(beta, 60, "kernel_ridge"), 100),
    **{
        f"beta, with the curve, {name}": (partial(confounded, name), 60)
        for name in ("nw", "knn", "local_linear", "kernel_ridge")
    },
    "weak trend, nw": (partial(weak, "nw"), 60),
    "rho 0.6, A 3, nw": (partial(rho, 0.6, 3, 120, "nw"), 100),
    "rho 0.9, A 10, nw": (partial(rho, 0.9, 10, 120, "nw"), 100),
    "rho 0.3, A 1, nw": (partial(rho, 0.3, 1, 120, "nw"), 50),
    "rho 0.6, A 3, kernel ridge": (partial(rho, 0.6, 3, 80, "kernel_ridge"), 50),
    "tied, nw": (partial(tied, "nw"), 30),
    "tied, select": (partial(tied, "select"), 10),
    "paired": (paired, 20),
    "replicates": (replicates, 30),
    "heteroscedastic": (heteroscedastic, 5),
    "error density": (error_density, 5),
    "skewed": (partial(log_score, "strongly_skewed"), 2),
    "bimodal": (partial(log_score, "separated_bimodal"), 2),
    "refits": (refits, 2),
    **{f"lab: {name}": (partial(*check), 10) for name, check in laboratory.checks().items()},
}


def quietly(check, seed):
    with warnings.catch_warnings(action="ignore"):
        return check(seed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("out")
    parser.add_argument("checks", nargs="*", default=[""])
    parser.add_argument("--share", type=float, default=1)
    arguments = parser.parse_args()
    jobs = {
        (name, k): partial(quietly, check, FIRST_SEED + k)
        for name, (check, count) in CHECKS.items()
        for k in range(round(count * arguments.share))
        if name.startswith(tuple(arguments.checks))
    }
    results = run_resumably(jobs, ["check", "seed"], arguments.out).drop(columns="seed")
    for name, runs in results.groupby("check", sort=False):
        columns = runs.drop(columns="check").dropna(axis=1).items()
        print(
            f"{name} ({len(runs)}):",
            "; ".join(f"{k} {x.mean():.3f} ± {x.sem():.3f}" for k, x in columns),
        )
