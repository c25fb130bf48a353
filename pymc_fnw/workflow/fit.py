"""A sampled model: its trace, its tables and its predictions."""

from dataclasses import replace
from functools import cached_property
from html import escape
from os import PathLike
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.diagnostics.convergence import IMPORTANCE
from pymc_fnw.evidence import Evidence
from pymc_fnw.exceptions import DataError
from pymc_fnw.process.density import Process
from pymc_fnw.results import description
from pymc_fnw.results.process import printout
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.record import POINT, Fitted, Record
from pymc_fnw.results.storage import write
from pymc_fnw.results.storage.older.traces import up_to_date
from pymc_fnw.results.storage.slimming import has_total
from pymc_fnw.runtime.arguments import between
from pymc_fnw.runtime.compat import from_groups, groups_of
from pymc_fnw.samplers.running.groups import completed
from pymc_fnw.workflow.predictor import Predictor

OFFSET_MARK = "_has_offset"  # ends the name of what `kernel_likelihood` leaves in a trace


class Fit(Predictor):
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
        is_ours = groups["posterior"].attrs.get("sampler") in (POINT, IMPORTANCE)
        if not (groups.get("log_likelihood") or is_ours or has_total(groups)):  # from pm.sample
            groups = completed(groups, model.density, np.random.default_rng(0))
        elif groups.get("log_likelihood") and groups is given and not isinstance(idata, dict):
            vars(self)["idata"] = idata
        self.record = Record((Fitted(model.density, theta, groups),))

    @cached_property
    def idata(self) -> Any:
        """The trace."""
        return from_groups(self._answers.trace_of(self.record))

    @property
    def converged(self) -> bool:
        """Whether every R-hat is at most 1.01, and every bulk ESS at least 400.

        A Gaussian process is judged by ten fitted values and its main parameters,
        such as ``sigma`` and ``beta``. `diagnose` has all the others.
        """
        return self._answers.mixings(self.record)[0].converged

    @property
    def verdict(self) -> str:
        """All the convergence checks, in plain words."""
        return self.diagnose().attrs["verdict"]

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Return the paper's table of the posterior, with the median and ArviZ's diagnostics.

        Read the median first: a bandwidth's posterior has a long right tail, and may have no
        variance.

        Parameters
        ----------
        prob : float
            The probability of the equal-tailed interval from ``lower`` to ``upper``.

        Returns
        -------
        pandas.DataFrame
            A row a parameter. As in the paper, ``se`` is the posterior standard deviation and
            ``batch_se`` is ``se * sqrt(sif)``; the Monte Carlo error is ``mcse_mean``. ``sif`` is
            computed on the log scale for positive parameters.
        """
        return self._answers.summary(self.record, between("prob", prob, 0, 1))

    def diagnose(self) -> pd.DataFrame:
        """Check convergence by R-hat, ESS, and Geweke's and Heidelberger and Welch's tests.

        Returns
        -------
        pandas.DataFrame
            A row a parameter, with its worst chain's tests and a ``verdict``. The tests are on the
            log scale for positive parameters, and share a level of 5%. ``attrs["verdict"]`` sums
            all up.
        """
        return self._answers.diagnose(self.record)

    def relevance(self, prob: float = 0.95) -> pd.DataFrame:
        """Tell which regressors help to predict.

        A `Model` is tuned again without each regressor, and the leave-one-out errors are compared.
        Two regressors that hold the same information can therefore both be unclear. A Gaussian
        process is conditioned again without each, at its other parameters' draws.

        Parameters
        ----------
        prob : float
            The confidence that the verdict ``"relevant"`` needs, and the probability of the
            interval of the strength.

        Returns
        -------
        pandas.DataFrame
            A row a regressor. ``loss`` is the share by which the RMSE rises without it, and
            ``loss_se`` is its standard error. The ``verdict`` is ``"relevant"`` if that rise is
            beyond chance. Otherwise it is ``"smoothed out"`` if the kernel ignores the regressor,
            and else ``"unclear"``.

            ``strength``, from ``lower`` to ``upper``, is the log-weight that the regressor takes
            from a typical pair of rows, and ``p_smoothed_out`` is the posterior probability that
            this is below 0.16. They partly reflect the prior, and a `Linear` regressor has none.
        """
        return self._answers.relevance(self.record, between("prob", prob, 0, 1))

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
        if "idata" in vars(self) and isinstance(
            record, Record
        ):  # the user may have added groups to it
            record = replace(record, members=(replace(record.best, groups=groups_of(self.idata)),))
        write(path, record)

    def report(self, path: str | PathLike[str], test: Any = None) -> Path:
        """Write one self-contained HTML page: skill and doubts, explanations, and the posterior.

        Parameters
        ----------
        path : path-like
        test : Dataset, DataFrame or dict, optional
            Held-out rows to score and plot, beside the leave-one-out results.

        Returns
        -------
        pathlib.Path
            The page.
        """
        from pymc_fnw.plots.report import write_report  # Matplotlib is slow to import

        return write_report(path, self.record, test)

    def __repr__(self) -> str:
        if isinstance(self.record, ProcessRecord):
            return printout.as_text(self.record)
        table = self.summary()[["median", "lower", "upper", "ess_bulk", "r_hat"]]
        shown = table.to_string(float_format=description.number, index_names=False)
        facts = description.as_text(
            description.sampling(self.record.best), *description.fit_facts(self.record)
        )
        key = description.glossary(self.record.best.draws.data_vars)
        opening = description.as_paragraphs(description.opening(self.record))
        return "\n\n".join([opening, facts, shown, fill(key, 90), fill(self.verdict, 90)])

    def _repr_html_(self) -> str:
        if isinstance(self.record, ProcessRecord):
            return printout.as_html(self.record)
        return description.notebook_html(
            description.paragraphs_html(description.opening(self.record)),
            description.as_html(
                description.sampling(self.record.best), *description.fit_facts(self.record)
            ),
            f"<p>{escape(self.verdict)}</p>",
            description.table_html(self.summary()),
        )
