"""The SIF, and the tests of Geweke and of Heidelberger and Welch, as in R's coda."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammaln, kv

from pymc_fnw.exceptions import DataError
from pymc_fnw.runtime.arguments import between, whole

FEWEST_DRAWS = 20


class HeidelbergerWelch(NamedTuple):
    """The result of Heidelberger and Welch's tests on one chain.

    Attributes
    ----------
    stationary : bool
        Whether the chain, from some start in its first half, passed the Cramér–von Mises test.
    start : int
        How many draws were discarded for the last test.
    p_value : float
        That test's p-value.
    precise : bool
        Whether the chain is stationary, and the half-width is within `eps` of the mean. Where a
        trace's logs were taken, that is a half-width of at most log(1 + `eps`).
    mean, halfwidth : float
        The mean from `start` on, and the half-width of its 95% interval, on the scale tested.
    """

    stationary: bool
    start: int
    p_value: float
    precise: bool
    mean: float
    halfwidth: float


def sif(x: Any, batch_length: int | None = None, *, log: bool = True) -> Any:
    """Return the simulation inefficiency factor, which is about draws / ESS.

    It is the batch length times the variance of the batch means, over the variance of the draws.
    Batches lie inside chains, and are pooled.

    Parameters
    ----------
    x : array_like or trace
    batch_length : int, optional
        By default the square root of the number of draws in all, but at most half a chain.
    log : bool
        Whether to take logs of a trace's positive variables.

    Returns
    -------
    float, or for a trace a pandas.Series by parameter
    """
    if _is_trace(x):
        return pd.Series(
            {k: sif(v, batch_length) for k, v in _parameters(x, log).items()}, name="sif"
        )
    chains = np.atleast_2d(_chains(x))
    half = chains.shape[1] // 2
    length = min(int(np.sqrt(chains.size)), half) if batch_length is None else batch_length
    if whole("batch_length", length, 1) > half:
        raise DataError(f"batch_length must be at most half a chain, {half}.")
    means = chains[:, : chains.shape[1] // length * length].reshape(-1, length).mean(axis=1)
    return float(length * means.var(ddof=1) / chains.var(ddof=1)) if np.ptp(chains) else np.inf


def geweke(x: Any, first: float = 0.1, last: float = 0.5, *, log: bool = True) -> Any:
    """Return Geweke's z-score, which compares the means of a chain's start and end.

    Parameters
    ----------
    x : array_like or trace
    first, last : float
        The shares of the chain to compare.
    log : bool
        Whether to take logs of a trace's positive variables.

    Returns
    -------
    float for one chain, an array for several, and for a trace a DataFrame of parameters by chains
        A chain that never moved gets infinity.
    """
    if between("first", first, 0, 1) + between("last", last, 0, 1) > 1:
        raise DataError("first and last overlap. Their sum must be at most 1.")
    if _is_trace(x):
        found = {k: geweke(v, first, last) for k, v in _parameters(x, log).items()}
        return pd.DataFrame(found).T.rename_axis(columns="chain")
    chains = _chains(x)
    if chains.ndim == 2:
        return np.array([geweke(chain, first, last) for chain in chains])
    n = len(chains)
    head, tail = chains[: int(np.ceil(1 + first * (n - 1)))], chains[int(n - last * (n - 1)) - 1 :]
    variance = _spectrum_at_zero(head) / len(head) + _spectrum_at_zero(tail) / len(tail)
    return float((head.mean() - tail.mean()) / np.sqrt(variance)) if variance else np.inf


def heidelberger_welch(x: Any, eps: float = 0.1, alpha: float = 0.05, *, log: bool = True) -> Any:
    """Run Heidelberger and Welch's stationarity and half-width tests.

    Parameters
    ----------
    x : array_like or trace
    eps : float
        The half-width to allow, as a share of the mean.
    alpha : float
        The level of the stationarity test.
    log : bool
        Whether to take logs of a trace's positive variables.

    Returns
    -------
    HeidelbergerWelch for one chain, and else a DataFrame of its fields
    """
    between("eps", eps)
    between("alpha", alpha, 0, 1)
    if _is_trace(x):
        found = {}
        for name, draws in _parameters(x, log=False).items():
            tested = tested_scale(draws) if log else draws
            found[name] = table = heidelberger_welch(tested, eps, alpha)
            if tested is not draws:  # the mean of the logs depends on the units
                table["precise"] = table.stationary & (table.halfwidth <= np.log1p(eps))
        return pd.concat(found, names=["parameter"])
    chains = _chains(x)
    if chains.ndim == 2:
        return pd.DataFrame([heidelberger_welch(c, eps, alpha) for c in chains]).rename_axis(
            "chain"
        )
    n = len(chains)
    spectrum = _spectrum_at_zero(chains[int(np.ceil(n / 2)) - 1 :])
    for tenths in range(5):
        start = -(-tenths * n // 10)
        kept = chains[start:]
        bridge = np.cumsum(kept - kept.mean())
        p_value = (
            _cramer_von_mises_sf(np.mean(bridge**2) / len(kept) / spectrum) if spectrum else 0.0
        )
        if p_value > alpha:
            break
    mean, halfwidth = float(kept.mean()), float(1.96 * np.sqrt(_spectrum_at_zero(kept) / len(kept)))
    stationary = p_value > alpha
    precise = stationary and halfwidth <= eps * abs(mean)
    return HeidelbergerWelch(stationary, start, p_value, precise, mean, halfwidth)


def tested_scale(draws: np.ndarray) -> np.ndarray:
    """Return the logs of positive draws, and any others as they are."""
    return np.log(draws) if draws.min() > 0 else draws


def _spectrum_at_zero(x: np.ndarray) -> float:
    """Estimate it from a Yule–Walker autoregression, whose order minimises the AIC."""
    n, x = len(x), x - x.mean()
    if np.abs(np.diff(x, 2)).max(initial=0) <= 1e-12 * np.abs(x).max():  # a line has no noise
        return 0.0
    longest = min(n - 2, int(10 * np.log10(n)))
    covariances = np.array([x[: n - lag] @ x[lag:] for lag in range(longest + 1)]) / n
    coefficients, variance, candidates = np.empty(0), covariances[0], []
    for order in range(longest + 1):
        if order:
            last = (covariances[order] - coefficients @ covariances[order - 1 : 0 : -1]) / variance
            coefficients = np.append(coefficients - last * coefficients[::-1], last)
            variance *= 1 - last**2
        spectrum = variance * n / (n - order - 1) / (1 - coefficients.sum()) ** 2
        candidates.append((n * np.log(variance) + 2 * order, spectrum))
    return float(min(candidates)[1])


def _cramer_von_mises_sf(statistic: float) -> float:
    """Sum Anderson and Darling's series. coda stops at four terms, which fails far in the tail."""
    if statistic > 5:
        return 0.0
    k = np.arange(10)
    u = (4 * k + 1) ** 2 / (16 * statistic)
    sizes = np.exp(gammaln(k + 0.5) - gammaln(k + 1) - u) * np.sqrt((4 * k + 1) / statistic)
    terms = sizes * kv(0.25, u) / np.pi**1.5
    return float(np.clip(1 - terms.sum(), 0, 1))


