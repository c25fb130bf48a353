"""The samples that carry a calibration to another instrument, checked."""

from dataclasses import dataclass
from hashlib import sha256
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.data.faults import mended
from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError, listing
from pymc_fnw.problem import Training
from pymc_fnw.regressors.curve import CurveTerm
from pymc_fnw.results.drift.baseline import with_curves
from pymc_fnw.results.validation.known import levels, samples_in, scans_in

FEWEST = 4  # fewer show no spread to speak of
_BROKEN = 5  # times the median standard's distance from the others; repacking a sample gives 3


@dataclass(frozen=True, eq=False)
class Standards:
    """Their rows, with the curves on the training grids."""

    table: Table
    originals: Table | None  # row for row
    labelled: Table | None  # those of the rows that have a measured response, with it
    count: int  # of the samples
    mark: str  # which tells these curves from others, in any order


def read_standards(problem: Training, standards: Any, originals: Any) -> Standards:
    """Check the standards, and any scans of them on the first instrument."""
    if not problem.curves:
        raise DataError("transfer moves curves, and this model has none. Use update instead.")
    table, labelled = problem.new_table(standards), problem.with_response(standards)
    second, first, before = {t: t.values(table) for t in problem.curves}, None, None
    if labelled:
        labelled = labelled.take(np.flatnonzero(problem.censoring_in(labelled) == 0))
    if originals is not None:
        before = problem.new_table(originals)
        pairs = _paired(table, before)
        first = {term: pairs @ term.values(before) for term in problem.curves}
        before, samples = with_curves(table, first), samples_in(problem, standards, table)
    elif labelled:
        samples = scans_in(problem, labelled, levels(problem.y_in(labelled)))
    else:
        raise DataError(
            f"The standards have no measured {problem.response!r}. Give their reference values, or "
            "give originals: the same samples on the first instrument."
        )
    if labelled and problem.has_classes and (odd := problem.y_in(labelled) < 0).any():
        raise DataError(
            f"Among the standards, the class of {labelled.name_rows(odd)} is new to the "
            "calibration. Leave those out, and add them afterwards with update."
        )
    if (count := len(np.unique(samples))) < FEWEST:
        raise DataError(
            f"Too few standards: {count} differ and can be used, and {FEWEST} are needed to tell "
            "how well the transfer works. Ten are usual."
        )
    _check_sound(table, second, first)
    # In single precision, so that a trip through a file does not hide them.
    values = np.sort(np.hstack(list(second.values())).astype(np.float32), axis=0)
    return Standards(table, before, labelled, count, sha256(values.tobytes()).hexdigest()[:16])


def _paired(second: Table, first: Table) -> np.ndarray:
    """Return each standard's weights on the originals: those of its label, or that of its row."""
    codes = pd.factorize(second.labels.append(first.labels), use_na_sentinel=False)[0]
    same = codes[: len(second), None] == codes[len(second) :]
    # Rows that are only counted have no ids, unless both count the same ones.
    are_ids = second.labels.dtype.kind not in "iu"
    if not second.labels.equals(first.labels) and same.any(axis=1).all():
        if are_ids or same.any(axis=0).all() or not isinstance(second.labels, pd.RangeIndex):
            return same / same.sum(axis=1, keepdims=True)
    elif are_ids and same.any() and (lone := ~same.any(axis=1)).any():
        raise DataError(
            f"The originals lack the standards {listing(second.labels[lone])}. Add their scans, or "
            "leave those standards out."
        )
    if len(first) != len(second):
        raise DataError(
            f"There are {len(second)} standards and {len(first)} originals. Give the same samples, "
            "with the same ids or row for row."
        )
    return np.eye(len(first))


def _check_sound(
    table: Table, second: dict[CurveTerm, np.ndarray], first: dict[CurveTerm, np.ndarray] | None
) -> None:
    """Refuse a broken scan or a wrong pair, which would go into every later prediction."""
    broken = mended(table).broken
    for term, x in second.items():
        left = x - np.median(x, axis=0)
        scale = np.median(np.linalg.norm(left, axis=1))
        if first is not None:  # less what the first scans foretell, at a robust gain
            before = first[term] - np.median(first[term], axis=0)
            gains = np.sum(left * before, axis=1) / (np.sum(before**2, axis=1) + 1e-300)
            left = left - np.median(gains) * before
            left -= np.median(left, axis=0)
        sizes = np.linalg.norm(left, axis=1)
        # Samples differ among themselves far more than their repeated scans do.
        broken |= (sizes > _BROKEN * np.median(sizes) * (1 if first else 3)) & (sizes > scale)
    if broken.any():
        raise DataError(
            f"Among the standards, {table.name_rows(broken)} cannot be trusted: the scan is broken"
            f"{', or is paired with another sample' if first else ''}. Scan again, or leave out."
        )
