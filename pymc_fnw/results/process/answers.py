"""What a Gaussian process answers. `results.answers` says who asks."""

from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.results.process.doubts import of_fit, of_response, skill_sentence
from pymc_fnw.results.process.drift import moves
from pymc_fnw.results.process.effects import coefficient, fitted_values, partial_dependence
from pymc_fnw.results.process.errors import density_band, error_cdf, error_density, residuals
from pymc_fnw.results.process.evidence import evidence
from pymc_fnw.results.process.forecast import Forecast
from pymc_fnw.results.process.importance import relevance, rises
from pymc_fnw.results.process.neighbours import of_influence, of_neighbourhood
from pymc_fnw.results.process.outliers import oddness
from pymc_fnw.results.process.printout import printout
from pymc_fnw.results.process.queries import chances, drawn, mode, quantiles
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.process.shapes import shape_of
from pymc_fnw.results.process.summaries import (
    diagnose,
    marginals,
    named_draws,
    power_scaling,
    summary,
)
from pymc_fnw.results.process.trace import trace_of

__all__ = [
    "chances",
    "coefficient",
    "density_band",
    "diagnose",
    "drawn",
    "error_cdf",
    "error_density",
    "evidence",
    "fitted_values",
    "marginals",
    "mode",
    "moves",
    "named_draws",
    "oddness",
    "of_fit",
    "of_influence",
    "of_neighbourhood",
    "of_response",
    "partial_dependence",
    "power_scaling",
    "printout",
    "quantiles",
    "relevance",
    "residuals",
    "rises",
    "skill_sentence",
    "summary",
    "trace_of",
]

DRIFT_DRAWS = 1  # only the rows' distances are read from such a forecast
forecast_of = Forecast


def summarised(forecast: Forecast, prob: float) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return a prediction's variables and coordinates."""
    return shape_of(forecast.record).summarised(forecast, prob)


def row_scores(forecast: Forecast, prob: float) -> pd.DataFrame:
    """Score each row whose response is known."""
    return shape_of(forecast.record).row_scores(forecast, prob)


def check_new(record: ProcessRecord, rows: Any) -> None:
    """Refuse rows that could not be predicted."""
    record.problem.check_new(rows)


def residual_scale(record: ProcessRecord) -> tuple[np.ndarray, str | None]:
    """Return the responses on the scale of the residuals, and its name if it is not their own."""
    transform = getattr(record.family, "transform", None)
    y = record.problem.y
    return (transform.forward(y), transform.name) if transform else (y, None)


def mixings(record: ProcessRecord) -> list[Any]:
    """Return how well the one model has mixed."""
    return [record.mixing]
