"""Put curves that came one by one on a shared grid, or leave each on its own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pymc_fnw.data.curves import merge_repeats
from pymc_fnw.data.labels import Run
from pymc_fnw.data.reading.cells.columns import Sampled
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.exceptions import DataError

_SHARED = 0.75  # samples share one grid, with gaps, if they fill at least this much of it
_ROUNDING = 0.01  # of a step: an instrument's axis differs in its last digits from scan to scan


class Spectrum(NamedTuple):
    """One sample's curve, with where it is for messages, and its units if the file has them."""

    place: str
    x: np.ndarray
    y: np.ndarray
    units: str = ""
    name: str = ""  # among the several of one file


def stack(spectra: Sequence[Spectrum], source: str, notes: list[str]) -> Sampled:
    """Give a row for each spectrum. One in other units, or on another range, is named."""
    check_size(source, rows=len(spectra), cells=sum(len(each.y) for each in spectra))
    ordered = [_ascending(each, notes) for each in spectra]
    first = ordered[0]
    stated = [each for each in ordered if each.units]
    for each in stated:
        if each.units != stated[0].units:
            raise DataError(
                f"{each.place} holds {each.units}, but {stated[0].place} holds "
                f"{stated[0].units}. Convert one of them, or take it out."
            )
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
        order = np.argsort(grid)
        return Sampled(values[:, order].astype(float), grid[order].astype(float), name)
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
    x, y = np.asarray(spectrum.x, float), np.asarray(spectrum.y, float)
    if not len(x) or x.shape != y.shape or not (np.abs(x) < 1e100).all():
        raise DataError(
            f"{spectrum.place} lacks some of its values or of its axis. Export it again."
        )
    run = Run("", "", [], x)
    if not run.is_distinct:
        if not run.overlaps:
            raise DataError(
                f"{spectrum.place} has a point of its axis more than once. Keep one curve there."
            )
        note = "points repeat, as where detectors overlap: averaged"
        notes += [] if note in notes else [note]
    order = np.argsort(x)
    values, grid = merge_repeats(y[None, order], x[order])
    return spectrum._replace(x=grid, y=values[0])
