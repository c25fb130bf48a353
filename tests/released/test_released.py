"""What was released keeps working: names, signatures, flags, result columns and saved files."""

import json
from pathlib import Path

import pandas as pd
import pytest
from examples import mixed_data
from numpy.testing import assert_allclose
from surface import surface

import pymc_fnw as fnw

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "interface.json").read_text("utf-8"))


@pytest.fixture(scope="module")
def today():
    return surface(mixed_data(3, 1))


def breaks(old, new):
    """List the parameters for which a call of the old signature would now go wrong."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    found = [
        name
        for name, kind, default in new
        if default is None and "VAR" not in kind and name not in [each[0] for each in old]
    ]
    for place, (name, kind, default) in enumerate(old):
        new_place, new_kind, new_default = now.get(name, (None, None, None))
        moved = kind.startswith("POSITIONAL") and new_place != place
        if new_kind != kind or moved or default not in (None, new_default):
            found.append(name)
    return found


def test_a_break_of_a_signature_is_noticed():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert breaks([a], [a, b]) == []
    assert breaks([a, b], [a]) == breaks([a, b], [a, [*b[:2], "2"]]) == ["b"]
    assert breaks([a, b], [b, a]) == ["a", "b"]
    assert breaks([], [a]) == ["a"]


def test_names_and_signatures(today):
    assert set(RELEASED["signatures"]) <= set(today["signatures"])
    broken = {
        name: breaks(old, today["signatures"][name])
        for name, old in RELEASED["signatures"].items()
        if old is not None and name != "CrossValidation"  # it is made from internal objects only
    }
    assert {name: found for name, found in broken.items() if found} == {}


def test_flags(today):
    for flag, choices in RELEASED["flags"].items():
        assert set(choices) <= set(today["flags"][flag]), flag


def test_result_columns_keep_their_names_and_order(today):
    for result, columns in RELEASED["columns"].items():
        assert [name for name in today["columns"][result] if name in columns] == columns, result


@pytest.mark.parametrize("path", sorted(HERE.glob("saved/*.nc")), ids=lambda path: path.stem)
def test_saved_files_open_and_predict_as_they_did(path, tmp_path):
    """Each was written from a few rows of `mixed_data`, by the release that brought its version.

    The CSV beside it holds that release's predictions, with their intervals or probabilities. The
    name tells what is special: a robust fit had a wrong response, a blank scan and a spike, and a
    weighted one had weights of 0, limits and a transform. `several` has `kind` among its responses.
    """
    expected = pd.read_csv(path.with_suffix(".csv"))
    numbers = list(expected.select_dtypes("number"))
    labels = [name for name in expected if name not in numbers]
    fnw.load(path).save(tmp_path / "again.nc")
    first, again = fnw.load(path), fnw.load(tmp_path / "again.nc")
    assert repr(first) == repr(again)
    for each in first, again:
        found = each.predict(mixed_data(3, 1)).to_dataframe()
        assert_allclose(found[numbers], expected[numbers], rtol=1e-7)
        assert found[labels].to_numpy().tolist() == expected[labels].to_numpy().tolist()
