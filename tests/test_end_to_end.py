"""From a workbook to a report and predictions. CI also runs this on the lowest versions allowed."""

import pandas as pd
import pytest
from examples import banded_data
from threadpoolctl import threadpool_info

from pymc_fnw.cli import main
from pymc_fnw.runtime.threads import limited


@pytest.mark.filterwarnings("ignore")
def test_a_file_is_fitted_saved_reported_and_predicted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = banded_data(60, 0)
    frame = pd.DataFrame(data["curve"], columns=range(900, 960)).assign(y=data["y"])
    frame[:45].to_excel("train.xlsx", index=False)
    frame[45:].to_csv("new.csv", index=False)
    fit = "fit train.xlsx --response y --select --semimetric l2 --estimator kernel_ridge --draws 40"
    assert main(f"{fit} --seed 1 --out fit.nc --report fit.html --quiet".split()) == 0
    assert main(["predict", "fit.nc", "new.csv", "--out", "out.csv", "--quiet"]) == 0
    assert (pd.read_csv("out.csv").prediction - data["y"][45:]).std() < 0.4


def test_blas_is_found_and_held_to_one_thread():
    with limited(1):
        assert {
            pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"
        } == {1}
