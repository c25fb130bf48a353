"""`KernelBasis`, against an exact Gaussian process, known truths, and real samplers."""

import warnings
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from examples import GRID, QUICK, banded_data, line_data, mixed_data, rows, shapes, short_fit
from numpy.testing import assert_allclose

import pymc_fnw as fnw
from pymc_fnw.regressors import Group, views
from pymc_fnw.runtime.compat import pymc_messages
from pymc_fnw.workflow.basis import expansion, term

SHORT = {"draws": 300, "tune": 300, "chains": 1, "random_seed": 0} | QUICK
SHORT |= {"compute_convergence_checks": False}


class Peak(fnw.SemiMetric):
    def __init__(self, at=3):
        self.at = at

    def learn(self, curves, grid, response):
        return lambda new: new[:, [self.at]]


@pytest.fixture(scope="module")
def basis(data):
    return fnw.KernelBasis(data, ["curve", "x", "kind", "size"], size=30)


@pytest.fixture(autouse=True)
def quiet():
    with pymc_messages(False):
        yield


def weight_draws(features, y, amplitude, noise):
    """The conjugate posterior."""
    covariance = np.linalg.inv(
        features.T @ features / noise**2 + np.eye(features.shape[1]) / amplitude**2
    )
    mean = covariance @ features.T @ y / noise**2
    return np.random.default_rng(0).multivariate_normal(mean, covariance, 4000, method="cholesky")


def exact_kernel(x, train):
    """The centred kernel of one number, scaled so that the training rows' variance averages 1."""
    z = (np.append(train, x) - train.mean()) / (0.5 * train.std())
    r, n = np.sqrt(3) * np.abs(z[:, None] - z), len(train)
    centring = np.eye(len(z)) - (np.arange(len(z)) < n) / n
    found = centring @ ((1 + r) * np.exp(-r) + np.outer(z, z)) @ centring.T
    return found / found.diagonal()[:n].mean()


def test_a_full_basis_is_the_exact_process_near_and_far():
    train, x = line_data(15), np.array([-9, 0.1, 2.5, 6, 30])
    basis = fnw.KernelBasis(train, ["x"], bandwidth=0.5)
    known, new, exact = basis(train), basis({"x": x}), exact_kernel(x, train["x"])
    assert_allclose(np.vstack([known, new]) @ known.T, exact[:, :15], atol=1e-7)
    assert_allclose(np.sum(new**2, axis=1), exact.diagonal()[15:], rtol=1e-6)
    assert not known[:, -10:].any()


def test_the_coefficients_band_is_the_exact_processes():
    """These curves have one axis, so their average derivative is that along one number."""
    x, y = line_data(15).values()
    basis = fnw.KernelBasis({"c": np.outer(x, GRID**0)}, [fnw.Curve("c", fnw.L2())], bandwidth=0.5)
    known, step = basis({"c": np.outer(x, GRID**0)}), x.std() / 4
    exact = exact_kernel(np.append(x - step, x + step), x)
    slope = np.repeat([0, -1, 1], 15) / (30 * step)
    gain = np.linalg.solve(exact[:15, :15] + 1e-4 * np.eye(15), exact[:15] @ slope)
    deviation = np.sqrt(slope @ exact @ slope - gain @ exact[:15] @ slope)
    found = basis.coefficient("c", weight_draws(known, y, 1, 0.01), 0.6827)
    assert_allclose(found.coefficient, gain @ y, atol=0.05 * deviation)
    assert_allclose((found.upper - found.lower) / 2, deviation, rtol=0.05)


def test_features_are_centred_and_follow_the_row_alone_in_any_units(basis, data, new):
    known = basis(data)
    assert_allclose(
        [known.mean(axis=0) @ known.mean(axis=0), known.var(axis=0).sum()], [0, 1], atol=1e-9
    )
    assert_allclose(basis(rows(new, [3])), basis(new)[[3]], atol=1e-9)

    def rescaled(own):
        return own | {"curve": 1e4 * own["curve"], "x": 1e-5 * own["x"] + 1, "y": None}

    other = fnw.KernelBasis(rescaled(data), ["curve", "x", "kind", "size"], size=30)
    assert_allclose(other(rescaled(new)), basis(new), atol=1e-6)
    assert repr(basis) == "KernelBasis of curve, x, kind, size: 40 features, from 70 rows"


