"""What is read from a Gaussian process's posterior, where the truth is known."""

import re
import subprocess
import sys
import warnings
from dataclasses import replace

import arviz as az
import numpy as np
import pytest
from examples import GRID, banded_data, quick_select, rows
from numpy.testing import assert_allclose, assert_array_equal
from responses import BETA, FAMILIES, every_response, model_of, quick_fit

import pymc_fnw as fnw
from pymc_fnw.priors.distributions import Normal
from pymc_fnw.results.process.numbers import concordance
from pymc_fnw.samplers.process import running

DATA, NEW = every_response(80, 0), every_response(150, 1)
pytestmark = pytest.mark.filterwarnings("ignore::pymc_fnw.DriftWarning")


@pytest.fixture(scope="module")
def fits():
    return {name: quick_fit(model_of(name, DATA), 20) for name in FAMILIES}


@pytest.mark.parametrize("name", FAMILIES)
def test_every_family_covers_and_is_saved(fits, name, tmp_path):
    fit = fits[name]
    assert fit.score().coverage > 0.87
    assert not any("no skill" in doubt for doubt in fit.doubts)
    fit.save(tmp_path / "fit.nc")
    again = fnw.load(tmp_path / "fit.nc")
    assert again.predict(NEW).equals(fit.predict(NEW))
    assert repr(again) == repr(fit)


def test_new_rows_are_covered(fits):
    """Over all families, since the noise of one sample of 80 can be a fifth off its law's."""
    assert 0.92 < np.mean([fit.score(NEW).coverage for fit in fits.values()]) < 0.99


@pytest.mark.parametrize("name", [k for k in FAMILIES if k not in ("categorical", "curves")])
def test_beta_is_the_effect_on_the_links_scale(fits, name):
    row = fits[name].summary(0.999).filter(like="z]", axis=0).iloc[0]
    assert row.lower - row.se < BETA < row.upper + row.se


def test_draws_and_intervals_stay_in_the_support(fits):
    for name, top in (
        ("poisson", np.inf),
        ("binomial", NEW["size"]),
        ("beta", 1),
        ("lognormal", np.inf),
    ):
        found, drawn = fits[name].predict(NEW), fits[name].sample_predictive(NEW, 40, 0)
        for x in found.lower.values, found.upper.values, drawn.values:
            assert np.all((x >= 0) & (x <= top))
            assert np.any(x % 1) == (name in ("beta", "lognormal"))


def test_survival_and_concordance(fits):
    curves = fits["lognormal"].survival(NEW, [0, 1.5, 3])
    assert_allclose(curves.mean("obs")[:2], [1, NEW["late"].mean()], atol=0.07)
    assert fits["lognormal"].score(NEW).concordance > 0.75
    assert concordance(np.array([1, 2, 3.0]), np.array([0, 1, 0]), np.array([2, 1, 3.0])) == 0.5


def test_a_curve_has_bands_and_whole_draws_and_may_have_gaps():
    gappy = DATA["curves"].copy()
    gappy[::5, 4] = np.nan
    fit = quick_fit(model_of("curves", DATA | {"curves": gappy}), 20)
    found, scores = fit.predict(NEW), fit.score(NEW)
    assert scores.rmse < 0.13
    assert 0.85 < scores.simultaneous_coverage <= 1
    assert (found.simultaneous_upper > found.upper).all()
    assert fit.sample_predictive(rows(NEW, slice(4)), 7, 0).shape == (7, 4, 12)
    assert np.isfinite(fit.score().rmse)


def test_draws_are_joint_and_agree_with_the_intervals(fits):
    fit, twice = fits["gaussian"], rows(NEW, [0, 0, 1])
    means, drawn = (fit.sample_predictive(twice, 3000, 0, kind=k) for k in ("mean", "response"))
    assert_allclose(means[:, 0], means[:, 1], atol=1e-4)
    for kind, x in ("mean", means), ("response", drawn):
        found = fit.predict(twice, kind=kind)
        assert_allclose(x.quantile([0.025, 0.975], "draw"), [found.lower, found.upper], atol=0.07)


def test_a_new_level_gets_a_wider_interval_and_known_ones_their_effects():
    shifts = dict(zip("uvwxyz", [-1.5, -1, 0, 0.3, 0.7, 1.5], strict=True))
    data = DATA | {"gaussian": DATA["gaussian"] + [shifts[k] for k in DATA["site"]]}
    fit = quick_fit(model_of("gaussian", data, ["curve", "x", "z", fnw.Group("site")]), 20)
    effects = fit.idata["posterior"]["group_effect"]
    assert_allclose(
        (effects - effects.mean("level")).mean(["chain", "draw"]), [*shifts.values()], atol=0.25
    )
    found = fit.predict(rows(NEW, [0, 0]) | {"site": np.array(["u", "unheard of"])})
    known, unknown = (found.upper - found.lower).values
    assert unknown > 2 * known
    assert "known level of 'site'" in " ".join(repr(fit).split())
    with pytest.raises(fnw.DataError, match="no random effects"):
        fnw.Model(data, "gaussian", [fnw.Group("site")])


