"""Dates that can be read in only one way are dates, in a file and as a model's time."""

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from pymc_fnw import DataError, read_table
from pymc_fnw.data.structure import seconds
from pymc_fnw.data.table import as_table

DAYS = pd.date_range("2025-05-06", periods=10)


def read(tmp_path, cells):
    pd.DataFrame({"y": range(len(cells)), "day": cells}).to_csv(tmp_path / "t", index=False)
    return read_table(tmp_path / "t")


def as_time(data):
    return seconds(as_table(data, {"day": None}), "day")


@pytest.mark.parametrize(
    "form",
    [
        *("%d.%m.%Y", "%d. %m. %Y", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d-%m-%Y", "%Y/%m/%d"),
        *("%d %b %Y", "%d-%b-%y", "%d%b%Y", "%B %d, %Y", "%A, %dth %B %Y", "%d. Mai %Y"),
        *("%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d %b %Y 02:00 +02:00"),
    ],
)
def test_every_spelling_gives_the_same_days(tmp_path, form):
    cells = list(DAYS.strftime(form))
    assert_array_equal(read(tmp_path, [*cells, "NA"])["day"], DAYS.insert(10, pd.NaT))
    assert_array_equal(as_time({"day": cells}), as_time({"day": DAYS}))


def test_the_clock_counts(tmp_path):
    found = read(tmp_path, ["5/13/2025 2:30:15 PM", "May 1, 2025"])["day"]
    assert_array_equal(found, pd.DatetimeIndex(["2025-05-13 14:30:15", "2025-05-01"]))


@pytest.mark.parametrize(
    ("cells", "why"),
    [
        (["01/01/2025", "01/02/2025"], "'01/02/2025' may be 2025-01-02 or 2025-02-01"),
        (["13/05/25", "14/05/25"], "'13/05/25' may be 2013-05-25 or 2025-05-13"),
        (["13/05/2025", "05/14/2025"], "'05/14/2025' is not a date like the others"),
        (["13.05.2025", "31.02.2025"], "'31.02.2025' is not a date like the others"),
        (["13.05.2025", "14.05.2025 25:00"], "'14.05.2025 25:00' is not a date"),
    ],
)
def test_doubtful_dates_stay_text_and_are_no_time(tmp_path, capsys, cells, why):
    data = read(tmp_path, cells)
    assert data["day"].values.tolist() == cells
    assert why in capsys.readouterr().err
    with pytest.raises(DataError, match=why):
        as_time(data)


@pytest.mark.parametrize("cells", [["1.13.10", "1.14.10"], ["13-05-1001", "14-05-1002"]])
def test_codes_are_no_dates(tmp_path, cells):
    assert read(tmp_path, cells)["day"].values.tolist() == cells