def _is_trace(x: Any) -> bool:
    return any(hasattr(x, name) for name in ("idata", "posterior", "data_vars"))


def _chains(x: Any) -> np.ndarray:
    if {"chain", "draw"} == set(getattr(x, "dims", ())):
        x = x.transpose("chain", "draw")
    chains = np.asarray(x, float)
    if (
        chains.ndim not in (1, 2)
        or chains.shape[-1] < FEWEST_DRAWS
        or not np.isfinite(chains).all()
    ):
        raise DataError(
            f"Give one chain, or a chain a row, of {FEWEST_DRAWS} or more finite draws."
        )
    return chains


def _parameters(trace: Any, log: bool) -> dict[str, np.ndarray]:
    """Split a trace into a (chain, draw) array for each number in it."""
    trace = getattr(trace, "idata", trace)
    found = {}
    for name, variable in getattr(trace, "posterior", trace).data_vars.items():
        variable = variable.transpose(..., "chain", "draw")
        for place in np.ndindex(variable.shape[:-2]):
            part = variable[place]
            labels = ", ".join(
                str(variable[d].values[k]) for d, k in zip(variable.dims, place, strict=False)
            )
            draws = part.values.astype(float)
            found[f"{name}[{labels}]" if place else name] = tested_scale(draws) if log else draws
    return found
