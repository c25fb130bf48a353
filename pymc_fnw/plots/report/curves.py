"""What a report says of a response that is a curve."""

from collections.abc import Iterator
from typing import Any

from pymc_fnw.plots.report import numbers, shared
from pymc_fnw.plots.report.page import Section
from pymc_fnw.results.explanations import outliers

TITLE, MOVES, accuracy = numbers.TITLE, numbers.MOVES, numbers.accuracy
SCORES = (
    f"{numbers.SCORES} All are over the points of the response's grid, but simultaneous_coverage, "
    "which is the share of the curves that lie wholly within their simultaneous bands."
)


def explanations(record: Any) -> Iterator[Section]:
    """Yield what the predictions rest on, and the odd rows."""
    yield from shared.importance(record, "the squared error", "the components' variance")
    yield shared.odd_rows(outliers(record), "its errors are too large for chance")
    yield from shared.relevance(record, "leave-one-out RMSE")
