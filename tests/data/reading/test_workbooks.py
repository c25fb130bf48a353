"""Workbooks of the three kinds are read alike."""

import datetime
import zipfile
from xml.sax.saxutils import escape

import numpy as np
import openpyxl
import pytest
import xarray as xr
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from made_files import GRID, NAMES, VALUES, Y, check, lines, put
from numpy.testing import assert_array_equal

from pymc_fnw import DataError, read_table
from pymc_fnw.data.reading.limits import LIMITS
from pymc_fnw.data.table import as_table

TABLE = [["id", "y", *GRID], *([n, y, *x] for n, y, x in zip(NAMES, Y, VALUES, strict=True))]


def xlsx(path, rows, hidden=(), merged=None):
    """The sheet stands after a hidden one. `merged` is two rows of the first column."""
    book = openpyxl.Workbook()
    book.active.append([1.5])
    sheet = book.create_sheet("data")
    book.active, book.worksheets[0].sheet_state = sheet, "hidden"
    for row in rows:
        sheet.append(row)
    for number in hidden:
        sheet.row_dimensions[number].hidden = True
    if merged:
        sheet.merge_cells("A{}:A{}".format(*merged))
    book.save(path)
    return path


def xls(path, rows, hidden=(), merged=None):
    book = xlwt.Workbook()
    other, sheet = book.add_sheet("other"), book.add_sheet("data", cell_overwrite_ok=True)
    other.write(0, 0, 1.5)
    other.visibility = 1
    formats = {datetime.datetime: "yyyy-mm-dd", datetime.time: "hh:mm"}
    for i, row in enumerate(rows):
        sheet.row(i).hidden = i + 1 in hidden
        for k, value in enumerate(row):
            if value == "#DIV/0!":
                sheet.row(i).set_cell_error(k, 7)
            else:
                sheet.write(i, k, value, xlwt.easyxf("", formats.get(type(value), "general")))
    if merged:
        sheet.merge(merged[0] - 1, merged[1] - 1, 0, 0)
    book.save(str(path))
    return path


def ods_cell(value, more=""):
    if value is None:
        return "<table:table-cell/>"
    if isinstance(value, str) and value.startswith("="):
        return f'<table:table-cell table:formula="of:{value}"/>'
    kind, name, stored, shown = "float", "value", value, "rounded"
    if isinstance(value, bool):
        kind, name, stored = "boolean", "boolean-value", str(value).lower()
    elif isinstance(value, datetime.datetime):
        kind, name, stored = "date", "date-value", value.date()
    elif isinstance(value, datetime.time):
        kind, name, stored = "time", "time-value", f"{value:PT%HH%MM%SS}"
    elif value == "#DIV/0!":
        stored, shown = 0, value
    elif isinstance(value, str):
        kind, name, stored = "string", "string-value", ""
        shown = f"<text:span>{escape(value).replace(' ', '<text:s/>')}</text:span>"
    return (
        f'<table:table-cell office:value-type="{kind}" office:{name}="{stored}" {more}>'
        f"<office:annotation><text:p>a remark</text:p></office:annotation><text:p>{shown}</text:p>"
        "</table:table-cell>"
    )


