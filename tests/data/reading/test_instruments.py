"""The makers' binary files: their numbers, their quantity, and their refusal when damaged."""

import shutil
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_files import GRID, NAMES, VALUES, check, put
from made_instruments import WHITE, asd, avasoft7, avasoft8, jasco, omnic, perkinelmer, renishaw

from pymc_fnw import DataError, read_table

Y, HUGE = VALUES[0], 2_000_000_000
FILES = {
    "a.asd": (lambda y: asd(y * WHITE), "reflectance as a fraction against nm"),
    "transmitted.asd": (lambda y: asd(y * WHITE, b"as6", 6, "<f4"), "transmittance as a fraction"),
    "unreferenced.asd": (lambda y: asd(y, b"as7", 1, is_taken=False), "counts against nm"),
    "blank.asd": (lambda y: asd(y, white=0 * WHITE), "counts against nm"),
    "a.000": (lambda y: asd(y, b"ASD", 1, "<f4"), "reflectance as a fraction against nm"),
    "a.spa": (lambda y: omnic([y]), "absorbance against 1/cm"),
    "percent.spa": (lambda y: omnic([y], [16]), "transmittance in % against 1/cm"),
    "raman.spa": (lambda y: omnic([y], [99], 32), "intensity against Raman shift"),
    "a.sp": (perkinelmer, "absorbance against 1/cm"),
    "percent.sp": (lambda y: perkinelmer(y, b"%T"), "transmittance in % against 1/cm"),
    "a.jws": (lambda y: jasco(y[None]), "absorbance against nm"),
    "channels.jws": (lambda y: jasco(np.array([y, -y]), (0x1001, 0x2001)), "circular dichroism"),
    "axis.jws": (lambda y: jasco(y[None, ::-1], (0,), axis=GRID), "transmittance in %"),
    "a.RFL8": (lambda y: avasoft8((GRID, y / 100)), "reflectance in % against nm"),
    "a.ABS8": (
        lambda y: avasoft8((GRID[4:], 10 ** -y[4:]), (GRID[:4], 10 ** -y[:4])),
        "absorbance",
    ),
    "a.RWD8": (lambda y: avasoft8((GRID, y / 1000)), "counts above the dark"),
    "a.Raw8": (lambda y: avasoft8((GRID, (y - 100) / 1000)), "counts against nm"),
    "a.TRM": (lambda y: avasoft7(y / 100), "transmittance in % against nm"),
    "a.ROH": (lambda y: avasoft7(y, 60, is_raw=True), "counts against nm"),
    "a.wdf": (lambda y: renishaw(y[None]), "counts against Raman shift"),
}


@pytest.mark.parametrize("name", FILES)
def test_alone_in_a_folder_and_in_a_zip(tmp_path, capfd, name):
    make, quantity = FILES[name]
    paths = [put(tmp_path / "scans" / f"{k}{name}", make(y)) for k, y in enumerate(VALUES)]
    zipped = shutil.make_archive(str(tmp_path / "all"), "zip", tmp_path / "scans")
    for path, values in (paths[0], VALUES[:1]), (tmp_path / "scans", VALUES), (zipped, VALUES):
        data = read_table(path, quiet=True)
        np.testing.assert_allclose(data["curve"], values, rtol=1e-4)
        assert data["curve_grid"].values.tolist() == GRID.tolist()
        assert data["curve"].attrs["quantity"].startswith(quantity)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("content", "first", "note"),
    [
        (omnic(VALUES), "S1", ""),
        (jasco(VALUES), "t/1", ""),
        (renishaw(VALUES, planned=9), "t/1", "stopped after 6 of 9 spectra"),
    ],
    ids=["omnic", "jasco", "renishaw"],
)
def test_several_spectra_in_a_file(tmp_path, capsys, content, first, note):
    data = read_table(put(tmp_path / "t", content))
    check(data)
    assert data["obs"].values[0] == first
    assert note in capsys.readouterr().err


def test_long_avasoft_channels_on_one_range_are_rows(tmp_path, capsys):
    x = np.arange(4096.0)
    shares = np.where(x > 0, 0.1, 0), np.full(4096, 0.01)
    data = read_table(put(tmp_path / "t.ABS8", avasoft8(*((x, share) for share in shares))))
    check(data, x, [np.where(x > 0, 1, np.nan), np.full(4096, 2)])
    assert "the absorbance has a gap" in capsys.readouterr().err


def patched(content, place, new):
    return content[:place] + new + content[place + len(new) :]


