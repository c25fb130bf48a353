"""What the regressor and the classifier share: from X to a model's columns, and back."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_array, check_is_fitted, column_or_1d

from pymc_fnw.data.curves import numbers
from pymc_fnw.data.labels import FEWEST_NAMED, find_curves
from pymc_fnw.data.table import column_names
from pymc_fnw.exceptions import DataError, DataWarning, unknown, warn
from pymc_fnw.priors.joint import Priors
from pymc_fnw.problem import FEWEST_ROWS
from pymc_fnw.regressors import Curve
from pymc_fnw.runtime.interrupts import whole_fits_only
from pymc_fnw.workflow.model import Model
from pymc_fnw.workflow.selection import select

RESPONSE = "(response)"
_ROUGH = 1.0  # the mean square of second differences, over the variance: it is 6 for pure noise


class KernelEstimator(BaseEstimator):
    """A model behind scikit-learn's interface. Its subclasses set the parameters."""

    def _response(self, y: Any) -> np.ndarray:
        if y is None:
            name = type(self).__name__
            raise DataError(f"{name} requires y to be passed, but the target y is None.")
        y = np.asarray(y)
        return column_or_1d(y, warn=True) if y.shape[1:] == (1,) else y

    def _fit(self, X: Any, y: np.ndarray, response: Any, by_row: dict[str, Any]) -> None:
        if self.columns not in ("auto", "curve", "scalars"):
            raise unknown("columns", self.columns, ["auto", "curve", "scalars"])
        X = X if isinstance(X, pd.DataFrame) else self._array(X, FEWEST_ROWS)
        if y.shape != (len(X),):
            raise DataError(f"y must have one value for each of X's {len(X)} rows.")
        labels = list(X.columns) if isinstance(X, pd.DataFrame) else None
        # Numbers from 0 are what pandas gives an array's columns, and are no labels.
        if labels == list(range(X.shape[1])) and not self._names_labels():
            X, labels = X.to_numpy(), None
        data = _named(X, labels)
        regressors = self._all_columns(data) if self.regressors is None else self.regressors
        data[RESPONSE] = y
        with whole_fits_only():
            given = {
                name: x if isinstance(x, str) else np.asarray(x)
                for name, x in by_row.items()
                if x is not None
            }
            self.fit_ = self._fitted(data, response, regressors, given)
        self.n_features_in_, self._labels = X.shape[1], labels
        if labels is not None and all(isinstance(label, str) for label in labels):
            self.feature_names_in_ = np.array(labels, dtype=object)
        elif hasattr(self, "feature_names_in_"):  # from an earlier fit
            del self.feature_names_in_

    def _predict(self, X: Any) -> xr.Dataset:
        check_is_fitted(self)
        if isinstance(X, pd.DataFrame) and self._labels is not None:
            is_bare = list(X.columns) == list(range(X.shape[1]))
            if not is_bare or list(X.columns) == self._labels:
                return self.fit_.predict(_named(X, list(X.columns)))
        X = self._array(X, 1)
        if X.shape[1] != self.n_features_in_:
            raise DataError(
                f"X has {X.shape[1]} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input."
            )
        return self.fit_.predict(_named(X, self._labels))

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

    def _fitted(self, data: Any, response: Any, regressors: Any, by_row: dict[str, Any]) -> Any:
        seed = self.random_state
        seed = seed.randint(2**31) if hasattr(seed, "randint") else seed
        sampling = {"progressbar": False} | ({"cores": self.cores} if self.cores else {})
        if self.select or isinstance(self.select, Mapping):
            if self.sampler == "cv":
                raise DataError('select= fits its own candidates. Leave sampler="cv" out.')
            own, defaults = self.get_params(deep=False), type(self)().get_params()
            names = ["estimator", "error", "priors", "resolution", "robust"]
            names += ["sampler", "draws", "tune", "chains"]
            options = {name: own[name] for name in names if own.get(name) != defaults.get(name)}
            options |= by_row
            options |= self.select if isinstance(self.select, Mapping) else {}
            options = {"random_seed": seed, **sampling, **options}
            return select(data, response, regressors, **options)
        model = Model(
            data,
            response,
            regressors,
            estimator=self.estimator,
            priors=self.priors or Priors(),
            robust=bool(self.robust),
            **{
                name: getattr(self, name) for name in ("error", "resolution") if hasattr(self, name)
            },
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
