"""`select`: its Gaussian process, and its choice among `Model`s."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from examples import GRID, banded_data, line_data, quick_select
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import pymc_fnw as fnw
from pymc_fnw.cli import main
from pymc_fnw.estimation import tuning
from pymc_fnw.exceptions import silenced
from pymc_fnw.workflow.selection.among_models import stacking


def sloped_data(n, seed):
    """The response follows a wiggle, which a large random line hides from L2."""
    rng = np.random.default_rng(seed)
    wiggle = rng.uniform(-1, 1, n)
    curves = np.outer(wiggle, np.sin(9 * GRID)) + 30 * rng.normal(size=(n, 2)) @ [
        1 + 0 * GRID,
        GRID,
    ]
    return {"curve": curves, "y": np.sin(3 * wiggle) + 0.1 * rng.normal(size=n)}


def test_a_budget_is_spent_until_the_chains_converge():
    options = {"draws": None, "chains": None, "family": "gaussian", "budget": 60}
    x, errors = np.random.default_rng(0).normal(size=(2, 20))
    data = {"x": x, "y": 2 * x + errors}
    assert quick_select(data, [fnw.Linear("x")], **options).best.converged


def test_the_default_search_finds_the_shape():
    chosen = quick_select(sloped_data(50, 0), draws=100, chains=4)
    new = sloped_data(200, 1)
    score = chosen.score(new)
    assert score.msfe < 0.03
    assert 0.88 < score.coverage < 0.995
    assert chosen.table.weight[chosen.table.method == "sampled"].sum() == 1
    assert repr(chosen).startswith(f"Leave-one-out RMSE {chosen.score().rmse:.3g}")
    assert chosen.doubts == []


def test_a_choice_among_models_samples_the_best_by_cross_validation(average):
    table = average.table
    sampled = table.method == "sampled"
    assert (len(table), sampled.sum()) == (4, 3)
    assert table.cv_rmse[sampled].max() <= table.cv_rmse[~sampled].min()
    assert table.weight.sum() == pytest.approx(table.probability.sum()) == 1
    assert len({fit.model.density.error_scale for fit in average.fits.values()}) == 1


def test_a_choice_among_models_refuses_what_only_a_process_has():
    with pytest.raises(fnw.DataError, match="family= needs a Gaussian process"):
        quick_select(line_data(), ["x"], weights="best", family="gaussian")


@pytest.mark.parametrize("kind", ["chosen", "average"])
def test_a_selection_is_its_weighted_fits_and_is_saved_whole(kind, request, tmp_path):
    chosen, new = request.getfixturevalue(kind), banded_data(40, 1)
    parts = [
        w * chosen.fits[k].predict(new, method="plugin").prediction.values
        for k, w in chosen.weights.items()
    ]
    assert_allclose(chosen.predict(new, method="plugin").prediction, sum(parts))
    assert_allclose(chosen.predict().prediction + chosen.residuals(), chosen.record.problem.y)
    chosen.save(tmp_path / "all.nc")
    loaded = fnw.load(tmp_path / "all.nc")
    assert loaded.predict(new).equals(chosen.predict(new))
    pd.testing.assert_frame_equal(loaded.table, chosen.table)
    page = loaded.report(tmp_path / "all.html", new).read_text("utf-8")
    headings = [
        "Leave-one-out RMSE",
        "Held-out rows",
        "Which part of",
        "Odd rows",
        *["Selection"] * (kind == "average"),
        "Posterior",
    ]
    assert sorted(headings, key=page.index) == headings


def test_a_flat_curve_stops_neither_the_search_nor_a_prediction(tmp_path):
    data, new, rng = banded_data(40, 0), banded_data(3, 1), np.random.default_rng(0)
    data["curve"] = (data["curve"] + 30 * np.sin(np.arange(60))) * rng.uniform(0.2, 5, (40, 1))
    new["curve"] += 30 * np.sin(np.arange(60))
    options = {"semimetrics": [fnw.SNV(), fnw.L2()], "estimator": "kernel_ridge"}
    chosen = quick_select(data, **options)
    assert chosen.table.weight.filter(like="SNV").sum() > 0.5
    before = chosen.predict(new)
    new["curve"][1] = 2
    after = chosen.predict(new)
    assert_allclose(after.prediction[::2], before.prediction[::2])
    robust = next(fit for name, fit in chosen.fits.items() if name.startswith("L2"))
    assert_allclose(
        after.prediction[1], robust.predict(new).prediction[1], atol=0.02
    )  # by other draws
    chosen.save(tmp_path / "fit.nc")
    pd.DataFrame(new["curve"], columns=np.linspace(0, 1, 60)).to_csv(
        tmp_path / "new.csv", index=False
    )
    with silenced(fnw.DataWarning):
        assert main(["predict", str(tmp_path / "fit.nc"), str(tmp_path / "new.csv")]) == 4
    with pytest.raises(fnw.DataError, match="flat"):
        next(fit for name, fit in chosen.fits.items() if name.startswith("SNV")).predict(new)
    data["curve"][0] = 1
    with pytest.warns(fnw.FitWarning, match="no skill"):
        assert len(quick_select(data | {"y": rng.normal(size=40)}, **options).table) == 1
    with pytest.raises(fnw.DataError, match="flat"):
        quick_select(data, semimetrics=[fnw.SNV()])


def test_several_curves_each_get_their_own_semimetric():
    first, second = sloped_data(60, 0), banded_data(60, 1)
    data = {
        "a": first["curve"],
        "b": np.outer(second["y"], 1 + GRID) + 0.01 * second["curve"][::-1, :30],
        "y": first["y"] + second["y"],
    }
    chosen = quick_select(
        data, ["a", "b"], semimetrics=[fnw.L2(), fnw.Derivative(2)], estimator="kernel_ridge"
    )
    assert [repr(r.semimetric) for r in chosen.best.model.regressors] == ["Derivative(2)", "L2()"]


def test_batches_that_err_alike_are_noticed_and_shuffled_rows_are_not():
    rng = np.random.default_rng(0)
    batch = np.arange(120) // 15
    x = rng.normal(size=120)
    data = {
        "x": x,
        "drift": rng.normal(size=8)[batch] + 0.3 * rng.normal(size=120),
        "y": x + 0.5 * rng.normal(size=8)[batch] + 0.1 * rng.normal(size=120),
    }
    order = rng.permutation(120)
    ordered, shuffled = (
        quick_select(d, ["x", "drift"]) for d in (data, {k: v[order] for k, v in data.items()})
    )
    assert "err alike" in repr(ordered)
    assert "err alike" not in repr(shuffled)


def test_set_levels_do_not_widen_the_sampled_fit():
    y = np.arange(60) % 6 * 5.0
    data = {"x": (y + 15) % 30 + 0.1 * np.random.default_rng(0).normal(size=60), "y": y}
    assert quick_select(data, ["x"], groups=np.arange(60)).score().width < 5  # the levels' step


@pytest.mark.filterwarnings(
    "ignore:.*use of fork:DeprecationWarning", "ignore::pymc_fnw.FitWarning"
)
@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_an_executor_changes_no_result(pool):
    data = sloped_data(50, 0)
    options = {
        "semimetrics": [fnw.L2(), fnw.Derivative(2)],
        "estimators": ["nw"],
        "weights": "best",
    }
    with pool(2) as executor:
        spread = quick_select(data, executor=executor, **options)
    pd.testing.assert_frame_equal(spread.table, quick_select(data, **options).table)
    assert spread.weights == {"Derivative(2), Nadaraya–Watson": 1, "L2(), Nadaraya–Watson": 0}


def test_weights_favour_models_that_err_differently():
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(2, 2000))
    assert_allclose(stacking(np.array([a, 1.01 * a, 2 * b])), [0.8, 0, 0.2], atol=0.03)


def test_stated_priors_bind_every_member_and_the_scores_are_the_posteriors():
    with pytest.warns(fnw.FitWarning):
        chosen = quick_select(
            line_data(50),
            [fnw.Continuous("x", prior=fnw.Uniform(20, 30))],
            estimators=["nw", "local_linear"],
        )
    assert not any(fit.record.best.is_point for fit in chosen.fits.values())
    own, new = chosen.score(), chosen.score(line_data(200, 1))
    assert own.rmse == pytest.approx(new.rmse, rel=0.25)
    assert new.coverage > 0.9


def test_a_rounded_response_keeps_its_step():
    rng = np.random.default_rng(0)
    x = rng.random(60)
    data = {"x": x, "y": np.round(20 * x + 0.2 * rng.normal(size=60))}
    assert quick_select(data, ["x"], estimator="kernel_ridge").best.model.resolution == 1


@pytest.mark.parametrize("slides", [False, True])
def test_a_local_fit_that_is_tuned_on_some_rows_is_judged_on_all(slides):
    rng = np.random.default_rng(0)
    series = lfilter([1], [1, -0.8], rng.normal(size=640))
    windows = np.lib.stride_tricks.sliding_window_view(series, 7)
    windows = windows if slides else rng.permutation(windows)
    assert len(windows) > tuning._TARGETS
    chosen = quick_select(
        {"curve": windows[:, :6], "y": windows[:, 6]}, semimetrics=[fnw.L2()], estimator="nw"
    )
    assert chosen.table.cv_rmse.item() == pytest.approx(chosen.best.score().rmse, rel=0.05)


def test_overlapping_windows_do_not_flatter_a_semimetric_that_ignores_shifts():
    series = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=500))
    windows = np.lib.stride_tricks.sliding_window_view(series, 13)
    data, new = ({"curve": w[:, :12], "y": w[:, 12]} for w in (windows[:160], windows[180:]))
    chosen = quick_select(data, semimetrics=[fnw.L2(), fnw.Quantiles()])
    plain = quick_select(data, semimetrics=[fnw.L2()])
    assert chosen.score(new).rmse < 1.05 * plain.score(new).rmse
    assert chosen.score().rmse == pytest.approx(chosen.score(new).rmse, rel=0.15)
