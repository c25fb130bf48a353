"""Tecator, against values from an independent implementation and from R's bbefkr 4.2."""

import numpy as np
import pytest
from examples import QUICK
from numpy.testing import assert_allclose

import pymc_fnw as fnw
from pymc_fnw.results.record import Fitted, Record
from pymc_fnw.workflow.predictor import Predictor

REGRESSORS = [
    fnw.Curve("absorbance", fnw.Derivative(2, 20), np.linspace(0, 1, 100)),
    "protein",
    "water",
    "group",
]
BANDWIDTHS = {"absorbance": 3, "protein": 0.5, "water": 1, "group": 0.3}


def build(train, **options):
    with pytest.warns(fnw.DataWarning, match='14 of 160 rows .*groups="duplicates"'):
        return fnw.Model(train, "fat", REGRESSORS, priors=fnw.Priors(scale="raw"), **options)


@pytest.mark.parametrize(
    ("quadrature", "expected"),
    [
        ("exact", [9.85652335, 9.37117495, 11.23305005, 10.39572667]),
        ("gauss6", [11.41640765, 7.38736035, 10.45739158, 7.62358365]),
    ],
)
def test_distances(tecator, quadrature, expected):
    found = fnw.Derivative(2, 20, quadrature).distances(tecator[0].absorbance)
    assert_allclose(found[0, 1:5], expected, rtol=1e-8)


def test_log_likelihoods(tecator):
    model = build(tecator[0])
    assert_allclose(model.log_likelihood(BANDWIDTHS, b=0.4).sum(), -259.237816756, rtol=1e-10)
    localised = model.replace(error="localized").log_likelihood(BANDWIDTHS, b=0.25, tau=0.5)
    assert_allclose(localised.sum(), -253.383893323, rtol=1e-10)


def test_residuals_and_predictions(tecator):
    fixed, theta = Predictor(), np.array([[[*BANDWIDTHS.values(), 0.4]]])
    fixed.record = Record((Fitted(build(tecator[0]).density, theta),))
    assert_allclose(fixed.residuals()[:3], [1.28933144, -1.67437107, 0.92071624], rtol=1e-8)
    found = fixed.predict(tecator[1], method="plugin").prediction[:3]
    assert_allclose(found, [15.50597033, 17.73111554, 18.24946315], rtol=1e-8)


def fitted(model):
    with pytest.warns(fnw.FitWarning, match="worse than a plain ridge"):
        return model.fit(random_seed=1, **QUICK)


def test_global_posterior(tecator):
    fit = fitted(build(tecator[0]))
    assert_allclose(fit.summary()["median"], [17.4, 0.41, 0.87, 0.34, 0.28], rtol=0.08)
    assert (fit.idata.posterior["delta"] > 5).mean() == pytest.approx(0.9, abs=0.05)
    assert fit.evidence().log_ml == pytest.approx(-259.4, abs=0.3)


def test_localised_posterior_has_its_narrow_mode(tecator):
    fit = fitted(build(tecator[0], error="localised"))
    medians = fit.summary()["median"].drop("lam[group]")
    assert_allclose(medians, [1.27, 0.24, 0.10, 0.14, 0.93], rtol=0.08)
    narrow = fit.idata.posterior["h"].sel(continuous="water") < 0.2
    assert narrow.mean() == pytest.approx(0.9, abs=0.07)
    assert fit.evidence("chib").log_ml == pytest.approx(-253.9, abs=0.6)