def test_many_rows_go_by_landmarks_and_in_parts(monkeypatch):
    monkeypatch.setattr(expansion, "_LANDMARKS", 100)
    monkeypatch.setattr(expansion, "_PAIRS", 5000)
    train = line_data(400)
    known = fnw.KernelBasis(train, ["x"], bandwidth=0.5)(train)
    assert np.corrcoef((known @ known.T).ravel(), exact_kernel([], train["x"]).ravel())[0, 1] > 0.98
    assert not known[:, -10:].any()


@pytest.mark.parametrize("size", [1, 0])
def test_the_coefficient_of_a_linear_truth_and_of_noise(size):
    rng, grid = np.random.default_rng(0), 100 + 50 * GRID**1.5
    curves, beta = shapes(rng.normal(size=(200, 3))), size * shapes(np.array([2, 1, -3])) / 50
    y = np.trapezoid(curves * beta, grid) + 0.1 * rng.normal(size=200)
    train = xr.Dataset({"c": (("obs", "nm"), curves)}, {"nm": grid})
    basis = fnw.KernelBasis(train, ["c"])
    found = basis.coefficient("c", weight_draws(basis(train), y, y.std(), 0.1), 0.99)
    assert_allclose(found.nm, grid)
    assert ((found.lower < beta) & (beta < found.upper)).all()
    assert (found.upper - found.lower).max() < 0.02  # beta reaches 0.04


def test_far_and_gappy_rows_are_marked_and_far_ones_are_less_certain():
    train, new = banded_data(80, 0), banded_data(20, 1)
    new["curve"][0] *= 5
    new["curve"][1, 20:32] = np.nan
    basis = fnw.KernelBasis(train, ["curve"])
    assert np.flatnonzero(basis.extrapolated(new)).tolist() == [0, 1]
    spread = (weight_draws(basis(train), train["y"], 1, 0.2) @ basis(new).T).std(axis=0)
    assert spread[0] > 3 * np.median(spread)


@pytest.mark.filterwarnings("ignore:.*is faster on contiguous arrays")  # Numba's, under nutpie
@pytest.mark.parametrize("sampler", ["pymc", "nutpie"])
def test_two_terms_in_a_model_of_counts_predict_new_rows(sampler):
    pytest.importorskip(sampler)
    train, new = mixed_data(150, 3), mixed_data(40, 4)
    bases = {
        "f": fnw.KernelBasis(train, ["curve"], size=20),
        "g": fnw.KernelBasis(train, ["x"], size=8),
    }
    truth, expected = (1 + own["curve"][:, 7] + np.sin(own["x"]) for own in (train, new))
    with pm.Model(coords={"obs": range(150)}):
        mean, amplitude = pm.Normal("intercept", 0, 2), pm.HalfNormal.dist(1)
        for name, basis in bases.items():
            features = pm.Data(f"{name}_rows", basis(train), dims=("obs", f"{name}_feature"))
            mean += basis.prior(name, features, amplitude=amplitude, dims="obs")
        counts = np.random.default_rng(0).poisson(np.exp(truth))
        pm.Poisson("y", pm.math.exp(mean), observed=counts, dims="obs")
        idata = pm.sample(**SHORT, nuts_sampler=sampler, target_accept=0.9)
        pm.set_data(
            {f"{k}_rows": basis(new) for k, basis in bases.items()}, coords={"obs": range(40)}
        )
        found = pm.sample_posterior_predictive(
            idata, var_names=["f", "g", "y"], predictions=True, random_seed=0, progressbar=False
        ).predictions
    assert not idata.sample_stats["diverging"].any()
    assert idata.posterior["f_weights"].dims == ("chain", "draw", "f_feature")
    assert {"f_amplitude", "g_amplitude"} <= set(idata.posterior)
    mean = (idata.posterior["intercept"] + found["f"] + found["g"]).values[0]
    assert np.std(mean.mean(axis=0) - expected) < 0.25 * expected.std()
    assert np.mean(np.abs(mean.mean(axis=0) - expected) < 2 * mean.std(axis=0)) >= 0.9