def test_the_coefficient_of_a_linear_truth_is_its_function():
    rng, waves = np.random.default_rng(0), np.cos(np.pi * np.outer(np.arange(6), GRID))
    curves, truth = rng.normal(size=(70, 6)) @ waves, 2 * waves[1] - waves[3]
    y = np.trapezoid(curves * truth, GRID) + 0.1 * rng.normal(size=70)
    found = quick_select({"curve": curves, "y": y}).coefficient()
    assert_allclose(found.coefficient, truth, atol=0.3)
    assert np.mean((found.lower < truth) & (truth < found.upper)) > 0.8


def test_pure_noise_has_no_slope_and_no_important_region():
    slopes, regions = [], []
    for seed in range(4):
        with pytest.warns(fnw.FitWarning, match="no skill"):
            chosen = quick_select(banded_data(50, seed, ()), draws=20)
        found = chosen.coefficient()
        slopes.append(np.mean(found.lower * found.upper > 0))
        regions.append(bool(chosen.importance().lower.max() > 0))
    assert np.mean(slopes) <= 0.05
    assert not any(regions)


def test_a_wrong_limit_and_blanks_stay_in_the_data_with_their_probability():
    y, sides = DATA["unknown"] * 5 + 30, np.zeros(80)
    y[[3, 9]], y[20], sides[20] = 0, 0.5, -1
    fit = quick_fit(
        model_of("unknown", DATA | {"unknown": y}, censored=sides, transform="auto"), 20
    )
    assert sorted(fit.outliers().query("p_wrong > 0.5").index) == [3, 9, 20]
    assert "20 has <0.5" in fit.doubts[0]
    assert_array_equal(fit.idata["observed_data"]["unknown"], y)
    assert fit.predict(NEW).lower.min() > 0


_PART = "group" if hasattr(az, "psense") else "component"
_PARTS = "prior", "likelihood"


def _number(found):
    return (found["beta"] if hasattr(found, "data_vars") else found).item()


def test_arviz_and_compare_read_the_trace(fits):
    idle = quick_fit(model_of("gaussian", DATA, ["x"]), 20)
    with warnings.catch_warnings(action="ignore"):
        assert az.compare({"full": fits["gaussian"].idata, "idle": idle.idata}).index[0] == "full"
        assert fnw.compare({"idle": idle, "full": fits["gaussian"]}).index[0] == "full"
        assert len(az.summary(fits["gaussian"].idata, var_names=["sigma", "beta"])) == 2
    prior = fits["poisson"].model.prior_predictive(30, 0)["prior_predictive"]["poisson"]
    assert prior.shape == (1, 30, 80)
    assert re.search(r"noise / [\d.]+ ~ LogNormal", fits["gaussian"].model.statement)


def test_arviz_finds_that_the_data_decide_beta_and_a_tight_prior_does():
    def pulls(prior):
        fit = quick_fit(model_of("gaussian", DATA, ["x", fnw.Linear("z", prior=prior)]), 300)
        psens = getattr(az, "psense", None) or az.psens
        with warnings.catch_warnings(action="ignore"):
            each = (psens(fit.idata, var_names=["beta"], **{_PART: part}) for part in _PARTS)
            return [_number(found) for found in each]

    by_prior, by_data = pulls(None)
    assert by_prior < 0.05 < by_data  # ArviZ's threshold
    assert pulls(Normal(0.05))[0] > 0.05


def test_a_sensitivity_study_is_saved_and_reported(fits, tmp_path):
    priors = {"usual": fnw.Priors(), "paper": fnw.InverseGamma(1, 0.05)}
    with warnings.catch_warnings(action="ignore"):
        study = fnw.prior_sensitivity(fits["gaussian"], priors, draws=20, chains=2, random_seed=0)
        study.report(tmp_path / "study.html")
    assert study.table.loc["paper", "h[x]"] < study.table.loc["usual", "h[x]"]
    study.save(tmp_path / "study.nc")
    assert fnw.load(tmp_path / "study.nc").verdict == study.verdict


@pytest.mark.parametrize("name", ["poisson", "lognormal", "cumulative", "curves"])
def test_each_kind_of_response_has_a_report(fits, name, tmp_path):
    page = fits[name].report(tmp_path / "fit.html", rows(NEW, slice(20))).read_text("utf-8")
    assert "Slopes along the curves" in page
    assert "Held-out rows" in page


