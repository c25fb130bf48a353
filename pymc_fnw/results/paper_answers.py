"""What the paper's model answers, alone or as an average. `answers` says who asks."""

from typing import Any, NoReturn

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.exceptions import DataError
from pymc_fnw.priors.joint import Marginal
from pymc_fnw.results import average, summaries
from pymc_fnw.results.checks import power_scaling as scaling
from pymc_fnw.results.checks.doubts import all_of as doubts
from pymc_fnw.results.checks.doubts import of_fit
from pymc_fnw.results.checks.outliers import oddness
from pymc_fnw.results.checks.relevance import relevance
from pymc_fnw.results.classes.forecast import ClassForecast
from pymc_fnw.results.description import opening
from pymc_fnw.results.explanations.importance import importance
from pymc_fnw.results.explanations.neighbours import neighbours
from pymc_fnw.results.kinds import kind_of
from pymc_fnw.results.prediction import neighbourhood, queries
from pymc_fnw.results.prediction.components import at_medians
from pymc_fnw.results.prediction.density_band import density_band
from pymc_fnw.results.prediction.effects import effect, telling_components
from pymc_fnw.results.prediction.errors import Errors
from pymc_fnw.results.prediction.queries import probability, quantiles, residuals
from pymc_fnw.results.prediction.rows import locate
from pymc_fnw.results.record import Record, sampled

__all__ = [
    "density_band",
    "doubts",
    "effect",
    "importance",
    "neighbours",
    "oddness",
    "of_fit",
    "opening",
    "probability",
    "quantiles",
    "relevance",
    "residuals",
    "telling_components",
]


def _by_kind(name: str) -> Any:
    return lambda record, *args, **kwargs: getattr(kind_of(record.problem), name)(
        record, *args, **kwargs
    )


predict, row_scores, drift_of = _by_kind("predict"), _by_kind("row_scores"), _by_kind("drift_of")
outliers, skill_sentence = _by_kind("outliers"), _by_kind("skill_sentence")


def check_new(record: Record, rows: Any) -> None:
    """Refuse rows that no member could predict."""
    locate(record, at_medians(record), rows)


def mean_scores(record: Record, rows: pd.DataFrame) -> pd.Series:
    """Average the rows' scores."""
    return kind_of(record.problem).mean_scores(rows)


def scores_text(record: Record, scores: pd.Series, rows: str) -> str:
    """State the main scores of some test rows."""
    return kind_of(record.problem).scores_text(scores, rows)


def sample(record: Record, new: Any, draws: int, random_seed: Any, kind: str) -> xr.DataArray:
    """Draw responses."""
    if kind != "response":
        _refuse(f"sample_predictive with kind={kind!r}")
    return kind_of(record.problem).sample(record, new, draws, random_seed)


def coefficient(record: Record, name: str | None, prob: float) -> NoReturn:
    """Refuse."""
    _refuse("coefficient")


def survival(record: Record, new: Any, times: Any) -> xr.DataArray:
    """Return the chance that each response passes each of some values."""
    points = queries.checked_points(times, "times")
    each = [probability(record, new, t, None, "posterior", 200) for t in points]
    return xr.concat(each, pd.Index(points, name="time")).T.rename("survival")


def class_probabilities(record: Record, new: Any) -> np.ndarray:
    """Return the (rows, labels) probabilities."""
    return ClassForecast(record, new).probabilities


def mode(record: Record, new: Any) -> xr.DataArray:
    """Return the peak of the kernel-weighted responses' density."""
    return queries.conditional(record, new, neighbourhood.weighted_mode).isel(quantile=0)


def error_density(record: Record, *arguments: Any) -> xr.DataArray:
    """Return the errors' density."""
    return np.exp(queries.of_errors(record, Errors.log_density, *arguments))


def error_cdf(record: Record, *arguments: Any) -> xr.DataArray:
    """Return the errors' CDF."""
    return queries.of_errors(record, Errors.cdf, *arguments)


def residual_scale(record: Record) -> tuple[np.ndarray, str | None]:
    """Return the responses on the scale of the residuals, and its name if it is not their own."""
    return record.problem.modelled, record.problem.transform.name


def named_draws(record: Record) -> tuple[summaries.Draws, summaries.Draws]:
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
        return scaling.power_scaling(record.best)
    return average.by_member(record, scaling.power_scaling).drop(columns="weight")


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
