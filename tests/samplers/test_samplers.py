import naive
import numpy as np
import pymc as pm
import pytest
from benchmarks import reference_smc
from examples import QUICK, line_data, short_fit
from numpy.testing import assert_allclose, assert_array_equal

import pymc_fnw as fnw
from pymc_fnw.samplers.auto import sampling as auto

RAW = fnw.Priors(scale="raw")


@pytest.fixture(scope="module")
def small():
    return fnw.Model(line_data(), "y", ["x"], priors=RAW)


@pytest.fixture(scope="module")
def truth():
    return naive.quadrature(line_data())


def assert_matches(fit, truth, tolerance=0.05):
    for axis, name in enumerate(["h", "b"]):
        edges = truth[axis] * np.sqrt(truth[axis][1] / truth[axis][0])
        found = np.mean(fit.idata.posterior[name].values.reshape(-1, 1) <= edges, axis=0)
        assert np.abs(found - truth[2].sum(axis=1 - axis).cumsum()).max() < tolerance


@pytest.mark.parametrize(
    ("sampler", "draws"),
    [
        ("auto", 1000),
        ("adaptive", 4000),
        ("metropolis", 4000),
        ("slice", 800),
        ("nuts", 1000),
        ("smc", 1000),
    ],
)
def test_every_sampler_agrees_with_quadrature(small, truth, sampler, draws, tmp_path):
    fit = short_fit(small, draws, sampler=sampler)
    assert_matches(fit, truth)
    last = fit.idata.posterior.isel(chain=1, draw=-1)
    expected = small.log_likelihood({"x": last["h"].item()}, b=last["b"].item())
    assert_allclose(fit.idata.log_likelihood["y"][1, -1], expected)
    fit.save(tmp_path / "fit.nc")
    assert fnw.load(tmp_path / "fit.nc").idata.posterior["b"].equals(fit.idata.posterior["b"])
    if sampler == "smc":
        assert_allclose(fit.idata.sample_stats["log_marginal_likelihood"], truth[3], atol=0.2)


def test_plain_pm_sample_works_on_the_graph(small, truth):
    with small.pymc_model:
        idata = pm.sample(
            600, tune=300, chains=2, random_seed=0, compute_convergence_checks=False, **QUICK
        )
    assert_matches(fnw.Fit(small, idata), truth, 0.08)


def test_the_default_step_is_exact_with_a_bad_proposal(small, truth, monkeypatch):
    """The local moves then do the work, so their state-dependent rate must be allowed for."""
    fit_mixture = auto.fit_mixture
    monkeypatch.setattr(auto, "fit_mixture", lambda u, *rest: fit_mixture(u + 0.6, *rest))
    monkeypatch.setattr(auto, "_effort", lambda offered, held, *_: (1, np.median(held) + 1))
    monkeypatch.setattr(auto, "_EASY_STALL", auto._STALL)
    monkeypatch.setattr(auto, "_REPEATS", 0)
    assert_matches(short_fit(small, 1500), truth, 0.04)


@pytest.mark.parametrize("method", ["bridge", "importance", "chib"])
def test_evidence_agrees_with_quadrature_and_states_its_error(small, truth, method, small_fits):
    found = [
        fit.evidence(method, draws=1000, random_seed=seed) for seed, fit in enumerate(small_fits)
    ]
    assert all(each.reliable for each in found)
    z = np.array([(each.log_ml - truth[3]) / each.se for each in found])
    assert max(each.se for each in found) < 0.05
    assert 0.4 < np.sqrt(np.mean(z**2)) < 2


def test_the_convergence_studys_reference_agrees_with_quadrature(small, truth):
    theta, log_ml = reference_smc.sample(small.density, 2000, 8, 0)
    assert log_ml == pytest.approx(truth[3], abs=0.2)
    assert np.log(theta[:, 0]).mean() == pytest.approx(
        truth[2].sum(axis=1) @ np.log(truth[0]), abs=0.05
    )


@pytest.fixture(scope="module")
def small_fits(small):
    return [small.fit(500, chains=2, random_seed=seed, **QUICK) for seed in range(8)]


@pytest.mark.parametrize("sampler", ["auto", "adaptive"])
def test_a_seed_repeats_on_any_number_of_cores(small, sampler):
    one, two, other = (
        short_fit(
            small, 30, tune=120, sampler=sampler, cores=cores, random_seed=seed
        ).record.best.theta
        for cores, seed in [(1, 5), (2, 5), (1, 6)]
    )
    assert_array_equal(one, two)
    assert not np.array_equal(one, other)
    assert not np.array_equal(one[0], one[1])


