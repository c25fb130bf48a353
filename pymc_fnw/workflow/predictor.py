"""The methods that a fit, a selection and a cross-validated fit share."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from pymc_fnw.results.prediction import effects, neighbourhood, queries, scores
from pymc_fnw.results.prediction.forecast import Errors
from pymc_fnw.results.record import Record


class Predictor:
    """Predicts from a record of weighted models with parameter draws."""

    record: Record  # internal: what the layers below work on

    def predict(
        self, new: Any, prob: float = 0.95, method: str = "posterior", draws: int = 200
    ) -> xr.Dataset:
        """Predict the response of new rows, with intervals.

        Parameters
        ----------
        new : Dataset, DataFrame or dict
            The regressors. The response is not needed.
        prob : float
            The probability of the equal-tailed intervals.
        method : {"posterior", "plugin"}
            ``"posterior"`` averages the predictive distribution over the draws. ``"plugin"`` is the
            paper's: it uses the parameters' posterior means.
        draws : int
            How many evenly thinned draws to average.

        Returns
        -------
        xarray.Dataset
            ``prediction``, ``lower`` and ``upper``, labelled as `new` is. The coordinate
            ``extrapolated`` is true for rows that lie far from all training rows.
        """
        return queries.predict(self.record, new, prob, method, draws)

    def quantiles(
        self, new: Any, q: ArrayLike, method: str = "posterior", draws: int = 200
    ) -> xr.DataArray:
        """Return conditional quantiles of the response; ``q=0.5`` gives the median.

        Parameters
        ----------
        new, draws
            As for `predict`.
        q : float or sequence of float
            The levels, between 0 and 1.
        method : {"posterior", "plugin", "weights"}
            The first two give the quantiles of `predict`'s distribution. ``"weights"`` gives those
            of the kernel-weighted training responses, at the posterior median bandwidths, and so
            lets the distribution's shape change with the regressors.

        Returns
        -------
        xarray.DataArray
            By row, and by ``quantile`` if `q` is a sequence.
        """
        return queries.quantiles(self.record, new, q, method, draws)

    def mode(self, new: Any) -> xr.DataArray:
        """Return the conditional mode: the peak of the kernel-weighted responses' density.

        Parameters
        ----------
        new : Dataset, DataFrame or dict
            The regressors.
        """
        return queries.conditional(self.record, new, neighbourhood.weighted_mode).isel(quantile=0)

    def sample_predictive(
        self, new: Any, draws: int = 1000, random_seed: Any = None
    ) -> xr.DataArray:
        """Draw responses for new rows. Given the parameters, rows are drawn independently.

        Parameters
        ----------
        new : Dataset, DataFrame or dict
            The regressors.
        draws : int
            How many for each row.
        random_seed : int or numpy.random.Generator, optional

        Returns
        -------
        xarray.DataArray
            By ``draw`` and row.
        """
        return queries.sample(self.record, new, draws, random_seed)

    def score(
        self, new: Any, prob: float = 0.95, method: str = "posterior", draws: int = 200
    ) -> pd.Series:
        """Score the predictions of rows whose response is known.

        Parameters
        ----------
        new, prob, method, draws
            As for `predict`, but `new` needs the response.

        Returns
        -------
        pandas.Series
            ``msfe`` and ``mafe`` (mean squared and absolute error), the intervals' ``coverage`` and
            mean ``width``, ``log_score`` (mean log density; higher is better) and ``crps``.
        """
        return scores.mean_scores(queries.row_scores(self.record, new, prob, method, draws))

    def residuals(
        self, method: str = "posterior", draws: int = 200, *, standardised: bool = False
    ) -> xr.DataArray:
        """Return the training rows' leave-one-out residuals, averaged over the draws.

        Parameters
        ----------
        method, draws
            As for `predict`.
        standardised : bool
            Return what the kernel density describes: the residuals after any autoregression and
            division by the local scale.
        """
        return queries.residuals(self.record, method, draws, standardised)

    def error_density(
        self, x: ArrayLike, at: Any = None, method: str = "posterior", draws: int = 200
    ) -> xr.DataArray:
        """Return the estimated density of the errors.

        Parameters
        ----------
        x : float or 1-D array_like
            Where to evaluate it.
        at : Dataset, DataFrame or dict, optional
            Rows whose own error scale to apply, in a heteroscedastic or autoregressive model.
            Without them it is the density of the standardised innovations.
        method, draws
            As for `predict`.

        Returns
        -------
        xarray.DataArray
            By ``x``, and first by row if `at` is given.
        """
        return np.exp(queries.of_errors(self.record, Errors.log_density, x, at, method, draws))

    def error_cdf(
        self, x: ArrayLike, at: Any = None, method: str = "posterior", draws: int = 200
    ) -> xr.DataArray:
        """Return the estimated CDF of the errors.

        Parameters
        ----------
        x, at, method, draws
            As for `error_density`.
        """
        return queries.of_errors(self.record, Errors.cdf, x, at, method, draws)

    def effect(
        self, name: str, *, prob: float = 0.95, points: int = 25, draws: int = 100
    ) -> xr.Dataset:
        """Return the fitted mean along one regressor, averaged over the others' training values.

        The band shows the parameters' uncertainty only, not the noise in the training responses.

        Parameters
        ----------
        name : str
            The regressor. A curve moves along its semi-metric's first principal component.
        prob : float
            The probability of the band.
        points, draws : int
            How many places along a numeric regressor, and how many posterior draws.

        Returns
        -------
        xarray.Dataset
            ``effect``, ``lower`` and ``upper``, by the regressor's ``value``.
        """
        return effects.effect(self.record, name, prob, points, draws)
