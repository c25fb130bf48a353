"""A scikit-learn estimator, for pipelines and cross-validation. It needs the extra ``sklearn``."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pymc_fnw.data.curves import numbers
from pymc_fnw.data.labels import FEWEST_NAMED, find_curves
from pymc_fnw.data.table import column_names
from pymc_fnw.exceptions import DataError, DataWarning, import_extra, unknown, warn
from pymc_fnw.likelihood.errors import KernelError
from pymc_fnw.likelihood.estimators import Estimator
from pymc_fnw.priors.joint import Priors
from pymc_fnw.problem import FEWEST_ROWS
from pymc_fnw.regressors import Curve, Regressor
from pymc_fnw.runtime.interrupts import whole_fits_only
from pymc_fnw.workflow.model import Model
from pymc_fnw.workflow.selection import select

if not TYPE_CHECKING:
    import_extra("sklearn", "sklearn")

from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_array, check_is_fitted, column_or_1d

__all__ = ["KernelRegressor"]

_RESPONSE = "(response)"
_ROUGH = 1.0  # the mean square of second differences, over the variance: it is 6 for pure noise


class KernelRegressor(RegressorMixin, BaseEstimator):
    """A `Model`, or `select`, behind scikit-learn's interface.

    Parameters
    ----------
    regressors : sequence, optional
        As for `Model`. An array's columns are named ``"x0"``, ``"x1"``, ..., and all of them
        together ``"curve"``. By default all columns, as `columns` says.
    columns : {"auto", "curve", "scalars"}
        Without `regressors`, whether the columns are the points of one curve, or a regressor each.
        ``"auto"`` finds a DataFrame's curves in its labels, and takes an array of 8 or more columns
        for one curve. It warns if the values do not look like a curve's.
    select : bool or dict
        Whether to let `select` choose the semi-metric and the estimator. A dict holds its options,
        such as ``{"max_fits": 2}``. Arguments that are left at their defaults then take its own.
    estimator, error, priors, resolution
        As for `Model`.
    robust : bool, optional
        As for `Model`. By default only `select` is robust.
    sampler : str
        As for `Model.fit`, or ``"cv"`` for `Model.cross_validate`, which is far quicker.
    draws, tune, chains, cores
        As for `Model.fit`.
    random_state : int, optional

    Attributes
    ----------
    fit_ : Fit, CrossValidation or Selection
        For intervals, diagnostics and plots.
    n_features_in_ : int
    feature_names_in_ : numpy.ndarray
        If it was fitted on a DataFrame whose labels are all text.
    """

    def __init__(
        self,
        regressors: Sequence[Regressor | str] | None = None,
        *,
        columns: str = "auto",
        select: bool | Mapping[str, Any] = False,
        estimator: str | Estimator = "nw",
        error: str | KernelError = "global",
        priors: Priors | None = None,
        resolution: float | str = "auto",
        robust: bool | None = None,
        sampler: str = "auto",
        draws: int | None = None,
        tune: int | None = None,
        chains: int = 4,
        cores: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.regressors = regressors
        self.columns = columns
        self.select = select
        self.estimator = estimator
        self.error = error
        self.priors = priors
        self.resolution = resolution
        self.robust = robust
        self.sampler = sampler
        self.draws = draws
        self.tune = tune
        self.chains = chains
        self.cores = cores
        self.random_state = random_state

    def fit(
        self, X: Any, y: Any, groups: Any = None, sample_weight: Any = None, censored: Any = None
    ) -> "KernelRegressor":
        """Fit the model.

        Parameters
        ----------
        X : DataFrame or array_like, shape (n, p)
        y : array_like, shape (n,)
        groups : array_like, optional
            Rows to leave out together.
        sample_weight : array_like, optional
            Each response's relative precision. A weight of 2 halves its noise's variance, and does
            not repeat its row, which would then predict itself.
        censored : array_like, optional
            -1 where the truth is below y, 1 where it is above, and else 0.
        """
        if self.columns not in ("auto", "curve", "scalars"):
            raise unknown("columns", self.columns, ["auto", "curve", "scalars"])
        if y is None:
            raise DataError("KernelRegressor requires y to be passed, but the target y is None.")
        X = X if isinstance(X, pd.DataFrame) else self._array(X, FEWEST_ROWS)
        y = np.asarray(y)
        if y.shape not in [(len(X),), (len(X), 1)]:
            raise DataError(f"y must have one value for each of X's {len(X)} rows.")
        labels = list(X.columns) if isinstance(X, pd.DataFrame) else None
        # Numbers from 0 are what pandas gives an array's columns, and are no labels.
        if labels == list(range(X.shape[1])) and not self._names_labels():
            X, labels = X.to_numpy(), None
        data = _named(X, labels)
        regressors = self._all_columns(data) if self.regressors is None else self.regressors
        data[_RESPONSE] = column_or_1d(y, warn=True)
        with whole_fits_only():
            by_row = {"groups": groups, "sample_weight": sample_weight, "censored": censored}
            given = {
                name: x if isinstance(x, str) else np.asarray(x)
                for name, x in by_row.items()
                if x is not None
            }
            self.fit_ = self._fit(data, regressors, given)
        self.n_features_in_, self._labels = X.shape[1], labels
        if labels is not None and all(isinstance(label, str) for label in labels):
            self.feature_names_in_ = np.array(labels, dtype=object)
        elif hasattr(self, "feature_names_in_"):  # from an earlier fit
            del self.feature_names_in_
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Return the posterior mean prediction of each row.

        Parameters
        ----------
        X : DataFrame or array_like, shape (m, p)
            After a fit on a DataFrame, another is matched by label, and an array by position.
        """
        check_is_fitted(self)
        if isinstance(X, pd.DataFrame) and self._labels is not None:
            is_bare = list(X.columns) == list(range(X.shape[1]))
            if not is_bare or list(X.columns) == self._labels:
                return self.fit_.predict(_named(X, list(X.columns))).prediction.values
        X = self._array(X, 1)
        if X.shape[1] != self.n_features_in_:
            raise DataError(
                f"X has {X.shape[1]} features, but KernelRegressor is expecting "
                f"{self.n_features_in_} features as input."
            )
        return self.fit_.predict(_named(X, self._labels)).prediction.values

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        # scikit-learn's trial data are ten unrelated columns, which make a poor curve.
        tags.regressor_tags.poor_score = self.columns != "scalars"
        return tags

    def _array(self, X: Any, fewest: int) -> np.ndarray:
        """Text stays for categories, and NaN for a curve's gaps: the model judges both."""
        try:
            array = check_array(
                np.asarray(X, dtype=object) if isinstance(X, pd.DataFrame) else X,
                dtype=None,
                ensure_all_finite=False,
                ensure_min_samples=fewest,
                estimator=self,
            )
        except (TypeError, ValueError) as error:
            raise DataError(str(error)) from None
        if array.dtype == object and any(isinstance(cell, Mapping | set) for cell in array.flat):
            raise TypeError("Each cell of the X argument must be a string or a number.")
        return array

    def _names_labels(self) -> bool:
        """Whether the regressors refer to a frame's numeric labels."""
        given = self.regressors or []
        return any(
            getattr(each, "source_columns", None) or str(getattr(each, "name", each)).isdigit()
            for each in given
        )

    def _all_columns(self, data: Any) -> list[Any]:
        is_frame = isinstance(data, pd.DataFrame)
        scalars = list(data)[0 if is_frame else 1 :]
        if self.columns == "curve":
            return [Curve("curve", columns=scalars if is_frame else None)]
        if self.columns == "scalars" or (not is_frame and len(scalars) < FEWEST_NAMED):
            return scalars
        found = find_curves(scalars).values() if is_frame else []
        for values in [data[each.columns] for each in found] if is_frame else [data["curve"]]:
            if _is_rough(values):
                warn(
                    f"{values.shape[1]} columns of X are taken as the points of one curve, but "
                    'they do not vary smoothly. Pass columns="scalars" if each is a regressor of '
                    'its own, or columns="curve" if they are a curve.',
                    DataWarning,
                )
        return column_names(data) if is_frame else ["curve"]

    def _fit(self, data: Any, regressors: Any, by_row: dict[str, Any]) -> Any:
        seed = self.random_state
        seed = seed.randint(2**31) if hasattr(seed, "randint") else seed
        sampling = {"progressbar": False} | ({"cores": self.cores} if self.cores else {})
        if self.select or isinstance(self.select, Mapping):
            if self.sampler == "cv":
                raise DataError('select= fits its own candidates. Leave sampler="cv" out.')
            own, defaults = self.get_params(deep=False), KernelRegressor().get_params()
            names = ["estimator", "error", "priors", "resolution", "robust"]
            names += ["sampler", "draws", "tune", "chains"]
            options = {name: own[name] for name in names if own[name] != defaults[name]}
            options |= by_row
            options |= self.select if isinstance(self.select, Mapping) else {}
            options = {"random_seed": seed, **sampling, **options}
            return select(data, _RESPONSE, regressors, **options)
        model = Model(
            data,
            _RESPONSE,
            regressors,
            estimator=self.estimator,
            error=self.error,
            priors=self.priors or Priors(),
            resolution=self.resolution,
            robust=bool(self.robust),
            **by_row,
        )
        if self.sampler == "cv":
            return model.cross_validate(random_seed=seed or 0, progressbar=False)
        return model.fit(self.draws, self.tune, self.chains, self.sampler, seed, **sampling)


def _named(X: Any, labels: list[Any] | None) -> Any:
    """Give the data under names that a model takes, which are text."""
    if labels is None:
        return {"curve": X, **{f"x{k}": column for k, column in enumerate(X.T)}}
    frame = X if isinstance(X, pd.DataFrame) else pd.DataFrame(X).infer_objects()
    names = [str(label) if isinstance(label, Real) else label for label in labels]
    # A copy is in one block, which a new column does not fragment.
    return (frame if names == list(frame.columns) else frame.set_axis(names, axis=1)).copy()


def _is_rough(values: Any) -> bool:
    """Whether the rows, less the mean row and their own levels, jump from column to column."""
    x = numbers("X", values)
    x = x[np.isfinite(x).all(axis=1)]
    if not len(x):
        return False
    x = x - x.mean(axis=0)
    x = x - x.mean(axis=1, keepdims=True)
    return bool(np.mean(np.diff(x, 2) ** 2) > _ROUGH * np.mean(x**2))
