"""The ways in which the plain likelihood misleads, and the guards against them."""

import naive
import numpy as np
import pandas as pd
import pytest
from examples import banded_data, line_data, mixed_data, quick_select, short_fit
from numpy.testing import assert_allclose
from scipy import stats
from scipy.linalg import toeplitz
from scipy.signal import lfilter

import pymc_fnw as fnw
from pymc_fnw.data.ties import heaped_share
from pymc_fnw.likelihood.pairs import Pairs


def half_zeros(n=120):
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 1, n)
    return {"x": x, "y": np.where(rng.random(n) < 0.5, 0, 2 + 20 * x + rng.normal(size=n))}


LINE = 0.8 * np.polyfit(*half_zeros().values(), 1)[0]  # what least squares finds in this sample


def rise(result):
    return np.diff(result.predict({"x": [0.1, 0.9]}).prediction).item()


@pytest.mark.parametrize("priors", [fnw.Priors(), fnw.Priors(fnw.HalfCauchy())])
def test_a_tied_response_follows_its_trend(priors):
    model = fnw.Model(half_zeros(), "y", ["x"], priors=priors)
    assert rise(short_fit(model)) == pytest.approx(LINE, abs=1.5)
    assert "heaped" in repr(model)


def test_select_follows_it_too_and_the_plain_likelihood_does_not():
    # It reads the slope from the rows that are not 0, and so beats least squares to the true 8.
    assert rise(quick_select(half_zeros(), ["x"])) == pytest.approx(8, abs=1.5)
    assert quick_select(half_zeros(400), ["x"]).doubts == []
    plain = fnw.Model(half_zeros(), "y", ["x"], error=fnw.KernelError(guards=False))
    assert (
        plain.log_likelihood({"x": 100}, b=0.5).sum()
        > plain.log_likelihood({"x": 0.1}, b=0.5).sum()
    )


def test_ties_are_scored_by_a_normal_density_with_its_gradient():
    data = half_zeros()
    model = fnw.Model(data, "y", ["x"])
    e = data["y"] - naive.smooth(
        naive.leave_out(naive.log_weights(data, data, {"x": 0.1})), data["y"]
    )
    assert_allclose(
        model.log_likelihood({"x": 0.1}, b=2), stats.norm.logpdf(e, e.mean(), 2 * 120**0.2 / 0.9)
    )
    likelihood, theta, steps = model.density.likelihood, np.array([0.1, 2]), 1e-6 * np.eye(2)
    slopes = (likelihood.terms(theta + steps) - likelihood.terms(theta - steps)) @ data["x"] / 2e-6
    assert_allclose(likelihood.pullback(theta, data["x"])[0], slopes, rtol=1e-5)


