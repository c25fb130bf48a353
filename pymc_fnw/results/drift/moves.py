"""How far a change in the curves would move the predictions."""

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError
from pymc_fnw.results.drift.baseline import Baseline, with_curves
from pymc_fnw.results.drift.changes import Change
from pymc_fnw.results.prediction.components import at_medians
from pymc_fnw.results.prediction.rows import locate
from pymc_fnw.results.record import Record

_PROBES = 60  # training rows, which give a root mean square to about a tenth


def means(record: Record, table: Table) -> np.ndarray:
    """Return rows' fitted means on the scale of the regression, at the median parameters."""
    _, *each = locate(record, at_medians(record), table)
    parts = [share * c.regression(new) for c, new, share in zip(*each, strict=True)]
    return np.sum(parts, axis=0)


def probes(baseline: Baseline, change: Change) -> tuple[np.ndarray, Table, Table]:
    """Return some training rows' places, and those rows without and with a change."""
    some = np.unique(np.linspace(0, len(baseline.rows) - 1, _PROBES).astype(int))
    table = baseline.table.take(some)
    changed = with_curves(table, {baseline.term: change.apply(baseline.term.values(table))})
    return baseline.rows[some], table, changed


def move_by(record: Record, baseline: Baseline, change: Change) -> float:
    """Make the change to some training curves, and return their predictions' typical move."""
    _, table, changed = probes(baseline, change)
    try:
        return float(np.sqrt(np.mean((means(record, changed) - means(record, table)) ** 2)))
    except DataError:  # the semi-metric cannot bear such curves at all
        return np.inf
