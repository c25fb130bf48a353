"""The commands that follow a saved fit through its life."""

import io

import pandas as pd
import pytest
import xarray as xr
from examples import quick_select
from spectra import GRID, spectra

import pymc_fnw as fnw
from pymc_fnw.cli import main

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
    quick_select(train, semimetrics=[fnw.L2()], estimators=["kernel_ridge"]).save(folder / "fit.nc")
    return folder


@pytest.fixture
def run(folder, monkeypatch):
    monkeypatch.chdir(folder)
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


@pytest.mark.parametrize("command", ["check", "transfer", "update", "suggest --count 2"])
def test_no_command_writes_over_its_fit(run, folder, capsys, command):
    before, link = (folder / "fit.nc").read_bytes(), folder / f"{command[:5]}.nc"
    link.hardlink_to(folder / "fit.nc")
    for out in "./fit.nc", link.name:
        assert run(f"{command} fit.nc standards.csv --out {out}") == 2
        assert "already an input" in capsys.readouterr().err
    assert (folder / "fit.nc").read_bytes() == before


def test_an_interrupted_command_leaves_every_file_as_it_was(run, folder, monkeypatch):
    def interrupted(self, path, **options):
        path.write_bytes(b"half")
        raise KeyboardInterrupt

    (folder / "earlier.nc").write_bytes(b"earlier")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    monkeypatch.setattr(xr.DataTree, "to_netcdf", interrupted)
    assert run("update fit.nc same.csv --out earlier.nc") == 130
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
