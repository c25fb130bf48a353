"""The shortcut, its fallbacks, and a fit on a cluster."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
from examples import QUICK, line_data, short_fit
from numpy.testing import assert_array_equal
from scipy.optimize import brentq
from scipy.special import softmax
from scipy.stats import ks_2samp

import pymc_fnw as fnw
from pymc_fnw.exceptions import silenced
from pymc_fnw.runtime import progress
from pymc_fnw.runtime.threads import map_chunks
from pymc_fnw.samplers.auto import chains, shortcut, surrogate
from pymc_fnw.samplers.auto import sampling as auto
from pymc_fnw.samplers.auto.surrogate import Surrogate
from pymc_fnw.samplers.proposals.mixture import StudentMixture


@pytest.fixture(scope="module")
def easy():
    return fnw.Model(line_data(50), "y", ["x"])


def proposal(fit):
    return fit.idata["posterior"].attrs["proposal"]


def assert_alike(first, second):
    for a, b in zip(first.record.best.pooled.T, second.record.best.pooled.T, strict=True):
        assert ks_2samp(a, b, method="asymp").statistic < 0.08


@pytest.mark.parametrize("shape", ["two arms", "long tail and edge"])
def test_the_shortcut_agrees_with_tempering(shape, monkeypatch):
    data = line_data(60) | {"kind": np.arange(60) % 2 == 0}
    data["z"] = line_data(60, 1)["x"] * (0.02 if shape == "two arms" else 1) + (
        data["x"] if shape == "two arms" else 0
    )
    model = fnw.Model(data, "y", ["x", "z"] if shape == "two arms" else ["x", "z", "kind"])
    quick = short_fit(model, None)
    monkeypatch.setattr(auto, "_may_be_easy", lambda posterior: False)
    tempered = short_fit(model, None)
    assert (proposal(quick), proposal(tempered)) == ("peaks", "tempering")
    assert_alike(quick, tempered)


def test_a_far_narrow_mode_of_a_large_sample_gets_its_share():
    rng, h = np.random.default_rng(0), np.geomspace(0.001, 0.3, 80)
    x, noise = rng.random(500), rng.normal(size=500)
    priors = fnw.Priors(fnw.HalfCauchy(), fnw.Uniform(0.39, 0.41), scale="raw")

    def model(ripple):
        return fnw.Model(
            {"x": x, "y": 4 * x + ripple * np.sin(200 * x) + noise}, "y", ["x"], priors=priors
        )

    def narrow_share(ripple):
        posterior = model(ripple).density
        u = posterior.prior.axes.unconstrain(np.column_stack([h, np.full(len(h), 0.4)]))
        return softmax(posterior.log_density(u))[h < 0.01].sum()

    fit = short_fit(model(brentq(lambda a: narrow_share(a) - 0.5, 0.1, 1.5, xtol=1e-3)), 400)
    assert proposal(fit) == "peaks"
    assert np.mean(fit.record.best.pooled[:, 0] < 0.01) == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("error", [0, 3], ids=["good", "wrong"])
def test_a_tilted_proposal_is_exact_whatever_its_surrogate_says(easy, error, monkeypatch):
    plain, predict, calls = short_fit(easy, None), Surrogate.__call__, []

    def askew(self, u):
        calls.append(len(u))
        return predict(self, u) + error * u[:, 0]

    monkeypatch.setattr(shortcut, "_DEAR", 0)
    monkeypatch.setattr(shortcut, "_EXCELLENT", 2)
    monkeypatch.setattr(surrogate, "_VERY_DEAR", 0)
    monkeypatch.setattr(Surrogate, "__call__", askew)
    tilted = short_fit(easy, None)
    assert calls
    assert proposal(tilted) == "peaks"
    assert_alike(tilted, plain)


def test_a_surrogate_learns_an_arm_that_it_had_not_seen(easy):
    posterior, rng = easy.density, np.random.default_rng(0)
    near, far = (posterior.guess() + [at, 0] + 0.2 * rng.normal(size=(60, 2)) for at in (0, 1.2))
    first = Surrogate(posterior, near, posterior.log_density(near), near)
    truth = posterior.log_density(far)
    second = first.extended(far[:30], truth[:30], near)
    before, after = (np.median(np.abs(each(far) - truth)[30:]) for each in (first, second))
    assert after < min(0.3, before / 3)


def test_a_dear_surrogate_guesses_high_only_where_it_is_unsure(easy, monkeypatch):
    posterior = easy.density
    near = posterior.guess() + 0.2 * np.random.default_rng(0).normal(size=(60, 2))
    fitted = Surrogate(posterior, near, posterior.log_density(near), near)
    u = np.array([near.mean(axis=0), near.mean(axis=0) + 3])
    sober = fitted(u)
    monkeypatch.setattr(surrogate, "_VERY_DEAR", 0)
    assert fitted(u) - sober == pytest.approx([0, surrogate._MOST_HOPE], abs=0.05)


def test_a_surrogate_gives_an_idle_parameter_the_longer_scale():
    z = np.random.default_rng(0).normal(size=(100, 2))
    busy, idle = surrogate._lengths(z, np.sin(2 * z[:, 0]), np.full(100, 1e-6))
    assert idle > 10 * busy


def test_a_surrogate_that_cannot_be_solved_leaves_the_draws_exact(easy, monkeypatch):
    plain = short_fit(easy, None)
    monkeypatch.setattr(surrogate, "inverse_root", lambda matrix: matrix * np.nan)
    monkeypatch.setattr(shortcut, "_DEAR", 0)
    monkeypatch.setattr(shortcut, "_EXCELLENT", 2)
    assert_alike(short_fit(easy, None), plain)


@pytest.mark.parametrize(("centre", "is_kept"), [(0.0, True), (-2.0, False)])
def test_a_tilt_is_kept_only_if_it_evens_the_weights(centre, is_kept):
    rng, wide = (
        np.random.default_rng(0),
        StudentMixture(np.ones(1), np.ones((1, 1)), np.full((1, 1, 1), 2)),
    )
    u = wide.draw(rng, 1000)
    own = -0.5 * u[:, 0] ** 2 - wide.logpdf(u)
    kept, _ = shortcut._sharpened(wide, lambda u: -2 * (u[:, 0] - centre) ** 2 / 3, u, own, rng)
    assert (kept is not wide) == is_kept


def test_a_proposal_that_fails_its_test_is_not_used(easy, monkeypatch):
    good = short_fit(easy, None)
    astray = StudentMixture(np.ones(1), np.full((1, 2), 6.0), 0.01 * np.eye(2)[None])
    monkeypatch.setattr(shortcut, "_ROUNDS", 1)
    for peaks in astray, None:
        monkeypatch.setattr(shortcut, "find_peaks", lambda *_, peaks=peaks: peaks)
        fit = short_fit(easy, None)
        assert proposal(fit) == "tempering"
        assert_alike(fit, good)


def test_chains_run_on_then_get_a_new_proposal_and_then_give_way_to_tempering(easy, monkeypatch):
    lengths, run_to = [], chains.Chains.run_to
    monkeypatch.setattr(
        chains.Chains,
        "run_to",
        lambda self, draws, update: (lengths.append(draws), run_to(self, draws, update)),
    )
    monkeypatch.setattr(auto, "_is_settled", lambda theta: theta.shape[1] == 1000)
    monkeypatch.setattr(shortcut, "_DEAR", 0)  # so that the surrogate is mended too
    monkeypatch.setattr(shortcut, "_EXCELLENT", 2)
    assert proposal(short_fit(easy, None, 4, budget=0.1)) == "tempering"
    assert lengths[:2] == [200, 240]
    assert lengths.count(200) == 3


def test_an_interrupt_keeps_all_chains_at_one_length(easy, monkeypatch):
    draw, made = chains._draw, iter(range(10**6))

    def interrupted(chain):
        if next(made) in (402, 405):
            raise KeyboardInterrupt
        return draw(chain)

    monkeypatch.setattr(chains, "_draw", interrupted)
    with pytest.warns(fnw.ConvergenceWarning, match="keeps 80 draws of 4 of the 4 chains"):
        easy.fit(random_seed=0, **QUICK)
    with pytest.raises(KeyboardInterrupt):  # in warm-up, with nothing to keep
        easy.fit(random_seed=0, **QUICK)


def test_a_long_fit_says_so_at_its_start_and_draws_the_same(easy, monkeypatch, capsys):
    monkeypatch.setattr(auto, "_CHEAP", 0)
    monkeypatch.setattr(progress, "_LONG", 0)
    told, quiet = (short_fit(easy, 30, progressbar=show) for show in (True, False))
    assert capsys.readouterr().err.count("should take about") == 1
    assert_array_equal(told.record.best.theta, quiet.record.best.theta)


def test_a_long_step_keeps_the_bar_alive(monkeypatch, capsys):
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=count(step=40).__next__))
    with progress.progress("Working") as update:
        update(0.5)
        with progress.progress("Inner"):
            map_chunks(lambda run: None, 2, 1)
    map_chunks(lambda run: None, 2, 1)
    lines = capsys.readouterr().err.splitlines()
    assert [line.split("] ")[1] for line in lines] == [f"50% after {s} s" for s in (40, 80, 120)]


@pytest.mark.parametrize("show", [True, False])
def test_the_checks_and_a_first_prediction_show_progress(easy, show, monkeypatch, capsys):
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=count(step=40).__next__))
    with silenced(fnw.ConvergenceWarning):
        fit = easy.fit(30, random_seed=0, progressbar=show)
    told = capsys.readouterr().err
    assert "Checking the fit" in told if show else not told
    fit.predict(line_data(5), draws=40)
    assert "Finding the residuals" in capsys.readouterr().err


def test_an_executor_gives_the_same_draws_and_needs_the_default_sampler(easy):
    with ThreadPoolExecutor(2) as executor:
        assert_array_equal(
            short_fit(easy, executor=executor).record.best.theta, short_fit(easy).record.best.theta
        )
        with pytest.raises(fnw.DataError, match="executor= needs"):
            easy.fit(sampler="nuts", executor=executor)


@pytest.mark.filterwarnings("ignore")
def test_a_cluster_that_loses_a_worker_gives_the_same_draws(easy, monkeypatch):
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        doomed, run_to = next(iter(client.run(os.getpid).values())), chains.Chains.run_to

        def after_a_death(self, draws, update):
            os.kill(doomed, signal.SIGTERM)
            run_to(self, draws, update)

        with monkeypatch.context() as patch:
            patch.setattr(chains.Chains, "run_to", after_a_death)
            spread = short_fit(easy, executor=client)
    assert_array_equal(spread.record.best.theta, short_fit(easy).record.best.theta)
