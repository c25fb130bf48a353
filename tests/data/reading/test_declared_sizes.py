"""Small files that declare more than any memory holds."""

import gzip
import os
import struct
import subprocess
import sys
import zipfile
import zlib

import h5netcdf
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from made_files import VALUES, jcamp, matlab_hdf5, opus, put, r_sequence, rds, spc

from pymc_fnw import DataError, read_table
from pymc_fnw.data.reading.bytes.declared import check_hdf5
from pymc_fnw.data.reading.limits import LIMITS

HUGE = 2_000_000_000
CAPPED = """
import resource, sys
from pymc_fnw import DataError, read_table
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
for path in sys.argv[1:]:
    try:
        read_table(path)
    except DataError as error:
        print(error)
"""


def netcdf(path, dimensions, variables, group=None):
    with h5netcdf.File(path, "w") as file:
        where = file.create_group(group) if group else file
        where.dimensions = dimensions
        for name, dims in variables.items():
            where.create_variable(name, dims, float, chunks=(1,) * len(dims))
    return path


def matlab(kind, shape, compressed=False, inner=b""):
    body = struct.pack("<4I", 6, 8, kind, 0) + struct.pack("<4I", 5, 8, *shape)
    body += struct.pack("<2H4s", 1, 1, b"x") + inner
    element = struct.pack("<2I", 14, len(body)) + body
    if compressed:
        element = struct.pack("<2I", 15, len(packed := zlib.compress(element))) + packed
    return b"MATLAB 5.0".ljust(124) + b"\x00\x01IM" + element


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces the cap.")
def test_each_format_is_refused_under_a_memory_cap(tmp_path):
    with zipfile.ZipFile(tmp_path / "zip", "w") as archive:
        archive.writestr("a.csv", "1,2")
        archive.filelist[0].file_size = 2 * HUGE
    files = [
        netcdf(tmp_path / "variable", {"obs": 50_000, "t": 50_000}, {"x": ("obs", "t")}),
        netcdf(tmp_path / "coordinate", {"obs": HUGE}, {"obs": ("obs",)}),
        netcdf(tmp_path / "rows", {"obs": 6_000_000}, {"y": ("obs",)}),
        netcdf(tmp_path / "columns", {"obs": 1, "t": 100_001}, {"x": ("obs", "t")}),
        matlab_hdf5(tmp_path / "v73", lambda f: f.create_dataset("x", (HUGE,), float, chunks=True)),
        put(tmp_path / "cell", matlab(1, (50_000, 50_000))),
        put(tmp_path / "packed", matlab(6, (50_000, 50_000), compressed=True)),
        put(tmp_path / "r", rds(r_sequence(HUGE))),
        put(tmp_path / "jcamp", jcamp(VALUES[0], points=HUGE)),
        put(tmp_path / "spc", spc(VALUES, points=HUGE)),
        put(tmp_path / "opus", opus({4: VALUES[0]}, points=HUGE)),
        tmp_path / "zip",
    ]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", CAPPED, *map(str, files)]
    done = subprocess.run(command, capture_output=True, text=True, check=True, env=environment)
    for path, refusal in zip(files, done.stdout.splitlines(), strict=True):
        assert refusal.startswith(path.name)
        assert "the limit" in refusal


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (matlab(1, (1000, 1000)), "declares more than it holds"),
        (matlab(6, (1, 1), inner=struct.pack("<2I", 9, HUGE)), "cut short"),
        (matlab(6, (1, 1), inner=struct.pack("<2I", 14, 0)), "holds another array"),
    ],
    ids=["cells", "bytes", "nested"],
)
def test_matlab_elements_are_not_trusted(tmp_path, content, message):
    with pytest.raises(DataError, match=message):
        read_table(put(tmp_path / "t", content))


def test_what_is_packed_is_counted_unpacked(tmp_path, monkeypatch):
    monkeypatch.setitem(LIMITS, "bytes", 5000)
    pd.DataFrame({"text": ["a" * 9000]}).to_parquet(tmp_path / "parquet", write_statistics=False)
    put(tmp_path / "gzip", gzip.compress(b"1\n" * 9000))
    put(tmp_path / "matlab", matlab(6, (1, 1), True, bytes(9000)))
    for path in tmp_path.iterdir():
        with pytest.raises(DataError, match="unpacked, has more than 5,000 bytes"):
            read_table(path)


@pytest.mark.parametrize("unit", ["rows", "columns", "cells"])
def test_classic_netcdf_and_parquet_keep_the_limits(tmp_path, monkeypatch, unit):
    xr.Dataset({"x": (("obs", "t"), VALUES)}).to_netcdf(tmp_path / "netcdf", engine="scipy")
    pd.DataFrame(VALUES).add_prefix("x").to_parquet(tmp_path / "parquet")
    monkeypatch.setitem(LIMITS, unit, 5)
    for path in tmp_path.iterdir():
        with pytest.raises(DataError, match=f"more than 5 {unit}"):
            read_table(path)


def test_every_group_counts(tmp_path):
    path = netcdf(tmp_path / "t", {"t": 1000}, {"t": ("t",), "x": ("t",)}, group="a/b")
    assert check_hdf5(path, 16_000) == [(1000,), (1000,)]
    with pytest.raises(DataError, match="declares 16,000 bytes"):
        check_hdf5(path, 15_999)


def test_a_variable_counts_at_the_length_of_its_unlimited_dimension(tmp_path):
    path = netcdf(tmp_path / "t", {"t": None, "p": 1000}, {"a": ("t",), "b": ("t", "p")})
    with h5py.File(path, "r+") as file:
        file["a"].resize((1000,))
    assert (1000, 1000) in check_hdf5(path, 10**7)


@pytest.mark.parametrize("kind", ["external", "soft", "circle", "storage", "virtual"])
def test_links_and_external_storage_are_refused(tmp_path, kind):
    other = str(tmp_path / "other")
    with h5py.File(tmp_path / "t", "w") as file:
        group = file.create_group("g")
        if kind == "storage":
            group.create_dataset("x", (4,), np.uint8, external=[(other, 0, 4)])
        elif kind == "virtual":
            layout = h5py.VirtualLayout((4,), float)
            layout[:] = h5py.VirtualSource(other, "x", (4,))
            group.create_virtual_dataset("x", layout)
        else:
            links = {"external": h5py.ExternalLink(other, "x"), "soft": h5py.SoftLink("/g")}
            group["x"] = links.get(kind, group)
    with pytest.raises(DataError, match="keeps 'x' behind a link or in external storage"):
        read_table(tmp_path / "t")
