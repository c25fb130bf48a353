"""A scikit-learn estimator, for pipelines and cross-validation. It needs the extra ``sklearn``."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pymc_fnw.data.labels import FEWEST_NAMED
from pymc_fnw.data.table import column_names
from pymc_fnw.exceptions import DataError, import_extra
from pymc_fnw.likelihood.errors import KernelError
from pymc_fnw.likelihood.estimators import Estimator
from pymc_fnw.priors.joint import Priors
from pymc_fnw.regressors import Regressor
from pymc_fnw.runtime.interrupts import whole_fits_only
from pymc_fnw.workflow.model import Model

if not TYPE_CHECKING:
    import_extra("sklearn", "sklearn")

from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted

__all__ = ["KernelRegressor"]

_RESPONSE = "(response)"


class KernelRegressor(RegressorMixin, BaseEstimator):
    """A `Model` behind scikit-learn's interface.

    Parameters
    ----------
    regressors : sequence, optional
        As for `Model`. An array's columns are named ``"x0"``, ``"x1"``, ..., and all of them
        together ``"curve"``. By default a DataFrame's curves and other columns; for an array, one
        curve if it has 8 or more columns, and else a continuous regressor for each.
    estimator, error, priors, resolution
        As for `Model`.
    sampler : str
        As for `Model.fit`, or ``"cv"`` for `Model.cross_validate`, which is far quicker.
    draws, tune, chains, cores
        As for `Model.fit`.
    random_state : int, optional

    Attributes
    ----------
    fit_ : Fit or CrossValidation
        For intervals, diagnostics and plots.
    n_features_in_ : int
    """

    def __init__(
        self,
        regressors: Sequence[Regressor | str] | None = None,
        *,
        estimator: str | Estimator = "nw",
        error: str | KernelError = "global",
        priors: Priors | None = None,
        resolution: float | str = "auto",
        sampler: str = "auto",
        draws: int | None = None,
        tune: int | None = None,
        chains: int = 4,
        cores: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.regressors = regressors
        self.estimator = estimator
        self.error = error
        self.priors = priors
        self.resolution = resolution
        self.sampler = sampler
        self.draws = draws
        self.tune = tune
        self.chains = chains
        self.cores = cores
        self.random_state = random_state

    def fit(self, X: Any, y: Any, groups: Any = None) -> "KernelRegressor":
        """Fit the model.

        Parameters
        ----------
        X : DataFrame or array_like, shape (n, p)
        y : array_like, shape (n,)
        groups : array_like, optional
            Rows to leave out together.
        """
        data = _named(X)
        if np.shape(y) not in [(len(X),), (len(X), 1)]:
            raise DataError(f"y must have one value for each of X's {len(X)} rows.")
        regressors = _all_columns(data) if self.regressors is None else self.regressors
        model = Model(
            data.assign(**{_RESPONSE: np.ravel(y)})
            if isinstance(data, pd.DataFrame)
            else data | {_RESPONSE: y},
            _RESPONSE,
            regressors,
            estimator=self.estimator,
            error=self.error,
            priors=self.priors or Priors(),
            groups=groups,
            resolution=self.resolution,
        )
        seed = self.random_state
        seed = seed.randint(2**31) if hasattr(seed, "randint") else seed
        options = {"progressbar": False} | ({"cores": self.cores} if self.cores else {})
        with whole_fits_only():
            self.fit_ = (
                model.cross_validate(random_seed=seed or 0, progressbar=False)
                if self.sampler == "cv"
                else model.fit(self.draws, self.tune, self.chains, self.sampler, seed, **options)
            )
        self.n_features_in_ = np.shape(X)[1]
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Return the posterior mean prediction of each row.

        Parameters
        ----------
        X : DataFrame or array_like, shape (m, p)
        """
        check_is_fitted(self)
        data = _named(X)
        if not isinstance(X, pd.DataFrame) and np.shape(X)[1] != self.n_features_in_:
            raise DataError(
                f"X has {np.shape(X)[1]} features, but the fit had {self.n_features_in_}."
            )
        return self.fit_.predict(data).prediction.values


def _named(X: Any) -> Any:
    if isinstance(X, pd.DataFrame):
        return X.copy()  # in one block, which a new column does not fragment
    array = np.asarray(X)
    if array.ndim != 2:
        raise DataError("X must be a DataFrame or a dense 2-D array, with one sample a row.")
    return {"curve": array, **{f"x{k}": column for k, column in enumerate(array.T)}}


def _all_columns(data: Any) -> list[Any]:
    if isinstance(data, pd.DataFrame):
        return column_names(data)
    return ["curve"] if data["curve"].shape[1] >= FEWEST_NAMED else list(data)[1:]
