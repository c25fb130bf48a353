"""Priors and semi-metrics, from their spellings on the command line."""

from collections.abc import Callable, Mapping
from typing import Any

import pymc_fnw as fnw
from pymc_fnw.exceptions import DataError, choose


def prior(spec: str) -> Any:
    """Read a prior such as ``ig:1,0.05``."""
    families = {"ig": fnw.InverseGamma, "cauchy": fnw.HalfCauchy, "uniform": fnw.Uniform}
    return _build("prior", spec, families)


def semimetric(spec: str) -> Any:
    """Read steps such as ``range:900,950+snv+savgol:1``. Corrections alone end in L2."""
    first, plus, rest = spec.partition("+")
    inner = semimetric(rest) if plus else fnw.L2()
    wrappers: dict[str, Callable[..., Any]] = {
        "snv": lambda: fnw.SNV(inner),
        "msc": lambda: fnw.MSC(inner),
        "emsc": lambda *degree: fnw.EMSC(inner, *degree),
        "detrend": lambda *degree: fnw.Detrend(inner, *degree),
        "range": lambda *ends: fnw.Ranges(list(zip(ends[::2], ends[1::2], strict=True)), inner),
    }
    if plus:
        return _build("step before a semi-metric", first, wrappers)
    kinds = [fnw.Derivative, fnw.PCA, fnw.PLS, fnw.Fourier, fnw.L2, fnw.Quantiles, fnw.Convolutions]
    named = {kind.__name__.lower(): kind for kind in kinds} | {"savgol": fnw.SavitzkyGolay}
    return _build("semi-metric", spec, named | wrappers)


def _build(what: str, spec: str, choices: Mapping[str, Any]) -> Any:
    """Make an object from NAME or NAME:NUMBER,NUMBER."""
    name, _, numbers = spec.partition(":")
    kind = choose(what, name.lower(), choices)
    try:
        return kind(*map(_number, numbers.split(",") if numbers else []))
    except DataError:
        raise
    except (TypeError, ValueError):
        raise DataError(
            f"Cannot read the {what} {spec!r}. See its form in pymc-fnw fit --help."
        ) from None


def _number(text: str) -> float:
    return int(text) if text.strip().isdigit() else float(text)
