"""The printout, the warnings and the reports tell one story."""

import re
from dataclasses import replace

import numpy as np
import pytest
from examples import banded_data, quick_select, rows

import pymc_fnw as fnw
from pymc_fnw.likelihood.row_weights import RowWeights
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.results.paper.description import facts_of

PLAIN = {"semimetrics": [fnw.L2()]}


@pytest.fixture(scope="module")
def chosen():
    return quick_select(banded_data(80, 0), **PLAIN)


def test_drift_is_set_beside_the_printed_rmse_under_a_transform():
    data, new = banded_data(80, 0), banded_data(20, 1)
    logged = quick_select(data | {"y": np.exp(data["y"])}, transform="log", **PLAIN)
    assert f"RMSE {logged.check({'curve': new['curve']}).attrs['rmse']:.3g} " in repr(logged)


def test_a_failure_that_rests_on_one_row_names_it_and_heads_the_report(chosen, tmp_path):
    new = banded_data(60, 1)
    assert chosen.check(new).attrs["passed"]
    new["y"][7] += 10
    verdict = chosen.check(new).attrs["verdict"]
    assert "Without 1 row (7) it would pass" in verdict
    assert "transfer" not in verdict
    page = chosen.report(tmp_path / "page.html", new).read_text("utf-8")
    assert page.index("do not pass their check") < page.index("Accuracy, leaving")
    assert "raise no doubt" not in page
    shifted = chosen.check(new | {"y": new["y"] + 2}).attrs["verdict"]
    assert "Without" not in shifted
    assert "transfer" in shifted


def test_a_selections_prior_report_gives_no_members_skill_as_its_own(average, tmp_path):
    fnw.prior_sensitivity(average, progressbar=False, cores=1).save(tmp_path / "study.nc")
    page = fnw.load(tmp_path / "study.nc").report(tmp_path / "page.html").read_text("utf-8")
    assert "The heaviest member" in page
    assert not re.search(r"Leave-one-out RMSE \d", page)


def test_a_joint_report_checks_the_whole_batch(tmp_path):
    data, new = banded_data(60, 0), banded_data(30, 1)
    options = PLAIN | {"draws": 30, "chains": 2, "random_seed": 0, "progressbar": False}
    several = fnw.select(data, ["y"], ["curve"], **options)
    new["y"][10:], new["curve"][10:] = np.nan, new["curve"][10:] + 20
    assert several["y"].check(rows(new, slice(10))).attrs["passed"]
    page = several.report(tmp_path / "page.html", new).read_text("utf-8")
    assert "Only 10 of the 30 test rows" in page
    assert "unlike the calibration" in page


def test_rows_with_little_say_are_counted_in_the_printout():
    problem, ones = (
        fnw.Model(banded_data(80, 0), "y", ["curve"], robust=True).density.problem,
        np.ones(80),
    )
    learnt = np.append([0.01, 0.05, 0.5], ones[3:])
    weights = replace(RowWeights(ones, ones, problem.y, ones), learnt=learnt)
    facts = facts_of(Posterior(problem.varied(weights=weights), fnw.Priors()))[0]
    assert "2 rows have under a tenth of the usual say" in facts["row weights"]
