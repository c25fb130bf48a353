"""Tables written in the forms that people use are read back value for value."""

import csv
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from pymc_fnw.data.reading import read_table
from pymc_fnw.exceptions import DataError

repeatable = settings(derandomize=True, deadline=None, database=None, max_examples=120)
WORDS = ["Coruña", "a, b", "x;y", 'the "best"', "none", "two words"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "table.csv"


@st.composite
def tables(draw):
    """A response, a count, a word and a curve with gaps, in any order of the grid."""
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    rows, points = draw(st.integers(1, 6)), draw(st.integers(8, 12))
    grid = draw(st.sampled_from([0, 95, 990])) + draw(st.sampled_from([1, 2.5])) * np.arange(points)
    curve = rng.normal(size=(rows, points)) * 10.0 ** draw(st.integers(-8, 8))
    curve[rng.random(curve.shape) < 0.1] = np.nan
    scalars = {
        "y": rng.normal(size=rows).tolist(),
        "x1": rng.integers(-5, 5000, rows).tolist(),
        "kind": rng.choice(WORDS, rows).tolist(),
    }
    return scalars, grid, curve, draw(st.permutations(range(points)))


def spell(value, decimal=".", gap=""):
    if isinstance(value, float):
        return gap if np.isnan(value) else repr(value).replace(".", decimal)
    return str(value)


def as_rows(table, form="{}", decimal="."):
    scalars, grid, curve, order = table
    header = [*scalars, *(form.format(f"{x:g}".replace(".", decimal)) for x in grid[order])]
    body = zip(*scalars.values(), *curve[:, order].T.tolist(), strict=True)
    return [header, *map(list, body)]


def check(data, table):
    scalars, grid, curve, _ = table
    assert set(data.data_vars) == {*scalars, "curve"}
    assert {name: data[name].values.tolist() for name in scalars} == scalars
    assert_array_equal(data["curve_grid"], grid)
    assert_array_equal(data["curve"], curve)


@repeatable
@given(
    table=tables(),
    form=st.sampled_from(["{}", "X{}", "{}nm", "NIR.{} nm", "cca_{}"]),
    delimiter=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    gap=st.sampled_from(["", "NA", "NaN", "n/a", "#N/A", ".", "-"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    habits=st.sets(st.sampled_from(["title", "units", "blank", "padded"])),
    row_names=st.sampled_from([None, "short header", "empty label"]),
)
def test_text_files(
    path, table, form, delimiter, decimal, gap, encoding, ending, quoting, habits, row_names
):
    rows = [[spell(v, decimal, gap) for v in row] for row in as_rows(table, form, decimal)]
    names = [f"s{i}" for i in range(1, len(rows))]
    if row_names:
        rows[1:] = [[name, *row] for name, row in zip(names, rows[1:], strict=True)]
        rows[0] = [""] * (row_names == "empty label") + rows[0]
    elif "units" in habits:
        rows.insert(1, ["%", "count", "", *["AU"] * len(table[1])])
    if "padded" in habits:
        rows = [[f" {cell}  " for cell in row] for row in rows]
    if "blank" in habits:
        rows = [*rows[:2], [], [""] * len(rows[0]), *rows[2:], []]
    if "title" in habits:
        rows = [["Spectra, second batch"], [], *rows]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=quoting).writerows(rows)
    path.write_bytes(text.getvalue().encode(encoding))
    data = read_table(path, quiet=True)
    check(data, table)
    assert data["obs"].values.tolist() == (names if row_names else list(range(len(names))))


def write(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([spell(value) for value in row] for row in rows)


@repeatable
@given(table=tables())
def test_samples_in_columns(path, table):
    write(path, zip(*as_rows(table), strict=True))
    check(read_table(path, samples_in="columns", quiet=True), table)


@settings(repeatable, max_examples=20)
@given(table=tables(), top=st.integers(0, 2), left=st.integers(0, 2))
def test_workbooks(path, table, top, left):
    scalars, grid, curve, order = table
    # openpyxl writes 16 digits.
    rounded = np.vectorize(lambda x: float(f"{x:.15g}"))
    with np.errstate(invalid="ignore"):
        table = scalars | {"y": rounded(scalars["y"]).tolist()}, grid, rounded(curve), order
    book = openpyxl.Workbook()
    for i, row in enumerate(as_rows(table), top + 1):
        for j, value in enumerate(row, left + 1):
            book.active.cell(i, j, value if value == value else None)
    book.save(path)
    check(read_table(path, quiet=True), table)


@repeatable
@given(
    grids=st.lists(st.sets(st.integers(0, 12), min_size=2), min_size=1, max_size=5),
    seed=st.integers(0, 99),
)
def test_long_format_keeps_every_point(path, grids, seed):
    rng = np.random.default_rng(seed)
    points = {(f"s{i}", t / 2): rng.normal() for i, grid in enumerate(grids) for t in sorted(grid)}
    rows = [[name, t, value, int(name[1:])] for (name, t), value in points.items()]
    write(path, [["who", "t", "value", "y"], *(rows[i] for i in rng.permutation(len(rows)))])
    data = read_table(path, id="who", grid="t", quiet=True)
    found = {}
    for name in data["obs"].values:
        row = data.sel(obs=name)
        assert row["y"] == int(name[1:])
        assert not (np.diff(row["curve_grid"]) <= 0).any()
        pairs = zip(row["curve_grid"].values, row["curve"].values, strict=True)
        found |= {(name, t): value for t, value in pairs if not np.isnan(value)}
    assert found == points


@repeatable
@given(table=tables(), where=st.integers(0, 999), word=st.sampled_from(["oops", "<LOD", "1_0"]))
def test_a_stray_word_is_refused(path, table, where, word):
    header, *body = as_rows(table)
    body *= 3
    column = [i for i, label in enumerate(header) if label != "kind"][where % (len(header) - 1)]
    row = where % len(body)
    body[row] = [*body[row][:column], word, *body[row][column + 1 :]]
    write(path, [header, *body])
    with pytest.raises(DataError, match=f"row {row + 2}, under '{header[column]}': '{word}'"):
        read_table(path, quiet=True)


@settings(repeatable, max_examples=400)
@given(
    pieces=st.lists(st.sampled_from([*'\n\n\n,,,;\t "#.-aé', "1", "2.5", "NA", "inf", "obs"])),
    options=st.sampled_from(
        [{}, {"samples_in": "columns"}, {"header_row": 0}, {"id": "a"}, {"id": "a", "grid": "é"}]
    ),
)
def test_any_text_is_read_or_refused(path, pieces, options):
    path.write_text("".join(pieces), encoding="utf-8")
    try:
        data = read_table(path, **options)
    except DataError:
        return
    assert data.sizes["obs"] > 0
