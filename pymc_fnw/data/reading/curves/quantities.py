"""What a spectrum measures, in words that are the same whichever program named it."""

import re
from typing import NamedTuple

import numpy as np

PLAIN_RATIO = r"\b(tgt|target)\W*/\W*ref"  # without the white panel's calibration
# The first that fits wins: log(1/R) also names the reflectance, and a Raman shift is in 1/cm.
_LOG = r"(?<![a-z])(log|lg)\W*(10|₁₀)?"
_MINUS_LOG = rf"({_LOG}\W*1\s*/\s*|([-−–]|\b(neg\w*|minus))\s*{_LOG}\W*)"
_RESULTS = {
    "log(1/R)": rf"{_MINUS_LOG}r(\b|[eé]fl)|^log ?reflectance",  # the last is Bruker's name
    "Kubelka-Munk": r"kubelka|\bk-?m\b",
    "absorbance": rf"absorb(ance|ancia|anz)|absorption|\babs\b|{_MINUS_LOG}t(\b|rans)",
    "transmittance": r"transmi(tt|ss)|\btrans\b|%\s*t\b|\bt\W*%",
    "reflectance": r"r[eé]fle(ct(ance|ion|ivity|\b)|xion)|\brefl\b|%\s*r\b|\br\W*%|" + PLAIN_RATIO,
}
# What is worked out from a quantity bears its name, and is another.
_DERIVED = {
    "derivative": r"\bderiv",
    "natural logarithm": r"\bln\b",
    "logarithm": rf"{_LOG}(?![a-z])",
    "reciprocal": r"\b1\s*/\s*(r[eé]fl|trans)",
}
_SIGNALS = {
    "irradiance": r"irradiance|\birrad\b",
    "radiance": r"radiance|\brad\b",
    "counts": r"\bcounts?\b|\bdn\b|\bscope\b",
    "intensity": r"intensity",
}
_AXES = {
    "Raman shift": r"raman.?shift",
    "1/cm": r"1\s*/\s*cm|cm\W{0,2}[-⁻−][1¹]|wave.?number|\bwn\b",
    "nm": r"\bnm\b|nanomet",
    "µm": r"\b[uµμ]m\b|microm(et|\b)|micron|^mi$",
}
_RATIOS = ("transmittance", "reflectance")


class Quantity(NamedTuple):
    """What the values are, their scale, and the axis's unit. Each is empty if it is not stated."""

    kind: str = ""
    scale: str = ""  # of a ratio: "percent" or "fraction"
    axis: str = ""

    def __str__(self) -> str:
        scale = {"percent": " in %", "fraction": " as a fraction"}.get(self.scale, "")
        against = f" against {self.axis}" if self.axis else ""
        return f"{self.kind or 'values'}{scale}{against}" if any(self) else ""

    @property
    def is_result(self) -> bool:
        """Whether the values are relative to a reference, and so no raw signal."""
        return self.kind.rpartition(" of ")[2] in _RESULTS

    @property
    def is_ratio(self) -> bool:
        """Whether the values are either fractions or percentages."""
        return self.kind in _RATIOS


def quantity_in(values: str, axis: str = "") -> Quantity:
    """Find the quantity in free text about the values and the axis, such as two labels."""
    kind, scale = _first(_RESULTS | _SIGNALS, values), ""
    derived = _first(_DERIVED, values)
    if derived and (kind in _RATIOS or (kind and derived == "derivative")):
        kind = f"{derived} of {kind}"
    if kind in _RATIOS:
        scale = _first({"percent": r"%|percent", "fraction": r"\[1(\.0)?\]|fraction"}, values)
    return Quantity(kind, scale, _first(_AXES, axis))


def stated_quantity(values: str, axis: str) -> Quantity:
    """Read the fields that a format has for units. Words that are not known count as they are."""
    known = quantity_in(values, axis)
    return Quantity(known.kind or values.lower(), known.scale, known.axis or axis.lower())


def ratio(
    sample: np.ndarray, white: np.ndarray, dark: np.ndarray | float, notes: list[str]
) -> np.ndarray:
    """Divide a signal by its white reference, both above the dark."""
    light = np.asarray(white, float) - dark
    if (light == 0).any():
        notes.append("where the white reference has no light, the curve has a gap")
    return (sample - dark) / np.where(light == 0, np.nan, light)


def _first(patterns: dict[str, str], text: str) -> str:
    words = text.replace("_", " ").strip()
    return next((name for name, each in patterns.items() if re.search(each, words, re.I)), "")