REFUSED = {
    "type.asd": (patched(asd(Y), 199, b"\3"), "no known type"),
    "short.asd": (asd(Y)[:-8], "not a readable ASD"),
    "none.spa": (omnic([]), "without a spectrum"),
    "huge.spa": (omnic([Y], points=HUGE), "the limit"),
    "short.spa": (omnic([Y])[:-4], "declare more than it holds"),
    "mixed.spg": (omnic(VALUES, [16, 11]), "mixes quantities"),
    "none.sp": (perkinelmer(Y)[:44], "no spectrum"),
    "huge.sp": (perkinelmer(Y, points=HUGE), "declares 2,000,000,000 points"),
    "short.sp": (perkinelmer(Y)[:-20], "declare more than it holds"),
    "huge.jws": (jasco(Y[None], points=HUGE), "the limit"),
    "short.jws": (jasco(Y[None], points=11), "not laid out as it declares"),
    "stream.jws": (patched(jasco(Y[None]), 1400, struct.pack("<I", HUGE)), "declare more"),
    "short.RFL8": (avasoft8((GRID, Y))[:-26], "cut short"),
    "short.TRM": (avasoft7(Y)[:-40], "cut short"),
    "renamed": (avasoft8((GRID, Y)), "only its suffix tells"),
    "huge.wdf": (renishaw(VALUES, points=HUGE), "the limit"),
    "short.wdf": (renishaw(VALUES, points=11), "fewer than it declares"),
    "tracks.wdf": (renishaw(VALUES, flags=8), "several axes"),
    "endless.wdf": (patched(renishaw(VALUES), 520, bytes(8)), "impossible size"),
    "t.srs": (b"Spectral Exte File" + bytes(99), "an OMNIC series"),
    "t.fsm": (b"PEPE4D" + bytes(99), "a PerkinElmer image, which is not read. Export"),
    "t.nir": (bytes(range(9)) + bytes(99), "the format of FOSS"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(tmp_path, name):
    content, message = REFUSED[name]
    with pytest.raises(DataError, match=message):
        read_table(put(tmp_path / name, content))


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(name=st.sampled_from(list(FILES)), share=st.floats(0, 1), new=st.binary(max_size=4))
def test_damage_is_refused_or_keeps_a_grid(tmp_path_factory, name, share, new):
    content = FILES[name][0](Y)
    place = int(share * len(content))
    path = tmp_path_factory.mktemp("t") / name
    put(path, patched(content, place, new) if new else content[:place])
    try:
        grid = read_table(path, quiet=True)["curve_grid"].values
    except DataError as error:
        assert name in str(error)  # noqa: PT017
    else:
        assert (np.diff(grid) > 0).all()


@pytest.mark.parametrize("label", ["ASD", "as7", "PEPE", "WDF1", "AVS82", "ENVI"])
def test_a_label_is_no_signature(tmp_path, label):
    assert read_table(put(tmp_path / "t.nir", f"{label}\n1.5\n"))[label].item() == 1.5


def envi(path, stored, order="bsq", kind="<f4", header=".hdr", **fields):
    """`stored` is lines by samples by bands."""
    lines, samples, bands = stored.shape
    fields = {
        "samples": samples,
        "lines": lines,
        "bands": bands,
        "Header Offset": 7,
        "data type": {"f4": 4, "i2": 2, "c8": 6}[kind[1:]],
        "interleave": order.upper(),
        "byte order": int(kind[0] == ">"),
        "wavelength units": "µm",
        "wavelength": GRID,
    } | {key.replace("_", " "): value for key, value in fields.items()}
    text = "ENVI\n" + "".join(
        f"{key} = " + ("{" + ",\n ".join(map(str, v)) + "}\n" if np.ndim(v) else f"{v}\n")
        for key, v in fields.items()
        if v is not None
    )
    axes = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}[order]
    put(path, bytes(7) + stored.transpose(axes).astype(kind).tobytes())
    return put(path.with_suffix(header), text.encode("cp1252"))


@pytest.mark.parametrize("order", ["bsq", "bil", "bip"])
@pytest.mark.parametrize("kind", ["<f4", ">i2"])
def test_an_envi_image_gives_its_pixels(tmp_path, order, kind):
    stored, expected = np.round(1000 * VALUES), VALUES.copy()
    stored[1, 2], expected[1, 2] = -9999, np.nan
    fields = {"reflectance_scale_factor": 1000, "data_ignore_value": -9999, "bbl": [0] + [1] * 9}
    header = envi(tmp_path / "t.img", stored.reshape(2, 3, 10), order, kind, **fields)
    for path in header, tmp_path / "t.img":
        data = read_table(path)
        check(data, GRID[1:], expected[:, 1:])
        assert data["obs"].values[2:4].tolist() == ["1/3", "2/1"]
        assert data["curve"].attrs["quantity"] == "reflectance as a fraction against µm"


def test_an_envi_library_in_a_folder_and_a_zip(tmp_path):
    stored, expected = VALUES.copy(), 2 * VALUES + 1
    stored[0, 0], expected[0, 0] = -1.23e34, np.nan
    fields = {"file_type": "ENVI Spectral Library", "spectra_names": NAMES}
    fields |= {"data_ignore_value": -1.23e34, "data_gain_values": [2], "data_offset_values": [1]}
    envi(tmp_path / "f/t.sli", stored[..., None], header=".sli.hdr", **fields)
    put(tmp_path / "f/t.sli.aux.xml", "<statistics/>")
    for path in tmp_path / "f", shutil.make_archive(str(tmp_path / "z"), "zip", tmp_path / "f"):
        data = read_table(path)
        check(data, values=expected)
        assert data["obs"].values.tolist() == NAMES
    envi(tmp_path / "g/t", VALUES[..., None], file_type="ENVI Spectral Library", wavelength=None)
    check(read_table(tmp_path / "g"), np.linspace(0, 1, 10))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"lines": HUGE}, "the limit"),
        ({"lines": 2}, "declares more than it holds"),
        ({"wavelength": GRID[1:]}, "do not fit its bands"),
        ({"kind": "<c8"}, "complex numbers"),
        ({"header": ".other.hdr"}, "only ENVI's header"),
    ],
)
def test_envi_refusals(tmp_path, fields, message):
    with pytest.raises(DataError, match=message):
        read_table(envi(tmp_path / "t.img", VALUES[None], **fields))


