"""How well a fit tells the classes apart, which rows are odd, and the doubts that follow."""

import numpy as np
import pandas as pd

from pymc_fnw.estimation.calibration import calibrated
from pymc_fnw.estimation.tuning import jackknifed
from pymc_fnw.problem import ClassProblem, Problem
from pymc_fnw.problem.weighing import weighed
from pymc_fnw.results.checks.outliers import odd_in
from pymc_fnw.results.checks.wrong_rows import naming, of_small_classes
from pymc_fnw.results.paper.classes.forecast import ClassForecast, linked_scores
from pymc_fnw.results.paper.classes.queries import row_scores
from pymc_fnw.results.prediction.scores import class_skill
from pymc_fnw.results.record import Record, remembered

# Log units by which the rows' classes must be likelier than their shares alone make them. Pure
# noise gains so much in about one fit of twenty, and a search among many models gains more.
_SKILFUL, _SKILFUL_SEARCH = 3.0, 4.0


def skill_sentence(record: Record) -> str:
    """State the leave-one-out scores, beside those of the classes' shares alone."""
    return class_skill(row_scores(ClassForecast(record, None), 0.95))


def of_response(problem: Problem) -> list[str]:
    """Return the doubt about classes that are too small to learn."""
    assert isinstance(problem, ClassProblem)
    return of_small_classes(problem, problem.labels, problem.samples)


@remembered
def of_fit(record: Record) -> list[str]:
    """Return the doubts about wrong labels, and about a lack of skill."""
    linked, found = linked_scores(record), of_labels(record)
    problem, weights = linked.problem, linked.link.weights
    shares = np.bincount(problem.codes, weights) / weights.sum()
    gains = np.log(
        linked.link.of_own_class(linked.left_out) / np.maximum(shares, 1e-300)[problem.codes]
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
    problem, linked, labels = forecast.problem, forecast.linked, forecast.problem.labels
    columns = {
        "observed": labels[problem.codes],
        "prediction": labels[linked.left_out.argmax(axis=0)],
        "probability": linked.link.of_own_class(linked.left_out),
        "distance": forecast.trust.distance,
        "odd_in": odd_in(problem.table, forecast.trust.distance, _wrong_labels(record)),
        "weight": problem.likelihood.learnt * problem.rows.stated,
    }
    return pd.DataFrame(columns).set_axis(problem.table.labels)


def errors(problem: Problem, theta: np.ndarray) -> np.ndarray:
    """Return the rows' root Brier scores: as they are, and had they no part in the tuning."""
    assert isinstance(problem, ClassProblem)
    likelihood, found = problem.likelihood, []
    for e in likelihood.residuals(theta[None])[0], jackknifed(likelihood, theta, problem.groups):
        scores, own = likelihood.coding.scores(likelihood.y - e), np.eye(len(problem.labels))
        chances = calibrated(likelihood.link, scores, problem.groups).probabilities(scores)
        found.append(np.linalg.norm(chances - own[:, problem.codes], axis=0))
    return np.sqrt(likelihood.link.weights) * found


@remembered
def _wrong_labels(record: Record) -> np.ndarray:
    linked = linked_scores(record)
    if linked.problem.robust or not linked.unlikely.any():
        return linked.problem.wrong | linked.unlikely
    # A local mean is sure of many a hard row, and unsure of wrong ones that are neighbours.
    return weighed(linked.problem.varied(robust=True)).wrong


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
