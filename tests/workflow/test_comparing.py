"""Several fits at once: comparison, prior sensitivity and selection."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from examples import GRID, QUICK, line_data, rows, short_fit
from numpy.testing import assert_allclose

import pymc_fnw as fnw
from pymc_fnw.exceptions import silenced
from pymc_fnw.workflow.selection.weights import promising, stacking


def test_compare_ranks_by_evidence(fit, model):
    worse = model.replace(regressors=["x"]).fit(random_seed=0, **QUICK)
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


def test_sensitivity_says_whether_conclusions_move():
    model, test = fnw.Model(line_data(80), "y", ["x"]), line_data(30, 1)
    usual = fnw.prior_sensitivity(model, test=test, random_seed=0, **QUICK)
    assert list(usual.table.index) == ["IG(1, 0.05)", "IG(5, 0.25)", "Cauchy"]
    assert usual.table.msfe.Cauchy == usual.fits["Cauchy"].score(test).msfe
    assert "predictions" not in usual.moved
    priors = {"usual": fnw.Priors(), "flat": fnw.Priors(fnw.Uniform(5, 6), fnw.HalfCauchy())}
    harsh = fnw.prior_sensitivity(model, priors, random_seed=0, **QUICK)
    assert {"h[x]", "predictions"} <= set(harsh.moved)
    assert "favours 'usual'" in harsh.verdict
    assert [ax.get_xlabel() for ax in harsh.plot()][::2] == ["h[x] (moves)", "log evidence"]
    assert len(fnw.plots.comparison(harsh).get_yticklabels()) == 2


def sloped_data(n, seed):
    """The response follows a wiggle, which a large random line hides from L2."""
    rng = np.random.default_rng(seed)
    wiggle = rng.uniform(-1, 1, n)
    curves = np.outer(wiggle, np.sin(9 * GRID)) + 30 * rng.normal(size=(n, 2)) @ [
        1 + 0 * GRID,
        GRID,
    ]
    return {"curve": curves, "y": np.sin(3 * wiggle) + 0.1 * rng.normal(size=n)}


def quick_select(**options):
    with silenced(fnw.ConvergenceWarning):
        return fnw.select(
            sloped_data(50, 0),
            "y",
            ["curve"],
            max_fits=2,
            draws=60,
            random_seed=0,
            **QUICK | options,
        )


def test_select_finds_the_semimetric_and_saves_whole(tmp_path):
    chosen, new = quick_select(), sloped_data(40, 1)
    assert chosen.best.model.regressors[0].semimetric.order >= 2
    assert chosen.score(new).msfe < 0.03
    assert len({fit.model.density.error_scale for fit in chosen.fits.values()}) == 1
    parts = [
        w * chosen.fits[k].predict(new, method="plugin").prediction
        for k, w in chosen.weights.items()
    ]
    assert_allclose(chosen.predict(new, method="plugin").prediction, sum(parts))
    chosen.save(tmp_path / "all.nc")
    loaded = fnw.load(tmp_path / "all.nc")
    assert loaded.predict(new).equals(chosen.predict(new))
    pd.testing.assert_frame_equal(loaded.table, chosen.table)
    assert "Selection" in loaded.report(tmp_path / "all.html", new).read_text("utf-8")


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_an_executor_changes_no_result(pool):
    options = {
        "semimetrics": [fnw.L2(), fnw.Derivative(2)],
        "estimators": ["nw"],
        "weights": "best",
    }
    with pool(2) as executor:
        spread = quick_select(executor=executor, **options)
    pd.testing.assert_frame_equal(spread.table, quick_select(**options).table)
    assert spread.weights == {"Derivative(2), Nadaraya–Watson": 1, "L2(), Nadaraya–Watson": 0}


def test_weights_favour_models_that_err_differently():
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(2, 2000))
    assert promising(np.array([a, 1.01 * a, 1.1 * b, 9 + a]), 2) == [0, 2]
    assert_allclose(stacking(np.array([a, 2 * b]), rng), [0.8, 0.2], atol=0.03)
