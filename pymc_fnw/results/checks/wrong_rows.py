"""Name the training rows whose response or whose curve is wrong."""

import numpy as np
import pandas as pd

from pymc_fnw.exceptions import listing
from pymc_fnw.problem import Training
from pymc_fnw.problem.classes import FEWEST_SAMPLES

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


def of_small_classes(problem: Training, labels: pd.Index, samples: np.ndarray) -> list[str]:
    """Name the classes that have too few samples."""
    small, unit = samples < FEWEST_SAMPLES, "row" if problem.grouping is None else "group"
    named = [
        f"{listing([label])} has {count} {unit}{'s' * (count != 1)}"
        for label, count in zip(labels[small], samples[small].tolist(), strict=True)
    ]
    more = f", and {len(named) - _MOST_NAMED} more are as small" * (len(named) > _MOST_NAMED)
    return [
        f"Some classes of {problem.response!r} are too small to learn: "
        f"{', '.join(named[:_MOST_NAMED])}{more}. A class needs {FEWEST_SAMPLES}. With fewer, its "
        "probability cannot be checked, and it is always among the plausible classes. If a label "
        "is mistyped, correct it. Otherwise add rows, or leave the class out."
    ] * bool(named)