def test_many_rows_are_sampled_in_part_and_predict_from_all(monkeypatch, tmp_path):
    monkeypatch.setattr(running, "_EXACT_ROWS", 40)
    data = every_response(200, 0)
    data["unknown"][7] = 40
    fit = quick_fit(model_of("unknown", data), 20, budget=0.1)
    assert "40 of the 200 samples" in " ".join(repr(fit).split())
    assert fit.score(NEW).rmse < 0.35
    assert fit.outliers().index[0] == 7
    fit.save(tmp_path / "fit.nc")
    assert fnw.load(tmp_path / "fit.nc").predict(NEW).equals(fit.predict(NEW))
    with pytest.raises(fnw.DataError, match="only some of the rows"):
        fit.evidence()


def test_a_family_predicts_without_pymc(fits, tmp_path):
    fits["negativebinomial"].save(path := tmp_path / "fit.nc")
    code = (
        f"import sys, pymc_fnw; pymc_fnw.load({str(path)!r}).predict(); "
        "print(*{'pymc', 'arviz', 'matplotlib'} & set(sys.modules))"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip()
        == b""
    )


def test_a_curve_far_beyond_the_training_ones_does_not_send_a_prediction_as_far():
    data = banded_data(40, 0)
    fit = quick_select(data, semimetrics=[fnw.L2()])
    centre, step = data["curve"].mean(axis=0), data["curve"][data["y"].argmax()]
    far = centre + np.array([[1e2], [1e4]]) * (step - centre)
    found = fit.predict({"curve": far})
    near, beyond = np.abs(found.prediction.values - data["y"].mean())
    assert found.extrapolated.all()
    assert near < beyond < 3 * near  # a line would go a hundred times as far


def test_a_coefficient_of_few_components_is_the_whole_ones_projection(fits):
    whole, few = (fits["gaussian"].coefficient(components=k).coefficient for k in (None, 2))
    weights = np.trapezoid(np.eye(len(whole)), whole[whole.dims[0]].values) ** 0.5
    axes = np.linalg.svd((DATA["curve"] - DATA["curve"].mean(axis=0)) * weights)[2][:2]
    assert_allclose(few * weights, axes.T @ axes @ (whole.values * weights), atol=1e-8)
    assert not np.allclose(few, whole)


def test_a_wrong_value_is_counted_in_the_headline_and_spoils_no_predictive_check():
    y = DATA["unknown"].copy()
    y[3] += 50
    fit = quick_fit(model_of("unknown", DATA | {"unknown": y}), 20)
    every = np.sqrt(np.mean((fit.predict().prediction.values - y) ** 2))
    assert "on 79 of the 80 rows. The mean alone" in " ".join(repr(fit).split())
    assert f"counted too, the fit has RMSE {every:.3g}" in " ".join(repr(fit).split())
    assert np.abs(fit.idata["posterior_predictive"]["unknown"]).max() < 15


def test_the_statement_puts_every_parameter_in_an_equation():
    model = model_of("lognormal", DATA, family=None)
    equations, _, priors = model.statement.partition("Priors:")
    for name in {p.name for p in model.density.space.parameters} - {"h"}:
        assert name in equations
        assert name in priors


def test_a_budget_that_runs_out_says_how_much_is_needed():
    with pytest.warns(fnw.ConvergenceWarning, match=r"budget of 0.5 core seconds ran out"):
        chosen = fnw.select(DATA, "gaussian", ["x"], family="gaussian", budget=0.5, random_seed=0)
    needed = float(re.search(r"budget=(\d+)", chosen.verdict)[1])
    assert chosen.verdict.startswith("Not converged")
    assert_allclose(needed, 0.5 * 400 / chosen.record.mixing.ess, rtol=0.4)


def test_scores_that_heap_at_their_top_get_a_hint():
    scores = np.minimum(np.round(52 + 5 * DATA["gaussian"]), 55)
    with pytest.warns(fnw.FitWarning, match="scores out of 55. Try family=.binomial"):
        fnw.GaussianProcess(DATA | {"y": scores}, "y", ["x"])


def _sharp_grades(count, seed):
    x = np.random.default_rng(seed).uniform(size=count)
    return {"x": x, "y": np.digitize(x, [0.06, 0.5, 0.75])}


@pytest.mark.parametrize("exact_rows", [700, 100], ids=["whole", "library"])
def test_grades_that_lie_far_apart_are_predicted(monkeypatch, exact_rows):
    monkeypatch.setattr(running, "_EXACT_ROWS", exact_rows)
    fit = quick_select(_sharp_grades(160, 0), ["x"], family="cumulative", draws=12, chains=2)
    assert bool(fit.record.library) == (exact_rows < 160)
    scores = fit.score(_sharp_grades(200, 1))
    assert scores.accuracy > 0.93
    assert scores.log_score > -0.25


def test_sites_that_do_not_settle_are_told(fits):
    record = fits["poisson"].record
    draws = replace(record.draws, stats=record.draws.stats + 50)
    with pytest.warns(fnw.FitWarning, match="did not settle"):
        replace(record, draws=draws).surfaces()
