"""The scikit-learn estimator."""

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import pymc_fnw as fnw
from pymc_fnw.sklearn import KernelRegressor


def test_scikit_learn_pipelines(data):
    regressor = KernelRegressor(
        [fnw.Curve("curve", fnw.L2())], estimator="local_linear", sampler="cv"
    )
    y = 3 * data["curve"][:, 10] + 0.1 * data["z"]
    assert (
        cross_val_score(make_pipeline(StandardScaler(), regressor), data["curve"], y, cv=3).min()
        > 0.95
    )


def test_scikit_learn_frames_and_clones(data):
    frame = pd.DataFrame({"x": data["x"], "kind": data["kind"]})
    first = KernelRegressor(draws=500, chains=2, cores=1, random_state=0)
    second = clone(first).fit(frame, data["y"])
    assert np.array_equal(first.fit(frame, data["y"]).predict(frame), second.predict(frame))
    assert [type(r) for r in second.fit_.model.regressors] == [fnw.Continuous, fnw.Unordered]
