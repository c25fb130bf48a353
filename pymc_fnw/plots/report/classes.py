"""What a report says of a response of classes, where that differs from a number's."""

from collections.abc import Iterator
from typing import Any

from pymc_fnw import plots
from pymc_fnw.plots.report import shared
from pymc_fnw.plots.report.page import Notice, Section, image
from pymc_fnw.results import queries
from pymc_fnw.results.explanations import outliers
from pymc_fnw.results.record import Record

TITLE = "Classification of {}"
MOVES = (
    "probability is the share of a row's probability that moves to other classes under each prior, "
    "on average. changed is the share of the rows whose likeliest class is then another."
)
SCORES = (
    "Each training row is predicted from the others. accuracy is the share that are classified "
    "rightly, and balanced_accuracy is the mean of that share over the classes. A higher log_score "
    "is better, and a lower brier, which is the squared error of the probabilities. coverage is "
    "how often the plausible classes hold the true one, which should be 0.95 or more, and set_size "
    "is how many they are. Where a bar in the second plot misses the line, the probabilities are "
    "not calibrated."
)


def accuracy(record: Record, rows: Any, title: str, text: str, *notices: Notice) -> Section:
    """Score some rows, or each training row left out."""
    found = queries.score(record, rows)
    images = [
        image(lambda ax: plots.confusion(record, rows, ax=ax)),
        image(lambda ax: plots.reliability(record, rows, ax=ax)),
    ]
    return Section(title, text, found.to_frame("").T, images, notices=notices)


def explanations(record: Record) -> Iterator[Section]:
    """Yield what the predictions rest on, and the odd rows."""
    yield from shared.importance(
        record, "the squared error of the classes' scores", "their variance"
    )
    yield shared.odd_rows(
        outliers(record),
        "its label is so unlikely that it is probably wrong. probability is that of its observed "
        "class",
    )
    yield from shared.relevance(record, "root of the leave-one-out Brier score")
