"""The commands that follow a saved fit through its life."""

import io

import pandas as pd
import pytest
from examples import QUICK, quick_select
from spectra import GRID, spectra

import pymc_fnw as fnw
from pymc_fnw.cli import main
from pymc_fnw.samplers.process import running

pytestmark = pytest.mark.filterwarnings("always::pymc_fnw.DataWarning")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("life")
    for name, (prefix, data) in {
        "train": ("T", spectra(40, 0)),
        "same": ("N", spectra(15, 1)),
        "changed": ("=N", spectra(15, 1, second=True)),
        "originals": ("S", spectra(10, 2)),
        "standards": ("S", spectra(10, 2, second=True)),
    }.items():
        table = pd.DataFrame(data["curve"], columns=GRID.astype(int))
        table.insert(0, "y", data["y"])
        table.rename(lambda k, p=prefix: f"{p}{k}").to_csv(folder / f"{name}.csv", index_label="id")
    train = fnw.read_table(folder / "train.csv", id="id")
    quick_select(train, semimetrics=[fnw.L2()], draws=10, chains=2).save(folder / "fit.nc")
    return folder


@pytest.fixture
def run(folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setattr(running, "_USUAL_DRAWS", 20)
    return lambda line: main([*line.split(), "--quiet"])


def test_check_tells_a_script(run, folder, capsys):
    assert run("check fit.nc same.csv") == 0
    assert run("check fit.nc changed.csv --out rows.csv --report page.html") == 3
    assert "unlike the calibration" in " ".join(capsys.readouterr().out.split())
    assert pd.read_csv("rows.csv").id[0] == "'=N0"
    assert "unlike the calibration" in (folder / "page.html").read_text("utf-8")
    assert run("check fit.nc absent.csv") == 2


def test_transfer_then_suggest_then_update(run, capsys):
    assert run("transfer fit.nc standards.csv --originals originals.csv --out moved.nc") == 0
    assert run("check moved.nc changed.csv") == 0
    capsys.readouterr()
    assert run("suggest fit.nc same.csv --count 3") == 0
    picks = pd.read_csv(io.StringIO(capsys.readouterr().out))
    pool = fnw.read_table("same.csv", id="id")
    assert list(picks.id) == list(fnw.load("fit.nc").suggest(pool, 3))
    assert run("update moved.nc changed.csv --out updated.nc") == 0
    assert [labels[0] for labels in fnw.load("updated.nc").history.rows] == ["S0", "=N0"]


@pytest.mark.parametrize("blank", [0, float("nan")])
def test_a_blank_scan_is_left_empty(run, capsys, blank):
    table = pd.read_csv("same.csv", index_col="id")
    table.iloc[2, 1:] = blank
    table.to_csv("blank.csv")
    assert run("predict fit.nc same.csv --out whole.csv") == 0
    assert run("predict fit.nc blank.csv --above 12 --out rows.csv") == 4
    assert "left empty: 'N2'" in capsys.readouterr().err
    whole, found = (pd.read_csv(name, index_col="id") for name in ("whole.csv", "rows.csv"))
    assert found.loc["N2"].isna().all()
    pd.testing.assert_series_equal(found.prediction.drop("N2"), whole.prediction.drop("N2"))


def test_update_can_drop_scans_without_a_result(run, capsys):
    table = pd.read_csv("same.csv", index_col="id")
    table.iloc[5:, 0] = float("nan")
    table.to_csv("day.csv")
    assert run("update fit.nc day.csv --out day.nc") == 2
    assert "--missing" in capsys.readouterr().err
    assert run("update fit.nc day.csv --missing drop --out day.nc") == 0
    assert len(fnw.load("day.nc").history.rows[0]) == 5


def test_a_flag_picks_one_response(run, capsys):
    train = fnw.read_table("train.csv", id="id")
    options = {"semimetrics": [fnw.L2()], "draws": 5, "chains": 2, "random_seed": 0} | QUICK
    fnw.select(train.assign(z=-train.y), ["y", "z"], ["curve"], **options).save("two.nc")
    assert run("predict two.nc same.csv --response z --below 0") == 0
    assert (pd.read_csv(io.StringIO(capsys.readouterr().out)).probability > 0.99).all()
    assert run("check two.nc same.csv --response w") == 2
    assert "response 'w'" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["check", "transfer", "update", "suggest --count 2"])
def test_no_command_writes_over_its_fit(run, folder, capsys, command):
    before, link = (folder / "fit.nc").read_bytes(), folder / f"{command[:5]}.nc"
    link.hardlink_to(folder / "fit.nc")
    for out in "./fit.nc", link.name:
        assert run(f"{command} fit.nc standards.csv --out {out}") == 2
        assert "already an input" in capsys.readouterr().err
    assert (folder / "fit.nc").read_bytes() == before


def test_an_interrupted_command_leaves_every_file_as_it_was(run, folder, monkeypatch):
    def interrupted(path, content):
        path.write_text("half", "utf-8")
        raise KeyboardInterrupt

    (folder / "earlier.nc").write_bytes(b"earlier")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    monkeypatch.setattr(type(folder), "write_bytes", interrupted)
    assert run("update fit.nc same.csv --out earlier.nc") == 130
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
