"""The regressor."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.base import RegressorMixin

from pymc_fnw.likelihood.errors import KernelError
from pymc_fnw.likelihood.estimators import Estimator
from pymc_fnw.priors.joint import Priors
from pymc_fnw.regressors import Regressor
from pymc_fnw.sklearn.base import RESPONSE, KernelEstimator


class KernelRegressor(RegressorMixin, KernelEstimator):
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
        Whether to fit `select`'s Gaussian process. A dict holds its options, such as
        ``{"family": "poisson"}``. Arguments that are left at their defaults then take its own, and
        another `estimator` gives its choice among the paper's models.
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
        by_row = {"groups": groups, "sample_weight": sample_weight, "censored": censored}
        self._fit(X, self._response(y), RESPONSE, by_row)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Return the posterior mean prediction of each row.

        Parameters
        ----------
        X : DataFrame or array_like, shape (m, p)
            After a fit on a DataFrame, another is matched by label, and an array by position.
        """
        return self._predict(X).prediction.values

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        # scikit-learn's trial data are ten unrelated columns, which make a poor curve.
        tags.regressor_tags.poor_score = self.columns != "scalars"
        return tags
