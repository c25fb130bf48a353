"""The scikit-learn estimator."""

import warnings

import numpy as np
import pandas as pd
import pytest
from examples import class_data
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import pymc_fnw as fnw
from pymc_fnw.sklearn import KernelClassifier, KernelRegressor

pytestmark = pytest.mark.filterwarnings("ignore::pymc_fnw.DataWarning")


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


# scikit-learn wants a weight of 2 to equal the row given twice. Here a twin would stay in when its
# row is left out, and predict it perfectly, so a weight is a precision instead. `test_laboratory`
# checks that meaning. This is the one check that each of the two estimators is expected to fail.
REPEATS = {"check_sample_weight_equivalence_on_dense_data": "a repeated row would predict itself"}


@parametrize_with_checks(
    [KernelRegressor(sampler="cv"), KernelClassifier(sampler="cv")],
    expected_failed_checks=lambda _: REPEATS,
)
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


def test_the_classifiers_columns_follow_its_classes():
    data = class_data(60, 0, 2, labels=(10, 9, -1))
    classifier = KernelClassifier([fnw.Curve("curve", fnw.L2())], sampler="cv")
    assert cross_val_score(classifier, data["curve"], data["y"], cv=3).min() > 0.9
    found = classifier.fit(data["curve"], data["y"]).predict_proba(data["curve"])
    assert np.array_equal(classifier.classes_[found.argmax(axis=1)], data["y"])


@pytest.fixture(scope="module")
def tabular():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(40, 8))
    return X, 3 * X[:, 0] + 0.1 * rng.normal(size=40)


def kinds(regressor):
    return [type(each).__name__ for each in regressor.fit_.record.problem.regressors]


def test_rough_columns_become_a_curve_only_aloud(tabular, data):
    X, y = tabular
    for given in X, pd.DataFrame(X), pd.DataFrame(X).add_prefix("x"):
        with pytest.warns(fnw.DataWarning, match='8 columns of X.*columns="scalars"'):
            assert kinds(KernelRegressor(sampler="cv").fit(given, y)) == ["Curve"]
    with warnings.catch_warnings(record=True, action="always") as said:
        KernelRegressor(sampler="cv").fit(data["curve"], data["y"])
        frame = pd.DataFrame(X, columns=list("abcdefgh"))
        assert kinds(KernelRegressor(sampler="cv", columns="curve").fit(frame, y)) == ["Curve"]
    assert not [each for each in said if "columns of X" in str(each.message)]
    chosen = KernelRegressor(sampler="cv", columns="scalars").fit(X[:30], y[:30])
    assert kinds(chosen) == ["Continuous"] * 8
    assert chosen.score(X[30:], y[30:]) > 0.6


@pytest.mark.parametrize("labels", [[0, 1], [10, 20], ["a", "b"]])
def test_frames_and_arrays_stand_for_each_other(tabular, labels):
    X, y = tabular[0][:, :2], tabular[1]
    frame = pd.DataFrame(X, columns=labels)
    plain, framed = (KernelRegressor(sampler="cv").fit(each, y) for each in (X, frame))
    for found in framed.predict(frame), framed.predict(X), plain.predict(frame):
        assert_allclose(found, plain.predict(X))
    assert hasattr(framed, "feature_names_in_") == (labels == ["a", "b"])


def test_values_of_a_frame_with_text_and_a_curve(data):
    frame = pd.DataFrame(data["curve"], columns=range(900, 930)).assign(kind=data["kind"])
    regressor = KernelRegressor(sampler="cv").fit(frame, data["y"])
    assert kinds(regressor) == ["Unordered", "Curve"]
    assert_allclose(regressor.predict(frame.to_numpy()), regressor.predict(frame))
    bare = pd.DataFrame(data["curve"])
    part = KernelRegressor([fnw.Curve("part", fnw.L2(), columns=range(9))], sampler="cv")
    assert_allclose(part.fit(bare, data["y"]).predict(bare), part.predict(data["curve"]))


@pytest.mark.filterwarnings("ignore::pymc_fnw.ConvergenceWarning")
def test_select_through_the_wrapper(data):
    options = {"max_fits": 1, "semimetrics": [fnw.L2()]}
    regressor = KernelRegressor(select=options, estimator="local_linear", draws=50, random_state=0)
    y = 3 * data["curve"][:, 10] + 0.1 * data["z"]
    assert regressor.fit(data["curve"], y).score(data["curve"], y) > 0.95
    assert isinstance(regressor.fit_, fnw.Selection)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"select": True}, 'Leave sampler="cv" out'), ({"columns": "all"}, "Unknown columns")],
)
def test_bad_arguments(tabular, options, message):
    with pytest.raises(fnw.DataError, match=message):
        KernelRegressor(sampler="cv", **options).fit(*tabular)


@pytest.mark.filterwarnings("ignore::pymc_fnw.ConvergenceWarning")
def test_sampling_in_a_joblib_worker(tabular):
    regressor = KernelRegressor(
        sampler="adaptive", draws=50, tune=100, chains=2, cores=2, random_state=0
    )
    X, y = tabular[0][:, :1], tabular[1]
    split = [(np.arange(25), np.arange(25, 40))]  # only one, since each worker imports PyMC
    assert cross_val_score(regressor, X, y, cv=split, n_jobs=2, error_score="raise").min() > 0.6


def test_select_is_a_gaussian_process_unless_an_estimator_is_named():
    data = class_data(40, 0, 2)
    options = {"select": {"semimetrics": [fnw.L2()]}, "draws": 30, "chains": 2, "random_state": 0}
    y = data["curve"][:, 6] + 0.1 * data["x"]
    for estimator, own in (KernelRegressor(**options), y), (KernelClassifier(**options), data["y"]):
        assert estimator.fit(data["curve"], own).score(data["curve"], own) > 0.95
        assert isinstance(estimator.fit_.best.model, fnw.GaussianProcess)
