"""The explanations that a report gives for every kind of response."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import pandas as pd

from pymc_fnw import plots
from pymc_fnw.plots.report.page import Section, image
from pymc_fnw.results.answers import answers
from pymc_fnw.results.record import Record

_MOST_ROWS = 12


def importance(record: Record, error: str, unit: str) -> Iterator[Section]:
    """Yield a section on each curve."""
    for name in (term.name for term in record.problem.curves):
        yield Section(
            f"Which part of {name!r} matters",
            "One stretch of each curve is swapped for another row's. Its importance is how much "
            f"{error} then rises, as a share of {unit}. The second plot shows the training curves.",
            images=[
                image(partial(draw, plot, record, name))
                for plot in (plots.importance, plots.curves)
            ],
        )


def odd_rows(odd: pd.DataFrame, in_response: str, images: Sequence[str] = ()) -> Section:
    """List the oddest rows."""
    listed = (
        f"The table has the {_MOST_ROWS} oddest of {len(odd)}." if len(odd) > _MOST_ROWS else ""
    )
    return Section(
        "Odd rows",
        "A training row is odd if its regressors lie far from all the others', at a distance "
        f"above 1, if its curve is broken, or if {in_response}. Its weight is its say in the fit, "
        f"where 1 is ordinary and 0 is none. {listed if len(odd) else 'No row is odd.'}",
        odd.head(_MOST_ROWS) if len(odd) else None,
        images,
    )


def relevance(record: Record, error: str) -> Iterator[Section]:
    """Yield the regressors' losses, unless a search has only one to go on."""
    if len(record.problem.regressors) > (record.ranking is not None):
        table = answers(record).relevance(record, 0.95)
        yield Section(
            "Which regressors help",
            f"loss is the share (0.1 is 10%) by which the {error} rises when the model "
            "does without the regressor, and loss_se is its standard error. A regressor is "
            "relevant if that rise is beyond chance. To learn whether the others could make up "
            "for it, fit again without it, and compare.",
            table[["kind", "verdict", "loss", "loss_se"]],
            [image(lambda ax: plots.relevance(record, ax=ax), (4.8, 0.9 + 0.35 * len(table)))],
        )


def facts(parts: tuple[dict[str, str], dict[str, str]]) -> dict[str, str]:
    """Join the facts of a model and those of its regressors."""
    return parts[0] | {f"regressor {name}": text for name, text in parts[1].items()}


def draw(plot: Any, record: Any, name: str, ax: Any) -> None:
    """Call a plot of one regressor."""
    plot(record, name, ax=ax)
