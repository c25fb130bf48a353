"""The extensions recover a known truth, and compose."""

import numpy as np
import pytest
from examples import rows, short_fit
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import pymc_fnw as fnw


def test_linear_coefficients_are_recovered_despite_confounding():
    rng = np.random.default_rng(0)
    x, kind = rng.uniform(-2, 2, 200), rng.choice(["a", "b"], 200)
    z = x + rng.normal(size=200)
    y = 100 + np.sin(2 * x) + 1.5 * z - 2 * (kind == "b") + 0.3 * rng.normal(size=200)
    data = {"x": x, "z": z, "kind": kind, "y": y}
    fit = short_fit(fnw.Model(data, "y", ["x", fnw.Linear("z"), fnw.Linear("kind")]))
    assert_allclose(fit.summary()["median"][["beta[z]", "beta[kind=b]"]], [1.5, -2], atol=0.1)
    found = fit.predict({"x": [0.0], "z": [2.0], "kind": ["b"]})
    assert found.prediction.item() == pytest.approx(101, abs=0.25)


@pytest.mark.parametrize("smooth_in_time", [False, True])
def test_rho_is_recovered_and_forecasts_use_the_last_residual(smooth_in_time):
    rng, t = np.random.default_rng(3), np.arange(300)
    x = t / 100 if smooth_in_time else rng.uniform(0, 3, 300)
    errors = lfilter([1], [1, -0.7], np.append(0.3 * rng.normal(size=299), 1))
    data = {"x": x, "y": np.sin(x) + errors, "t": t}
    model = fnw.Model(data, "y", ["x"], error=fnw.KernelError(ar=1, guards=False), time="t")
    fit = short_fit(model)
    assert ("block" in repr(model)) == smooth_in_time
    assert fit.idata.posterior["rho"].mean() == pytest.approx(0.7, abs=0.1)
    found = fit.predict({"x": [1.5] * 3, "t": [300, 301, 900]}, method="plugin")
    rho, last = fit.idata.posterior["rho"].mean().item(), fit.residuals("plugin")[-1].item()
    assert_allclose(found.prediction[:2] - found.prediction[2], [rho * last, rho**2 * last])
    widths = (found.upper - found.lower).values
    assert_allclose(widths / widths[0], np.sqrt([1, 1 + rho**2, 1 / (1 - rho**2)]), rtol=1e-6)


def test_heteroscedastic_intervals_hold_where_it_is_quiet_and_where_it_is_noisy():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 3, 2300)
    data = {"x": x, "y": np.sin(x) + (0.1 + 0.3 * x) * rng.normal(size=2300)}
    error = fnw.KernelError(heteroscedastic=True)
    fit = short_fit(fnw.Model(rows(data, slice(300)), "y", ["x"], error=error))
    test = rows(data, slice(300, None))
    quiet, noisy = (fit.score(rows(test, k), draws=20) for k in (test["x"] < 1, test["x"] > 2))
    assert_allclose([quiet.coverage, noisy.coverage], 0.95, atol=0.04)
    assert noisy.width > 2.5 * quiet.width
    peaks = fit.error_density(0.0, at={"x": [0.3, 2.7]})
    assert peaks[0] > 2.5 * peaks[1]


@pytest.mark.parametrize("estimator", ["nw", "knn", "local_linear", "kernel_ridge"])
def test_all_parts_compose_with_saving_and_reports(data, new, estimator, tmp_path):
    regressors = [fnw.Curve("curve", fnw.SNV(fnw.PLS(2))), "size", fnw.Linear("x")]
    model = fnw.Model(
        data, "y", regressors, estimator=estimator, error=fnw.KernelError(True, True, 1)
    )
    fit = short_fit(model, 20, tune=10, sampler="adaptive")
    fit.save(tmp_path / "fit.nc")
    assert fnw.load(tmp_path / "fit.nc").predict(new).equals(fit.predict(new))
    assert "sigma_delta[curve]" in repr(fit)
    if estimator in ("knn", "kernel_ridge"):  # those with the most cases of their own
        assert "sigma_delta[curve]" in fit.report(tmp_path / "fit.html").read_text("utf-8")
