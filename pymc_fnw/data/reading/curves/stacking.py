"""Put curves that came one by one on a shared grid, or leave each on its own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pymc_fnw.data.detectors import in_order, kept_points
from pymc_fnw.data.labels import LabelRun
from pymc_fnw.data.reading.cells.columns import Sampled
from pymc_fnw.data.reading.curves.quantities import Quantity
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.exceptions import DataError

_SHARED = 0.75  # samples share one grid, with gaps, if they fill at least this much of it
_ROUNDING = 0.01  # of a step: an instrument's axis differs in its last digits from scan to scan
# Noise takes a fraction a little past 1, and few percentages stay that low all along a spectrum.
_MOST_FRACTION, _LEAST_PERCENT = 1.5, 10


class Spectrum(NamedTuple):
    """One sample's curve, with where it is for messages, and what the file says it is."""

    place: str
    x: np.ndarray
    y: np.ndarray
    quantity: Quantity = Quantity()
    name: str = ""  # among the several of one file


def stack(spectra: Sequence[Spectrum], source: str, notes: list[str]) -> Sampled:
    """Give a row for each spectrum. One in other units, or on another range, is named."""
    check_size(source, rows=len(spectra), cells=sum(len(each.y) for each in spectra))
    check_size(source, columns=max(len(each.y) for each in spectra))
    curve = _on_grids(spectra, source, notes)
    return curve._replace(quantity=str(_shared_quantity(spectra, curve.values)))


def _shared_quantity(spectra: Sequence[Spectrum], values: np.ndarray) -> Quantity:
    """Merge what the files say. One that says less agrees with any."""
    fields = []
    for k in range(len(Quantity._fields)):
        stated = [each for each in spectra if each.quantity[k]]
        for each in stated:
            if each.quantity[k] != stated[0].quantity[k]:
                raise DataError(
                    f"{each.place} holds {each.quantity}, but {stated[0].place} holds "
                    f"{stated[0].quantity}. Convert one of them, or take it out."
                )
        fields.append(stated[0].quantity[k] if stated else "")
    shared = Quantity(*fields)
    # Spectra that share one axis come from one file, and so have one scale.
    is_unsure = not all(each.quantity.scale for each in spectra)
    if shared.is_ratio and is_unsure and any(each.x is not spectra[0].x for each in spectra):
        _check_scale(spectra, values, shared.kind)
    return shared


def _check_scale(spectra: Sequence[Spectrum], values: np.ndarray, kind: str) -> None:
    """Several formats name a ratio without saying whether it is in percent."""
    known = np.flatnonzero(np.isfinite(values).any(axis=1))
    # The upper quartile and not the peak, since a ratio is wild where the lamp is dim.
    tops = np.array([np.quantile(row[np.isfinite(row)], 0.75) for row in values[known]])
    if (tops < _MOST_FRACTION).any() and (tops > _LEAST_PERCENT).any():
        low, high = (spectra[known[k]].place for k in (tops.argmin(), tops.argmax()))
        raise DataError(
            f"{high} seems to hold {kind} in %, at about {tops.max():.3g}, and {low} as a "
            f"fraction, at about {tops.min():.3g}. Convert one of them, or take it out."
        )


def _on_grids(spectra: Sequence[Spectrum], source: str, notes: list[str]) -> Sampled:
    if all(each.x is spectra[0].x for each in spectra):  # such as the pixels of an image
        values, grid = _sorted(spectra[0], np.array([each.y for each in spectra], float), notes)
        return Sampled(values, grid, "")
    ordered = [_ascending(each, notes) for each in spectra]
    first = ordered[0]
    slack = _ROUNDING * np.diff(first.x).min(initial=np.ptp(first.x))
    if all(len(e.x) == len(first.x) and np.abs(e.x - first.x).max() <= slack for e in ordered):
        return Sampled(np.array([each.y for each in ordered]), first.x, "")
    start, end = np.median([each.x[[0, -1]] for each in ordered], axis=0)
    for each in ordered:
        if len(each.x) > 1 and (each.x[0] > end or each.x[-1] < start):
            raise DataError(
                f"{each.place} runs from {each.x[0]:g} to {each.x[-1]:g}, outside the usual "
                f"{start:g} to {end:g}. Check its units, or take it out."
            )
    sample = np.repeat(np.arange(len(ordered)), [len(each.x) for each in ordered])
    point, grid = place_points(np.concatenate([each.x for each in ordered]), sample, source)
    values = np.full((len(ordered), grid.shape[-1]), np.nan)
    values[sample, point] = np.concatenate([each.y for each in ordered])
    shortest = min(ordered, key=lambda each: len(each.x))
    notes.append(
        f"the grids differ; the shortest, of {len(shortest.x)} points, is {shortest.place}"
    )
    return Sampled(values, grid, "")


def typed_curve(
    name: str, values: np.ndarray, grid: np.ndarray | None, source: str, notes: list[str]
) -> Sampled:
    """Sort a matrix by its grid. Without one it lies on [0, 1]."""
    check_size(source, rows=values.shape[0], columns=values.shape[1])
    if grid is None:
        notes.append(f"{name!r} has no grid in the file, so it lies on [0, 1]")
        return Sampled(values.astype(float), np.linspace(0, 1, values.shape[1]), name)
    if np.isfinite(grid).all() and len(np.unique(grid)) == len(grid):
        return Sampled(*in_order(values.astype(float), grid.astype(float), notes), name)
    spectra = [Spectrum(f"{name!r} in {source}", grid, row) for row in values]
    return stack(spectra, source, notes)._replace(prefix=name)


def place_points(x: np.ndarray, sample: np.ndarray, source: str) -> tuple[np.ndarray, np.ndarray]:
    """Give each point's position along its sample's curve, and the grid or grids."""
    union, point = np.unique(x, return_inverse=True)
    lengths = np.bincount(sample)
    longest = int(lengths.max())
    check_size(f"{source}, padded to its longest curve,", cells=len(lengths) * longest)
    if len(union) == longest or lengths.mean() >= _SHARED * len(union):
        return point, union
    along = np.arange(len(x)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    point[np.lexsort((x, sample))] = along
    grids = np.full((len(lengths), longest), np.nan)
    grids[sample, point] = x
    return point, grids


def _ascending(spectrum: Spectrum, notes: list[str]) -> Spectrum:
    values, grid = _sorted(spectrum, np.asarray(spectrum.y, float)[None], notes)
    return spectrum._replace(x=grid, y=values[0])


def _sorted(
    spectrum: Spectrum, values: np.ndarray, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Put rows of values in the order of a spectrum's axis."""
    x = np.asarray(spectrum.x, float)
    if not len(x) or x.shape != values.shape[1:] or not (np.abs(x) < 1e100).all():
        raise DataError(
            f"{spectrum.place} lacks some of its values or of its axis. Export it again."
        )
    run = LabelRun("", "", [], x)
    if not run.is_distinct:
        if not run.overlaps:
            raise DataError(
                f"{spectrum.place} has a point of its axis more than once. Keep one curve there."
            )
    elif len(x) > 1 and run.overlaps and kept_points(x)[0].all():
        note = "the axis runs back in places, so its points are sorted"
        notes += [] if note in notes else [note]
    return in_order(values, x, notes)
