"""The paper's sampler and PyMC's own, from dispersed starts."""

import numpy as np
import pymc as pm
import xarray as xr

from pymc_fnw.exceptions import DataError
from pymc_fnw.posterior.graph import build_model
from pymc_fnw.runtime.compat import Groups, groups_of
from pymc_fnw.samplers.adaptive import TwoBlockMetropolis
from pymc_fnw.samplers.running.run import Run


def sample_adaptive(run: Run) -> Groups:
    """Run the paper's adaptive block random-walk Metropolis."""
    starts = run.dispersed_starts()
    return run.sample_directly(TwoBlockMetropolis, starts, 5000, 1000, posterior=run.posterior)


def sample_metropolis(run: Run) -> Groups:
    """Run `pm.Metropolis`."""
    model = build_model(run.posterior)
    return run.sample(model, pm.Metropolis(model=model), run.dispersed_starts(), 2000, 1000)


def sample_slice(run: Run) -> Groups:
    """Run `pm.Slice`."""
    model = build_model(run.posterior)
    return run.sample(model, pm.Slice(model=model), run.dispersed_starts(), 1000, 500)


def sample_nuts(run: Run) -> Groups:
    """Run PyMC's NUTS, on the analytic gradient."""
    model, starts = build_model(run.posterior), run.dispersed_starts()
    return run.sample(model, None, starts, 1000, 1000, nuts_sampler="pymc", init="adapt_diag")


def sample_smc(run: Run) -> Groups:
    """Run `pm.sample_smc`, and keep each chain's estimate of the log evidence."""
    if run.tune:
        raise DataError('sampler="smc" has no warm-up. Leave tune out; draws counts the particles.')
    if "initvals" in run.options:
        raise DataError('sampler="smc" starts from the prior. Leave initvals out.')
    options = run.pymc_options(build_model(run.posterior))
    groups = groups_of(pm.sample_smc(run.draws or 2000, **options))
    # The other statistics are ragged, by stage, and cannot be saved.
    stages = groups["sample_stats"]["log_marginal_likelihood"].values.ravel()
    found = np.concatenate([np.ravel(np.array(stage, float)) for stage in stages])
    groups["sample_stats"] = xr.Dataset(
        {"log_marginal_likelihood": ("chain", found[~np.isnan(found)])},
        {"chain": groups["posterior"]["chain"]},
    )
    return groups
