"""Data as people have it, and the refusal of bad input."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from examples import GRID, mixed_data, rows, shapes
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pymc_fnw as fnw
from pymc_fnw.data.ties import rounding_step

pytestmark = pytest.mark.filterwarnings("ignore::pymc_fnw.FitWarning")  # the fits are poor

DATA = mixed_data(40, 0)
BANDWIDTHS = {"curve": 5.0, "x": 0.5, "kind": 0.2}


def build(regressors=("curve", "x", "kind"), options=None, **changes):
    return fnw.Model(DATA | changes, "y", regressors, **options or {})


def spoiled(name, place, value):
    column = DATA[name].astype(object if isinstance(value, str) else float)
    column[place] = value
    return {name: column}


REFUSALS = {
    "differ in length.*'x' has 39": lambda: build(x=DATA["x"][1:]),
    r"'y' is missing \(NaN\) in 2 rows \(3, 5\).*drop": lambda: build(
        **spoiled("y", [3, 5], np.nan)
    ),
    r"'x' is infinite.*1 row \(7\)": lambda: build(**spoiled("x", 7, np.inf)),
    "'curve' is infinite in rows 2": lambda: build(**spoiled("curve", (2, 4), np.inf)),
    "'curve' has a gap of up to 50%.*rows 2": lambda: build(
        **spoiled("curve", (2, slice(15)), np.nan)
    ),
    "'x' holds numbers, except for 'n.d.'": lambda: build(**spoiled("x", 7, "n.d.")),
    "'x' is constant": lambda: build(x=np.full(40, 0.1)),
    "'kind' is constant": lambda: build(kind=["a"] * 40),
    "'y' is constant": lambda: build(y=np.ones(40)),
    "'y' must be numeric": lambda: build(y=["n.d.", *map(str, DATA["y"][1:])]),
    "'curve' is constant as Derivative": lambda: build(curve=np.outer(DATA["x"], 1 + GRID)),
    "Too few rows": lambda: fnw.Model(rows(DATA, slice(3)), "y", ["x"]),
    "limit of 50,000": lambda: fnw.Model({"y": np.arange(50_001.0)}, "y", []),
    "limit of 250,000,000": lambda: build().fit(10**7),
    "Unknown column 'curv'. Did you mean 'curve'": lambda: build(["curv"]),
    "'x' is given twice": lambda: build(["x", fnw.Linear("x")]),
    "'y' is the response": lambda: build(["y"]),
    "'x' has one value a row": lambda: build([fnw.Curve("x")]),
    "'curve' is a curve": lambda: build([fnw.Continuous("curve")]),
    "its grid has 3": lambda: build([fnw.Curve("curve", grid=[1, 2, 3])]),
    "distinct points": lambda: build([fnw.Curve("curve", grid=np.arange(30) // 2)]),
    "'curve'.*too few": lambda: build([fnw.Curve("curve", fnw.Derivative(2, 40))]),
    "order of 'kind' is unknown": lambda: build([fnw.Ordered("kind")]),
    "unknown level 'c'": lambda: build([fnw.Ordered("kind", ["a", "b"])]),
    "collinear": lambda: build([fnw.Linear("x"), fnw.Linear("z")], z=2 * DATA["x"]),
    "one group": lambda: build(options={"groups": [1] * 40}),
    "time 'grade' repeats": lambda: build(options={"time": "grade"}),
    "Unknown estimator.*'local_linear'": lambda: build(options={"estimator": "ll"}),
    "Unknown sampler.*'adaptive'": lambda: build().fit(sampler="gibbs"),
    "response among its columns": lambda: build([fnw.Curve("all", columns=["x", "y"])]),
    "Unknown argument.*'draw'": lambda: build().fit(draw=5),
    "random_seed must": lambda: build().fit(random_seed=-1),
    "resolution": lambda: build(options={"resolution": -1}),
    r"h\[x\] must be a number in \(0, inf\)": lambda: build(["x"]).log_likelihood({"x": 0}, b=1),
    r"lam\[kind\].*0.666": lambda: build(["kind"]).log_likelihood({"kind": 0.7}, b=1),
    "lacks 'x'": lambda: build(["x"]).log_likelihood({}, b=1),
    "no parameter 'tau'": lambda: build(["x"]).log_likelihood({"x": 1}, b=1, tau=1),
    "InverseGamma's beta": lambda: fnw.InverseGamma(1, -1),
    "not a prior": lambda: fnw.Priors("wide"),
    "allows negative values": lambda: fnw.Priors(pm.Normal.dist()),
    "no probability above 50": lambda: build(
        options={"priors": fnw.Priors(fnw.Uniform(0, 1), scale="raw"), "resolution": 100}
    ).fit(),
    "not str.*read_table": lambda: fnw.Model("data.csv", "y", []),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_bad_input_names_its_cause(message):
    with pytest.raises(fnw.DataError, match=message):
        REFUSALS[message]()


@pytest.fixture(scope="module")
def trained():
    return build(curve=pd.DataFrame(DATA["curve"], columns=GRID)).cross_validate()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"kind": ["A "] * 40}, "unknown level 'A '.*case or spaces"),
        ({"curve": DATA["curve"][:, :20]}, "20 points and no grid"),
        ({"curve": pd.DataFrame(DATA["curve"], columns=GRID + 0.2)}, "passes the training grid"),
        (spoiled("x", 4, np.nan), r"'x' is missing \(NaN\) in 1 row \(4\)"),
    ],
)
def test_bad_new_rows(trained, changes, message):
    with pytest.raises(fnw.DataError, match=message):
        trained.predict(DATA | changes)


def test_every_container_gives_the_same_likelihood():
    scalars = {name: DATA[name] for name in ("y", "x", "kind")}
    wide = pd.DataFrame(DATA["curve"], columns=[f"nir_{t:.12f}" for t in GRID])
    frame = wide[wide.columns[::-1]].assign(**scalars)
    columns = {k: ("obs", v) for k, v in scalars.items()}
    fda = SimpleNamespace(
        dim_domain=1, dim_codomain=1, data_matrix=DATA["curve"][..., None], grid_points=[GRID]
    )
    forms = [
        frame,
        xr.Dataset({"curve": (("t", "obs"), DATA["curve"].T[::-1]), **columns}, {"t": GRID[::-1]}),
        scalars | {"curve": [(GRID, row) for row in DATA["curve"]]},
        scalars
        | {"curve": DATA["curve"].tolist(), "kind": pd.Categorical(DATA["kind"], list("zcba"))},
        scalars | {"curve": fda},
    ]
    expected = build().log_likelihood(BANDWIDTHS, b=0.5)
    for form in forms:
        found = fnw.Model(form, "y", list(BANDWIDTHS)).log_likelihood(BANDWIDTHS, b=0.5)
        assert_allclose(found, expected, rtol=1e-8)


def test_a_model_is_immutable_and_keeps_its_own_copy():
    data = {"x": DATA["x"].copy(), "y": DATA["y"].copy()}
    model = fnw.Model(data, "y", ["x"])
    before = model.log_likelihood({"x": 1}, b=1)
    data["x"][:], data["y"][:] = 0, 0
    assert_allclose(model.replace().log_likelihood({"x": 1}, b=1), before)
    with pytest.raises(AttributeError, match="immutable"):
        model.priors = fnw.Priors()


def test_dropped_rows_are_reported():
    with pytest.warns(fnw.DataWarning, match=r"Dropped 2 of 40 rows.*\(3, 5\)"):
        model = build(["x"], {"missing": "drop"}, **spoiled("y", [3, 5], np.nan))
    complete = fnw.Model(rows(DATA, np.delete(np.arange(40), [3, 5])), "y", ["x"])
    assert_allclose(model.log_likelihood({"x": 1}, b=1), complete.log_likelihood({"x": 1}, b=1))
    assert "2 more dropped" in repr(model)


def test_twins_are_left_out_together():
    order = np.r_[0:40, 0:6]
    twins, given = (
        fnw.Model(rows(DATA, order), "y", ["x"], groups=g) for g in ("duplicates", order)
    )
    assert_allclose(twins.log_likelihood({"x": 0.01}, b=1), given.log_likelihood({"x": 0.01}, b=1))


def test_levels_match_by_label(trained):
    recoded = DATA | {"kind": pd.Categorical(DATA["kind"], ["c", "b", "a"])}
    assert trained.predict(recoded).equals(trained.predict(DATA))
    with pytest.warns(fnw.DataWarning, match="only in case or spaces: 'A ', 'a'"):
        build(kind=np.append(DATA["kind"][1:], "A "))


def test_an_unseen_level_can_be_ignored():
    found = (
        build([fnw.Unordered("kind", unseen="ignore")]).cross_validate().predict({"kind": ["new"]})
    )
    assert found.prediction.item() == pytest.approx(DATA["y"].mean())


def test_gaps_and_other_grids_predict_as_whole_curves_do(trained):
    rng = np.random.default_rng(0)
    scores = rng.uniform(-1, 1, (40, 3))
    expected, gapped = trained.predict(DATA | {"curve": shapes(scores)}).prediction, shapes(scores)
    gapped[::2, :6], gapped[1::2, 12:19] = np.nan, np.nan
    grids = [np.linspace(rng.uniform(0, 0.1), 1, rng.integers(12, 50)) for _ in scores]
    own = [(grid, shapes(row, grid)) for grid, row in zip(grids, scores, strict=True)]
    with pytest.warns(fnw.DataWarning, match="filled in"):
        found = [trained.predict(DATA | {"curve": curves}) for curves in (gapped, own)]
    for each in found:
        assert_allclose(each.prediction, expected, atol=1e-3)


def test_training_curves_may_all_have_their_own_grids():
    rng = np.random.default_rng(0)
    scores = rng.uniform(-1, 1, (40, 3))
    grids = [np.r_[0, np.sort(rng.random(rng.integers(25, 50))), 1] for _ in scores]
    own = [pd.Series(shapes(row, grid), grid) for grid, row in zip(grids, scores, strict=True)]
    ragged, whole = (
        build([fnw.Curve("curve", fnw.Derivative(1))], curve=curves).log_likelihood(
            {"curve": 1}, b=0.5
        )
        for curves in (own, shapes(scores))
    )
    assert_allclose(ragged, whole, atol=0.05)


@given(step=st.floats(1e-8, 1e8), shift=st.floats(-100, 100), seed=st.integers(0, 99))
def test_the_rounding_step_is_found_in_any_units(step, shift, seed):
    y = np.random.default_rng(seed).normal(0, 15, 80)
    assert rounding_step((np.round(y) + shift) * step) == pytest.approx(step, rel=2e-3)
    assert rounding_step((y + shift) * step) == 0


def test_the_rounding_step_survives_single_precision_and_a_few_imputed_values():
    y = np.round(np.random.default_rng(0).normal(40, 5, 200), 1)
    assert rounding_step(y.astype("float32").astype(float)) == pytest.approx(0.1, rel=1e-3)
    assert rounding_step(np.append(np.round(y), [y.mean()] * 3)) == 1


def test_new_rows_use_the_training_datasets_row_dimension():
    data = xr.Dataset({"curve": (("t", "sample"), DATA["curve"].T), "y": ("sample", DATA["y"])})
    found = fnw.Model(data, "y", ["curve"]).cross_validate(starts=1).predict(data[["curve"]])
    assert found.sizes == {"sample": 40}


def test_a_labelled_grid_that_an_unlabelled_fit_cannot_place_is_refused():
    trained = build(["curve"]).cross_validate(starts=1)
    frame = pd.DataFrame(DATA["curve"], columns=np.arange(900, 930))
    assert trained.predict({"curve": frame}).equals(trained.predict(DATA))
    with pytest.raises(fnw.DataError, match="passes the training grid"):
        trained.predict({"curve": frame.iloc[:, ::-1]})


def test_new_data_is_told_what_it_lacks(fit, data):
    for name, use, need in [("x", fit.predict, "the model needs"), ("y", fit.score, "scores need")]:
        with pytest.raises(fnw.DataError, match=f"lacks the column '{name}', which {need}"):
            use({key: column for key, column in data.items() if key != name})


def test_an_id_among_the_regressors_is_pointed_out(data):
    ids = [f"row {k}" for k in range(len(data["y"]))]
    with pytest.warns(fnw.DataWarning, match="'id' has a level for each row"):
        fnw.Model(data | {"id": ids}, "y", ["x", "id"])
