"""Effective draws a second of `GaussianProcess`, beside the same model in `pm.gp` under nutpie.

    python tests/benchmarks/effective_draws.py [ROWS ...]

Both have normal errors, and the mean and `beta` integrated out. Each runs two chains on one core.
The time includes the warm-up, and no compiling. The effective draws are the least among `sigma`,
`beta` and ten predictions. Last comes the time that `select` needs to converge.
"""

import sys
import time
import warnings

import arviz as az
import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt
from laboratory import peaks
from threadpoolctl import threadpool_limits

import pymc_fnw as fnw
from pymc_fnw.process.surface import Surface

REGRESSORS, DRAWS, TUNE = ["curve", fnw.Linear("dose")], 150, 150


def simulated(rows, seed):
    rng = np.random.default_rng(seed)
    curves, mean, _ = peaks(rows, rng)
    dose = rng.normal(size=rows)
    return {"curve": curves, "dose": dose, "y": mean + dose + 0.2 * rng.normal(size=rows) - 2}


def in_pymc(process):
    """Write the model with the same standard normal numbers behind its priors."""
    covariance, places, whitening = process.covariance, process.places, process.whitening
    centres, ones = (whitening.values(np.full(len(process.space), k)) for k in (0.0, 1.0))
    logged = np.array([p.lower == 0 for p in process.space.parameters])
    centres, ones = (np.log(x, out=x, where=logged) for x in (centres, ones))
    with pm.Model() as model:
        flat = centres + (ones - centres) * pm.Normal("u", shape=len(centres))
        flat = pt.where(logged, pt.exp(flat), flat)
        x = {name: flat[place] for name, place in process.space.places.items()}
        size = places.features.shape[1]
        weights, cov = covariance.weights(x, pt), pm.gp.cov
        linear, rough = covariance.shape(x, weights)
        kernel = (1 - rough) * cov.ExpQuad(size, 3**-0.5) + rough * cov.Matern32(size, 1.0)
        kernel += linear * cov.Linear(size, 0.0)
        effects = covariance.of_effects({}, places, places)
        whole = x["amplitude"] ** 2 * kernel + effects
        pm.gp.Marginal(cov_func=whole).marginal_likelihood(
            "y",
            places.features * pt.sqrt(weights),
            process.family.standardised({}, process.rows.y)[0],
            sigma=x["noise"],
        )
    return model


def least_ess(process, u, new):
    rng, kinds, found = np.random.default_rng(0), np.zeros(len(process.rows), int), []
    places = process.covariance.locate(process.problem.new_table(new))
    for own in u.reshape(-1, u.shape[2]):
        surface = Surface.of(process.at(own, kinds))
        means = surface.latent(places, True).mean[0]
        found.append([surface.x["noise"], *surface.effects(rng)[0], *means])
    columns = np.reshape(found, (*u.shape[:2], -1))
    return min(float(az.ess(columns[..., k])) for k in range(columns.shape[2]))


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def compare(rows):
    model = fnw.GaussianProcess(simulated(rows, 0), "y", REGRESSORS, family="gaussian")
    new, rates = simulated(10, 1), []
    compiled = nutpie.compile_pymc_model(in_pymc(model.density))
    settings = {"draws": DRAWS, "tune": TUNE, "chains": 2, "cores": 1, "seed": 0}
    samplers = {
        "own": lambda: model.fit(DRAWS, chains=2, random_seed=0, cores=1).record.draws.u,
        "nutpie": lambda: (
            nutpie.sample(compiled, **settings, progress_bar=False).posterior.u.values
        ),
    }
    for name, sampler in samplers.items():
        u, seconds = timed(sampler)
        rates.append((ess := least_ess(model.density, u, new)) / seconds)
        print(f"{rows} rows | {name} | {seconds:.1f} core s | least ESS {ess:.0f}", flush=True)
    print(f"{rows} rows | {rates[0] / rates[1]:.1f} times as many a second", flush=True)


def converging():
    data, options = simulated(150, 0), {"random_seed": 0, "cores": 1, "progressbar": False}
    usual = timed(lambda: fnw.select(data, "y", REGRESSORS, **options))[1]
    chosen, seconds = timed(lambda: fnw.select(data, "y", REGRESSORS, budget=120, **options))
    print(f"select | {usual:.1f} core s | with a budget {seconds:.1f} | {chosen.verdict}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        fnw.select(simulated(30, 0), "y", REGRESSORS, draws=4)  # loads the compiled loops
        for count in sys.argv[1:] or [150, 500]:
            compare(int(count))
        converging()
