"""How well a fit predicts rows that it has left out, and the reasons to distrust it."""

import numpy as np
from scipy.special import logsumexp

from pymc_fnw.families import Latent
from pymc_fnw.families.normal import MOST_CODES
from pymc_fnw.problem.classes import class_samples
from pymc_fnw.process.problem import ProcessProblem
from pymc_fnw.process.surface import Surface
from pymc_fnw.results.checks import wrong_rows
from pymc_fnw.results.checks.probing import evenly_among
from pymc_fnw.results.checks.wrong_rows import of_small_classes
from pymc_fnw.results.process.outliers import oddness
from pymc_fnw.results.process.predictive import Predictive, left_out
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.process.shapes import shape_of
from pymc_fnw.results.record import remembered
from pymc_fnw.runtime.threads import limited

# Log units by which the regressors must make the left-out responses likelier. By Markov's
# inequality, pure noise gains so much in at most one fit of twenty.
_SKILFUL = 3.0
_STAND_INS, _MOST_ROWS, _DRAWS = 24, 600, 12  # that the gain is measured with
_SMALL_COUNT, _FEW_CODES = (
    20,
    7,
)  # a median, and a number of values, below which normal errors mislead


def skill_sentence(record: ProcessRecord) -> str:
    """State the leave-one-out scores, and what was left out for them."""
    problem, covariance, sentence = (
        record.problem,
        record.process.covariance,
        shape_of(record).skill_sentence,
    )
    found = [sentence(left_out(record), record.measured, problem.groups)]
    if problem.serial and not problem.has_classes:
        heads = problem.heads[record.process.samples]
        errors = shape_of(record).losses(_regressors_alone(record))[record.measured[heads]]
        found.append(
            "That is with the rows before and after known. Far ahead, the regressors alone have "
            f"RMSE {np.sqrt(np.mean(errors**2)):.3g}."
        )
    for term in covariance.groups:
        codes = term.codes(problem.table)
        if len(np.unique(np.array([codes, problem.groups]), axis=1).T) == len(term.levels):
            found.append(f"It is for a new level of {term.name!r}, since each is left out whole.")
        else:
            found.append(
                f"It is for a new row of a known level of {term.name!r}. For a new level, pass "
                f"groups={term.name!r}."
            )
    return " ".join(found)


def of_response(problem: ProcessProblem) -> list[str]:
    """Return the doubts about the response that need no fit."""
    y, name, family = problem.y, problem.response, problem.family
    if problem.has_classes:
        samples = class_samples(problem, problem.rows.weight > 0)
        return of_small_classes(problem, family.labels, samples)  # type: ignore[attr-defined]
    if family.name != "unknown" or problem.rows.censored.any() or family.transform.name:  # type: ignore[attr-defined]
        return []
    # Counts and codes go up in ones somewhere, as levels that were set in fives do not.
    count, is_whole = len(np.unique(y)), not np.any(y % 1) and 1 in np.diff(np.unique(y))
    if count == 2:
        looks = f"has only two values. If they are classes, give the response as Classes({name!r})."
    elif is_whole and count <= _FEW_CODES and len(y) >= 3 * count and np.ptp(y) < 2 * count:
        looks = 'looks like counts or codes. Try family="poisson", "cumulative" or "categorical".'
    elif is_whole and y.min() >= 0 and y.min() <= 2 and np.median(y) < _SMALL_COUNT:
        looks = 'looks like counts. Try family="poisson" or "negativebinomial".'
    elif is_whole and y.min() >= 0 and np.sum(y == y.max()) > max(MOST_CODES * len(y), 3):
        most = f"{y.max():.0f}"
        looks = f'looks like scores out of {most}. Try family="binomial", with trials={most}.'
    elif y.min() >= 0 and 0.9 < y.max() <= 1 and np.ptp(y) > 0.3:
        looks = 'looks like proportions. Try family="beta", or "binomial" with trials=.'
    else:
        return []
    return [f"{name!r} is fitted as a plain number, but {looks}"]


@remembered
def of_fit(record: ProcessRecord) -> list[str]:
    """Return the doubts about wrong responses, and about a lack of skill."""
    found, problem = of_wrong_rows(record), record.problem
    if problem.regressors and (gain := log_gain(record)) < _SKILFUL:
        apart = " apart from its autoregression" * bool(problem.serial)
        found.append(
            f"This fit shows no skill{apart}: the regressors make the left-out responses "
            f"{'no likelier' if gain <= 0 else f'only {np.exp(gain):.2g} times as likely'}, and "
            f"{np.exp(_SKILFUL):.0f} times would be clear. A weak effect is not ruled out. "
            "More rows or other regressors are needed."
        )
    return found


def of_wrong_rows(record: ProcessRecord) -> list[str]:
    """Return the doubt about responses that are more likely wrong than not."""
    if not (wrong := record.p_wrong > 0.5).any():
        return []
    table = oddness(record)[wrong].assign(censored=record.problem.rows.censored[wrong])
    done = (
        "Such a value stays in the data, but has no say as far as it is wrong (see p_wrong in "
        "outliers). Check your records. If the values are right, pass robust=False."
    )
    return [wrong_rows.naming(record.problem.response, table, done)]


def log_gain(record: ProcessRecord) -> float:
    """Return how much likelier the responses are with their own regressors than with any."""
    problem, rng = record.problem, np.random.default_rng(0)
    own = _regressors_alone(record) if problem.serial else left_out(record).take(problem.heads)
    rows = rng.permutation(np.flatnonzero(own.rows.weight > 0))
    own = own.take(rows[:_MOST_ROWS]).joined(1)

    def density(latent: Latent) -> np.ndarray:
        with limited(None):
            return np.logaddexp.reduce(own.family.by_kind(own.x, own.rows, latent), axis=0)[0]

    # Each row takes in turn the places of others that lie evenly among the fitted values.
    fitted = own.latent.mean[0, -1]
    count = len(fitted) if len(fitted) < 3 * _STAND_INS or own.family.columns > 1 else _STAND_INS
    others = rng.permutation(evenly_among(fitted, count))[: 3 * _STAND_INS]
    each = [density(Latent(*(x[..., [k]] + 0 * x for x in own.latent))) for k in others]
    gains = density(own.latent) - logsumexp(each, axis=0) + np.log(len(others))
    return float(gains.mean() * len(rows))


@remembered
def _regressors_alone(record: ProcessRecord) -> Predictive:
    """Return the samples' left-out distribution, with no help from their neighbours in time."""
    process, places, each = record.process, record.thinned(_DRAWS), []
    rows, groups = np.arange(len(process.rows)), record.problem.groups[process.scans]
    with limited(None):
        for state in map(record.state, places):
            weights, heads = (
                Surface.of(state).weights_without(groups, rows),
                process.places.take(rows),
            )
            shared = process.covariance.between(state.x, heads, process.places, False)
            mean = np.einsum("rs,crs->cr", shared, weights) + process.offsets(state.x)
            each.append([mean, state.left_out.variance + state.x["serial_noise"] ** 2])
    latent, weights = (
        Latent(*np.swapaxes(each, 0, 1)),
        np.full((len(places), len(rows)), 1 / len(places)),
    )
    return Predictive(process.family, record.x(places), process.rows, latent, weights)
