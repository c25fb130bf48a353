"""What a fit and a selection tell of their posterior."""

from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from pymc_fnw.results import printout
from pymc_fnw.runtime.arguments import between
from pymc_fnw.runtime.compat import from_groups
from pymc_fnw.workflow.predictor import Predictor


class SampledPredictor(Predictor):
    """Predicts from posterior draws, and so can summarise and check them."""

    @cached_property
    def idata(self) -> Any:
        """The trace, for ArviZ.

        That of an average has its sampled members along the dimension ``member``, where 1 is the
        heaviest, and its own ``log_likelihood`` and ``posterior_predictive``.
        """
        return from_groups(self._answers.trace_of(self.record))

    @property
    def converged(self) -> bool:
        """Whether every R-hat is at most 1.01, and every bulk ESS at least 400.

        A Gaussian process is judged by ten fitted values and its main parameters,
        such as ``sigma`` and ``beta``. `diagnose` has all the others. An average is judged by
        every sampled member.
        """
        return all(mixing.converged for mixing in self._answers.mixings(self.record))

    @property
    def verdict(self) -> str:
        """All the convergence checks, in plain words."""
        return self.diagnose().attrs["verdict"]

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Return the paper's table of the posterior, with the median and ArviZ's diagnostics.

        Read the median first: a bandwidth's posterior has a long right tail, and may have no
        variance. In an average, a title such as ``ridge[2]`` names the second heaviest member,
        whose ``weight`` is given.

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
        process is conditioned again without each, at its other parameters' draws. Of an average,
        the heaviest members are tuned again, and the strengths are those of ``best``.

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
        return printout.as_text(self.record)

    def _repr_html_(self) -> str:
        return printout.as_html(self.record)
