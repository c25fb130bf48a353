"""What the paper's model answers, alone or as an average. `results.answers` says who asks."""

from typing import Any, NoReturn

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.exceptions import DataError
from pymc_fnw.priors.joint import Marginal
from pymc_fnw.problem import Problem
from pymc_fnw.results.description import BRIEF, Printout, glossary
from pymc_fnw.results.paper import average, description, queries, summaries
from pymc_fnw.results.paper.checks.relevance import relevance
from pymc_fnw.results.paper.components import at_medians
from pymc_fnw.results.paper.density_band import density_band
from pymc_fnw.results.paper.effects import fitted_values, partial_dependence
from pymc_fnw.results.paper.errors import Errors
from pymc_fnw.results.paper.importance import rises
from pymc_fnw.results.paper.kinds import kind_of
from pymc_fnw.results.paper.neighbours import of_influence, of_neighbourhood
from pymc_fnw.results.paper.queries import chances, quantiles, residuals
from pymc_fnw.results.paper.rows import locate
from pymc_fnw.results.prediction.neighbourhood import weighted_mode
from pymc_fnw.results.record import Record, sampled
from pymc_fnw.results.summaries import Draws

__all__ = [
    "chances",
    "density_band",
    "fitted_values",
    "of_influence",
    "of_neighbourhood",
    "partial_dependence",
    "quantiles",
    "relevance",
    "residuals",
    "rises",
]

DRIFT_DRAWS = 200  # the typical error is read from such a forecast, and must be the printout's


def _by_kind(name: str) -> Any:
    """Return the function that suits the response of the record or forecast that it is given."""
    return lambda own, *args, **kwargs: getattr(kind_of(own.problem), name)(own, *args, **kwargs)


forecast_of, summarised, row_scores = map(_by_kind, ["forecast_of", "summarised", "row_scores"])
moves, oddness, of_fit = map(_by_kind, ["moves", "oddness", "of_fit"])
skill_sentence = _by_kind("skill_sentence")


def of_response(problem: Problem) -> list[str]:
    """Return the doubts about the response that need no fit."""
    return kind_of(problem).of_response(problem)


def drawn(forecast: Any, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw responses, each row by itself."""
    if not forecast.noisy:
        _refuse("sample_predictive with kind='mean'")
    return forecast.drawn(count, rng)


def coefficient(record: Record, term: Any, prob: float, components: int | None) -> NoReturn:
    """Refuse."""
    _refuse("coefficient")


def mode(record: Record, new: Any) -> xr.DataArray:
    """Return the peak of the kernel-weighted responses' density."""
    table, found = of_neighbourhood(record, new, weighted_mode)
    return xr.DataArray(found[:, 0], table.coords(), [table.dim])


def printout(record: Record, wide: bool) -> Printout:
    """Return a fit's model and posterior, or a selection's members, with the verdict."""
    verdict = diagnose(record).attrs["verdict"]
    if record.ranking is not None:
        key = (
            f"{description.members_key(record)} All {len(record.ranking)} candidates are in .table."
        )
        tables = [(description.members(record), key)]
        return Printout("Selection", description.selection_facts(record), tables, verdict)
    table, title = summary(record, 0.95), description.sampling(record.best)
    tables = [(table if wide else table[BRIEF], glossary(record.best.draws.data_vars))]
    return Printout(title, description.fit_facts(record), tables, verdict)


def check_new(record: Record, rows: Any) -> None:
    """Refuse rows that no member could predict."""
    locate(record, at_medians(record), rows)


def error_density(record: Record, *arguments: Any) -> xr.DataArray:
    """Return the errors' density."""
    return np.exp(queries.of_errors(record, Errors.log_density, *arguments))


def error_cdf(record: Record, *arguments: Any) -> xr.DataArray:
    """Return the errors' CDF."""
    return queries.of_errors(record, Errors.cdf, *arguments)


def residual_scale(record: Record) -> tuple[np.ndarray, str | None]:
    """Return the responses on the scale of the residuals, and its name if it is not their own."""
    return record.problem.modelled, record.problem.transform.name


def named_draws(record: Record) -> tuple[Draws, Draws]:
    """Return the draws of a fit, or of a selection's heaviest member."""
    return summaries.named_draws(sampled(record))


def marginals(record: Record) -> list[Marginal]:
    """Return their priors."""
    return sampled(record).posterior.prior.marginals


def summary(record: Record, prob: float) -> pd.DataFrame:
    """Return the table of a fit's posterior, or of a selection's sampled members'."""
    if record.ranking is None:
        return summaries.summary(record.best, prob)
    return average.by_member(record, lambda member: summaries.summary(member, prob))


def diagnose(record: Record) -> pd.DataFrame:
    """Return their checks."""
    return summaries.diagnose(record.best) if record.ranking is None else average.diagnose(record)


def mixings(record: Record) -> list[Any]:
    """Return how well each sampled member has mixed."""
    return [member.mixing for member in average.sampled_members(record).values()]


def power_scaling(record: Record) -> pd.DataFrame:
    """Return each parameter's sensitivity to the prior and to the likelihood."""
    if record.ranking is None:
        return summaries.power_scaling(record.best)
    return average.by_member(record, summaries.power_scaling).drop(columns="weight")


def trace_of(record: Record) -> Any:
    """Return the groups of the trace."""
    return record.best.trace if record.ranking is None else average.trace_groups(record)


def evidence(record: Record, *arguments: Any) -> Any:
    """Estimate the log marginal likelihood."""
    return summaries.evidence(record.best, *arguments)


def _refuse(what: str) -> NoReturn:
    raise DataError(
        f"{what} needs a posterior of the mean itself, which the paper's model has not. Fit a "
        "GaussianProcess, or use select."
    )
