"""Several fits at once: comparison and prior sensitivity."""

import html

import arviz as az
import numpy as np
import pytest
from examples import QUICK, line_data, rows, short_fit
from numpy.testing import assert_allclose

import pymc_fnw as fnw


def test_compare_ranks_by_evidence(fit, model):
    worse = short_fit(model.replace(regressors=["x"]), None)
    table = fnw.compare({"worse": worse, "right": fit})
    assert list(table.index) == ["right", "worse"]
    assert table.log_ml.right == pytest.approx(fit.evidence().log_ml, abs=0.1)
    assert_allclose(table.probability, table.bayes_factor / table.bayes_factor.sum())
    assert table.elpd_loo.right > table.elpd_loo.worse


@pytest.mark.parametrize(
    ("count", "options", "cause"),
    [
        (60, {}, "rows"),
        (70, {"error": fnw.KernelError(block=2)}, "block"),
        (70, {"groups": "grade"}, "groups"),
        (70, {"resolution": 0.1}, "resolution"),
    ],
)
def test_compare_refuses_what_is_not_comparable(fit, data, count, options, cause):
    other = short_fit(fnw.Model(rows(data, slice(count)), "y", ["x"], **options), 20)
    with pytest.raises(fnw.DataError, match=f"differ in their {cause}"):
        fnw.compare({"a": fit, "b": other})


@pytest.mark.filterwarnings("ignore::pymc_fnw.FitWarning")
def test_sensitivity_says_whether_conclusions_move(tmp_path):
    model, test = fnw.Model(line_data(50), "y", ["x"]), line_data(30, 1)
    usual = fnw.prior_sensitivity(model, test=test, random_seed=0, draws=600, chains=2, **QUICK)
    assert list(usual.table.index) == ["IG(1, 0.05)", "IG(5, 0.25)", "Cauchy"]
    assert usual.table.msfe.Cauchy == usual.fits["Cauchy"].score(test).msfe
    assert "predictions" not in usual.moved
    priors = {"usual": fnw.Priors(), "flat": fnw.Priors(fnw.Uniform(5, 6), fnw.HalfCauchy())}
    harsh = fnw.prior_sensitivity(model, priors, random_seed=0, draws=600, chains=2, **QUICK)
    assert {"h[x]", "predictions"} <= set(harsh.moved)
    assert "favours 'usual'" in harsh.verdict
    assert [ax.get_xlabel() for ax in harsh.plot()][::2] == ["h[x] (moves)", "log evidence"]
    assert len(fnw.plots.comparison(harsh).get_yticklabels()) == 2

    harsh.save(tmp_path / "study.nc")
    loaded = fnw.load(tmp_path / "study.nc")
    assert repr(loaded) == repr(harsh)
    assert loaded.fits["flat"].predict(test).equals(harsh.fits["flat"].predict(test))
    assert "no skill" in loaded.report(tmp_path / "study.html").read_text("utf-8")


@pytest.mark.filterwarnings("ignore:DataTree.ds:FutureWarning")  # from inside ArviZ
def test_power_scaling_tells_a_prior_that_decides_from_one_that_does_not(tmp_path):
    data = line_data(150) | {"noise": line_data(150, 1)["x"]}
    fit = short_fit(fnw.Model(data, "y", ["x", fnw.Linear("noise")]), 500)
    quick = fnw.prior_sensitivity(fit)
    assert quick.table.prior["beta[noise]"] < 0.05 < quick.table.likelihood["beta[noise]"]
    tight = fnw.Continuous("x", prior=fnw.InverseGamma(200, 30))
    assert (
        "h[x]" in fnw.prior_sensitivity(short_fit(fit.model.replace(regressors=[tight]), 500)).moved
    )
    if hasattr(az, "psense"):
        logged = fit.idata.copy()
        logged.posterior["b"] = np.log(logged.posterior["b"])
        assert quick.table.prior["b"] == pytest.approx(az.psense(logged)["b"].item(), rel=0.05)
    quick.save(tmp_path / "quick.nc")
    assert repr(fnw.load(tmp_path / "quick.nc")) == repr(quick)
    assert quick.verdict in html.unescape(quick.report(tmp_path / "quick.html").read_text("utf-8"))