@pytest.mark.parametrize(
    ("names", "ids"),
    [
        (["calcite", "calcite", "gypsum"], ["calcite/1", "calcite/2", "gypsum"]),
        (["a", "a/1", "a"], ["a/2", "a/1", "a/3"]),
        (["a", "", "b"], ["a", "t/1", "b"]),
        (["a", "b"], ["t/1", "t/2", "t/3"]),
    ],
)
def test_an_envi_library_keeps_its_names(tmp_path, capsys, names, ids):
    fields = {"file_type": "ENVI Spectral Library", "spectra_names": names}
    data = read_table(envi(tmp_path / "t.sli", VALUES[:3, :, None], **fields))
    assert data["obs"].values.tolist() == ids
    assert ("2 names for 3 spectra" in capsys.readouterr().err) == (len(names) == 2)


@pytest.mark.parametrize(
    ("form", "grid", "unit"),
    [
        ("{x:.6f} Nanometers", GRID, "nm"),
        ("Band {k} ({x}nm) of 10", GRID, "nm"),
        ("Resize (Band {k}:scene2.img) ({x:.4f})", GRID, None),
        ("{small}", GRID / 1000, None),
        ("{small} Micrometers", GRID / 1000, "µm"),
        ("Band {k}", np.linspace(0, 1, 10), None),
        ("Band {k} of 2024", np.linspace(0, 1, 10), None),
    ],
)
def test_envi_wavelengths_in_band_names(tmp_path, form, grid, unit):
    names = [form.format(k=k, x=x, small=x / 1000) for k, x in enumerate(GRID, 3)]
    fields = {"wavelength": None, "wavelength_units": None, "band_names": names}
    data = read_table(envi(tmp_path / "t.img", VALUES[None], **fields))
    check(data, grid)
    assert data["curve"].attrs.get("quantity") == (unit and f"values against {unit}")


def test_envi_reflectance_gains_come_before_those_of_radiance(tmp_path):
    gains = np.linspace(1, 2, 10)
    fields = {"data_reflectance_gain_values": gains, "data_reflectance_offset_values": [-0.1] * 10}
    data = read_table(envi(tmp_path / "t.img", VALUES[None], data_gain_values=[7] * 10, **fields))
    check(data, values=(VALUES.astype("f4") * gains - 0.1))
    assert data["curve"].attrs["quantity"] == "reflectance as a fraction against µm"


@pytest.mark.parametrize(
    ("mark", "stated"),
    [(-1.23e34, None), (-1.2300001e34, -1.23e34), (-3.4028235e38, -3.4e38), (-9999.9, -9999.9)],
)
def test_envi_marks_for_a_gap_may_be_rounded(tmp_path, mark, stated):
    stored, expected = VALUES.copy(), VALUES.copy()
    stored[1, 2], expected[1, 2] = mark, np.nan
    path = envi(tmp_path / "t.img", stored[None], data_ignore_value=stated)
    check(read_table(path), values=expected)
