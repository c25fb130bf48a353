"""The three shapes of a response. Each has a module with the same functions."""

from typing import Any

from pymc_fnw.results.process import curves, labels, numbers
from pymc_fnw.results.process.record import ProcessRecord


def shape_of(record: ProcessRecord) -> Any:
    """Return the module that presents a record's response."""
    problem = record.problem
    return labels if problem.has_classes else curves if problem.y.ndim > 1 else numbers
