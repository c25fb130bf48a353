"""A saved fit predicts without the libraries that take seconds to import."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from examples import banded_data
from numpy.testing import assert_allclose

HEAVY = ["pymc", "pytensor", "arviz", "arviz_base", "matplotlib", "sklearn", "scipy.stats"]
SCRIPT = f"""
import sys
import pandas as pd
import pymc_fnw as fnw
from pymc_fnw.cli import main

sys.argv[1:] = ["predict", "chosen.nc", "row.csv", "--out", "found.csv"]
assert main() == 0
fnw.load("fit.nc").predict()
print([name for name in {[*HEAVY, "scipy.signal"]} if sys.modules.get(name)])
"""


@pytest.fixture
def row(tmp_path):
    frame = pd.DataFrame(banded_data(1, 5)["curve"], columns=np.linspace(0, 1, 60))
    frame.to_csv(tmp_path / "row.csv", index=False)
    return frame


def test_loading_and_predicting_import_neither_pymc_nor_arviz(chosen, fit, row, tmp_path):
    chosen.save(tmp_path / "chosen.nc")
    fit.save(tmp_path / "fit.nc")
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.strip() == "[]", done.stderr
    assert_allclose(pd.read_csv(tmp_path / "found.csv").upper, chosen.predict(row).upper)
