"""Ids, joins, and faults in columns that may never be used."""

import pytest
from made_files import GRID, VALUES, lines, put

from pymc_fnw import DataError, read_table
from pymc_fnw.data.table import as_table, is_curve

LONG = "id,rep,t,v\n" + lines([i, r, t, r + t / 2] for i in "ab" for r in (1, 2) for t in (0, 1))


@pytest.fixture
def join(tmp_path):
    def join(first, second, **options):
        files = [
            put(tmp_path / name, text.replace(" ", "\n"))
            for name, text in [("x.csv", first), ("y.csv", second)]
        ]
        return read_table(files[0], join=files[1], **options)

    return join


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        (",x 101,.1 102,.2", "Sample,y 102,2.5 101,1.5", {}),
        (",x 101,.1 102,.2", "Sample,y 102,2.5 101,1.5", {"id": "Sample"}),
        (",x 101,.1 102,.2", "Sample,y 102,2.5 101,1.5", {"join_id": "Sample"}),
        (",x a,.1 b,.2", ",y b,2.5 a,1.5", {}),
        ("id,x a,.1 b,.2", ",y b,2.5 a,1.5", {"id": "id"}),
        ("id,x a,.1 b,.2", "name,y b,2.5 a,1.5", {"id": "id", "join_id": "name"}),
        ("id,x a,.1 b,.2", "id,y b,2.5 a,1.5", {}),
        (",id,x 0,a,.1 1,b,.2", ",id,y 0,b,2.5 1,a,1.5", {}),
        (",id,x 0,7,.1 1,5,.2", ",id,y 0,5,2.5 1,7,1.5", {}),
        ("id,k,x a,u,.1 b,v,.2", "id,k,y b,v,2.5 a,u,1.5", {"id": "id"}),
        ("a,b,x 1,2,.1 2,1,.2", "c,d,y 2,1,2.5 1,2,1.5", {"id": ["a", "b"], "join_id": ["c", "d"]}),
        ("x .1 .2", "y 1.5 2.5", {}),
        (",x 0,.1 1,.2", ",y 1,1.5 2,2.5", {}),
        ("id,x a,.1 b,.2", "name,y a,1.5 b,2.5", {}),
    ],
)
def test_rows_are_matched(join, first, second, options):
    data = join(first, second, **options)
    assert (data["x"].values.tolist(), data["y"].values.tolist()) == ([0.1, 0.2], [1.5, 2.5])


def test_a_join_by_position_says_so_and_keeps_a_whole_response(join, capsys):
    assert join(",x 1,.1 2,.2", "y 2 1")["y"].values.tolist() == [2, 1]
    assert "joined by position" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("first", "second", "options", "message"),
    [
        ("x .1 .2", "y 1.5 2.5 3.5", {}, "has 2 samples and y.csv has 3"),
        ("id,x a,.1 b,.2", "name,y b,2.5 a,1.5", {}, "id= and join_id="),
        ("id,x a,.1 b,.2", "id,y B,2.5 A,1.5", {}, "spell them alike"),
        ("no,x 7,.1 5,.2", "nr,y 5,2.5 7,1.5", {}, "id= and join_id="),
        (",x 1,.1 2,.2", "nr,y 2,2.5 1,1.5", {}, "id= and join_id="),
        ("id,x a,.1 b,.2", "name,y b,2.5 a,1.5", {"id": "id"}, "Name it with join_id="),
        ("id,x 1,.1 2,.2", ",nr,y 1,2,2.5 2,1,1.5", {"id": "id"}, "Name it with join_id="),
        (",no,x 1,2,.1 2,1,.2", "id,y 1,2.5 2,1.5", {"id": "id"}, "Unknown id column of x.csv"),
        ("x .1 .2", "id,y a,2.5 b,1.5", {"join_id": "id"}, "has no row names"),
        ("id,x a,.1", "id,y a,1.5", {"id": "id", "join_id": ["id", "y"]}, "for each of id="),
        ("id,x a,.1", "id,x a,1.5", {"id": "id"}, "Both x.csv and y.csv have 'x'"),
    ],
)
def test_doubtful_joins_are_refused(join, first, second, options, message):
    with pytest.raises(DataError, match=message):
        join(first, second, **options)


def test_several_columns_make_an_id_and_one_of_them_joins(join, tmp_path):
    data = join(LONG, "id,y b,2.5 a,1.5", id=["id", "rep"], grid="t")
    assert data["obs"].values.tolist() == ["a/1", "a/2", "b/1", "b/2"]
    assert data["curve"].values.tolist() == [[1, 1.5], [2, 2.5]] * 2
    assert data["id"].values.tolist() == ["a", "a", "b", "b"]
    data.to_netcdf(tmp_path / "t.nc", engine="h5netcdf")
    assert read_table(tmp_path / "t.nc").identical(data)
    assert data["y"].values.tolist() == [1.5, 1.5, 2.5, 2.5]


def test_ids_with_slashes_stay_apart(tmp_path):
    data = read_table(put(tmp_path / "t", "a,b,x\np/q,r,1\np,q/r,2\n"), id=["a", "b"])
    assert len(set(data["obs"].values)) == 2


def test_replicates_keep_their_ids_as_labels_and_as_a_column(tmp_path):
    rows = [["id", *GRID], *([name, *row] for name, row in zip("aabbcc", VALUES, strict=True))]
    table = as_table(read_table(put(tmp_path / "t", lines(rows)), id="id"), {"id": None})
    assert table.labels.tolist() == table.scalar("id").tolist() == list("aabbcc")
    assert table.reading == '{"id": ["id"]}'


def test_a_lone_na_is_a_level(tmp_path):
    assert read_table(put(tmp_path / "t", "y,site\n1,NA\n"), text="site")["site"].item() == "NA"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("y,bad\n1,<LOD\n2,5.2\n", {}, "row 2, under 'bad': '<LOD' is not a number"),
        ("y,bad,bad\n1,3,4\n2,5,6\n", {}, "more than one column labelled 'bad'"),
        (
            "id,t,v,y,bad\na,0,1,1,7\na,1,2,1,x\nb,0,3,2,8\nb,1,4,2,8\n",
            {"id": "id", "grid": "t"},
            "'x' is not a number",
        ),
        (
            "id,t,v,y,bad\na,0,1,1,7\na,1,2,1,x\nb,0,3,2,8\nb,1,4,2,9\n",
            {"id": "id", "grid": "t"},
            "'x' is not a number",
        ),
        ("y,u,v\n1,3,4\n2,5,x\n", {"curves": "bad=u:v"}, "row 3, under 'v'"),
    ],
)
def test_a_fault_can_wait_until_its_column_is_used(tmp_path, text, options, message):
    with pytest.raises(DataError, match=message):
        read_table(put(tmp_path / "t", text), **options)
    data = read_table(tmp_path / "t", strict=False, **options)
    assert as_table(data, {"y": None}).numeric("y").tolist() == [1, 2]
    assert is_curve(data, "bad") == (data["bad"].ndim == 2)
    with pytest.raises(DataError, match=message):
        as_table(data, {"bad": None})


def test_a_column_of_both_files_can_wait_too(join):
    data = join("id,x,k a,.1,1", "id,y,k a,1.5,2", id="id", strict=False)
    with pytest.raises(DataError, match="have 'k'"):
        as_table(data, {"k": None})
