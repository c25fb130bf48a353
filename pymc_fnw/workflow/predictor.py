"""The methods that a fit, a selection and a cross-validated fit share."""

from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from pymc_fnw.results import explanations, queries
from pymc_fnw.results.answers import answers
from pymc_fnw.results.doubts import all_doubts
from pymc_fnw.results.prediction.images import in_any_shape
from pymc_fnw.results.record import of_numbers
from pymc_fnw.results.validation.check import check

if TYPE_CHECKING:  # these import this module
    from pymc_fnw.workflow.fit import Fit
    from pymc_fnw.workflow.selection import Selection


class Predictor:
    """Predicts from a record of weighted models with parameter draws."""

    record: Any  # internal: what the layers below work on

    @property
    def _answers(self) -> Any:
        return answers(self)

    @property
    def doubts(self) -> list[str]:
        """Every reason found to distrust the predictions, in words. Convergence is apart."""
        return all_doubts(self.record)

    @property
    def history(self) -> pd.DataFrame:
        """Each update and transfer: its ``action``, its ``rows``' labels and a ``summary``."""
        steps = [{**step, "rows": list(step["rows"])} for step in self.record.history]
        return pd.DataFrame(steps, columns=["action", "rows", "summary"])

    def predict(
        self,
        new: Any = None,
        prob: float = 0.95,
        method: str = "posterior",
        draws: int = 200,
        *,
        kind: str = "response",
        executor: Any = None,
    ) -> xr.Dataset:
        """Predict the response of new rows, with intervals.

        Parameters
        ----------
        new : Dataset, DataFrame, dict or array, optional
            The regressors. The response is not needed. Without it, each training row is predicted
            with its own group left out. A bare array stands for a model's only curve. A curve may
            be a single one, in 1-D, or an image with any leading dimensions, which the result
            keeps. If Dask holds the image, the result is lazy, and any warning of drift
            comes when its middle is computed.
        prob : float
            The probability of the equal-tailed intervals.
        method : {"posterior", "plugin"}
            ``"posterior"`` averages the predictive distribution over the draws. ``"plugin"`` is the
            paper's: it uses the parameters' posterior means.
        draws : int
            The most evenly thinned draws to average. Kernel ridge uses at most 50. A Gaussian
            process picks 16 that stand for all, or one in twelve of `draws` if that is more.
        kind : {"response", "mean"}
            Whether the interval is for a new response, or for the regression function. The second
            is always fitted to all training rows, and has no autoregressive part.
        executor : concurrent.futures.Executor or dask.distributed.Client, optional
            Where blocks of the rows are predicted. The result is the same as without it.

        Returns
        -------
        xarray.Dataset
            ``prediction``, ``lower`` and ``upper``, labelled as `new` is. The coordinate
            ``distance`` is above 1 for a row that lies far from all training rows. ``extrapolated``
            is true for those, for rows whose curve was largely filled in, and for those whose curve
            has a shape that the training curves lack. Distrust them all. For an image, the
            coordinate ``dead`` marks the pixels that cannot be used, such as empty, flat or
            infinite ones. Their results are NaN, and they count as extrapolated.

            For classes, ``prediction`` is the likeliest label. ``probability`` and ``plausible``
            are by row and ``label``, and the plausible classes hold the true one with probability
            `prob`, whichever class that is. There is no ``lower`` or ``upper``.

            For a curve, the variables have its grid too. ``simultaneous_lower`` and
            ``simultaneous_upper`` hold the whole curve with probability `prob`.

        Warns
        -----
        DriftWarning
            If the rows are unlike the calibration in a way that can matter. See `check`.
        """
        options: dict[str, Any] = {"prob": prob, "method": method, "draws": draws, "kind": kind}
        by_row = partial(queries.predict, self.record, **options, watch=True)
        if executor is not None:
            by_row = partial(queries.predict_on, executor, self.record, **options)
        return in_any_shape(by_row, self.record.problem, new)

    def check(self, new: Any, prob: float = 0.95, *, time: str | None = None) -> xr.Dataset:
        """Tell whether a batch is like the calibration, and test any reference values that it has.

        Parameters
        ----------
        new : Dataset, DataFrame or dict
            The regressors. The response may be absent, or NaN in some rows.
        prob : float
            The probability of the intervals whose coverage is tested.
        time : str, optional
            A column of numbers or dates to sort the rows by. By default the model's own, if any.

        Returns
        -------
        xarray.Dataset
            ``attrs["verdict"]`` says what was found, and ``attrs["passed"]`` is 1 or 0. ``move`` is
            roughly how far a change in the curves could move the predictions, beside the
            leave-one-out ``rmse``. Any ``references``, which are of so many ``samples``, add
            ``bias``, ``coverage``, ``sep`` (the errors' deviation; from two samples) and ``slope``
            (from three), each with a posterior predictive p-value such as ``bias_p``. Three
            measured samples also add the plain statistics of ISO 12099: ``rmsep``, ``bias_limit``,
            ``sep_limit``, ``intercept``, ``slope_t`` and ``slope_t_limit``.

            By row it has `predict`'s results; the curve's ``novelty``, which is unusual above 1;
            and any ``observed`` value, with its ``error``, predicted less observed. Along each
            curve it has ``NAME_difference``, the batch's mean less the calibration's; its standard
            error ``NAME_se``; and ``NAME_unexplained``, the part of it that no mix of training
            samples would give. If only some rows have changed, those three are of these rows.
            `plots.control_chart` draws it all.

            For classes, the tests are of ``accuracy`` and ``coverage``, and ``move`` is the share
            of the rows whose class could change, beside the leave-one-out ``error_rate``. A
            response that is a curve is tested by its mean level.
        """
        return check(self.record, new, prob, time)

    def transfer(
        self, standards: Any, originals: Any = None, *, random_seed: Any = 0
    ) -> "Fit | Selection":
        """Move the calibration to another instrument, with a few samples that it has measured.

        The training curves are changed into what the new instrument would have given, and the
        posterior is sampled again. If the standards show no change, the predictions stay as they
        are. The paper's model gives way to a `GaussianProcess` of the same rows.

        Parameters
        ----------
        standards : Dataset, DataFrame or dict
            Four or more samples on the new instrument; ten are usual. They need their reference
            values, or `originals`, or both. Their curves may be on another grid.
        originals : Dataset, DataFrame or dict, optional
            The same samples on the first instrument. They are matched by their labels, in any
            order, or without labels row for row.
        random_seed : int or numpy.random.Generator

        Returns
        -------
        Fit or Selection
            A new one, for the new instrument's rows.

        Warns
        -----
        FitWarning
            If most of the skill is lost, if the fit was moved with these standards before, or if
            the model has given way.
        """
        from pymc_fnw.workflow.upkeep.transfer import transfer

        return self._followed_by(transfer(self.record, standards, originals, random_seed))

    def update(
        self, rows: Any, *, random_seed: Any = 0, missing: str = "raise"
    ) -> "Fit | Selection":
        """Return the posterior given some more rows too.

        A Gaussian process starts from its old draws, and a `Model` is sampled again. An average
        of models gives way to a `GaussianProcess` of all rows.

        Parameters
        ----------
        rows : Dataset, DataFrame or dict
            The new rows alone, with the response, and any groups, times or weights of the fit.
        random_seed : int or numpy.random.Generator
        missing : {"raise", "drop"}
            The second leaves out the rows that lack a value, such as scans with no result yet.

        Returns
        -------
        Fit or Selection
            A new one, of all rows.

        Warns
        -----
        FitWarning
            Of each new doubt, such as a response that seems wrong, and if the model has given way.
        """
        from pymc_fnw.workflow.upkeep.update import update

        return self._followed_by(update(self.record, rows, random_seed, missing))

    def _followed_by(self, record: Any) -> "Fit | Selection":
        from pymc_fnw.workflow.wrapping import successor

        return successor(self, record)

    def suggest(self, pool: Any, k: int, *, random_seed: Any = 0) -> pd.Index:
        """Choose the rows that are most worth a reference measurement.

        They are those that would most sharpen the predictions of the whole pool, as a batch. At
        most one row of a group is chosen.

        Parameters
        ----------
        pool : Dataset, DataFrame or dict
            The regressors of the rows to choose from.
        k : int
            How many to choose.
        random_seed : int or numpy.random.Generator
            Of a pool of over 1,500 rows, only so many are looked at, which this chooses.

        Returns
        -------
        pandas.Index
            Their labels, the best first. Rows without labels are counted from 0.

        Warns
        -----
        DataWarning
            If broken scans were passed over.
        FitWarning
            For the paper's model, whose picks come from a `GaussianProcess` of the same rows.
        """
        from pymc_fnw.workflow.upkeep.suggest import suggest

        return suggest(self.record, pool, k, random_seed)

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
        return queries.quantiles(of_numbers(self, "quantiles"), new, q, method, draws)

    def probability(
        self,
        new: Any = None,
        *,
        above: ArrayLike | None = None,
        below: ArrayLike | None = None,
        method: str = "posterior",
        draws: int = 200,
    ) -> xr.DataArray:
        """Return the chance that each row's response lies within some limits.

        Parameters
        ----------
        new, method, draws
            As for `predict`, whose distribution this is read from.
        above, below : float or array_like, optional
            The limits, for all rows or for each. With both, it is the chance of lying between them.

        Returns
        -------
        xarray.DataArray
            By row, with `predict`'s coordinate ``extrapolated``.
        """
        return queries.probability(
            of_numbers(self, "probability"), new, above, below, method, draws
        )

    def survival(self, new: Any, times: ArrayLike) -> xr.DataArray:
        """Return each row's survival curve: the chance that its response passes each time.

        Parameters
        ----------
        new : Dataset, DataFrame, dict or None
            The regressors. With None, each training row is left out in turn.
        times : array_like

        Returns
        -------
        xarray.DataArray
            By row and ``time``.
        """
        return queries.survival(of_numbers(self, "survival"), new, times)

    def mode(self, new: Any) -> xr.DataArray:
        """Return the conditional mode.

        It is the peak of a Gaussian process's predictive density, and for a `Model` that of the
        kernel-weighted responses' density.

        Parameters
        ----------
        new : Dataset, DataFrame or dict
            The regressors.
        """
        return self._answers.mode(of_numbers(self, "mode"), new)

    def sample_predictive(
        self, new: Any = None, draws: int = 1000, random_seed: Any = None, *, kind: str = "response"
    ) -> xr.DataArray:
        """Draw responses, or true means, for new rows.

        A Gaussian process's draw is joint over the rows, so it serves for their mean or any other
        function of them all. A `Model` draws each row by itself, given the parameters.

        Parameters
        ----------
        new : Dataset, DataFrame or dict, optional
            The regressors. By default the training rows, each with its own group left out.
        draws : int
            How many for each row.
        random_seed : int or numpy.random.Generator, optional
        kind : {"response", "mean"}
            The second leaves the noise out, and needs a Gaussian process. For classes it gives
            their probabilities.

        Returns
        -------
        xarray.DataArray
            By ``draw`` and row, and by the grid of a response that is a curve.
        """
        return queries.sample(self.record, new, draws, random_seed, kind)

    def score(
        self, new: Any = None, prob: float = 0.95, method: str = "posterior", draws: int = 200
    ) -> pd.Series:
        """Score the predictions of rows whose response is known.

        Parameters
        ----------
        new, prob, method, draws
            As for `predict`, but `new` needs the response. Without it, the scores are
            leave-one-out. Censored rows are not scored, nor training rows that have no say.

        Returns
        -------
        pandas.Series
            ``msfe`` and ``mafe`` (mean squared and absolute error), the intervals' ``coverage`` and
            mean ``width``, ``log_score`` (mean log density; higher is better), ``crps`` (like
            ``mafe``, but for the whole distribution), ``rmse``, ``r2``, ``bias`` (the mean of
            predicted less observed) and ``rpd`` (the responses' standard deviation over ``rmse``).
            ``r2`` and ``rpd`` are NaN if the responses are all equal.

            For classes: ``accuracy``, ``balanced_accuracy`` (its mean over the classes),
            ``log_score``, ``brier`` (the probabilities' squared error, summed over the classes),
            and the plausible classes' ``coverage`` and mean ``set_size``. Rows of a class that a
            Gaussian process does not know are counted apart, as ``unknown``, with the share of them
            that is extrapolated, ``unknown_flagged``.

            Grades add ``rps``, the ranked probability score, and a curve ``simultaneous_coverage``.
            The lognormal family adds ``concordance``, in which and in ``log_score`` censored rows
            count.

        Warns
        -----
        DriftWarning
            As for `predict`.
        """
        return queries.score(self.record, new, prob, method=method, draws=draws, watch=True)

    def residuals(
        self, method: str = "posterior", draws: int = 200, *, standardised: bool = False
    ) -> xr.DataArray:
        """Return the training rows' leave-one-out residuals, averaged over the draws.

        Under a transform, they and the error density are on the transformed scale.

        Parameters
        ----------
        method, draws
            As for `predict`.
        standardised : bool
            Return what the kernel density describes: the residuals after any autoregression and
            division by the local scale.
        """
        return self._answers.residuals(of_numbers(self, "residuals"), method, draws, standardised)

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
        return self._answers.error_density(of_numbers(self, "error_density"), x, at, method, draws)

    def error_cdf(
        self, x: ArrayLike, at: Any = None, method: str = "posterior", draws: int = 200
    ) -> xr.DataArray:
        """Return the estimated CDF of the errors.

        Parameters
        ----------
        x, at, method, draws
            As for `error_density`.
        """
        return self._answers.error_cdf(of_numbers(self, "error_cdf"), x, at, method, draws)

    def effect(
        self,
        name: str,
        *,
        prob: float = 0.95,
        points: int = 25,
        draws: int = 100,
        component: int | None = None,
    ) -> xr.Dataset:
        """Return the fitted mean along one regressor, averaged over the others' training values.

        The band is for the true mean, point by point. A `Model`'s allows for the estimator's bias,
        so the fitted line need not lie in its middle.

        Parameters
        ----------
        name : str
            The regressor. A curve moves along one of its semi-metric's principal components.
        prob : float
            The probability of the band.
        points, draws : int
            How many places along a numeric regressor, and the most posterior draws to average.
        component : int, optional
            Which component of a curve, counted from 1. By default the one, among the first ten,
            that the predictions follow most. ``attrs["component"]`` tells which that was.

        Returns
        -------
        xarray.Dataset
            ``effect``, ``lower`` and ``upper``, by the regressor's ``value``.
        """
        return explanations.effect(of_numbers(self, "effect"), name, prob, points, draws, component)

    def coefficient(
        self, name: str | None = None, *, prob: float = 0.95, components: int | None = None
    ) -> xr.Dataset:
        """Return how fast a Gaussian process's mean changes as a curve rises at each place.

        It is the derivative with respect to the curve, averaged over the training rows, within the
        directions in which their curves vary. If the mean is the integral of β(t) times the curve,
        it is β(t). It is on the scale of the family's link, or of any transform.

        Parameters
        ----------
        name : str, optional
            The curve. It may be left out if there is only one.
        prob : float
            The probability of the pointwise band.
        components : int, optional
            Keep only the directions of so many leading principal components. Where the curves are
            rough, the faint ones make the result ragged and its band wide.

        Returns
        -------
        xarray.Dataset
            ``coefficient``, ``lower`` and ``upper``, along the curve's own grid. Classes add
            ``label``, for the log odds against the first, and a curve as response adds its grid.
        """
        return explanations.coefficient(self.record, name, prob, components)

    def importance(
        self,
        name: str | None = None,
        *,
        prob: float = 0.95,
        windows: int = 30,
        random_seed: int = 0,
    ) -> xr.Dataset:
        """Tell which part of a curve the predictions rest on.

        One stretch of each training curve is swapped for another row's. Its importance is how much
        the leave-one-out squared error then rises, as a share of the response's variance. It passes
        1 where a swap does more harm than predicting the mean would. Under a transform, both are
        on the transformed scale.

        Parameters
        ----------
        name : str, optional
            The curve. It may be left out if there is only one.
        prob : float
            The probability of the intervals, which show how the rise varies with the rows, and for
            a Gaussian process with the posterior too.
        windows : int
            How many overlapping stretches to try.
        random_seed : int
            For the choice of the rows to swap with.

        Returns
        -------
        xarray.Dataset
            ``importance``, ``lower`` and ``upper``, along the curve's own grid.
        """
        return explanations.importance(self.record, name, prob, windows, random_seed)

    def neighbours(self, new: Any, k: int = 5) -> xr.Dataset:
        """List the training rows that carry each prediction.

        A prediction is a weighted sum of the training responses, with weights that add up to 1.
        Local linear and kernel ridge estimators also use negative weights, so their largest may
        add up to more. Any linear effect comes on top, and any transform is undone last.

        Parameters
        ----------
        new : Dataset, DataFrame or dict
            The regressors.
        k : int
            How many training rows for each.

        Returns
        -------
        xarray.Dataset
            By row and ``rank``, the heaviest first: the training row's ``label``, its ``distance``
            in the units of `predict`'s, its ``weight``, and its ``observed`` response. A selection
            averages its members' distances, so the least may differ from `predict`'s.
        """
        return explanations.neighbours(self.record, new, k)

    def outliers(self) -> pd.DataFrame:
        """List the training rows that are odd, the oddest first.

        Returns
        -------
        pandas.DataFrame
            By the rows' labels: the ``observed`` response and its leave-one-out ``prediction``;
            ``residual_z``, the error in robust standard deviations; the ``distance`` from the other
            rows, where above 1 counts as far; and whether the row is ``odd_in`` its
            ``"regressors"``, its ``"response"`` or ``"both"``. ``weight`` is the row's say in the
            fit, where 1 is ordinary and 0 is none. For classes, the observed one's ``probability``
            stands in the place of ``residual_z``. A Gaussian process adds ``p_wrong``, the
            posterior probability that the response is wrong, and shows a weight of 0 above a half.
        """
        return explanations.outliers(self.record)