def test_precise_data_sample_without_divergences(tecator):
    train, test = tecator
    basis = fnw.KernelBasis(train, ["absorbance"])
    with pm.Model():
        f = basis.prior("f", basis(train))
        mean = pm.Normal("intercept", 20, 20) + f
        pm.Normal("fat", mean, pm.HalfNormal("sigma", 5), observed=train.fat.values)
        idata = pm.sample(**SHORT, nuts_sampler="pymc")
    assert not idata.sample_stats["diverging"].any()
    draws = idata.posterior
    found = draws["intercept"].values[0, :, None] + draws["f_weights"].values[0] @ basis(test).T
    assert np.sqrt(np.mean((found.mean(axis=0) - test.fat.values) ** 2)) < 0.8  # PLS has above 2
    assert basis.coefficient("absorbance", draws["f_weights"].T).wavelength.attrs["units"] == "nm"


@pytest.mark.parametrize("noise", [0.01, 100])
def test_the_amplitude_is_the_terms_prior_deviation(basis, data, noise):
    with pm.Model():
        f = basis.prior("f", basis(data), amplitude=3, noise=noise)
    draws = pm.draw(f, 1000, random_seed=0, mode="FAST_COMPILE")
    assert_allclose(draws.std(), 3, rtol=0.05)


@pytest.mark.filterwarnings("ignore:DataTree.ds is deprecated")  # Bambi uses it
def test_a_bambi_formula_has_a_curve_beside_a_random_intercept():
    with warnings.catch_warnings(action="ignore"):
        bmb = pytest.importorskip("bambi")
    both, site = banded_data(150, 0), np.arange(150) % 6
    shifts = np.array([-1, 0.5, 0, 1.5, -0.5, -0.5])
    basis = fnw.KernelBasis(rows(both, slice(120)), ["curve"], size=30)
    frame = pd.DataFrame({"y": both["y"] + shifts[site], "site": site, "row": range(150)})
    model = bmb.Model(
        "y ~ curve(row) + (1|site)",
        frame[:120],
        priors={"curve(row)": bmb.Prior("KernelBasis", dist=basis.prior)},
        extra_namespace={"curve": lambda row: basis(rows(both, row))},
    )
    idata = model.fit(**SHORT, inference_method="pymc")
    found = model.predict(idata, data=frame[120:], inplace=False).posterior["mu"].values[0]
    assert np.sqrt(np.mean((found.mean(axis=0) - frame.y[120:]) ** 2)) < 0.35  # the noise has 0.2
    peak = basis.coefficient("curve", idata.posterior["curve(row)"]).coefficient.idxmax()
    assert abs(peak - 0.3) < 0.05


def test_a_metric_that_was_learnt_on_other_rows(tmp_path):
    first, train, new = (banded_data(n, n) | {"x": np.arange(n) % 7.0} for n in (60, 25, 200))
    curve = fnw.Curve("curve", [fnw.L2(), fnw.PCA(3)], windows=12)
    fit = short_fit(fnw.GaussianProcess(first, "y", [curve, "x"]), 30, 1, tune=30)
    basis, errors = fnw.KernelBasis(train, ["x", "curve"], metric=fit), []
    for own in basis, fnw.KernelBasis(train, ["x", "curve"]):
        weights = weight_draws(own(train), train["y"], 1, 0.2).mean(axis=0)
        errors.append(np.std(own(new) @ weights - new["y"]))
    assert errors[0] < 0.7 * errors[1]
    basis.save(tmp_path / "basis.nc")
    assert_allclose(fnw.KernelBasis.load(tmp_path / "basis.nc")(new), basis(new), atol=1e-9)
    with pytest.warns(fnw.DataWarning, match="learnt on 10 rows"):
        fnw.KernelBasis(rows(first, slice(10)), ["curve"], metric=fit, bandwidth=3)
    for data, regressor, message in [
        (train, curve, "only its name"),
        (train, "y", "Unknown regressor"),
        ({"x": np.ones(9)}, "x", "same regressors"),
    ]:
        with pytest.raises(fnw.DataError, match=message):
            fnw.KernelBasis(data, [regressor], metric=fit)


