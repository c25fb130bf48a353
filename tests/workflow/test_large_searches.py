"""The short cuts that keep a large search quick, each against the long way."""

import gc
import weakref

import numpy as np
import pytest
from examples import QUICK, banded_data, mixed_data, quick_select
from numpy.testing import assert_allclose

import pymc_fnw as fnw
from pymc_fnw.diagnostics.convergence import IMPORTANCE
from pymc_fnw.estimation.idle import idle_scalars
from pymc_fnw.estimation.tuning import tune, tune_roughly
from pymc_fnw.likelihood.estimators.kernel_ridge import estimator
from pymc_fnw.runtime import progress
from pymc_fnw.runtime.decomposition import times_upper
from pymc_fnw.runtime.threads import limited
from pymc_fnw.samplers.proposals.emulator import Emulator
from pymc_fnw.workflow import cross_validation
from pymc_fnw.workflow.selection import members, screening, timing, trial
from pymc_fnw.workflow.selection.candidates import FIRST, Candidate

CURVE = fnw.Curve("curve", fnw.L2())
PLAIN = {"semimetrics": [fnw.L2()], "robust": False, "transform": None}


def problem_of(data, regressors=(CURVE,), estimator="kernel_ridge"):
    return fnw.Model(data, "y", list(regressors), estimator=estimator).density.problem


@pytest.mark.parametrize("transposed", [False, True])
def test_a_triangular_product_is_the_plain_one(transposed):
    rng = np.random.default_rng(0)
    matrix, upper = rng.normal(size=(7, 4)), np.triu(rng.normal(size=(4, 4)))
    expected = matrix @ (upper.T if transposed else upper)
    assert_allclose(times_upper(matrix, upper, transposed), expected)


def test_a_rough_tuning_predicts_as_the_full_one():
    likelihood = problem_of(mixed_data(400, 0), [CURVE, "x", "kind"]).likelihood
    rough, full = tune_roughly(likelihood, None, 140), tune(likelihood)
    assert full.loss <= rough.loss
    assert rough.residuals.std() == pytest.approx(full.residuals.std(), rel=0.02)


def test_unturned_features_give_the_same_residuals():
    base, candidate = problem_of(banded_data(50, 0)), Candidate((fnw.SavitzkyGolay(1),), FIRST)
    quick, kept = (candidate.build(base, [0], kept=k).likelihood for k in (False, True))
    theta = tune(kept).theta[None]
    assert_allclose(quick.residuals(theta), kept.residuals(theta), atol=1e-7)


def test_a_search_learns_each_semimetric_once_for_all_responses():
    calls = []

    class Counted(fnw.SemiMetric):
        def learn(self, curves, grid, response):
            calls.append(len(curves))
            return lambda new: new

    data, options = banded_data(40, 0), {"estimators": ["kernel_ridge"], "draws": 30} | QUICK
    options |= PLAIN | {"semimetrics": [Counted()], "random_seed": 0}
    fnw.select(data, "y", [CURVE], **options)
    alone = len(calls)
    fnw.select(data | {"z": 2 * data["y"]}, ["y", "z"], [CURVE], **options)
    assert len(calls) == 2 * alone


def test_responses_side_by_side_are_as_in_turn():
    data = banded_data(40, 0) | {"z": banded_data(40, 0, (0.7,))["y"]}
    options = PLAIN | {"draws": 30, "random_seed": 0, "progressbar": False, "max_fits": 2}
    one, two = (fnw.select(data, ["y", "z"], [CURVE], cores=k, **options) for k in (1, 2))
    assert_allclose(one.predict().upper, two.predict().upper)


def test_a_low_rank_fit_is_freed_without_the_garbage_collector():
    design = problem_of(banded_data(40, 0)).design
    points, values = design.points.take(slice(30)), {"ridge": 0.1, "linear_part": 1}
    fnw.KernelRidge(rank=10).solve(points, np.ones(1), values)
    gc.disable()
    try:
        seen = weakref.ref(points)
        del points
        assert seen() is None
    finally:
        gc.enable()


