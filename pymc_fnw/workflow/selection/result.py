"""A ranking of models, and the weighted set of fits that predicts."""

from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.results.process.drift import typical_error
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.record import Pool, Record
from pymc_fnw.results.storage import write
from pymc_fnw.workflow.fit import Fit
from pymc_fnw.workflow.gaussian_process import fit_of
from pymc_fnw.workflow.sampled import SampledPredictor

_PROCESS = "Gaussian process"


class Selection(SampledPredictor):
    """The result of `select`. It has all the methods of a `Fit`, but for ``evidence``.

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

    def save(self, path: str | PathLike[str]) -> None:
        """Write the ranking and all the fits to one netCDF file. ArviZ opens it as the best fit.

        Parameters
        ----------
        path : path-like
        """
        write(path, self.record)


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