def test_spawned_chains_give_the_same_draws(small):
    assert_array_equal(
        short_fit(small, 30, cores=2, mp_ctx="spawn").record.best.theta,
        short_fit(small, 30).record.best.theta,
    )


def test_a_short_fit_and_its_evidence_say_that_they_are_unreliable(small):
    with pytest.warns(fnw.ConvergenceWarning, match="not converged.*R-hat.*ESS"):
        fit = small.fit(40, 20, 2, "adaptive", 0, **QUICK)
    assert not fit.converged
    assert fit.verdict.startswith("Not converged")
    with pytest.warns(fnw.ConvergenceWarning, match="unreliable"):
        assert not fit.evidence().reliable


def interrupt(trace, draw):
    if (draw.chain, draw.draw_idx) == (0, 150):
        raise KeyboardInterrupt


def test_an_interrupt_keeps_the_draws_so_far(small):
    with pytest.warns(fnw.ConvergenceWarning, match="Interrupted. The fit keeps"):
        fit = small.fit(1000, random_seed=0, callback=interrupt, **QUICK)
    assert 100 < fit.idata.posterior.sizes["draw"] < 150
    assert fit.idata.posterior.sizes["chain"] == 1  # the others, which run in turn, stop too
    assert np.isfinite(fit.predict(line_data(5)).prediction).all()


def test_an_interrupt_stops_work_made_of_many_fits(small):
    with pytest.raises(KeyboardInterrupt):
        fnw.prior_sensitivity(small, draws=200, callback=interrupt, random_seed=0, **QUICK)


def test_initial_values_go_by_label_and_are_checked(small):
    labelled, listed, default = (
        short_fit(small, 20, tune=0, sampler="adaptive", initvals=start).record.best.theta
        for start in [{"h": {"x": 0.123}}, {"h": [0.123]}, None]
    )
    assert_array_equal(labelled, listed)
    assert not np.array_equal(labelled, default)
    for wrong in [{"h": [1, 2]}, {"b": [1, 2]}, {"b": "wide"}]:
        with pytest.raises(fnw.DataError, match=r"h needs 1|initvals"):
            short_fit(small, 20, sampler="adaptive", initvals=wrong)


@pytest.mark.parametrize(
    ("sampler", "options"),
    [("auto", {"init": "advi"}), ("smc", {"treshold": 0.5}), ("smc", {"initvals": {"b": 1}})],
)
def test_arguments_without_effect_are_refused(small, sampler, options):
    with pytest.raises(fnw.DataError, match=next(iter(options))):
        small.fit(sampler=sampler, **options)


def test_the_papers_step_takes_variables_in_any_order():
    with pm.Model():
        low, high = pm.Normal("low", -5), pm.Normal("high", 5)
        step = fnw.AdaptiveMetropolis([high, low])
        options = {"chains": 1, "random_seed": 0, "compute_convergence_checks": False}
        draws = pm.sample(1000, tune=500, step=step, **options, **QUICK).posterior
    assert_allclose([draws["low"].mean(), draws["high"].mean()], [-5, 5], atol=0.5)


@pytest.mark.parametrize("factor", [1e6, 1e-6])
@pytest.mark.parametrize("changed", ["grid", "x", "y"])
def test_units_only_rescale_the_fit(data, changed, factor):
    def fit_in(units):
        rounded = data | {"y": np.round(data["y"], 1) * units["y"], "x": data["x"] * units["x"]}
        curve = fnw.Curve("curve", grid=np.linspace(0, units["grid"], 30))
        model = fnw.Model(rounded, "y", [curve, "x"], error="localised")
        sizes = [units["grid"] ** -1.5, units["x"], units["y"], 1 / units["y"]]
        return short_fit(model, 25, tune=25, sampler="adaptive").record.best.theta / sizes

    units = {"grid": 1, "x": 1, "y": 1}
    assert_allclose(fit_in(units | {changed: factor}), fit_in(units), rtol=1e-4)


def test_an_integer_response_gets_a_smooth_density_and_not_the_false_mode():
    rng = np.random.default_rng(0)
    x = rng.normal(size=150)
    data = {"x": x, "y": np.round(0.3 * x + rng.normal(size=150)).clip(-2, 2)}
    guarded = fnw.Model(data, "y", ["x"], priors=fnw.Priors(fnw.HalfCauchy()))
    density = short_fit(guarded).error_density(np.linspace(-1.5, 1.5, 61)).values
    assert guarded.resolution == 1
    assert np.sum(np.diff(np.sign(np.diff(density))) != 0) == 1
    lattice, smooth = (
        guarded.log_likelihood({"x": h}, b=b).sum() for h, b in [(1e3, 0.01), (1, 0.5)]
    )
    assert lattice > smooth + 100
