"""A ranking of models, and the weighted set of fits that predicts."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from pymc_fnw.results import description
from pymc_fnw.results.record import Pool, Record
from pymc_fnw.results.storage import write
from pymc_fnw.workflow.fit import Fit
from pymc_fnw.workflow.predictor import Predictor


class Selection(Predictor):
    """The result of `select`. It predicts as a `Fit` does, from a weighted average of fits.

    Attributes
    ----------
    table : pandas.DataFrame
        A row a candidate. ``cv_rmse`` is its leave-one-out RMSE, allowing for its tuning, and
        ``weight`` is its share in the predictions. Its ``method`` is ``"sampled"``, ``"point
        estimate"``, or ``"screened"`` if it was not kept. Only the sampled ones have a log evidence
        ``log_ml``, with its ``se``, whether it is ``reliable``, and a ``probability`` among them.
    fits : dict
        Each kept candidate's `Fit`, the best first. A point estimate has a single draw.
    weights : dict
        Their weights in the predictions.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        fits: dict[str, Fit],
        weights: dict[str, float],
        *,
        pool: Pool | None = None,
    ) -> None:
        self.table, self.fits, self.weights = table, fits, weights
        members = (replace(fit.record.best, name=k, weight=weights[k]) for k, fit in fits.items())
        self.record = Record(tuple(members), table, pool)

    @property
    def best(self) -> Fit:
        """The sampled fit, or of several the one with the highest evidence."""
        return next(iter(self.fits.values()))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the ranking and all the fits to one netCDF file. ArviZ opens it as the best fit.

        Parameters
        ----------
        path : path-like
        """
        write(path, self.record)

    def report(self, path: str | PathLike[str], test: Any = None) -> Path:
        """Write one self-contained HTML page on the average, its members, and the sampled fit.

        Parameters
        ----------
        path, test
            As for `Fit.report`.
        """
        from pymc_fnw.plots.report import write_report  # Matplotlib is slow to import

        return write_report(path, self.record, test)

    def __repr__(self) -> str:
        table = description.members(self.record)
        head, *rows = table.to_string(
            float_format=description.number, na_rep="", index=False
        ).split("\n")
        named = (f"{row}  {name}" for row, name in zip(rows, table.index, strict=True))
        shown = "\n".join(
            [f"{head}  model", *named]
        )  # the long names last, so that no line wraps early
        opening = description.as_paragraphs(description.opening(self.record))
        facts = description.as_text("Selection", *description.selection_facts(self.record))
        return "\n\n".join([opening, facts, shown, description.as_paragraphs([self._key()])])

    def _repr_html_(self) -> str:
        return description.notebook_html(
            description.paragraphs_html(description.opening(self.record)),
            description.as_html("Selection", *description.selection_facts(self.record)),
            description.table_html(description.members(self.record)),
            description.paragraphs_html([self._key()]),
        )

    def _key(self) -> str:
        state = "has converged" if self.best.converged else "has not converged"
        alone = self.table.log_ml.count() == 1
        which = (
            "the one that was chosen for sampling" if alone else "the one with the highest evidence"
        )
        return (
            f"{description.members_key(self.record)} All {len(self.table)} candidates are in "
            f".table. The first is .best, {which}, and {state}."
        )
