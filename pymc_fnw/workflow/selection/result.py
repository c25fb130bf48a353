"""A ranking of models, and the weighted set of fits that predicts."""

from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.results import description
from pymc_fnw.results.process import printout
from pymc_fnw.results.process.drift import typical_error
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.record import Pool, Record
from pymc_fnw.results.storage import write
from pymc_fnw.runtime.arguments import between
from pymc_fnw.runtime.compat import from_groups
from pymc_fnw.workflow.fit import Fit
from pymc_fnw.workflow.gaussian_process import fit_of
from pymc_fnw.workflow.predictor import Predictor

_PROCESS = "Gaussian process"


class Selection(Predictor):
    """The result of `select`. It predicts and explains as a `Fit` does.

    By default it holds one `GaussianProcess`. After a choice among models, and in files of
    formats 1 to 3, it holds a weighted average of several fits.

    Attributes
    ----------
    table : pandas.DataFrame
        A row a candidate. ``cv_rmse`` is its leave-one-out RMSE, or for classes ``cv_error`` its
        error rate, and ``weight`` is its share in the predictions. Its ``method`` is
        ``"sampled"``, ``"point estimate"``, or ``"screened"`` if it was not kept. Sampled models
        have a log evidence ``log_ml``, with its ``se``, whether it is ``reliable``, and a
        ``probability`` among them. For a Gaussian process's, call ``best.evidence()``.
    fits : dict
        Each kept candidate's `Fit`, the heaviest first. A point estimate has a single draw.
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
        if isinstance(record := self.best.record, ProcessRecord):
            self.record = replace(record, ranking=table)
            self.record.memo.update(record.memo)
            return
        members = (replace(fit.record.best, name=k, weight=weights[k]) for k, fit in fits.items())
        self.record = Record(tuple(members), table, pool)

    @property
    def best(self) -> Fit:
        """The heaviest member. In a file of format 1 or 2, the sampled one."""
        return next(iter(self.fits.values()))

    @cached_property
    def idata(self) -> Any:
        """The trace, for ArviZ.

        That of an average has its sampled members along the dimension ``member``, where 1 is the
        heaviest, and its own ``log_likelihood`` and ``posterior_predictive``.
        """
        return from_groups(self._answers.trace_of(self.record))

    @property
    def converged(self) -> bool:
        """Whether every sampled member has converged."""
        return all(mixing.converged for mixing in self._answers.mixings(self.record))

    @property
    def verdict(self) -> str:
        """The convergence of the sampled members, in plain words."""
        return self.diagnose().attrs["verdict"]

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Return the posterior of the sampled members, as `Fit.summary` does.

        In an average, a title such as ``ridge[2]`` names the second heaviest member, whose
        ``weight`` is given.

        Parameters
        ----------
        prob : float
            The probability of the intervals.
        """
        return self._answers.summary(self.record, between("prob", prob, 0, 1))

    def diagnose(self) -> pd.DataFrame:
        """Check each sampled member, as `Fit.diagnose` does. ``attrs["verdict"]`` sums all up."""
        return self._answers.diagnose(self.record)

    def relevance(self, prob: float = 0.95) -> pd.DataFrame:
        """Tell which regressors help the average to predict, as `Fit.relevance` does.

        The heaviest members are tuned again without each. The strengths are those of `best`.

        Parameters
        ----------
        prob : float
            The confidence that the verdict ``"relevant"`` needs.
        """
        return self._answers.relevance(self.record, between("prob", prob, 0, 1))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the ranking and all the fits to one netCDF file. ArviZ opens it as the best fit.

        Parameters
        ----------
        path : path-like
        """
        write(path, self.record)

    def report(self, path: str | PathLike[str], test: Any = None) -> Path:
        """Write one self-contained HTML page on the average, its members and their posterior.

        Parameters
        ----------
        path, test
            As for `Fit.report`.
        """
        from pymc_fnw.plots.report import write_report  # Matplotlib is slow to import

        return write_report(path, self.record, test)

    def __repr__(self) -> str:
        if isinstance(self.record, ProcessRecord):
            return printout.as_text(self.record)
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
        if isinstance(self.record, ProcessRecord):
            return printout.as_html(self.record)
        return description.notebook_html(
            description.paragraphs_html(description.opening(self.record)),
            description.as_html("Selection", *description.selection_facts(self.record)),
            description.table_html(description.members(self.record)),
            description.paragraphs_html([self._key()]),
        )

    def _key(self) -> str:
        return (
            f"{description.members_key(self.record)} All {len(self.table)} candidates are in "
            f".table. {self.verdict}"
        )


def selection_of(record: ProcessRecord) -> Selection:
    """Return the selection of one Gaussian process."""
    name = "cv_error" if record.problem.has_classes else "cv_rmse"
    row: dict[str, Any] = {
        name: typical_error(record),
        "log_ml": np.nan,
        "se": np.nan,
        "probability": 1.0,
    }
    row |= {"weight": 1.0, "reliable": np.nan, "method": "sampled"}
    table = pd.DataFrame([row], pd.Index([_PROCESS], name="model"))
    return Selection(table, {_PROCESS: fit_of(record)}, {_PROCESS: 1.0})
