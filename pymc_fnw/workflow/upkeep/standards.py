"""The samples that carry a calibration to another instrument, checked."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.data.faults import mended
from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError, listing
from pymc_fnw.problem import Problem
from pymc_fnw.regressors.curve import CurveTerm
from pymc_fnw.results.drift.baseline import with_curves
from pymc_fnw.results.drift.check import reference_values

FEWEST = 4  # with one left out, three still show a mean and a spread
_BROKEN = 5  # times the median standard's distance from the others; repacking a sample gives 3


@dataclass(frozen=True, eq=False)
class Standards:
    """Their curves on the training grids, and their responses on the regression's scale."""

    table: Table
    second: dict[CurveTerm, np.ndarray]
    first: dict[CurveTerm, np.ndarray] | None
    y: np.ndarray | None  # NaN where there is none
    samples: np.ndarray  # a number for each, which a sample's scans share
    seen: bool  # whether they are training samples, whose responses the fit has learnt
    doubt: str = ""

    @property
    def count(self) -> int:
        """How many samples they are."""
        return int(self.samples.max()) + 1


def read_standards(problem: Problem, standards: Any, originals: Any) -> Standards:
    """Check the standards, and any scans of them on the first instrument."""
    terms = list(problem.design.curves.values())
    if not terms:
        raise DataError("transfer moves curves, and this model has none. Use update instead.")
    table = problem.new_table(standards)
    second, first = {term: term.values(table) for term in terms}, None
    y = reference_values(problem, standards, len(table))
    if originals is not None:
        before = problem.new_table(originals)
        _check_paired(table, before)
        first = {term: term.values(before) for term in terms}
        y = np.where(np.isnan(y), reference_values(problem, originals, len(table)), y)
    elif np.isnan(y).any():
        raise DataError(
            f"The standards have no measured {problem.response!r} in "
            f"{table.name_rows(np.isnan(y))}. Give each its reference value, or give originals: "
            "the same samples on the first instrument."
        )
    known = ~np.isnan(y)
    if (outside := known & ~problem.transform.allows(y)).any():
        raise DataError(
            f"The model needs a response {problem.transform.needs}, but that of the standards' "
            f"{table.name_rows(outside)} is not. Correct them, or leave them out."
        )
    keys = table.labels if table.labels.has_duplicates or first else y
    samples = pd.factorize(keys)[0]
    if samples.max() + 1 < FEWEST:
        raise DataError(
            f"Too few standards: {samples.max() + 1} differ, and {FEWEST} are needed to tell how "
            "well the transfer works. Ten are usual."
        )
    _check_sound(table, second, first)
    seen = bool(np.isin(y[known].astype(np.float32), problem.y.astype(np.float32)).all())
    modelled = np.where(known, problem.transform.forward(np.where(known, y, 0.5)), np.nan)
    tested = modelled if known.sum() >= FEWEST else None
    return Standards(with_curves(table, second), second, first, tested, samples, seen)


def _check_paired(second: Table, first: Table) -> None:
    if len(first) != len(second):
        raise DataError(
            f"There are {len(second)} standards and {len(first)} originals. Give the same samples, "
            "row for row."
        )
    if not first.labels.equals(second.labels) and set(first.labels) == set(second.labels):
        raise DataError(
            f"The standards are in the order {listing(second.labels, 4)}, and the originals in "
            f"the order {listing(first.labels, 4)}. Sort them alike."
        )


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
