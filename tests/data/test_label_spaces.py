"""Labels that look alike."""

import pandas as pd
import pytest

from pymc_fnw import read_table
from pymc_fnw.data.table import as_table
from pymc_fnw.regressors.levels import level_codes

SPELLINGS = ["North farm", "North\u00a0farm", "North\u00a0 farm", "North fa\u200brm\u202f"]


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_odd_spaces_make_no_level(tmp_path, capsys, form):
    frame = pd.DataFrame({"site": [*SPELLINGS, "north  farm"], "y": 1.5})
    getattr(frame, f"to_{form}")(tmp_path / "t", index=False)
    sites = read_table(tmp_path / "t")["site"].values.tolist()
    assert sites == ["North farm"] * 4 + ["north  farm"]
    assert "'North farm', 'north  farm' differ only in case or spaces" in capsys.readouterr().err


def test_a_level_that_was_learnt_with_an_odd_space_is_found():
    table = as_table(pd.DataFrame({"site": SPELLINGS}), {"site": None})
    assert level_codes(table, "site", ["South", SPELLINGS[1]], "").tolist() == [1] * 4
