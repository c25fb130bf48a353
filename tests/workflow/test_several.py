"""Several responses at once."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from examples import QUICK, class_data
from numpy.testing import assert_allclose

import pymc_fnw as fnw
from pymc_fnw.cli import main
from pymc_fnw.exceptions import silenced


def laboratory(n, seed):
    data, rng = class_data(n, seed, 2), np.random.default_rng(seed + 100)
    frame = pd.DataFrame(data["curve"], columns=[str(900 + 2 * k) for k in range(30)])
    frame["fat"] = 5 + data["curve"][:, 6] + 0.1 * rng.normal(size=n)
    frame["water"] = 20 - data["curve"][:, 23] + 0.1 * rng.normal(size=n)
    frame["wood"] = data["y"]
    frame.loc[::5, "fat"], frame.loc[1::7, "wood"] = np.nan, None
    return frame


def select(data, response, **options):
    options = {"semimetrics": [fnw.L2()], "chains": 2, "draws": 30} | QUICK | options
    with silenced(fnw.ConvergenceWarning):
        return fnw.select(data, response, ["curve"], random_seed=0, **options)


DATA, NEW = laboratory(60, 0), laboratory(25, 1)


@pytest.fixture(scope="module")
def several():
    return select(DATA, ["fat", "water", "wood"], transform=None)


def test_each_response_uses_its_own_rows_and_is_as_when_alone(several):
    assert {k: len(own.predict().obs) for k, own in several.items()} == DATA[
        list(several)
    ].count().to_dict()
    alone = select(DATA.dropna(subset="fat"), "fat", transform=None)
    xr.testing.assert_allclose(several["fat"].predict(NEW), alone.predict(NEW))
    with pytest.raises(fnw.DataError, match="Did you mean 'fat'"):
        several["fats"]
    assert "fats" not in several


def test_one_table_of_predictions(several):
    found = several.predict(NEW)
    assert found.prediction.dims == ("response", "obs")
    for name, own in several.items():
        for key, expected in own.predict(NEW).reset_coords().items():
            assert found[key].sel(response=name).values.tolist() == expected.values.tolist()
    assert found.lower.sel(response="wood").isnull().all()
    assert not found.plausible.sel(response="fat").any()
    left_out = several.predict().prediction
    assert np.array_equal(left_out.isnull(), DATA[list(several)].isna().T)


def test_scores_are_on_the_rows_that_have_the_response(several):
    found = several.score(NEW)
    assert found.rmse["fat"] == several["fat"].score(NEW.dropna(subset="fat")).rmse
    assert found.accuracy["wood"] > 0.9
    assert list(several.score(NEW.drop(columns="water")).index) == ["fat", "wood"]
    with pytest.raises(fnw.DataError, match="no value of"):
        several.score(NEW.drop(columns=list(several)))


def test_one_file_and_one_report(several, tmp_path):
    several.save(tmp_path / "all.nc")
    loaded = fnw.load(tmp_path / "all.nc")
    assert repr(loaded) == repr(several)
    assert_allclose(loaded.predict(NEW).upper, several.predict(NEW).upper)
    page = fnw.Selections({k: loaded[k] for k in ("fat", "wood")}).report(
        tmp_path / "all.html", NEW
    )
    assert {"fat", "wood"} == {
        k for k in several if f"{k}: Held-out rows" in page.read_text("utf-8")
    }


def test_upkeep(several):
    assert all(own.attrs["passed"] for own in several.check(NEW).values())
    updated = several.update(NEW.drop(columns="water")[:10])
    assert [len(own.predict().obs) for own in updated.values()] == [56, 60, 59]
    assert len(set(several.suggest(NEW, 6))) == 6
    with pytest.raises(fnw.DataError, match="fit of one response"):
        fnw.plots.importance(several)


def test_warnings_name_their_response():
    noise = np.random.default_rng(0).normal(size=60)
    with pytest.warns(fnw.FitWarning, match="^For 'noise': .*skill"):
        both = select(DATA.assign(noise=noise), ["water", "noise"])
    assert both.doubts[0].startswith("For 'noise'")
    assert both.predict(NEW).prediction.dtype == float


@pytest.mark.parametrize(
    ("response", "options", "message"),
    [
        ([], {}, "one or more"),
        (["fat", "fat"], {}, "each once"),
        (["fat", "watr"], {}, "Did you mean 'water'"),
        (["fat", "water"], {"censored": np.zeros(60)}, "'fat_censored'"),
        (["wood"], {"transform": "log"}, "no use for transform"),
    ],
)
def test_refusals(response, options, message):
    with pytest.raises(fnw.DataError, match=message):
        select(DATA, response, **options)


def test_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, frame in {"old.csv": DATA, "new.csv": NEW}.items():
        frame.assign(grade=frame.wood.map({"ash": 1, "elm": 2, "oak": 3}).astype("Int64")).to_csv(
            name, index=False
        )
    flags = "--response fat --response grade --classes grade --semimetric l2 --draws 30 --seed 0"
    assert main(f"fit old.csv {flags} --cores 1 --test new.csv --out fit.nc --quiet".split()) == 0
    assert "for 'grade': accuracy" in capsys.readouterr().out
    assert main(["predict", "fit.nc", "new.csv", "--out", "found.csv", "--quiet"]) == 0
    found, known = pd.read_csv("found.csv"), NEW.wood.notna()
    assert {"fat_prediction", "fat_upper", "grade_probability_3", "grade_plausible"} < set(found)
    assert found.grade_prediction[known].tolist() == pd.read_csv("new.csv").grade[known].tolist()
    assert (
        main(["check", "fit.nc", "new.csv", "--out", "c.csv", "--report", "c.html", "--quiet"]) == 0
    )
    assert main(["predict", "fit.nc", "new.csv", "--above", "1", "--quiet"]) == 2
    assert main(["fit", "old.csv", "--response", "fat", "--classes", "grade", "--out", "x.nc"]) == 2
