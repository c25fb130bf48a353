"""A transformed response is predicted, scored and weighed on its own scale."""

import numpy as np
import pytest
from examples import line_data, quick_select, short_fit
from numpy.testing import assert_allclose
from scipy.special import expit, logit

import pymc_fnw as fnw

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
