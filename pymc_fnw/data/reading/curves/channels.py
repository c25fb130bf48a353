"""Which column of an export is the spectrum, and what its labels and remarks call it."""

import re
from itertools import permutations, product

import numpy as np

from pymc_fnw.data.reading.curves.quantities import PLAIN_RATIO, Quantity, quantity_in
from pymc_fnw.data.reading.layout.axes import numbers_in
from pymc_fnw.data.reading.layout.exports import Export

_REFERENCE = re.compile(r"\b(ref|reference|white|dark|background)\b", re.I)
_TARGET = re.compile(r"\b(tgt|target|sample|scope|raw|counts|dn)\b(?!\W*\d)", re.I)
_ERROR = re.compile(r"\b(std|stdev|sd|deviation|error|uncertainty)\b", re.I)
_X_KEYS = r"x.?(axis|units?)|abscissa"
_Y_KEYS = (
    r"y.?(axis|units?)|ordinate",
    r"(measurement|(photometric |measur\w+ )?mode|data type)\b",
)
# A white panel's calibration, and rounding, keep a stored ratio this far from the plain one.
_RATIO_SLACK = 0.03


def find_result(export: Export) -> tuple[int, Quantity, str] | None:
    """Find a result that stands beside its raw signals or its error. Say how it was told."""
    if export.width < 3:
        return None
    if not export.labels:
        return _stored_ratio(export)
    titles = [title.replace("_", " ") for title in export.titles]
    errors = [k for k in range(1, export.width) if _ERROR.search(titles[k])]
    results = [
        k for k in range(1, export.width) if k not in errors and quantity_in(titles[k]).is_result
    ]
    raw = [titles[k] for k in range(1, export.width) if k not in (*errors, *results)]
    if len(results) > 1:
        results = [k for k in results if not re.search(PLAIN_RATIO, titles[k], re.I)]
    # One more column alone may be another sample, which happens to be called so.
    if len(results) != 1 or len(raw) == 1 or not all(map(_is_raw, raw)):
        return None
    others = ", ".join(
        repr(label) for k, label in enumerate(export.labels) if k not in (0, *results)
    )
    told = f"{export.labels[results[0]]!r} is read, and not {others}"
    return results[0], column_quantity(export, results[0]), told


def is_one_sample(export: Export) -> bool:
    """Tell whether the columns are one target's signal with its references, or unlike results."""
    titles = [title.replace("_", " ") for title in export.titles[1:]]
    results = [each.kind for each in map(quantity_in, titles) if each.is_result]
    raw = [title for title in titles if not quantity_in(title).is_result]
    targets = [title for title in raw if not _REFERENCE.search(title)]
    if not raw:
        return len(set(results)) == len(results) > 1
    return len(raw) > len(targets) == 1 and _is_raw(targets[0])


def column_quantity(export: Export, column: int, axis: int = 0) -> Quantity:
    """Go by a column's label, or else by remarks such as ``Y Units: Reflectance (percent)``."""
    # Labels with spaces, in a file that is split at spaces, are left as the last remark.
    last = export.remarks[-1] if export.remarks and export.width == 2 else ""
    own = quantity_in(last, last) if quantity_in("", last).axis else Quantity()
    if export.titles:
        own = quantity_in(export.titles[column], export.titles[axis])
    remarked = [_remarked(export, keys) for keys in _Y_KEYS] if export.width == 2 else []
    stated = [own, *map(quantity_in, remarked)]
    kind, scale, _ = next((each for each in stated if each.kind), own)
    scale = scale or next((each.scale for each in stated if each.kind == kind and each.scale), "")
    return Quantity(kind, scale, own.axis or remarked_axis(export))


def remarked_axis(export: Export) -> str:
    """Give the axis's unit, if a remark states it."""
    return quantity_in("", _remarked(export, _X_KEYS)).axis


def _remarked(export: Export, keys: str) -> str:
    # In a table of two columns, the last remark looks like labels.
    lines = [*export.remarks, " ".join(export.titles)]
    found = (re.match(rf"\W*(?:{keys})(?P<value>.*)", line, re.I) for line in lines)
    return next((each["value"] for each in found if each), "")


def _is_raw(title: str) -> bool:
    return bool(_REFERENCE.search(title) or _TARGET.search(title))


def _stored_ratio(export: Export) -> tuple[int, Quantity, str] | None:
    """Field spectrometers list a reference, a target and their ratio, without labels."""
    columns = [numbers_in(column) for column in export.points.text[:, 1 : export.width].T.tolist()]
    if len(columns) != 3 or len(set(map(len, columns))) > 1:
        return None
    *signals, stored = columns
    scales = {"percent": 100, "fraction": 1}.items()
    for (white, target), (scale, factor) in product(permutations(signals), scales):
        with np.errstate(all="ignore"):
            is_close = np.abs(factor * target / white / stored - 1) < _RATIO_SLACK
        # Three samples that all lie near 100% would pass too.
        if is_close.mean() > 0.5 and not 0.5 < np.median(white) / factor < 2:
            told = "the last column is the ratio of the two before it, so it is read as reflectance"
            return 3, Quantity("reflectance", scale, remarked_axis(export)), told
    return None
