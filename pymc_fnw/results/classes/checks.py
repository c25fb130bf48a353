"""How well a fit tells the classes apart, which rows are odd, and the doubts that follow."""

import numpy as np
import pandas as pd

from pymc_fnw.estimation.calibration import calibrated
from pymc_fnw.estimation.tuning import untuned
from pymc_fnw.exceptions import listing
from pymc_fnw.problem import ClassProblem, Problem, Training
from pymc_fnw.problem.classes import FEWEST_SAMPLES
from pymc_fnw.results.checks.wrong_rows import naming
from pymc_fnw.results.classes.forecast import ClassForecast, judge_of
from pymc_fnw.results.classes.queries import row_scores, skill_text
from pymc_fnw.results.record import Record, remembered

_MOST_NAMED = 12
# Log units by which the rows' classes must be likelier than their shares alone make them. Pure
# noise gains so much in about one fit of twenty, and a search among many models gains more.
_SKILFUL, _SKILFUL_SEARCH = 3.0, 4.0


def skill_sentence(record: Record) -> str:
    """State the leave-one-out scores, beside those of the classes' shares alone."""
    return skill_text(row_scores(record, None, 0.95))


def of_response(problem: Problem) -> list[str]:
    """Return the doubt about classes that are too small to learn."""
    assert isinstance(problem, ClassProblem)
    return of_small_classes(problem, problem.labels, problem.samples)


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


@remembered
def of_fit(record: Record) -> list[str]:
    """Return the doubts about wrong labels, and about a lack of skill."""
    judge, found = judge_of(record), of_labels(record)
    problem, weights = judge.problem, judge.link.weights
    shares = np.bincount(problem.codes, weights) / weights.sum()
    gains = np.log(
        judge.link.of_own_class(judge.left_out) / np.maximum(shares, 1e-300)[problem.codes]
    )
    gain = gains @ (weights / np.bincount(problem.groups)[problem.groups])
    selected = record.ranking is not None
    if problem.regressors and gain < (_SKILFUL_SEARCH if selected else _SKILFUL):
        found.append(
            "This fit shows no skill: it does not clearly predict the classes better than their "
            "shares alone do. "
            + (
                "More rows or other regressors are needed."
                if selected
                else "Try select, which searches for a better model."
            )
        )
    return found


def oddness(record: Record) -> pd.DataFrame:
    """Return all training rows, each with its class's probability and what is odd about it."""
    forecast = ClassForecast(record, None)
    problem, judge, labels = forecast.problem, forecast.judge, forecast.problem.labels
    broken = np.isin(problem.table.places, [fault.place for fault in problem.table.faults or ()])
    far = (forecast.trust.distance > 1) | broken
    unlikely = _wrong_labels(record)
    columns = {
        "observed": labels[problem.codes],
        "prediction": labels[judge.left_out.argmax(axis=0)],
        "probability": judge.link.of_own_class(judge.left_out),
        "distance": forecast.trust.distance,
        "odd_in": np.array(["", "regressors", "response", "both"])[far + 2 * unlikely],
        "weight": problem.likelihood.learnt * problem.rows.stated,
    }
    return pd.DataFrame(columns).set_axis(problem.table.labels)


def outliers(record: Record) -> pd.DataFrame:
    """Return the odd rows: first the unlikely labels, and then the far rows."""
    table = oddness(record)
    excess = np.where(table.odd_in == "regressors", 1 + 1 / (1 + table.distance), table.probability)
    order = np.argsort(excess, kind="stable")
    return table.iloc[order[(table.odd_in != "").to_numpy()[order]]]


def errors(problem: Problem, theta: np.ndarray) -> np.ndarray:
    """Return the rows' root Brier scores: as they are, and had they no part in the tuning."""
    assert isinstance(problem, ClassProblem)
    likelihood, found = problem.likelihood, []
    for e in likelihood.residuals(theta[None])[0], untuned(likelihood, theta, problem.groups):
        scores, own = likelihood.coding.scores(likelihood.y - e), np.eye(len(problem.labels))
        chances = calibrated(likelihood.link, scores, problem.groups).probabilities(scores)
        found.append(np.linalg.norm(chances - own[:, problem.codes], axis=0))
    return np.sqrt(likelihood.link.weights) * found


@remembered
def _wrong_labels(record: Record) -> np.ndarray:
    judge = judge_of(record)
    if judge.problem.robust or not judge.unlikely.any():
        return judge.problem.wrong | judge.unlikely
    # A local mean is sure of many a hard row, and unsure of wrong ones that are neighbours.
    return judge.problem.varied(robust=True).weighed().wrong


def of_labels(record: Record) -> list[str]:
    """Return the doubt about labels that look wrong, if any does."""
    problem, wrong = record.problem, _wrong_labels(record)
    if not wrong.any():
        return []
    done = (
        "Such a label has no say in the other rows' scores. Check your records. If the labels are "
        "right, pass robust=False."
        if problem.robust
        else "Such a label misleads its neighbours; robust=True prevents that. Check your records."
    )
    if problem.robust and (wrong & ~problem.wrong).any():  # only the finished fit is sure of them
        done = "Check your records, and fit again if any label changes."
    return [naming(problem.response, oddness(record)[wrong], done)]