def test_weights_from_a_sample_of_the_rows_are_as_good(monkeypatch):
    base = problem_of(banded_data(240, 0))
    entry = trial.Entry(Candidate((fnw.L2(),), FIRST, 16))
    whole = trial.tried(base, [0], None, entry, None)
    plain = trial.tried(base, [0], None, trial.Entry(Candidate((fnw.L2(),), FIRST)), None)
    monkeypatch.setattr(trial, "MANY_ROWS", 200)
    monkeypatch.setattr(trial, "_WEIGHT_ROWS", 120)
    sampled = trial.tried(base, [0], None, entry, None)
    assert sampled.values.keys() == whole.values.keys()
    assert whole.optimum.loss < sampled.optimum.loss < plain.optimum.loss
    assert sampled.errors.std() == pytest.approx(whole.errors.std(), rel=0.03)
    assert sampled.errors.std() > sampled.optimum.residuals.std()


@pytest.mark.parametrize(("waves", "finer"), [(12, True), (0.1, False)])
def test_more_landmarks_are_used_only_where_they_help(monkeypatch, waves, finer):
    monkeypatch.setattr(estimator, "_MOST_EXACT", 50)
    monkeypatch.setattr(estimator, "_LOW_RANK_WORK", 0)
    monkeypatch.setattr(estimator, "_LEAST_RANK", 12)
    monkeypatch.setattr(screening, "FINE_RANK", 80)
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 200)
    data = {"x": x, "y": np.sin(waves * x) + 2 * x + 0.1 * rng.normal(size=200)}
    chosen = quick_select(data, ["x"], estimators=["kernel_ridge"], robust=False)
    assert ("rank 80" in chosen.table.index[0]) == finer
    assert chosen.score().rmse < 0.12


def test_the_emulator_is_near_the_posterior():
    chosen = quick_select(banded_data(60, 0), estimators=["kernel_ridge"], **PLAIN)
    best = chosen.record.best
    u = best.posterior.prior.axes.unconstrain(best.pooled)
    gaps = Emulator(best.posterior).log_density(u) - best.posterior.log_density(u)
    assert np.median(np.abs(gaps)) < 0.1


def test_an_emulator_that_misleads_gives_way_to_the_exact_peak(monkeypatch):
    def sampled():
        chosen = quick_select(banded_data(60, 0), estimators=["kernel_ridge"], draws=200, **PLAIN)
        assert chosen.record.best.draws.attrs["sampler"] == IMPORTANCE
        return np.log(chosen.summary()["median"])

    expected, honest = sampled(), Emulator.log_density
    monkeypatch.setattr(Emulator, "log_density", lambda self, u: honest(self, u + 3))
    assert_allclose(sampled(), expected, atol=0.3)


def test_cross_validation_in_stages_reaches_as_low_a_criterion(monkeypatch):
    regressors = [fnw.Curve("curve", fnw.PLS(3)), "x", "kind"]
    model = fnw.Model(mixed_data(120, 0), "y", regressors, estimator="kernel_ridge")
    direct = model.cross_validate(starts=2, progressbar=False)
    monkeypatch.setattr(cross_validation, "_DEAR", 0)
    monkeypatch.setattr("pymc_fnw.estimation.least_squares._SAMPLE", 60)
    staged = model.cross_validate(starts=2, progressbar=False)
    assert staged.criterion < 1.001 * direct.criterion


@pytest.mark.parametrize("seed", range(3))
def test_more_idle_scalars_than_rows_are_not_kept_together(seed):
    rng = np.random.default_rng(seed)
    noise = {f"x{k}": rng.normal(size=40) for k in range(60)}
    problem = problem_of(banded_data(40, seed) | noise, [CURVE, *noise])
    with limited(1):
        assert len(idle_scalars(problem.likelihood)) >= 57


def test_a_member_with_very_many_parameters_stays_a_point(monkeypatch, tmp_path):
    monkeypatch.setattr(members, "_MOST_PARAMETERS", 2)
    chosen, new = quick_select(banded_data(50, 0), **PLAIN), banded_data(50, 1)
    assert "No member is sampled" in repr(chosen)
    assert chosen.table.probability.isna().all()
    chosen.save(tmp_path / "fit.nc")
    assert fnw.load(tmp_path / "fit.nc").score(new).rmse < 0.3
    assert chosen.report(tmp_path / "fit.html").exists()
    assert "sampled" in set(quick_select(banded_data(50, 0), sampler="auto", **PLAIN).table.method)


@pytest.mark.parametrize("long", [False, True])
def test_a_long_search_says_so_first(monkeypatch, capsys, long):
    if long:
        monkeypatch.setattr(timing, "_WORTH_TIMING", 0)
        monkeypatch.setattr(progress, "_LONG", 1e-9)
    quick_select(banded_data(40, 0), progressbar=True, estimators=["kernel_ridge"], **PLAIN)
    assert capsys.readouterr().err.startswith("This search should take about") == long
