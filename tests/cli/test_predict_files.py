"""How the commands read a second file, and write what they predict."""

import csv
import gc
import io
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from examples import mixed_data
from numpy.testing import assert_allclose

import pymc_fnw as fnw
from pymc_fnw.cli import main
from pymc_fnw.cli.arguments import build_parser
from pymc_fnw.cli.inputs import read
from pymc_fnw.data.reading.remembered import read_like, recall

pytestmark = pytest.mark.filterwarnings(
    "always::pymc_fnw.ConvergenceWarning", "always::pymc_fnw.DataWarning"
)
DATA = mixed_data(30, 0)
FRAME = pd.DataFrame(DATA["curve"], columns=range(900, 960, 2)).assign(
    name=[f"s{k // 2}" for k in range(30)], site=["NA", "EU"] * 15, temp=["<LOD", *["5.2"] * 29]
)
LAB = pd.DataFrame({"name": FRAME.name[::2], "y": DATA["y"][::2]})
FIT = "fit x.csv --id name --join y.csv --text site --response y --out fit.nc"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("x.csv", index=False)
    LAB.to_csv("y.csv", index=False)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    path = tmp_path_factory.mktemp("training") / "x.csv"
    FRAME.assign(y=DATA["y"]).to_csv(path, index=False, sep=";", decimal=",")
    options = {"delimiter": ";", "decimal": ",", "header_row": 1, "text": ["site", "temp"]}
    data = fnw.read_table(path, id="name", missing_values="-999", quiet=True, **options)
    model = fnw.Model(data, "y", [fnw.Curve("curve", fnw.L2()), "site"], groups="name")
    return model.cross_validate(starts=1)


@pytest.fixture
def predict(trained, monkeypatch):
    monkeypatch.setattr(fnw, "load", lambda path: trained, raising=False)

    def predict(frame, *flags, status=0):
        frame.to_csv("new.csv", index=False)
        assert main(["predict", "fit.nc", "new.csv", "--out", "out.csv", *flags]) == status
        return None if status else pd.read_csv("out.csv", keep_default_na=False)

    return predict


def test_the_id_groups_and_an_unused_fault_stops_nothing(capsys):
    command = f"{FIT} --groups name --draws 20 --chains 2 --cores 1 --seed 1"
    assert main(command.split()) == 0
    assert main(["predict", "fit.nc", "x.csv", "--out", "out.csv"]) == 0
    assert len(pd.read_csv("out.csv")) == 30
    assert main([*command.split(), "--regressors", "temp"]) == 2
    assert "error: x.csv, row 2, under 'temp': '<LOD' is not a number" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::pymc_fnw.FitWarning")
def test_predict_recalls_the_meaning_and_drops_a_layout_that_does_not_fit(predict, trained):
    new = FRAME[:1].drop(columns="temp")
    found = predict(new.assign(**{"960": 9.0, "962": 9.0}))
    assert found.name.tolist() == ["s0"]
    assert_allclose(found.prediction, trained.predict(new).prediction)
    gap = new.copy()
    gap[930] = -999
    assert_allclose(predict(gap).prediction, trained.predict(gap.replace(-999, np.nan)).prediction)


def test_rows_are_counted_alike_in_errors_warnings_and_output(predict, capsys):
    new = FRAME[:3].drop(columns=["name", "temp"])
    new.iloc[1, :30] *= 1000
    assert predict(new).query("extrapolated").row.tolist() == [2]
    assert "so their predictions are doubtful: 2." in capsys.readouterr().err
    predict(new.assign(site=["EU", "", "EU"]), status=4)
    assert "left empty: 2." in capsys.readouterr().err


def test_awkward_ids_stay_text(predict):
    ids = ["a;=1+1", 'bell\x07"', "#REF!"]
    found = predict(FRAME[:3].assign(lower=ids), "--id", "lower")
    assert list(found)[:3] == ["lower_", "prediction", "lower"]
    assert found.lower_.tolist() == ids
    text = Path("out.csv").read_text("utf-8").splitlines()
    assert next(csv.reader(text[1:], delimiter=";"))[0].startswith("a;=1+1")
    predict(FRAME[:3].assign(name=ids), "--out", "out.xlsx")
    cells = openpyxl.load_workbook("out.xlsx").active["A"][1:]
    assert [cell.data_type for cell in cells] == ["s"] * 3
    assert [openpyxl.utils.escape.unescape(cell.value) for cell in cells] == ids


