"""The classifier."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.utils import assert_all_finite
from sklearn.utils.multiclass import check_classification_targets

from pymc_fnw.likelihood.estimators import Estimator
from pymc_fnw.priors.joint import Priors
from pymc_fnw.problem import Classes
from pymc_fnw.regressors import Regressor
from pymc_fnw.sklearn.base import RESPONSE, KernelEstimator


class KernelClassifier(ClassifierMixin, KernelEstimator):
    """A `Model` of classes, or `select`, behind scikit-learn's interface.

    Parameters
    ----------
    regressors, columns, select, estimator, priors, robust
        As for `KernelRegressor`.
    sampler, draws, tune, chains, cores, random_state
        As for `KernelRegressor`.

    Attributes
    ----------
    fit_ : Fit, CrossValidation or Selection
        For the plausible classes, diagnostics and plots.
    classes_ : numpy.ndarray
        The sorted labels, in the order of `predict_proba`'s columns.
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
        priors: Priors | None = None,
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
        self.priors = priors
        self.robust = robust
        self.sampler = sampler
        self.draws = draws
        self.tune = tune
        self.chains = chains
        self.cores = cores
        self.random_state = random_state

    def fit(
        self, X: Any, y: Any, groups: Any = None, sample_weight: Any = None
    ) -> "KernelClassifier":
        """Fit the model.

        Parameters
        ----------
        X : DataFrame or array_like, shape (n, p)
        y : array_like, shape (n,)
        groups : array_like, optional
            Rows to leave out together.
        sample_weight : array_like, optional
            Each row's weight. It does not repeat the row, which would then predict itself.
        """
        y = self._response(y)
        assert_all_finite(y, input_name="y")
        check_classification_targets(y)
        self._fit(X, y, Classes(RESPONSE), {"groups": groups, "sample_weight": sample_weight})
        self.classes_ = np.unique(y)
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return each row's probabilities, in the order of ``classes_``.

        Parameters
        ----------
        X : DataFrame or array_like, shape (m, p)
            As for `KernelRegressor.predict`.
        """
        found = self._predict(X).probability
        return found.values[:, found.get_index("label").get_indexer(self.classes_)]

    def predict(self, X: Any) -> np.ndarray:
        """Return each row's likeliest class.

        Parameters
        ----------
        X : DataFrame or array_like, shape (m, p)
            As for `KernelRegressor.predict`.
        """
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]
