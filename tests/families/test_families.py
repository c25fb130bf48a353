"""Each family's integrals, against SciPy's distributions and adaptive quadrature."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from responses import every_response, model_of, quick_fit
from scipy import integrate, stats
from scipy.special import expit, softmax

import pymc_fnw as fnw
from pymc_fnw.families import Latent

DATA = every_response(40, 0)


def cumulative(x, eta, size):
    cuts = np.concatenate([[-np.inf, 0], np.cumsum(x["gap"]), [np.inf]])
    chances = np.diff(expit(cuts - eta))
    return stats.rv_discrete(values=(range(4), chances / chances.sum()))


DISTRIBUTIONS = {
    "poisson": lambda x, eta, size: stats.poisson(size * np.exp(eta)),
    "negativebinomial": lambda x, eta, size: stats.nbinom(
        x["alpha"], x["alpha"] / (x["alpha"] + np.exp(eta))
    ),
    "binomial": lambda x, eta, size: stats.binom(int(size), expit(eta)),
    "beta": lambda x, eta, size: stats.beta(x["kappa"] * expit(eta), x["kappa"] * expit(-eta)),
    "cumulative": cumulative,
}


def one_draw(response, data=DATA, **options):
    process = model_of(response, data, **options).density
    u = 0.5 * np.random.default_rng(0).standard_normal((1, len(process.space)))
    return process.family, process.values(u), process.rows


@pytest.mark.parametrize("deviation", [0.05, 2.0])
@pytest.mark.parametrize("response", DISTRIBUTIONS)
def test_linked_families_against_scipy(response, deviation):
    family, x, rows = one_draw(response)
    row, own = rows.take([3]), {name: value[0] for name, value in x.items()}
    latent = Latent(np.full((1, 1, 1), 0.3), np.full((1, 1, 1), deviation**2))
    t = np.linspace(-7, 7, 401)
    etas = family.centre + family.unit * (0.3 + deviation * t)
    each = [DISTRIBUTIONS[response](own, eta, row.size[0]) for eta in etas]
    like = np.array([(d.pdf if response == "beta" else d.pmf)(row.y[0]) for d in each])
    z, first, second = (integrate.simpson(stats.norm.pdf(t) * like * t**k, x=t) for k in range(3))
    found = family.tilted(x, row, 0, latent)
    assert_allclose(found.log_z, np.log(z), atol=1e-3)
    assert_allclose(found.slope * deviation, first / z, atol=2e-3)
    assert_allclose(1 - found.curvature * deviation**2, second / z - (first / z) ** 2, rtol=0.01)
    below = integrate.simpson(stats.norm.pdf(t) * [d.cdf(row.y[0]) for d in each], x=t)
    assert_allclose(family.cdf(x, row, latent), below, atol=1e-3)


@pytest.mark.parametrize(
    ("response", "options"),
    [
        ("unknown", {}),
        ("lognormal", {}),
        ("lognormal", {"family": None, "censored": False}),  # the learnt scale
        ("poisson", {"family": None, "exposure": None}),  # with a heap of zeros
        *((name, {}) for name in ["poisson", "negativebinomial", "binomial", "beta"]),
    ],
)
def test_quantiles_and_means_are_those_of_the_draws(response, options):
    family, x, rows = one_draw(response, **options)
    rows, rng, count = rows.take([0, 1]), np.random.default_rng(0), 40_000
    latent = Latent(np.array([[[-1.5, 0.8]]]), np.full((1, 1, 2), 0.09))
    f = latent.mean + 0.3 * rng.standard_normal((count, 1, 2))
    drawn = family.draw({k: v.repeat(count, axis=0) for k, v in x.items()}, rows, f, rng)
    assert_allclose(family.expected(x, rows, latent)[0], drawn.mean(0), atol=0.03 * drawn.std())
    for level in 0.025, 0.5, 0.975:
        found = family.quantile(x, rows, latent, np.ones((1, 2)), level)
        assert np.all(np.mean(drawn < found, axis=0) < level + 0.008)
        assert np.all(np.mean(drawn <= found, axis=0) > level - 0.008)


@pytest.mark.parametrize("options", [{}, {"family": None, "censored": False, "transform": "auto"}])
@pytest.mark.parametrize("response", ["unknown", "lognormal"])
def test_a_density_is_the_slope_of_its_cdf(response, options):
    family, x, rows = one_draw(response, **options)
    rows, latent = (
        rows.at(np.linspace(0.2, 3, 40)),
        Latent(np.zeros((1, 1, 40)), np.ones((1, 1, 40))),
    )
    up, down = (family.cdf(x, rows.at(rows.y + step), latent) for step in (1e-5, -1e-5))
    assert_allclose(np.exp(family.log_density(x, rows, latent)), (up - down) / 2e-5, rtol=1e-5)


def test_sigma_is_the_deviation_of_the_sound_errors():
    family, x, rows = one_draw("unknown")
    x |= {"noise_slope": 0 * x["noise_slope"], "second_odds": np.array([0.6])}
    many, rng = rows.take(np.zeros(400_000, int)), np.random.default_rng(0)
    drawn = family.draw(x, many, np.zeros((1, 1, len(many))), rng)
    assert_allclose(drawn.std(), family.derived(x, 0)["sigma"], rtol=0.02)
    assert_allclose(drawn.mean(), family.centre, atol=0.01 * drawn.std())


@pytest.mark.parametrize("response", ["categorical", "two"])
def test_classes_have_their_draws_shares_and_nearly_the_softmax(response):
    family, x, rows = one_draw(response)
    rng, row = np.random.default_rng(0), rows.take([0])
    mean = np.array([0.3, -0.1, 0.1])[None, : family.columns, None]
    f = mean + 0.4 * rng.standard_normal((100_000, family.columns, 1))
    shares = np.bincount(family.draw(x, row, f, rng).ravel()) / len(f)
    assert_allclose(
        family.expected(x, row, Latent(mean, 0 * mean + 0.16))[0, 0], shares, atol=0.005
    )
    odds = np.append([0] * (family.columns == 1), family.unit * mean)
    assert_allclose(family.expected(x, row, Latent(mean, 0 * mean))[0, 0], softmax(odds), atol=0.04)


def test_an_exact_0_or_1_of_a_proportion_is_censored():
    y = DATA["beta"].copy()
    y[:2] = 0, 1
    family, x, rows = one_draw("beta", DATA | {"beta": y})
    edge, kappa = np.minimum(y, 1 - y)[2:].min() / 2, x["kappa"][0]
    found = family.log_pdf(x, rows.take([0, 1]), np.array([[-2.0, 2.0]]))
    assert_allclose(found, stats.beta.logcdf(edge, kappa * expit(-2), kappa * expit(2)))
    drawn = family.random(x, rows, np.full((1, 500), -4.0), np.random.default_rng(0))
    assert drawn.min() == 0
    assert drawn[drawn > 0].min() >= edge


@pytest.mark.parametrize(
    ("response", "value", "words"),
    [
        ("poisson", -1, "whole number from 0 up"),
        ("negativebinomial", 2.5, "whole number from 0 up"),
        ("binomial", 99, "trials"),
        ("beta", 1.2, "from 0 to 1"),
        ("lognormal", 0, "above 0"),
    ],
)
def test_a_response_outside_the_support_is_refused_by_its_row(response, value, words):
    y = DATA[response].astype(float)
    y[7] = value
    with pytest.raises(fnw.DataError, match=rf"{words}.*1 row \(7\)"):
        model_of(response, DATA | {response: y})


@pytest.mark.parametrize(
    ("response", "options", "words"),
    [
        ("poisson", {"family": "poison"}, "Did you mean 'poisson'"),
        ("poisson", {"trials": "size"}, 'for family="binomial"'),
        ("unknown", {"exposure": "size"}, 'for family="poisson"'),
        ("poisson", {"exposure": "z"}, "exposure must be a number above 0"),
        ("binomial", {"trials": 20.5}, "trials must be a whole number"),
        ("binomial", {"trials": [20, 20]}, "trials must name a column"),
        ("binomial", {"trials": DATA["size"] + 0.5}, "trials must be a whole number"),
        ("beta", {"transform": "log"}, "no use for transform="),
        ("poisson", {"censored": "late"}, "no use for censored="),
        ("poisson", {"sample_weight": "size"}, "only weights of 0 and 1"),
        ("categorical", {"family": "cumulative"}, "order of the grades"),
        ("curves", {"family": "poisson"}, "normal errors"),
    ],
)
def test_options_that_a_family_has_no_use_for_are_refused(response, options, words):
    with pytest.raises(fnw.DataError, match=words):
        model_of(response, DATA, **options)


@pytest.mark.parametrize(
    ("y", "family"),
    [
        (DATA["negativebinomial"], "poisson"),
        (DATA["cumulative"].codes, "cumulative"),
        (DATA["beta"] / DATA["beta"].max(), "beta"),
        (1 * (DATA["two"] == "yes"), "Classes"),
    ],
)
def test_a_response_that_looks_like_a_family_names_it(y, family):
    with pytest.warns(fnw.FitWarning, match=family) as caught:
        fnw.GaussianProcess({"y": y, "x": DATA["x"]}, "y", ["x"])
    assert len(caught) == 1


def test_an_ordered_categorical_is_cumulative_unless_it_is_called_classes():
    def family(response, y):
        return fnw.GaussianProcess({"y": y, "x": DATA["x"]}, response, ["x"]).family

    assert family("y", DATA["cumulative"]) == "cumulative"
    assert family(fnw.Classes("y"), DATA["cumulative"]) == "discriminant"
    assert family("y", pd.Series(DATA["cumulative"]).cat.as_unordered()) == "discriminant"
    assert family("y", DATA["unknown"]) == "unknown"


def test_one_number_of_trials_serves_all_rows_old_and_new():
    one, each = (
        quick_fit(model_of("binomial", DATA, ["x"], trials=n), 4)
        for n in (20, 20 + 0 * DATA["size"])
    )
    assert one.predict({"x": [0.5]}).equals(each.predict({"x": [0.5]}))
