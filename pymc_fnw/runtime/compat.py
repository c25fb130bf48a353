"""All that differs between PyMC 5 with ArviZ 0.23, and PyMC 6 with ArviZ 1.

Inside the package a trace is a dict of Datasets. So a saved fit predicts without importing either.
"""

import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

Groups = dict[str, xr.Dataset]
_FEWEST_FOR_LOO = 40  # draws; ArviZ 1 refuses a tail of under five
NO_SAY = 1e-10  # a row whose log-likelihood never passes this size counts as having 0


@cache
def _uses_datatree() -> bool:
    return int(version("pymc").split(".")[0]) >= 6


def groups_of(idata: Any) -> Groups:
    """Return the groups of any kind of trace as plain Datasets, in a new dict."""
    if isinstance(idata, dict):
        return dict(idata)
    if isinstance(idata, xr.DataTree):
        return {name: node.to_dataset() for name, node in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}


def from_groups(groups: Mapping[str, xr.Dataset]) -> Any:
    """Return the kind of trace that the installed PyMC returns."""
    if _uses_datatree():
        return xr.DataTree.from_dict(dict(groups))
    import arviz as az

    return az.InferenceData(**groups)


def chain_statistic(name: str, draws: np.ndarray, **options: Any) -> float:
    """Return ArviZ's rhat, ess or mcse of a (chain, draw) array; NaN if it is too short."""
    if draws.shape[1] < 4 or not np.ptp(draws):
        return np.nan
    if name == "rhat" and len(draws) == 1:  # ArviZ wants two chains, so compare the halves
        draws = draws[:, : draws.shape[1] // 2 * 2].reshape(2, -1)
    import arviz as az

    with np.errstate(all="ignore"):
        return float(np.squeeze(getattr(az, name)(draws, **options)))


def untied(terms: np.ndarray) -> np.ndarray:
    """Tilt (draws, rows) terms by less than `NO_SAY`. ArviZ 1's loo refuses a constant row."""
    return terms - np.linspace(0, NO_SAY / 2, len(terms))[:, None]


def loo(idata: Any) -> tuple[float, float, float]:
    """Return ArviZ's PSIS-LOO: the elpd, its standard error, and the largest Pareto k."""
    import arviz as az

    if idata["posterior"].sizes["chain"] * idata["posterior"].sizes["draw"] < _FEWEST_FOR_LOO:
        return np.nan, np.nan, np.nan
    with warnings.catch_warnings(action="ignore"):  # the caller reports k itself
        result = az.loo(idata, pointwise=True)
    elpd = result.elpd if _uses_datatree() else result.elpd_loo
    return float(elpd), float(result.se), float(result.pareto_k.max())


@contextmanager
def pymc_messages(show: bool) -> Iterator[None]:
    """Let PyMC log as usual, or only its errors."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(level if show else logging.ERROR)
    try:
        with warnings.catch_warnings():
            # PyMC forks by default. Our threads have ended by then, and Jupyter's are harmless.
            warnings.filterwarnings("ignore", ".*multi-threaded, use of fork", DeprecationWarning)
            # SMC starts from prior draws, which rightly ignore the Potential.
            warnings.filterwarnings("ignore", "The effect of Potentials", UserWarning)
            warnings.filterwarnings("ignore", "Numba will use object mode to run CustomDist")
            # PyTensor 2 looks for BLAS while it rewrites. Our graph has no use for it.
            warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS", UserWarning)
            yield
    finally:
        logger.setLevel(level)
