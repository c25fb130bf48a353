"""A transformed response is predicted, scored and weighed on its own scale."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from examples import QUICK, line_data, quick_select, short_fit
from numpy.testing import assert_allclose
from scipy.special import expit, logit

import pymc_fnw as fnw
from pymc_fnw.results.paper.pooling import pool_of

CASES = {
    "log": (np.exp, np.log, lambda y: 1 / y),
    "sqrt": (lambda z: (z + 3) ** 2, np.sqrt, lambda y: 0.5 / np.sqrt(y)),
    "logit": (expit, logit, lambda y: 1 / (y * (1 - y))),
}


def made(name, n, seed):
    data = line_data(n, seed)
    return data | {"y": CASES[name][0](data["y"])}


@pytest.mark.parametrize("name", CASES)
def test_it_is_the_plain_fit_of_the_transform_with_a_jacobian(name, tmp_path):
    (_, forward, slope), data, new = CASES[name], made(name, 50, 0), made(name, 10, 1)
    fit = short_fit(fnw.Model(data, "y", ["x"], transform=name), 30)
    plain = fnw.Fit(fnw.Model(data | {"y": forward(data["y"])}, "y", ["x"]), fit.idata)
    ours, theirs = (each.model.log_likelihood({"x": 0.3}, b=0.2) for each in (fit, plain))
    assert_allclose(ours - theirs, np.log(slope(data["y"])))
    found, score = fit.predict(new), fit.score(new)
    assert_allclose(forward(found.upper), plain.predict(new).upper)
    assert_allclose(
        score.log_score,
        plain.score(new | {"y": forward(new["y"])}).log_score + np.log(slope(new["y"])).mean(),
    )
    draws = fit.sample_predictive(new, 20_000, random_seed=0).values
    assert_allclose(found.prediction, draws.mean(axis=0), rtol=0.08)
    crps = np.abs(draws - new["y"]).mean() - np.abs(draws - draws[::-1]).mean() / 2
    assert score.crps == pytest.approx(crps, rel=0.03)
    band = fit.predict(new, kind="mean")
    assert_allclose(band.prediction, found.prediction, rtol=0.02)
    fit.save(tmp_path / "fit.nc")
    assert fnw.load(tmp_path / "fit.nc").predict(new).equals(found)


def test_the_evidence_finds_the_scale_and_select_stays_positive():
    data = line_data(80) | {"y": np.exp(2 * line_data(80)["y"])}
    plain = fnw.Model(data, "y", ["x"])
    ranking = fnw.compare(
        {"none": short_fit(plain, 500), "log": short_fit(plain.replace(transform="log"), 500)}
    )
    assert ranking.log_bayes_factor["none"] < -10
    assert (quick_select(data, ["x"], transform="log").predict().lower > 0).all()


def test_values_outside_the_domain_are_named_and_the_root_takes_zero():
    data = made("log", 30, 0)
    data["y"][3] = 0
    with pytest.raises(fnw.DataError, match=r"above 0.* 1 row \(3\)"):
        fnw.Model(data, "y", ["x"], transform="log")
    with pytest.raises(fnw.DataError, match="Unknown transform"):
        fnw.Model(data, "y", ["x"], transform="ln")
    assert np.isfinite(short_fit(fnw.Model(data, "y", ["x"], transform="sqrt"), 20).score()).all()


def test_the_mean_allows_for_each_rows_own_spread():
    rng = np.random.default_rng(0)
    x, new = rng.random(300), {"x": np.array([0.1, 0.9])}
    data = {"x": x, "y": np.exp(x + (0.1 + 1.2 * x) * rng.normal(size=300))}
    error = fnw.KernelError(heteroscedastic=True)
    fit = short_fit(fnw.Model(data, "y", ["x"], transform="log", error=error), 20)
    found = fit.predict(new, kind="mean")
    truth = np.exp(new["x"] + (0.1 + 1.2 * new["x"]) ** 2 / 2)
    assert ((found.lower < truth) & (truth < found.upper)).all()
    assert_allclose(found.prediction, fit.predict(new).prediction, rtol=0.03)


def test_a_wider_interval_does_not_move_the_prediction():
    data = line_data(60)
    data["y"] = np.exp(data["y"])
    chosen, new = (
        quick_select(data, ["x"], transform="log", estimator="kernel_ridge"),
        line_data(5, 1),
    )
    pool = replace(pool_of(chosen.record), inflation=3)
    plain, wide = (
        chosen.predict(new),
        fnw.Selection(chosen.table, chosen.fits, chosen.weights, pool=pool).predict(new),
    )
    assert (wide.upper > 1.5 * plain.upper).all()
    assert_allclose(wide.prediction, plain.prediction)


def test_the_verdict_on_priors_is_in_the_responses_units():
    verdicts, data = [], line_data(40)
    for unit in 1e-3, 1e3:
        model = fnw.Model(data | {"y": unit * np.exp(data["y"])}, "y", ["x"], transform="log")
        with warnings.catch_warnings(action="ignore"):
            study = fnw.prior_sensitivity(model, draws=30, chains=2, random_seed=0, **QUICK)
        verdicts.append(
            re.search(r"Predictions (move|hold): they differ by up to (\d+)", study.verdict)
        )
    assert abs(int(verdicts[0][2]) - int(verdicts[1][2])) < 10


def test_a_log_that_blows_up_the_intervals_warns():
    data = line_data(40)
    data["y"] = np.where(np.arange(40) % 10, 3 + data["y"], 10.0 ** -np.arange(3, 7, 0.1))
    assert any(
        "wider than the whole range" in d
        for d in short_fit(fnw.Model(data, "y", ["x"], transform="log"), 20).doubts
    )
    assert not any(
        "wider" in d for d in short_fit(fnw.Model(data, "y", ["x"], transform="sqrt"), 20).doubts
    )
