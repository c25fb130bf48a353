"""Each of the two models answers the same questions, in a module with the same names."""

from importlib import import_module
from typing import Any

from pymc_fnw.results.record import Record, Recorded, record_of


def answers(result: Recorded) -> Any:
    """Return `paper_answers` or `process.answers`, whose functions all take the record first."""
    name = "paper_answers" if isinstance(record_of(result), Record) else "process.answers"
    return import_module(f"{__package__}.{name}")  # only one is needed, and each is slow to import
