import re
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from examples import mixed_data
from numpy.testing import assert_allclose

import pymc_fnw as fnw
from pymc_fnw.cli import arguments, main
from pymc_fnw.families import FAMILIES

pytestmark = pytest.mark.filterwarnings(
    "always::pymc_fnw.ConvergenceWarning", "always::pymc_fnw.DataWarning"
)
FIT = "fit train.csv --response y --out fit.nc --draws 30 --chains 2 --cores 1 --seed 1 --text kind"


@pytest.fixture(autouse=True)
def frame(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = mixed_data(40, 0)
    kinds = pd.Series(data["kind"]).map({"a": "01", "b": "02", "c": "none of these"})
    frame = pd.DataFrame(
        {"name": ["=1+1", *(f"s{k}" for k in range(39))], "y": data["y"], "kind": kinds}
    )
    frame = frame.assign(x=data["x"]).join(pd.DataFrame(data["curve"]).add_prefix("nm_"))
    frame.to_csv("train.csv", index=False, sep=";", decimal=",")
    return frame


def test_fit_and_predict(frame, capsys):
    flags = "--regressors nm kind --linear x --semimetric snv+derivative:1,5"
    flags += " --prior cauchy --report r.html --test train.csv"
    assert main(f"{FIT} {flags}".split()) == 0
    out, err = capsys.readouterr()
    assert out.startswith("Leave-one-out RMSE")
    assert "Fit: 2 chains" in out
    assert "On 'train.csv': RMSE" in out
    assert "40 of these 40 rows are training rows" in err
    assert "SNV(Derivative(1, knots=5))" in out
    assert "pymc-fnw: warning: The fit has not converged" in err
    new = (
        frame[(frame.kind != "none of these") | (frame.index == 0)]
        .drop(columns="y")
        .assign(kind="01")
    )
    new.to_csv("new.csv", index=False)
    for name in "out.csv", "out.xlsx":
        assert main(["predict", "fit.nc", "new.csv", "--out", name]) == 0
    found = pd.read_csv("out.csv")
    assert_allclose(found.prediction, fnw.load("fit.nc").predict(new).prediction)
    assert list(found.name[:2]) == ["'=1+1", new.name.iloc[1]]
    cell = openpyxl.load_workbook("out.xlsx").active["B2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_a_fault_in_the_test_file_is_found_before_the_fit(frame, capsys, tmp_path):
    frame.drop(columns="x").to_csv("test.csv", index=False)
    assert main(f"{FIT} --regressors nm x --test test.csv".split()) != 0
    assert "'x'" in capsys.readouterr().err
    assert not (tmp_path / "fit.nc").exists()


@pytest.mark.parametrize(
    ("flags", "kind", "rows"), [("", fnw.GaussianProcess, 1), ("--weights best", fnw.Model, 3)]
)
def test_select(flags, kind, rows):
    assert main(f"{FIT} --select --max-fits 1 --semimetric l2 --quiet {flags}".split()) == 0
    chosen = fnw.load("fit.nc")
    assert (type(chosen.best.model), len(chosen.table)) == (kind, rows)


@pytest.mark.parametrize(
    ("flags", "family"),
    [
        ("--response count --family poisson --exposure size --group kind", "poisson"),
        ("--response count --family binomial --trials size", "binomial"),
        ("--response nm", "curve"),
    ],
)
def test_families_and_groups_imply_select(frame, flags, family, capsys):
    rng = np.random.default_rng(0)
    size = rng.integers(20, 40, 40)
    frame = frame.assign(size=size, count=rng.binomial(size, 1 / (1 + np.exp(-frame.y))))
    frame[:30].to_csv("train.csv", index=False)
    frame[30:].to_csv("test.csv", index=False)
    flags += " --regressors y --test test.csv --quiet"
    assert main(f"{FIT.replace('--response y', flags)}".split()) == 0
    assert "On 'test.csv'" in capsys.readouterr().out
    best = fnw.load("fit.nc").best
    assert best.model.family == family
    assert ("sigma_group" in best.idata["posterior"]) == ("--group" in flags)


def test_every_family_has_its_flag():
    assert list(FAMILIES) == arguments._FAMILIES


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"{FIT} --regressors nope", "Unknown column 'nope'"),
        (f"{FIT} --report no/such/folder.html", "does not exist"),
        (f"{FIT} --report train.csv", "already an input"),
        (f"{FIT} --prior ig:1", "Cannot read the prior"),
        (f"{FIT} --transform log", "needs a response above 0"),
        (f"{FIT} --windows 4 --semimetric pca:2", "no windows"),
        (f"{FIT} --trials x", "no use for --trials"),
        (f"{FIT} --family gaussian --weights best", "needs a Gaussian process"),
        ("fit train.csv --response nm --out fit.nc", "no curve to predict from"),
        (f"{FIT} --draws 0", "draws must be"),
        ("fit train.csv --response y --out fit.nc --regressors kind", "pass --text 'kind' if"),
        ("fit none.csv --response y --out fit.nc", "none.csv"),
        ("predict train.csv train.csv --out fit.nc", "not a saved fit"),
    ],
)
def test_bad_input_gives_one_message_and_damages_nothing(command, message, capsys, tmp_path):
    (tmp_path / "fit.nc").write_text("precious")
    assert main([*command.split(), "--quiet"]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("pymc-fnw: error:")) == ("", 1)
    assert message in err
    assert (tmp_path / "fit.nc").read_text() == "precious"


def test_help_has_examples_and_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "pymc_fnw", "fit", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "examples:" in done.stdout
    assert "numpy" not in done.stderr


def test_the_demo(capsys, tmp_path):
    assert main(["demo", "--quiet"]) == 0
    out, err = capsys.readouterr()
    assert "Infratec" in out
    selected, paper = map(float, re.findall(r"held-out rows: RMSE ([\d.]+)", out))
    assert selected < 0.7 < paper < 3
    assert err == ""
    assert np.all(
        [(tmp_path / f"tecator-{k}").stat().st_size for k in ("report.html", "predictions.png")]
    )


def test_a_budget_that_runs_out_is_told(frame, capsys):
    flags = "--response y --regressors x --select --budget 0.5 --seed 0 --out fit.nc"
    assert main(f"fit train.csv {flags}".split()) == 0
    assert "budget of 0.5 core seconds ran out" in " ".join(capsys.readouterr().err.split())
