"""A sampled model: its trace, its tables and its predictions."""

from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from pymc_fnw.evidence import Evidence
from pymc_fnw.exceptions import DataError
from pymc_fnw.process.density import Process
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.record import POINT, Fitted, Record
from pymc_fnw.results.storage import write
from pymc_fnw.results.storage.older.importance import weighted_draws
from pymc_fnw.results.storage.older.traces import up_to_date
from pymc_fnw.results.storage.slimming import has_total
from pymc_fnw.runtime.compat import groups_of
from pymc_fnw.samplers.running.groups import completed
from pymc_fnw.workflow.sampled import SampledPredictor

OFFSET_MARK = "_has_offset"  # ends the name of what `kernel_likelihood` leaves in a trace


class Fit(SampledPredictor):
    """The result of `Model.fit`, of `GaussianProcess.fit`, or of `load`.

    Attributes
    ----------
    model : Model or GaussianProcess
    idata : InferenceData or DataTree
        The trace, as the installed PyMC returns one, with the groups ``posterior``,
        ``sample_stats``, ``log_likelihood``, ``log_prior``, ``observed_data``, ``prior``, and a
        leave-one-out ``posterior_predictive``.
    """

    def __init__(self, model: Any, idata: Any) -> None:
        self.model = model
        if isinstance(model.density, Process):
            is_ours = isinstance(idata, ProcessRecord)
            self.record = (
                idata if is_ours else ProcessRecord.of_trace(model.density, groups_of(idata))
            )
            return
        groups = up_to_date(given := groups_of(idata), model.density.problem)
        if any(str(name).endswith(OFFSET_MARK) for name in groups.get("constant_data", ())):
            raise DataError(
                "This trace is from your own PyMC model, whose offset a Fit would leave out of its "
                "predictions. Use kernel_fit(idata, your_pymc_model) instead."
            )
        theta = model.density.space.gather(groups["posterior"])
        weighted = weighted_draws(groups)
        is_ours = bool(weighted) or groups["posterior"].attrs.get("sampler") == POINT
        if not (groups.get("log_likelihood") or is_ours or has_total(groups)):  # from pm.sample
            groups = completed(groups, model.density, np.random.default_rng(0))
        elif groups.get("log_likelihood") and groups is given and not isinstance(idata, dict):
            self.idata = idata
        self.record = Record((Fitted(model.density, theta, groups, weighted=weighted),))

    def evidence(
        self,
        method: str = "bridge",
        *,
        draws: int | None = None,
        random_seed: Any = 0,
        progressbar: bool = True,
    ) -> Evidence:
        """Estimate the log marginal likelihood.

        Parameters
        ----------
        method : {"bridge", "importance", "chib"}
            ``"chib"``, for Chib and Jeliazkov, is the paper's.
        draws : int, optional
            How many fresh evaluations to spend; by default 500 to 10,000, by their cost.
        random_seed : int or numpy.random.Generator
        progressbar : bool

        Returns
        -------
        Evidence
            For a point estimate, the model is sampled first.

        Warns
        -----
        ConvergenceWarning
            If the estimate is unreliable.
        """
        return self._answers.evidence(self.record, method, draws, random_seed, progressbar)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit, with its training data, to a netCDF file that `load` and ArviZ open.

        Parameters
        ----------
        path : path-like
            An existing file is replaced only once the new one is whole.
        """
        record = self.record
        # The user may have added groups to the trace.
        if "idata" in vars(self) and isinstance(record, Record):
            record = replace(record, members=(replace(record.best, groups=groups_of(self.idata)),))
        write(path, record)
