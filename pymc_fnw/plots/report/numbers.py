"""What a report says of a response of numbers."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from pymc_fnw import plots
from pymc_fnw.plots.report import shared
from pymc_fnw.plots.report.page import Notice, Section, image
from pymc_fnw.results import queries
from pymc_fnw.results.answers import answers
from pymc_fnw.results.explanations import outliers, telling_components
from pymc_fnw.results.record import Record

_SHOWN = ["rmse", "r2", "bias", "rpd", "mafe", "coverage", "width", "log_score", "crps"]
TITLE = "Regression of {}"
MOVES = (
    "prediction and interval_ends are root mean squared moves under each prior, over the "
    "leave-one-out RMSE. width is the ratio of the 95% intervals' widths."
)
SCORES = (
    "Each training row is predicted from the others. rmse and mafe are the root mean "
    "squared and the mean absolute error, bias is the mean of predicted less observed, "
    "and rpd is the response's standard deviation over rmse. coverage and width are "
    "those of the 95% intervals. A higher log_score is better, and a lower crps. Where "
    "the line in the second plot falls below its band, the intervals are too narrow."
)


def accuracy(record: Record, rows: Any, title: str, text: str, *notices: Notice) -> Section:
    """Score some rows, or each training row left out."""
    found = queries.score(record, rows)
    found = found[[*_SHOWN, *found.index.difference([*_SHOWN, "msfe"])]]
    images = [
        image(lambda ax: plots.predictions(record, rows, ax=ax)),
        image(lambda ax: plots.calibration(record, rows, ax=ax)),
    ]
    if check := getattr(getattr(record, "family", None), "check_plot", None):
        images.append(image(lambda ax: getattr(plots, check)(record, rows, ax=ax)))
    return Section(title, text, found.to_frame("").T, images, notices=notices)


def explanations(record: Record) -> Iterator[Section]:
    """Yield what the predictions rest on, the odd rows, the effects and the errors."""
    problem, own = record.problem, answers(record)
    scale = f", on the {name} scale" if (name := own.residual_scale(record)[1]) else ""
    yield from shared.importance(record, "the squared error", f"the response's variance{scale}")
    images = [
        image(lambda ax: plots.outliers(record, ax=ax)),
        image(lambda ax: plots.residuals(record, ax=ax)),
    ]
    yield shared.odd_rows(outliers(record), "its residual is too large for chance", images)
    curves = [term.name for term in problem.curves]
    if problem.regressors:
        yield Section(
            "Effects",
            "Each line is the fitted mean along one regressor, averaged over the others. Its 95% "
            "band is for the true mean. "
            "A curve is moved along each direction of variation that the predictions follow, which "
            "is drawn below it.",
            images=[
                image(
                    partial(shared.draw, partial(plots.effect, component=k), record, r.name),
                    (4.8, 4.2 if r.name in curves else 3.0),
                )
                for r in problem.regressors
                if r.name not in problem.idle
                for k in (telling_components(record, r.name) if r.name in curves else [None])
            ],
        )
    yield from shared.relevance(record, "leave-one-out RMSE")
    if getattr(getattr(record, "family", None), "has_errors", True):
        yield Section(
            "Errors",
            "The intervals come from this density of the errors of predictions, which need not be "
            "normal. The bars are the leave-one-out errors.",
            images=[image(lambda ax: plots.error_density(record, ax=ax))],
        )
