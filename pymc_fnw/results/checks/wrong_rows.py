"""Name the training rows whose response or whose curve is wrong."""

import numpy as np
import pandas as pd

from pymc_fnw.exceptions import listing
from pymc_fnw.problem import Training
from pymc_fnw.results.checks.outliers import oddness
from pymc_fnw.results.checks.skill import skill_of
from pymc_fnw.results.record import Record

_MOST_NAMED = 12
_CODES = (
    99,
    999,
    9999,
    99999,
    999.9,
    999.99,
    99.9,
)  # that stand for a missing value, of either sign
# A fit that weighs no rows is in doubt if errors beyond so many robust deviations hold so much of
# its squared error. Student's t on 3 degrees of freedom seldom comes to that.
_GROSS, _DOMINANT = 8, 0.6


def of_scans(problem: Training) -> list[str]:
    """Return the doubts about broken curves, and say what was done with each."""
    table, found = problem.table, []
    labels = dict(zip(table.places.tolist(), table.labels, strict=True))
    for whole, done in (
        (True, "Such a row has no say in the fit."),
        (False, "Such points are bridged as gaps."),
    ):
        faults = [fault for fault in problem.faults if fault.whole == whole]
        named = [f"{f.curve!r} of row {listing([labels[f.place]])} {f.what}" for f in faults]
        if named:
            more = f"; and {len(named) - _MOST_NAMED} more" * (len(named) > _MOST_NAMED)
            cure = done if table.faults else "With robust=True, or select, they do no harm."
            found.append(
                f"Some training curves look broken: {'; '.join(named[:_MOST_NAMED])}{more}. {cure} "
                "Correct them, or scan those samples again."
            )
    return found


def of_responses(record: Record) -> list[str]:
    """Return the doubt about responses that look wrong, if any does."""
    problem = record.problem
    wrong = problem.wrong if problem.robust else _gross(record)
    if not wrong.any():
        return []
    done = (
        "Such a value has no say in the fit, and the intervals are for sound responses. Check your "
        "records. If the values are right, pass robust=False."
        if problem.robust
        else "Such a value bends this fit and widens its intervals; robust=True prevents that. "
        "Check your records."
    )
    return [naming(problem.response, oddness(record)[wrong], done)]


def naming(response: str, table: pd.DataFrame, done: str) -> str:
    """Name some rows of `oddness`, the worst first, and say what was done with them."""
    if "probability" in table:
        table, codes = table.sort_values("probability", kind="stable"), []
        named = [
            f"{listing([row])} is {listing([given])} but looks like {listing([expected])}"
            for row, given, expected in zip(
                table.index, table.observed, table.prediction, strict=True
            )
        ]
    else:
        table = table.sort_values("residual_z", key=np.abs, ascending=False)
        codes = [f"{x:g}" for x in np.unique(table.observed) if abs(x) in _CODES]
        named = [
            f"{listing([label])} has {['', '>', '<'][int(row.get('censored', 0))]}"
            f"{row.observed:.4g} where {row.prediction:.4g} is expected"
            for label, row in table.iterrows()
        ]
    more = f"; and {len(table) - _MOST_NAMED} more, in outliers()" * (len(table) > _MOST_NAMED)
    rows = "1 row" if len(table) == 1 else f"{len(table)} rows"
    text = f"{response!r} looks wrong in {rows}: {'; '.join(named[:_MOST_NAMED])}{more}. {done}"
    if codes:
        text += f" If {' or '.join(codes)} stands for a missing value, read the file with "
        text += f"missing_values={codes}."
    return text


def _gross(record: Record) -> np.ndarray:
    """Mark errors so large that a few of them decide the fit."""
    skill, found = skill_of(record), np.zeros(len(record.problem.y), bool)
    if (
        record.problem.heaped
        or record.problem.error.heteroscedastic
        or record.problem.transform.name
    ):
        return found
    e = skill.own - np.median(skill.own)
    large = np.abs(e) > _GROSS * np.quantile(np.abs(e), 0.8) / 1.28
    found[skill.rows] = large & (np.sum(e[large] ** 2) > _DOMINANT * np.sum(e**2))
    return found