def test_a_saved_basis_outlives_a_change_of_the_defaults(data, new, tmp_path, monkeypatch):
    data, new = (own | {"curve": own["curve"] + 5} for own in (data, new))  # so that it has a log
    basis = fnw.KernelBasis(data, ["kind", "curve", "x", "size"])
    basis.save(tmp_path / "basis.nc")
    monkeypatch.setattr(views, "usual_semimetrics", lambda points: [fnw.L2()])
    monkeypatch.setattr(term, "_BANDWIDTH", 1)
    monkeypatch.setattr(term, "_LINEAR_PART", 0)
    assert_allclose(fnw.KernelBasis.load(tmp_path / "basis.nc")(new), basis(new), atol=1e-9)


def test_a_file_is_checked(data, new, tmp_path):
    path, basis = tmp_path / "basis.nc", fnw.KernelBasis(data, [fnw.Curve("curve", Peak())])
    basis.save(path)
    assert_allclose(fnw.KernelBasis.load(path, semimetrics={"curve": Peak()})(new), basis(new))
    with pytest.raises(fnw.DataError, match="your own Peak"):
        fnw.KernelBasis.load(path)
    for other in Peak(20), fnw.L2():
        with pytest.raises(fnw.DataError, match="differ from the saved"):
            fnw.KernelBasis.load(path, semimetrics={"curve": other})
    with pytest.raises(fnw.DataError, match=r"KernelBasis\.load"):
        fnw.load(path)
    with h5py.File(path, "r+") as file:
        file["basis/projection"][0, 0] += 1
    with pytest.raises(fnw.DataError, match="checksum"):
        fnw.KernelBasis.load(path)
    with pytest.raises(fnw.DataError, match="no basis"):
        fnw.KernelBasis.load(Path(__file__).parents[1] / "released" / "saved" / "version-2.nc")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda b, d: fnw.KernelBasis(d, []), "needs a regressor"),
        (lambda b, d: fnw.KernelBasis(d, ["x"], size=0), "size must"),
        (lambda b, d: fnw.KernelBasis(d, ["x"], bandwidth=0), "bandwidth must"),
        (lambda b, d: fnw.KernelBasis(rows(d, slice(4)), ["x"]), "Too few rows"),
        (lambda b, d: fnw.KernelBasis({"x": [np.nan, *d["x"]]}, ["x"]), "missing"),
        (lambda b, d: fnw.KernelBasis(d, [fnw.Linear("x")]), "no place for Linear"),
        (lambda b, d: fnw.KernelBasis(d, [Group("kind")]), "no place for Group"),
        (lambda b, d: fnw.KernelBasis(d, [fnw.Curve("curve", windows=4)]), "no prior or windows"),
        (lambda b, d: fnw.KernelBasis(d, [fnw.Curve("curve", fnw.PLS(2))]), "from the response"),
        (lambda b, d: fnw.KernelBasis(d, ["x"], metric=fnw.L2()), "fit of a GaussianProcess"),
        (lambda b, d: b({"x": d["x"]}), "lacks the column 'curve'"),
        (lambda b, d: b(d | {"kind": ["z"] * 70}), "unknown level"),
        (lambda b, d: b(d | {"curve": d["curve"][:, 1:]}), "29 points"),
        (lambda b, d: b.prior("f", d["curve"]), r"40 features.*\(70, 30\)"),
        (lambda b, d: b.prior("f", b(d)[0]), r"40 features.*\(40,\)"),
        (lambda b, d: b.prior("f", b(d), amplitude=-1), "amplitude must"),
        (lambda b, d: b.prior("f", b(d), noise=0), "noise must"),
        (lambda b, d: b.coefficient("x", np.ones((5, 40))), "Unknown curve"),
        (lambda b, d: b.coefficient("curve", np.ones((5, 70))), "40 features"),
    ],
)
def test_refusals(basis, data, call, message):
    with pm.Model(), pytest.raises(fnw.DataError, match=message):
        call(basis, data)
