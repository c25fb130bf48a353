"""The package against what an analyst would otherwise use, side by side.

    python tests/benchmarks/speed.py likelihood|sampling|compiling|cross_validation
    python tests/benchmarks/speed.py fits DATA_FOLDER

Run it on an idle machine. `cross_validation` needs statsmodels and scikit-fda.
"""

import os
import subprocess
import sys
import tempfile
import time
import timeit
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt

import pymc_fnw as fnw
from pymc_fnw.diagnostics.convergence import mixing
from pymc_fnw.posterior.op import KernelLogLikelihood
from pymc_fnw.runtime.threads import limited


def best_time(function):
    number = max(1, int(0.2 / timeit.timeit(function, number=1)))
    return min(timeit.repeat(function, number=number, repeat=5)) / number


def timed(function, *arguments, **options):
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


def design(n, model, scale="raw"):
    data = fnw.datasets.simulate(n, model, random_seed=1)
    regressors = (
        ["curve", "eta", "gamma"]
        if model == 1
        else ["curve", "eta", "omega", "gamma", fnw.Ordered("beta")]
    )
    return data, fnw.Model(data, "y", regressors, priors=fnw.Priors(scale=scale))


def plain_graph(data, theta):
    """The likelihood in ordinary PyTensor, on precomputed distances."""
    y, n = data.y.values, data.sizes["obs"]
    gaps = {k: np.abs(np.subtract.outer(*[data[k].values * 1.0] * 2)) for k in data if k != "curve"}
    squares = [fnw.Derivative(2).distances(data.curve, data.t) ** 2, gaps["eta"] ** 2]
    squares += [gaps["omega"] ** 2] if "omega" in data else []
    log_w = sum(-0.5 / theta[k] ** 2 * square for k, square in enumerate(squares))
    lam = theta[len(squares)]
    log_w += gaps["gamma"] * pt.log(lam / (1 - lam))
    log_w += gaps["beta"] * pt.log(theta[4]) if "beta" in data else 0
    own = np.diag(np.full(n, -np.inf))
    e = y - (pt.special.softmax(log_w + own, axis=1) * y).sum(axis=1)
    terms = pt.logsumexp(own - 0.5 * ((e[:, None] - e) / theta[-1]) ** 2, axis=1)
    return pt.sum(terms - pt.log(theta[-1] * (n - 1) * np.sqrt(2 * np.pi)))