def test_a_test_file_takes_the_join_only_where_it_makes_sense():
    def parsed(command):
        return build_parser().parse_args(command.split())

    FRAME[4:8].to_csv("part.csv", index=False)
    FRAME[4:8].assign(y=7.5).to_csv("whole.csv", index=False)
    arguments = parsed(f"{FIT} --skip-rows 2")
    assert_allclose(read(arguments, "part.csv")["y"], DATA["y"][[4, 4, 6, 6]])
    assert read(arguments, "whole.csv")["y"].values.tolist() == [7.5] * 4
    FRAME.drop(columns="name").to_csv("x.csv", index=False)
    pd.DataFrame({"y": DATA["y"]}).to_csv("y.csv", index=False)
    arguments = parsed("fit x.csv --join y.csv --response y --out fit.nc")
    assert_allclose(read(arguments)["y"], DATA["y"])
    with pytest.raises(fnw.DataError, match="no ids match"):
        read(arguments, "x.csv")


@pytest.mark.parametrize(
    ("content", "earlier", "expected"),
    [
        ("a;b\n1;1.234\n", {"decimal": ","}, 1234),
        ("a,b\n1,é\n", {"encoding": "cp1250"}, "é"),
        ("a,b\n1,2\n", {"sheet": "NIR", "id": ["gone"], "curves": ["x"], "header_row": 2}, 2),
        ("id,b\nk,2\n", {"id": ["id"], "grid": "t"}, 2),
        ("a,1\nb,2\n", {"samples_in": "columns"}, 2),
    ],
)
def test_earlier_options_hold_where_they_fit(content, earlier, expected):
    Path("new.csv").write_text(content, "utf-8")
    assert read_like("new.csv", {}, earlier).data["b"].item() == expected


def test_what_is_remembered_and_what_is_not():
    data = fnw.read_table("x.csv", id="name", join="y.csv", skip_rows=[2], decimal=".")
    assert recall(data.attrs["reading"]) == {"id": ["name"], "decimal": "."}
    with pytest.raises(fnw.DataError, match="damaged"):
        recall("{")
    Path("new.csv").write_text("a,b\n1,2\n3,4,5\n6,7\n")
    with pytest.raises(fnw.DataError, match=r"has 3 cells.*fails too.*not a workbook"):
        read_like("new.csv", {}, {"sheet": "NIR"})


@pytest.mark.parametrize("encoding", ["cp1250", "ascii"])
def test_output_in_a_code_page(predict, monkeypatch, capsys, encoding):
    FRAME[:2].assign(name=["Łódź", "試料"]).to_csv("new.csv", index=False)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", out := io.TextIOWrapper(io.BytesIO(), encoding))
        assert main(["predict", "fit.nc", "new.csv"]) == 0
        print("R² of 試", flush=True)
    text = out.buffer.getvalue().decode(encoding)
    assert ("Łódź," in text) == (encoding == "cp1250")
    assert r"\u8a66\u6599," in text
    assert r"R2 of \u8a66" in text
    assert "Use --out to keep them" in capsys.readouterr().err


@pytest.mark.parametrize("rows", [1, 600])
@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_a_failed_write_is_one_message(predict, small_files, capsys, name, rows):
    FRAME.iloc[np.arange(rows) % 30].assign(name="s" * 2000).to_csv("new.csv", index=False)
    command = ["predict", "fit.nc", "new.csv", "--out", name]
    assert main(command) == 0
    before = Path(name).read_bytes()
    with small_files():
        assert main(command) == 2
        gc.collect()  # what was left open would complain now
    assert f"error: Cannot write {name}: File too large." in capsys.readouterr().err
    assert Path(name).read_bytes() == before
