"""A reading says what its curves measure, and does not mix quantities or units."""

import pytest
from made_files import VALUES, jcamp, opus, put, spc

from pymc_fnw import DataError, read_table
from pymc_fnw.data.reading.curves.quantities import quantity_in

Y = VALUES[0]


def test_formats_agree_on_their_words(tmp_path, capsys):
    files = [jcamp(Y), opus({4: Y}), spc([Y], codes=(1, 2)), spc([Y])]
    for name, content in enumerate(files):
        put(tmp_path / "scans" / str(name), content)
    data = read_table(tmp_path / "scans")
    assert data["curve"].attrs["quantity"] == "absorbance against 1/cm"
    assert "900 to 936, absorbance against 1/cm" in capsys.readouterr().err
    data.to_netcdf(tmp_path / "kept", engine="h5netcdf")
    assert read_table(tmp_path / "kept")["curve"].attrs == data["curve"].attrs


def test_labels_stand_in_for_the_codes_of_spc(tmp_path):
    content = bytearray(spc([Y], codes=(3, 2)))
    content[0], content[218:224] = 0x20, b"\0% T\0\0"
    data = read_table(put(tmp_path / "t", bytes(content)))
    assert data["curve"].attrs["quantity"] == "transmittance in % against nm"


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (spc([Y], codes=(1, 2)), spc([Y], codes=(1, 128)), "b holds transmittance .* a holds abs"),
        (spc([Y], codes=(1, 2)), spc([Y], codes=(3, 2)), "against nm, but a .* against 1/cm"),
        (spc([Y], codes=(1, 2)), spc([Y], codes=(1, 22)), "quantity no. 22"),
        (jcamp(Y), opus({12: Y}), "b holds reflectance"),
        (
            jcamp(Y, units="TRANSMITTANCE"),
            jcamp(100 * Y, units="TRANSMITTANCE"),
            "b seems to hold transmittance in %.* a as a fraction",
        ),
    ],
    ids=["kinds", "axes", "other codes", "formats", "percent"],
)
def test_a_mixed_folder_is_refused(tmp_path, first, second, message):
    put(tmp_path / "a", first)
    put(tmp_path / "b", second)
    with pytest.raises(DataError, match=message):
        read_table(tmp_path)


@pytest.mark.parametrize(
    ("kind", "labels"),
    [
        ("log(1/R)", ["-log10(Reflectance)", "Log10(1/R)", "log_10(1/Refl)", "−lg R", "Log 1/R"]),
        ("absorbance", ["-log10(Transmittance)", "log(1/T)", "Absorbance (log scale)"]),
        ("logarithm of reflectance", ["log10(Reflectance)", "log(reflectance)"]),
        ("natural logarithm of reflectance", ["-ln(Reflectance)"]),
        ("reciprocal of reflectance", ["1/Reflectance"]),
        ("derivative of absorbance", ["1st derivative of absorbance"]),
        ("reflectance", ["Tgt./Ref. %", "Analog reflectance", "Logged reflectance"]),
    ],
)
def test_what_is_worked_out_from_a_quantity_is_another(kind, labels):
    assert [quantity_in(label).kind for label in labels] == [kind] * len(labels)