def likelihood():
    print("n | plain ms | ours ms | ratio | relative difference | ours over n²/2 NumPy exps")
    for n in 250, 2500:
        (data, model), theta = design(n, 2), pt.dvector()
        op = KernelLogLikelihood(model.density.problem.likelihood)
        plain = pytensor.function([theta], plain_graph(data, theta))
        ours = pytensor.function([theta], op(theta, np.zeros(n)).sum())
        point, x = np.array([0.7, 1.5, 1.5, 0.4, 0.6, 0.6]), -np.linspace(0, 30, n * n // 2)
        error, out = abs(ours(point) / plain(point) - 1), np.empty_like(x)
        with limited(1):
            slow, fast = (best_time(lambda f=f, point=point: f(point)) for f in (plain, ours))
            exps = best_time(lambda x=x, out=out: np.exp(x, out=out))
        print(
            f"{n} | {1e3 * slow:.2f} | {1e3 * fast:.2f} | {slow / fast:.1f} | "
            f"{error:.0e} | {fast / exps:.2f}"
        )


def sampling():
    data, model = design(250, 1)
    with pm.Model() as plain_model:
        delta, h, b = (pt.sqrt(pm.InverseGamma(name, 1, 0.05)) for name in ("delta2", "h2", "b2"))
        pm.Potential("y", plain_graph(data, [delta, h, pm.Uniform("lam", 0, 0.5), b]))
    model.fit(100, random_seed=0, progressbar=False)  # loads the compiled loops
    runs = []
    for seed in range(1, 4):
        with plain_model:
            options = {"chains": 2, "cores": 2, "random_seed": seed, "progressbar": False}
            plain = pm.sample(1000, tune=500, step=pm.Metropolis(), **options).posterior
        draws = np.stack([variable.values for variable in plain.data_vars.values()], axis=2)
        # The plain graph's time leaves out its compiling. Ours is the whole call.
        runs.append(["plain", mixing(draws).ess, plain.attrs["sampling_time"]])
        for scale in "data", "raw":
            fit, seconds = timed(design(250, 1, scale)[1].fit, random_seed=seed, progressbar=False)
            runs.append([scale, fit.record.best.mixing.ess, seconds])
    table = pd.DataFrame(runs, columns=["priors", "ESS", "seconds"]).groupby("priors").mean()
    table["a second"] = table.ESS / table.seconds
    print(table.assign(ratio=table["a second"] / table["a second"]["plain"]).round(1))


def compiling():
    """Run the demo with an empty compile cache, and then again."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "pymc_fnw", "demo", "--quiet", "--out", folder]
        options = {"env": os.environ | {"NUMBA_CACHE_DIR": folder}, "capture_output": True}
        cold, warm = (timed(subprocess.run, command, check=True, **options)[1] for _ in range(2))
    print(f"the first demo: {cold:.0f} s; the second: {warm:.0f} s")


def fits(folder):
    code = "import pymc, time; t = time.perf_counter(); from pymc_fnw import Model; "
    code += "print(time.perf_counter() - t)"
    seconds = float(
        subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    )
    print(f"importing Model after PyMC: {seconds:.2f} s")
    tecator, regressors = (
        fnw.datasets.load_tecator().isel(obs=slice(160)),
        ["absorbance", "protein", "water"],
    )
    electricity = pd.read_csv(Path(folder, "electricity.csv"))
    fnw.Model(tecator, "fat", regressors).fit(50, progressbar=False)  # loads the compiled loops
    for name, model in {
        "Tecator": fnw.Model(tecator, "fat", regressors),
        "Tecator, localised": fnw.Model(tecator, "fat", regressors, error="localised"),
        "electricity": fnw.Model(electricity, "peak", ["temp", "weekday", "season"]),
    }.items():
        fit, seconds = timed(model.fit, random_seed=1, progressbar=False)
        print(
            f"{name}: {seconds:.1f} s, {fit.record.best.mixing.describe()}",
            flush=True,
        )


def cross_validation():
    from skfda import FDataGrid
    from skfda.misc.hat_matrix import NadarayaWatsonHatMatrix
    from skfda.ml.regression import KernelRegression
    from sklearn.model_selection import GridSearchCV, LeaveOneOut
    from statsmodels.nonparametric.kernel_regression import KernelReg

    data, model = design(250, 2)
    model.cross_validate(starts=1)  # loads the compiled loops
    scalars = ["eta", "omega", "gamma", "beta"]
    ours, seconds = timed(
        model.replace(regressors=[*scalars[:3], fnw.Unordered("beta")]).cross_validate
    )
    x = np.column_stack([data[name].values for name in scalars])
    peer, peer_seconds = timed(KernelReg, data.y.values, x, "ccuu", "lc", bw="cv_ls")
    print(
        f"four scalars: ours {ours.criterion:.4f} in {seconds:.2f} s; statsmodels "
        f"{np.squeeze(peer.cv_loo(peer.bw, peer.est['lc'])):.4f} in {peer_seconds:.1f} s, "
        f"at {peer.bw}"
    )
    ours, seconds = timed(model.replace(regressors=[fnw.Curve("curve", fnw.L2())]).cross_validate)
    search = GridSearchCV(
        KernelRegression(kernel_estimator=NadarayaWatsonHatMatrix()),
        {"kernel_estimator__bandwidth": np.geomspace(0.04, 0.4, 10)},
        scoring="neg_mean_squared_error",
        cv=LeaveOneOut(),
    )
    _, peer_seconds = timed(search.fit, FDataGrid(data.curve.values, data.t.values), data.y.values)
    print(
        f"one curve: ours {ours.criterion:.4f} in {seconds:.2f} s; "
        f"scikit-fda {-search.best_score_:.4f} in {peer_seconds:.1f} s"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {
        part.__name__: part for part in (likelihood, sampling, fits, compiling, cross_validation)
    }
    parts[sys.argv[1]](*sys.argv[2:])
