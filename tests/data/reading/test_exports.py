"""Text exports of one spectrum, by one rule, and the tables that look like them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_files import check, lines, put

from pymc_fnw import DataError, read_table

X = 350.5 + 1.5 * np.arange(30)
R = np.random.default_rng(1).integers(2000, 9000, 30) / 10_000
WHITE = np.random.default_rng(2).integers(2000, 9000, 30).astype(float)
REMARKS = [
    "Comment:",
    "Date: 06/08/2013, 10:57",
    "Averages\t10",
    "factors= 1.080, 1.133; 1.000",
    "3 scans of the spectrum",
    "2151",
    "name: AB12\0\0\0\0",
    "Temperature (°C): 43.2",
    "",
]
PREAMBLE = "Instrument: A spectrometer\nDate: today\nUser: none\n"


def table(*columns, delimiter="\t"):
    return lines(zip(X, *columns, strict=True), delimiter)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    above=st.lists(st.sampled_from(REMARKS), max_size=8),
    below=st.lists(st.sampled_from(REMARKS), max_size=3),
    times=st.sampled_from([1, 40]),
    marks=st.sampled_from([".\t", ",\t", ".,", ".;", ",;", ". ", ", ", ".   ", "., "]),
    indent=st.sampled_from(["", "  "]),
    step=st.sampled_from([1, -1]),
    encoding=st.sampled_from(["utf-8", "cp1252", "utf-16"]),
)
def test_any_remarks_and_separators(
    tmp_path_factory, above, below, times, marks, indent, step, encoding
):
    points = [f"{x:g}|{y:g}".replace(".", marks[0]) for x, y in zip(X, R, strict=True)]
    points = [indent + point.replace("|", marks[1:]) for point in points[::step]]
    start, end = (
        [*above * times, ">>Begin<<"] if above else [],
        [">>End<<", *below] if below else [],
    )
    path = tmp_path_factory.mktemp("t") / "leaf.txt"
    data = read_table(put(path, "\r\n".join(start + points + end).encode(encoding)), quiet=True)
    check(data, X, [R])
    assert data["obs"].values.tolist() == ["leaf"]


EXPORTS = {
    "remarked": (
        "Measurement: Directional\nX Units: Wavelength (micrometers)\nY Units:Reflectance (%)\n"
        + table(R),
        "reflectance in % against µm",
    ),
    "keys": (
        "TITLE,a\nXUNITS,1/CM\nYUNITS,ABSORBANCE\nNPOINTS,30\n" + table(R, delimiter=","),
        "absorbance against 1/cm",
    ),
    "units": (
        "Wave ;Dark ;Ref ;Sample ;Transmittance\n[nm];[counts];[counts];[counts];[%]\n"
        + table(0 * R, WHITE, R * WHITE, R, delimiter=";"),
        "transmittance in % against nm",
    ),
    "raw beside": (
        PREAMBLE
        + "Wvl\tNorm. DN (Ref.)\tNorm. DN (Target)\tReflect. [1.0]\n"
        + table(WHITE, R * WHITE, R),
        "reflectance as a fraction",
    ),
    "plain ratio": (
        PREAMBLE + "Wvl\tRad. (Ref.)\tRad. (Target)\tTgt./Ref. %\n" + table(WHITE, R * WHITE, R),
        "reflectance in %",
    ),
    "both ratios": (
        PREAMBLE
        + "Wvl\tRad. (Ref.)\tRad. (Target)\tTgt./Ref. %\tReflect. %\n"
        + table(WHITE, R * WHITE, 1.01 * R, R),
        "reflectance in %",
    ),
    "logarithm": ("nm\t-log10(Reflectance)\n" + table(R), "log(1/R) against nm"),
    "bare units": ("Wavelength\tR\nnm\t% R\n" + table(R), "reflectance in % against nm"),
    "error beside": ("nm\tabs\tabs_std\n" + table(R, R / 9), "absorbance against nm"),
    "ratio": (
        PREAMBLE + "data=\n" + table(WHITE, R * WHITE / 100, R, delimiter="  "),
        "reflectance in %",
    ),
    "spaces": (
        "# Raman shift (cm-1) Intensity\n" + table(R, delimiter=" "),
        "intensity against Raman shift",
    ),
    "indented": (PREAMBLE + lines((["", x, y] for x, y in zip(X, R, strict=True)), "\t"), None),
    "other labels": (PREAMBLE + "X\tY\n" + table(R), None),
    "pixels": ("Pixel\tCounts\n" + table(R), "counts"),
}


@pytest.mark.parametrize("form", EXPORTS)
def test_the_result_and_its_name(tmp_path, form):
    text, quantity = EXPORTS[form]
    for name in "ab":
        put(tmp_path / name, text)
    for path, rows in (tmp_path / "a", 1), (tmp_path, 2):
        data = read_table(path)
        check(data, X, [R] * rows)
        assert list(data) == ["curve"]
        assert data["curve"].attrs.get("quantity") == quantity


@pytest.mark.parametrize(
    ("head", "names"),
    [
        ("Wvl\tDN (Ref.)\tDN (Target)\n", ["DN (Ref.)", "DN (Target)"]),
        ("Wavelength\tReflectance\t-log10(R)\n", ["Reflectance", "-log10(R)"]),
        (PREAMBLE + "XUNITS\tNANOMETERS\nXYDATA\n", ["column 2", "column 3"]),
    ],
)
def test_signals_without_a_result_are_a_curve_each(tmp_path, head, names):
    data = read_table(put(tmp_path / "t", head + table(WHITE, R)))
    assert list(data) == names
    check(data, X, [R], names[1])


@pytest.mark.parametrize(
    ("text", "options", "rows"),
    [
        ("x\ty\n" + table(R), {}, 30),
        ("Trial of 2020\ndose\tabsorbance\n" + table(R), {}, 30),
        (PREAMBLE + "id,fat\n" + lines(enumerate(R, 1)), {}, 30),
        ("Pixel\ty\n" + table(R), {"id": "Pixel"}, 30),
        (table(R), {"header_row": 0}, 30),
        ("Wavelength\tSample 1\tSample 2\tReference\n" + table(R, R, R), {}, 3),
        ("Wavelength\tS1 Abs\tReference\n" + table(R, R), {}, 2),
    ],
    ids=["sorted", "titled", "ids", "named", "stated", "samples", "two samples"],
)
def test_tables_stay_tables(tmp_path, text, options, rows):
    assert read_table(put(tmp_path / "t", text), **options).sizes["obs"] == rows


@pytest.mark.parametrize("ids", [[1, 2, 5, 7, 8, 12], range(6)])
def test_row_numbers_are_no_axis(tmp_path, ids):
    with pytest.raises(DataError, match="looks like data"):
        read_table(put(tmp_path / "t", "fat\n" + lines(zip(ids, R, strict=False))))


def test_a_lone_column_keeps_its_label_and_a_join_is_a_table(tmp_path):
    path = put(tmp_path / "t", "Wavelength\tS1\n" + table(R))
    assert read_table(path)["obs"].values.tolist() == ["S1"]
    lab = put(tmp_path / "lab", "Pixel\tz\n" + table(R))
    assert "z" in read_table(put(path, "y\n" + lines(zip(R))), join=lab)


def test_samples_near_100_percent_are_no_ratio(tmp_path):
    for name in "ab":
        put(tmp_path / name, table(99 + R, 98 + R, 99 - R))
    assert list(read_table(tmp_path)) == ["column 2", "column 3", "column 4"]


@pytest.mark.parametrize("line", ["360\toops", "a word", "360\t0.\0\0\0005"])
def test_a_fault_among_the_points_is_named(tmp_path, line):
    points = [f"{k + 0.5}\t0.25" for k in range(700)]
    points[600] = line.replace("360", "600.5")
    with pytest.raises(DataError, match="row 604"):
        read_table(put(tmp_path / "t", PREAMBLE + "\n".join(points)))


def test_a_point_without_its_place_is_no_remark(tmp_path):
    with pytest.raises(DataError, match="does not run as an axis"):
        read_table(put(tmp_path / "t", "NaN\t0.5\n" + table(R)))


def test_a_folder_of_other_quantities_is_refused(tmp_path):
    put(tmp_path / "a", "nm\tAbs\n" + table(R))
    put(tmp_path / "b", "nm\t%T\n" + table(R))
    with pytest.raises(DataError, match="b holds transmittance in % against nm, but a holds abs"):
        read_table(tmp_path)


def test_numbered_remarks_are_no_points(tmp_path):
    put(tmp_path / "a", table(R))
    put(tmp_path / "b", "1;first\nnext\n2\nnext\n3\n")
    with pytest.raises(DataError, match="b is not one sample's curve"):
        read_table(tmp_path)


@pytest.mark.parametrize("count", ["Channels: 30", "NPOINTS\t30", "Number of X Values: 30"])
def test_a_file_cut_anywhere_says_so_and_keeps_whole_points(tmp_path, capsys, count):
    rows = [f"{x}\t{w}\t{r * w:.1f}\t{r:.4f}\n" for x, w, r in zip(X, WHITE, R, strict=True)]
    head = f"{PREAMBLE}{count}\nData:\nWvl\tDN (Ref.)\tDN (Target)\tReflect. %\n"
    for cut in range(len(rows[25]) - 1):
        data = read_table(put(tmp_path / "t", head + "".join(rows[:25]) + rows[25][:cut]))
        check(data, X[:25], [R[:25]])
        assert "t is cut short: it has 25 of its 30 points" in capsys.readouterr().err
    read_table(put(tmp_path / "t", head + "".join(rows)))
    assert "cut short" not in capsys.readouterr().err


def test_pairs_of_other_quantities_are_refused(tmp_path):
    text = "nm\tReflectance\tnm\t-log10(Reflectance)\n" + table(R, X, R)
    with pytest.raises(DataError, match=r"column 3 of t holds log\(1/R\), but .* reflectance"):
        read_table(put(tmp_path / "t", text))
