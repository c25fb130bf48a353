"""Give a record that upkeep has made the methods that a user calls."""

from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.record import Record, Recorded
from pymc_fnw.workflow.fit import Fit
from pymc_fnw.workflow.gaussian_process import fit_of
from pymc_fnw.workflow.model import model_of
from pymc_fnw.workflow.selection.result import Selection, selection_of


def successor(before: Recorded, record: Record | ProcessRecord) -> Fit | Selection:
    """Return a selection after a selection, and else a fit."""
    if isinstance(record, ProcessRecord):
        return fit_of(record) if before.record.ranking is None else selection_of(record)
    fit = Fit(model_of(record.best.posterior), record.best.groups)
    fit.record = record
    return fit