def test_a_heap_is_more_than_rounding_or_replicates_explain():
    rng, alone = np.random.default_rng(0), np.arange(300)
    y = rng.normal(size=300)
    assert heaped_share(np.round(2 * y), alone, 1) == heaped_share(y, alone, 0) == 0
    assert heaped_share(y[alone // 30], alone // 30, 0) == 0
    assert heaped_share(np.minimum(y, 1), alone, 0) == np.mean(y > 1)
    assert heaped_share(rng.poisson(9, 300) * (y > 0), alone, 1) == pytest.approx(np.mean(y < 0))


def test_two_values_are_no_classifier():
    with pytest.warns(fnw.FitWarning, match=r"is fitted as a number.*Classes\('y'\)"):
        fnw.Model(line_data() | {"y": line_data()["y"] > 0}, "y", ["x"])


def test_twins_do_not_make_constant_noise_look_heteroscedastic():
    rng = np.random.default_rng(0)
    x = rng.random((50, 2)).repeat(2, 0)
    data = {
        "u": x[:, 0],
        "v": x[:, 1],
        "y": np.sin(4 * x[:, 0]) + x[:, 1] + 0.3 * rng.normal(size=100),
    }
    gains = []
    for guards in True, False:
        model = fnw.Model(
            data, "y", ["u", "v"], error=fnw.KernelError(heteroscedastic=True, guards=guards)
        )
        local, even = (
            model.log_likelihood({"u": 0.01, "v": 0.01}, b=0.1, sigma_h=[h, h]).sum()
            for h in (0.01, 99)
        )
        gains.append(local - even)
    assert gains[0] < 5 < 50 < gains[1]


def test_white_noise_gives_the_exact_innovations_and_forecast():
    data, rho, share = line_data(30), 0.7, 0.5
    model = fnw.Model(data, "y", [], error=fnw.KernelError(ar=1))
    covariance = (toeplitz(rho ** np.arange(32)) + share**2 / (1 - share**2) * np.eye(32)) / (
        1 - rho**2
    )
    e, root = (data["y"] - data["y"].mean()) * 30 / 29, np.linalg.cholesky(covariance[:30, :30])
    typical = np.exp(np.mean(np.log(root.diagonal())) + np.log(1 - rho**2) / 60)
    expected = naive.terms(typical * np.linalg.solve(root, e), 0.4) - np.log(
        root.diagonal() / typical
    )
    assert_allclose(model.log_likelihood({}, b=0.4, rho=[rho], white_noise=share), expected)
    values, points = (
        {"pacf": np.array([[rho]]), "white_noise": np.array([share])},
        model.density.problem.design.points,
    )
    step = model.density.likelihood.error.filters[0]
    shift, scale = step.forecast(values, e[None], Pairs(points, points), np.array([1, 2]))
    weights = np.linalg.solve(covariance[:30, :30], covariance[:30, 30:])
    assert_allclose(shift[0], e @ weights)
    assert_allclose(
        (typical * scale[0]) ** 2, covariance[0, 0] - np.sum(weights * covariance[:30, 30:], axis=0)
    )


def test_rho_is_not_diluted_by_the_regressions_error():
    rng = np.random.default_rng(1)
    x = rng.random(120)
    data = {
        "x": x,
        "y": 10 * np.sin(4 * x) + lfilter([1], [1, -0.9], 0.3 * rng.normal(size=220))[100:],
    }
    guarded, plain = (
        short_fit(fnw.Model(data, "y", ["x"], error=fnw.KernelError(ar=1, guards=guards)))
        .summary()
        .loc["rho[1]"]
        for guards in (True, False)
    )
    assert plain.upper < 0.9 < guarded.upper


def test_only_an_unstated_prior_on_b_is_replaced():
    def of_b(**options):
        return (
            fnw.Model(line_data(), "y", ["x"], priors=fnw.Priors(**options))
            .density.prior.marginals[1]
            .distribution
        )

    paper = fnw.InverseGamma(1, 0.05)
    assert of_b() == fnw.InverseGamma(3, 1)
    assert (
        repr(of_b(scale="raw"))
        == repr(of_b(bandwidth=paper))
        == repr(of_b(error=paper))
        == repr(paper)
    )


def scans(sign):
    rng, samples = np.random.default_rng(0), banded_data(130, 0)
    rows = np.arange(90) // 3
    y = np.round(2 * samples["y"]) if sign == "near twins" else samples["y"]
    frame = pd.DataFrame(samples["curve"][rows] + 0.02 * rng.normal(size=(90, 60))).add_prefix("t")
    frame["y"] = y[rows] + (0.3 * rng.normal(size=90) if sign == "id" else 0)
    return frame.set_axis(rows) if sign == "id" else frame, {
        "curve": samples["curve"][30:],
        "y": y[30:],
    }


@pytest.mark.parametrize("sign", ["id", "response", "near twins"])
def test_replicates_are_pointed_out_and_can_be_left_out_together(sign, tmp_path):
    (frame, new), curve = scans(sign), [fnw.Curve("curve", fnw.L2())]
    with pytest.warns(fnw.FitWarning, match=f"90 of 90 rows .*{sign}.*replicates"):
        fnw.Model(frame, "y", curve)
    fit = short_fit(fnw.Model(frame, "y", curve, groups="replicates"), 30)
    assert np.array_equal(fit.record.problem.groups, np.arange(90) // 3)
    assert fit.score(new).coverage > 0.85
    assert fit.predict(new).extrapolated.mean() < 0.05
    fit.save(tmp_path / "fit.nc")
    assert "30 left out in turn" in repr(fnw.load(tmp_path / "fit.nc").model)


@pytest.mark.parametrize("seed", range(8))
def test_ordinary_data_has_no_replicates(seed):
    data = mixed_data(40 + 30 * seed, seed)
    frame = pd.DataFrame({"x": data["x"], "z": data["z"], "y": np.round(data["y"], seed % 3)})
    steep = frame.assign(y=np.round(5 * frame.x))
    for each in frame, frame.set_axis(frame.index % 20), steep:
        for regressors in ["x"], ["x", "z"]:
            assert (
                fnw.Model(each, "y", regressors, groups="replicates").density.problem.grouping
                is None
            )
