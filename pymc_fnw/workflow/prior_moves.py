"""How far the predictions and their intervals move when a fit or a selection gets another prior."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.exceptions import DataWarning, silenced
from pymc_fnw.results import queries
from pymc_fnw.results.paper.components import components_of
from pymc_fnw.results.paper.pooling import spread_of
from pymc_fnw.results.record import Fitted, Record

SHIFTED = (
    0.2  # of the leave-one-out RMSE; a move that is unrelated to the errors then adds 2% to it
)
MOVED_PROBABILITY = 0.05  # on average; as much as a set of plausible classes may leave out
WIDENED = 0.1  # of the intervals' width; that changes a 95% coverage by about two points


def with_members(record: Record, refitted: Mapping[str, Fitted]) -> Record:
    """Return a selection with some members sampled again, and its errors moved to match."""
    members = tuple(
        replace(refitted[m.name], name=m.name, weight=m.weight) if m.name in refitted else m
        for m in record.members
    )
    moved = Record(members, record.ranking, record.pool)
    if record.pool is None:
        return moved
    residuals = record.pool.residuals + _residuals(moved) - _residuals(record)
    pool = replace(record.pool, residuals=residuals, spread=spread_of(record))
    return Record(members, record.ranking, pool)


def moves(reference: Record, others: Mapping[str, Record], test: Any) -> pd.DataFrame:
    """Return a row for each prior: how far it moves the test rows, or else each row left out."""
    of_kind = _of_classes if reference.problem.has_classes else _of_numbers
    return pd.DataFrame(of_kind(reference, others, test), pd.Index(list(others), name="prior"))


def _of_classes(reference: Record, others: Mapping[str, Record], test: Any) -> dict[str, Any]:
    with silenced(DataWarning):
        each = (reference, *others.values())
        base, *found = (queries.predict(record, test, 0.95).probability.values for record in each)
    return {
        "probability": [np.abs(x - base).sum(axis=1).mean() / 2 for x in found],
        "changed": [np.mean(x.argmax(axis=1) != base.argmax(axis=1)) for x in found],
    }


def _of_numbers(reference: Record, others: Mapping[str, Record], test: Any) -> dict[str, Any]:
    with silenced(DataWarning):
        base, *found = (_ends(record, test) for record in (reference, *others.values()))
        rmse = queries.score(reference, None).rmse
    return {
        "prediction": [np.sqrt(np.mean((x - base)[:, 0] ** 2)) / rmse for x in found],
        "interval_ends": [np.sqrt(np.mean((x - base)[:, 1:] ** 2)) / rmse for x in found],
        "width": [np.diff(x[:, 1:]).mean() / np.diff(base[:, 1:]).mean() for x in found],
    }


def _ends(record: Record, test: Any) -> np.ndarray:
    found = queries.predict(record, test, 0.95)
    return np.column_stack(
        [found[name].values.ravel() for name in ("prediction", "lower", "upper")]
    )


def judged(table: pd.DataFrame) -> tuple[list[str], str]:
    """Name what moves, and say how far."""
    if "probability" in table:
        moves = table.probability.max() > MOVED_PROBABILITY
        return ["probabilities"] * bool(moves), (
            f"Probabilities {'move' if moves else 'hold'}: they differ by up to "
            f"{table.probability.max():.3f} on average, under {table.probability.idxmax()!r}. Up "
            f"to {table.changed.max():.1%} of the rows change their likeliest class."
        )
    shift, change = table.prediction.max(), (table.width - 1).abs()
    width = table.width[change.idxmax()]
    moved = {"predictions": shift > SHIFTED, "intervals": change.max() > WIDENED}
    words = {name: "move" if does else "hold" for name, does in moved.items()}
    way = "wider" if width > 1 else "narrower"
    widths = f"they are up to {change.max():.0%} {way}, under {change.idxmax()!r}"
    return [name for name, does in moved.items() if does], (
        f"Predictions {words['predictions']}: they differ by up to {shift:.0%} of the "
        f"leave-one-out RMSE, under {table.prediction.idxmax()!r}. Intervals {words['intervals']}: "
        f"{widths if change.max() >= 0.01 else 'their width changes by under 1%'}."
    )


def _residuals(record: Record) -> np.ndarray:
    each = components_of(record, "posterior", 200)
    return np.sum([c.weight * c.likelihood.residuals_in(c.regressed).mean(0) for c in each], axis=0)
