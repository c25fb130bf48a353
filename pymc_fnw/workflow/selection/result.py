"""A ranking of models, and the weighted set of fits that predicts."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from textwrap import fill
from typing import Any

import pandas as pd

from pymc_fnw.results import description
from pymc_fnw.results.record import Record
from pymc_fnw.results.storage import write
from pymc_fnw.workflow.fit import Fit
from pymc_fnw.workflow.predictor import Predictor

_KEY = (
    "probability is that of being the single best model; weight is the share in the predictions. "
    "The top model's summary and diagnostics are in .best."
)


class Selection(Predictor):
    """The result of `select`. It predicts as a `Fit` does, from a weighted average of fits.

    Attributes
    ----------
    table : pandas.DataFrame
        A row a candidate: the fitted ones by their evidence, and then the others by their
        cross-validated error.
    fits : dict
        Each fitted candidate's `Fit`, the best first.
    weights : dict
        Their weights in the predictions.
    """

    def __init__(
        self, table: pd.DataFrame, fits: dict[str, Fit], weights: dict[str, float]
    ) -> None:
        self.table, self.fits, self.weights = table, fits, weights
        members = (replace(fit.record.best, name=k, weight=weights[k]) for k, fit in fits.items())
        self.record = Record(tuple(members), table)

    @property
    def best(self) -> Fit:
        """The fit with the highest evidence."""
        return next(iter(self.fits.values()))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the ranking and all the fits to one netCDF file. ArviZ opens it as the best fit.

        Parameters
        ----------
        path : path-like
        """
        write(path, self.record)

    def report(self, path: str | PathLike[str], test: Any = None) -> Path:
        """Write the best fit's report, with the ranking.

        Parameters
        ----------
        path, test
            As for `Fit.report`. Held-out rows are scored by the weighted average.
        """
        from pymc_fnw.plots.report import write_report  # Matplotlib is slow to import

        return write_report(path, self.record, test)

    def __repr__(self) -> str:
        shown = self.table.to_string(float_format=description.number, na_rep="", index_names=False)
        return f"{shown}\n\n{fill(_KEY, 90)}"

    def _repr_html_(self) -> str:
        return description.notebook_html(description.table_html(self.table), f"<p>{_KEY}</p>")
