"""Tell an axis, such as the wavelengths, from a sample's values."""

import re
from collections.abc import Sequence

import numpy as np

from pymc_fnw.data.label_times import is_ordered
from pymc_fnw.data.labels import FEWEST_BARE
from pymc_fnw.data.reading.cells.numerals import is_number, rough_value

_IN_FULL = r"wave[ _.]?(length|number)|raman.?shift"
_IN_SHORT = r"lambda|λ|m/z|1/cm|cm\^?[-⁻]|(wv?l|wn|nm|[µμ]m|ppm)(?![a-z]|[_.-]?[0-9])"


def names_an_axis(label: str, in_full: bool = False) -> bool:
    """Tell whether a label starts with an axis's name. A short one may be a scalar's too."""
    return bool(
        re.match(rf"\W*({_IN_FULL if in_full else f'{_IN_FULL}|{_IN_SHORT}'})", label, re.I)
    )


def numbers_in(cells: Sequence[str]) -> np.ndarray:
    """Read those cells that are numbers, to judge a layout by."""
    return np.array([rough_value(cell) for cell in cells if is_number(cell)])


def runs_one_way(numbers: np.ndarray) -> bool:
    """Tell whether there are enough numbers for a grid, and they only rise or only fall."""
    return (
        len(numbers) >= FEWEST_BARE
        and bool((np.abs(numbers) < 1e100).all())
        and is_ordered(numbers)
    )


def is_evenly_spaced(numbers: Sequence[float] | np.ndarray) -> bool:
    """Tell whether numbers run one way, in steps that differ only by rounding."""
    if not runs_one_way(np.asarray(numbers)):
        return False
    steps = np.diff(numbers)
    return bool(np.allclose(steps, steps.mean(), rtol=0.02, atol=0))


def is_counter(numbers: np.ndarray) -> bool:
    """Tell whether numbers count from 0 or from 1."""
    count = len(numbers)
    return bool(count) and any(np.array_equal(numbers, np.arange(k, count + k)) for k in (0, 1))


def is_converted(axis: np.ndarray, other: np.ndarray) -> bool:
    """Tell whether one axis is the reciprocal of another, as wavenumbers are of wavelengths."""
    if len(axis) != len(other) or not (runs_one_way(axis) and runs_one_way(other)):
        return False
    product, change = axis * other, np.ptp(axis) / np.abs(axis).max()
    # Rounded to three digits, a number is out by up to 0.5% either way.
    return bool(np.ptp(product) < min(0.1 * change, 0.01) * np.abs(product).min())


def lies_apart(numbers: np.ndarray, others: np.ndarray) -> bool:
    """Tell whether numbers are of quite another size than all the others."""
    others = np.abs(others[np.isfinite(others)])
    return bool(len(others)) and bool(np.median(np.abs(numbers)) / 5 > others.max())


def is_second_axis(
    labels: Sequence[str], row: Sequence[str], below: Sequence[Sequence[str]]
) -> bool:
    """Tell whether the row under the labels holds an axis, and no sample."""
    numbers = numbers_in(row)
    if not runs_one_way(numbers):
        return False
    places = [k for k, cell in enumerate(row) if is_number(cell)]
    under = [numbers_in([other[k] for k in places]) for other in below]
    words = [cell for cell in row if cell and not is_number(cell)]
    is_alone, is_apart = (
        not any(map(runs_one_way, under)),
        lies_apart(numbers, np.concatenate(under)),
    )
    if any(names_an_axis(word) or names_an_axis(word.partition("(")[2]) for word in words):
        return is_alone or is_apart
    if is_converted(numbers_in([labels[k] for k in places]), numbers):
        return True
    # A sample would have a name or a response, as those under it do.
    is_bare = not words and len(places) < sum(map(bool, below[0]))
    return (is_bare or is_evenly_spaced(numbers)) and is_alone and is_apart