def ods_file(path, body):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "style", "table", "text")
    )
    content = (
        f'<office:document-content {spaces}><style:style style:name="unseen">'
        '<style:table-properties table:display="false"/></style:style>'
        '<table:table table:name="other" table:style-name="unseen"><table:table-row>'
        f'{ods_cell(1.5)}</table:table-row></table:table><table:table table:name="data">{body}'
        '<table:table-row table:number-rows-repeated="1048000"><table:table-cell '
        'table:number-columns-repeated="16384"/></table:table-row></table:table>'
        "</office:document-content>"
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", content)
    return path


def ods(path, rows, hidden=(), merged=None):
    body = ""
    for number, row in enumerate(rows, 1):
        cells = list(map(ods_cell, row))
        if merged and number == merged[0]:
            cells[0] = ods_cell(row[0], f'table:number-rows-spanned="{merged[1] - number + 1}"')
        elif merged and merged[0] < number <= merged[1]:
            cells[0] = "<table:covered-table-cell/>"
        visibility = "filter" if number in hidden else "visible"
        body += (
            f'<table:table-row table:visibility="{visibility}">{"".join(cells)}</table:table-row>'
        )
    return ods_file(path, body)


each_kind = pytest.mark.parametrize("write", [xlsx, xls, ods])


def changed(row, column, value):
    rows = [list(each) for each in TABLE]
    rows[row][column] = value
    return rows


@each_kind
@settings(max_examples=15, derandomize=True, deadline=None, database=None)
@given(
    rows=st.lists(
        st.tuples(
            st.sampled_from(["a b", "Köln", "x<y&z"]),
            st.integers(-(10**9), 10**9).map(lambda k: k / 1000) | st.none(),
            st.integers(-999, 999),
            st.booleans(),
            st.dates(datetime.date(1950, 1, 1), datetime.date(2100, 1, 1)).map(
                lambda day: datetime.datetime.combine(day, datetime.time())
            ),
            st.just(datetime.time(6, 30)),
        ),
        min_size=1,
        max_size=5,
    )
)
def test_a_sheet_is_read_as_its_text_is(tmp_path_factory, write, rows):
    folder = tmp_path_factory.mktemp("t")
    rows = [["site", "y", "count", "flag", "day", "at"], *rows]
    text = lines(["" if cell is None else str(cell) for cell in row] for row in rows)
    expected = read_table(put(folder / "text", text), quiet=True)
    xr.testing.assert_equal(read_table(write(folder / "book", rows), quiet=True), expected)


@each_kind
def test_hidden_rows_and_merged_cells(tmp_path, capsys, write):
    path = write(tmp_path / "t", changed(2, 0, None), hidden=(4, 6), merged=(2, 3))
    data = read_table(path)
    check(data)
    assert data["id"].values.tolist() == ["S1", "S1", *NAMES[2:]]
    assert "hides the rows 4, 6, which are read too" in capsys.readouterr().err
    check(read_table(path, skip_rows=[4, 6]), values=VALUES[[0, 1, 3, 5]])
    assert "hides" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("write", "cell", "message"),
    [
        *((write, "#DIV/0!", "the formula gives #DIV/0!") for write in (xlsx, xls, ods)),
        *((write, "=1+1", "the formula has no stored result") for write in (xlsx, ods)),
    ],
)
def test_a_failed_formula_matters_only_where_it_is_used(tmp_path, capsys, write, cell, message):
    data = read_table(write(tmp_path / "t", changed(1, 1, cell)), id="id")
    check(data)
    assert "'y' cannot be used" in capsys.readouterr().err
    with pytest.raises(DataError, match=f"row 2, under 'y': {message}"):
        as_table(data, {"y": None})
    data = read_table(write(tmp_path / "t", changed(1, 4, cell)))
    with pytest.raises(DataError, match=f"row 2, under '908': {message}"):
        as_table(data, {"curve": None})


def test_failed_formulas_as_gaps_text_and_labels(tmp_path):
    path = xlsx(tmp_path / "t", changed(1, 1, "#DIV/0!"))
    assert_array_equal(read_table(path, missing_values="#DIV/0!")["y"], [np.nan, *Y[1:]])
    with pytest.raises(DataError, match="no stored result"):
        as_table(read_table(xlsx(path, changed(1, 1, "=1")), text="y"), {"y": None})
    with pytest.raises(DataError, match="label 4 is a formula without a stored result"):
        read_table(xlsx(path, changed(0, 3, "=C1+4")))
    with pytest.raises(DataError, match="row 3, under 'id': the formula has no stored result"):
        read_table(xlsx(path, changed(2, 0, "=A2")), id="id")
    long = "id,t,v,w\na,0,1.5,#REF!\na,1,2.5,#REF!\n"
    assert read_table(put(path, long), id="id", grid="t")["curve"].values.tolist() == [[1.5, 2.5]]


@each_kind
def test_a_row_pasted_with_decimal_commas(tmp_path, capsys, write):
    rows = [[*row, "1,2" if k == 1 else "code"] for k, row in enumerate(TABLE)]
    rows[3][1:-1] = ["<4,0", *(f"{x:.3f}".replace(".", ",") for x in VALUES[2])]
    rows[2][1] = "1,250"
    data = read_table(write(tmp_path / "t", rows))
    check(data)
    assert (data["y"].values.tolist(), data["code"].values[0]) == (Y.tolist(), "1,2")
    assert "12 cells of text are read as numbers with decimal commas" in capsys.readouterr().err
    rows[2][1] = "1,250.5"
    with pytest.raises(DataError, match="is not a number"):
        read_table(write(tmp_path / "t", rows))


def test_repeats_in_ods_are_counted_first(tmp_path):
    def book(rows, columns):
        cell = ods_cell(2.5, f'table:number-columns-repeated="{columns}"')
        row = f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row>'
        return ods_file(tmp_path / "t", row)

    assert read_table(book(3, 2), header_row=0)["V2"].values.tolist() == [2.5] * 3
    for rows, columns, unit in (10**9, 1, "rows"), (1, 10**9, "columns"), (10**4, 10**5, "cells"):
        with pytest.raises(DataError, match=f"{unit}, which is the limit"):
            read_table(book(rows, columns))


@each_kind
def test_workbooks_that_are_damaged_or_too_large(tmp_path, monkeypatch, write):
    content = write(tmp_path / "t", TABLE).read_bytes()
    with pytest.raises(DataError, match="Save it"):
        read_table(put(tmp_path / "cut", content[:700]))
    monkeypatch.setitem(LIMITS, "cells", 50)
    with pytest.raises(DataError, match="more than 50 cells"):
        read_table(tmp_path / "t")
