"""Tell whether a text file or a sheet that is read by itself is one spectrum, and no table."""

import re

import numpy as np

from pymc_fnw.data.labels import FEWEST_BARE
from pymc_fnw.data.reading.cells.grid import Cells
from pymc_fnw.data.reading.curves.channels import find_result, is_one_sample, remarked_axis
from pymc_fnw.data.reading.curves.quantities import quantity_in
from pymc_fnw.data.reading.curves.single import runs_as_an_axis
from pymc_fnw.data.reading.layout.axes import (
    is_counter,
    is_evenly_spaced,
    names_an_axis,
    numbers_in,
    runs_one_way,
)
from pymc_fnw.data.reading.layout.exports import Export, find_export
from pymc_fnw.data.reading.options import Options

_MOST_COLUMNS = 12  # an axis, a result, and every raw signal that an instrument might add
_MANY_POINTS = 20  # a table's column that is sorted over more rows than this is seldom by chance
_PREAMBLE = 3  # lines; a table's title has fewer
_LOOSE_AXIS = re.compile(r"\W*(wave|pixel|x.axis)\b", re.I)
_SPECTRAL = re.compile(r"spe[ck]tr|wave.?(length|number)|x.?units", re.I)


def is_one_spectrum(cells: Cells, options: Options) -> bool:
    """Options that describe a table settle it. Otherwise the first column must be an axis."""
    if (options.header_row, options.samples_in, options.grid) != (None, None, None):
        return False
    export = find_export(cells) if np.median(cells.filled) <= _MOST_COLUMNS else None
    if export is None or export.width < 2:
        return False
    if not {*options.id, *options.scalars, *options.text}.isdisjoint(export.labels):
        return False
    x = numbers_in(export.points.text[:, 0].tolist())
    if len(x) < FEWEST_BARE or not runs_as_an_axis(x) or not _is_an_axis(export, x):
        return False
    if export.width == 2:
        return not _is_a_sample_in_a_column(cells, export, x)
    if find_result(export) or is_one_sample(export):
        return True
    is_one_scan = all(quantity_in(title).kind for title in export.titles[1:])
    return is_one_scan and len(export.remarks) >= _PREAMBLE and bool(remarked_axis(export))


def _is_an_axis(export: Export, x: np.ndarray) -> bool:
    """Ids, years and concentrations run one way too, so something else must agree."""
    has_preamble = len(export.remarks) >= _PREAMBLE
    if not export.labels:
        # R writes no label over its row names, which are whole numbers.
        are_names = len(export.remarks) == 1 and not (x % 1).any() and not is_evenly_spaced(x)
        return has_preamble or not (is_counter(x) or are_names)
    title = export.titles[0]
    if names_an_axis(title, in_full=True) or quantity_in("", title).axis:
        return len(x) > _MANY_POINTS or is_evenly_spaced(x) or has_preamble
    if len(x) <= _MANY_POINTS:
        return bool(remarked_axis(export))
    if names_an_axis(title) or _LOOSE_AXIS.match(title):
        return True
    return has_preamble and not is_counter(x) and any(map(_SPECTRAL.search, export.remarks))


def _is_a_sample_in_a_column(cells: Cells, export: Export, x: np.ndarray) -> bool:
    """Under a plain header, one column is read as several would be, and its label is its name."""
    is_plain = len(cells.rows) == len(x) + 1 and bool(export.labels)
    return is_plain and runs_one_way(x) and names_an_axis(export.labels[0], in_full=True)
