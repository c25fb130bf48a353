"""The rows of a batch whose responses are known, as samples that `references` can test."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.data.structure import twin_groups
from pymc_fnw.data.table import Table, as_table, column_names
from pymc_fnw.exceptions import DataWarning, listing, silenced
from pymc_fnw.problem import Training
from pymc_fnw.problem.replicates import find_replicates
from pymc_fnw.regressors.levels import level_codes
from pymc_fnw.results import queries
from pymc_fnw.results.history import last_transfer
from pymc_fnw.results.record import Record
from pymc_fnw.results.validation import references
from pymc_fnw.results.validation.references import Samples, Tests

_MOST_SAMPLES = 500  # are drawn jointly; the calibration's own error then outweighs theirs
_MOST_VALUES = 3e7  # in all draws of a response that is a curve
_FEW = 0.03  # of the samples; so many slips or odd ones say little of an instrument
_FEWEST_LEFT = 5  # samples that must pass, for a failure to be laid to the others
# Equal numbers are one sample's if this share of the rows repeats another, and if two rows are so
# many times as often equal as two training samples are.
_REPEATS, _OFTENER = 0.25, 5


class Known(NamedTuple):
    """What the reference values have shown."""

    columns: dict[str, np.ndarray]  # by row, and NaN or None where there is none
    tests: Tests
    samples: int
    culprits: np.ndarray  # the few rows without which the batch would pass
    gross: np.ndarray  # those that lie far from all that was expected, whether it passes or not


def samples_in(problem: Training, data: Any, table: Table) -> np.ndarray:
    """Give one number to the rows of a group, or else to those of one label."""
    name = problem.group_column
    if name is None or name not in column_names(data):
        return pd.factorize(table.labels, use_na_sentinel=False)[0]
    with silenced(DataWarning):
        codes = pd.factorize(as_table(data, {name: None}, dim=table.dim).scalar(name))[0]
    return np.where(codes < 0, -1 - np.arange(len(codes)), codes)


def scans_in(problem: Any, table: Table, y: np.ndarray) -> np.ndarray:
    """Number the samples. The scans of one share their response, and one more sign."""
    groups = samples_in(problem, table, table)
    if len(np.unique(groups)) == len(y) and problem.group_column not in table.columns:
        known = levels(problem.y)[np.unique(problem.groups, return_index=True)[1]]
        twins, repeats = twin_groups(table, list(table.columns)), pd.Index(y).duplicated().mean()
        if not problem.has_classes and repeats >= _REPEATS and _ties(y) > _OFTENER * _ties(known):
            groups = np.zeros(len(y))
        elif found := find_replicates(problem.terms.values(), table, y, twins, problem.has_classes):
            groups = found.groups
    return pd.factorize(pd.MultiIndex.from_arrays([groups, y]))[0]


def of_numbers(record: Any, table: Table, found: xr.Dataset, prob: float, rmse: float) -> Known:
    """Test rows of numbers, which `predict` has `found` so. A curve counts by its mean level."""
    problem, sides = record.problem, record.problem.censoring_in(table)
    y, rng = levels(problem.y_in(table)), np.random.default_rng(0)
    predicted, lower, upper = (levels(found[k].values) for k in ("prediction", "lower", "upper"))
    samples = scans_in(problem, table, y)
    heads = np.unique(samples, return_index=True)[1]
    means = np.bincount(samples, predicted) / np.bincount(samples)
    most = min(_MOST_SAMPLES, int(_MOST_VALUES / references.DRAWS / problem.y[0].size) + 1)
    some = np.sort(rng.permutation(len(heads))[:most])
    rows, shift = heads[some], means[some] - predicted[heads[some]]
    draws = _draws(record, table.take(rows), predicted[rows], rng)
    if problem.y.ndim > 1:  # the pointwise limits are not those of the level
        lower[rows], upper[rows] = np.quantile(draws, [(1 - prob) / 2, (1 + prob) / 2], axis=0)
    draws, observed = draws + shift, y[rows]
    for k in np.flatnonzero(sides[rows]):  # a limit stands for the middle of what it allows
        allowed = draws[sides[rows[k]] * (draws[:, k] - observed[k]) >= 0, k]
        observed[k] = np.median(allowed) if len(allowed) else observed[k]
    tested = Samples(observed, means[some], lower[rows] + shift, upper[rows] + shift, draws)
    tests, exact = references.of_numbers(tested, prob), sides[heads] == 0
    known = int(problem.groups.max()) + 1
    tests.figures.update(references.iso_12099(y[heads][exact], means[exact], rmse, known))
    culprits = some[_culprits(tested, prob)] if tests.failures else []
    y = np.where(sides == 0, y, np.nan)
    columns = {"observed": y, "error": predicted - y}
    gross = np.isin(samples, some[_gross(tested)])
    return Known(columns, tests, len(heads), np.isin(samples, culprits), gross)


def of_classes(record: Any, table: Table, found: xr.Dataset, prob: float, rmse: float) -> Known:
    """Test rows of classes against the errors that each class had when it was left out."""
    problem, given = record.problem, table.scalar(record.problem.response).to_numpy(object)
    codes = level_codes(table, problem.response, problem.labels.tolist(), None)
    samples, rows = scans_in(problem, table, codes), np.arange(len(table))
    right, covered = (
        np.bincount(samples, hits & (codes >= 0)) / np.bincount(samples)
        for hits in (
            found.probability.values.argmax(1) == codes,
            found.plausible.values[rows, codes],
        )
    )
    own = queries.row_scores(record, None, prob)
    # A batch may hold only the hardest class, so its own mix of classes sets what is usual.
    rates = (own.observed != own.predicted).groupby(own.observed).mean()
    usual = float(rates.reindex(codes).fillna(rmse).mean())
    known = len(np.unique(problem.groups[np.isin(problem.y, codes)]))
    tests = references.of_classes(right, covered, usual, known, prob)
    if unseen := list(dict.fromkeys(given[codes < 0])):
        tests.failures.insert(0, f"The calibration has no class {listing(unseen)}.")
    return Known({"observed": given}, tests, len(right), *np.zeros((2, len(table)), bool))


def levels(values: np.ndarray) -> np.ndarray:
    """Return each row's number, or the mean of its curve."""
    return values.reshape(len(values), -1).mean(axis=1)


def _ties(y: np.ndarray) -> float:
    """Return the share of the pairs that are equal, which is never taken for 0."""
    counts = np.unique(y, return_counts=True)[1]
    return max(int(counts @ (counts - 1)), 1) / (len(y) * (len(y) - 1))


def _draws(
    record: Any, table: Table, predicted: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draw the rows' responses jointly, with any error that they share and the model leaves out."""
    count, transfer = references.DRAWS, last_transfer(record)
    with silenced(DataWarning):  # given already
        draws = queries.sample(record, table, count, rng).values
    errors = draws.reshape(count, len(table), -1).mean(axis=2) - predicted
    shared = transfer.get("shared", 1 / transfer["samples"]) if transfer else 0.0
    if isinstance(record, Record):  # the paper's model takes its mean and its errors for known
        known = record.problem.groups.max() + 1
        # Half the degrees of freedom hold for errors with a kurtosis of 5.
        errors *= np.sqrt(known / 2 / rng.chisquare(known / 2, (count, 1)))
        shared += 1 / known
    offsets = np.sqrt(shared) * rng.standard_normal((count, 1))
    return predicted + errors + offsets * errors.std(axis=0)


def _gross(samples: Samples) -> np.ndarray:
    """Mark values beyond 99% of their draws by as far again, which is 7.7 normal deviations."""
    low, high = np.quantile(samples.draws, [0.005, 0.995], axis=0)
    return (np.abs(samples.observed - (low + high) / 2) > 1.5 * (high - low)) & (high > low)


def _culprits(samples: Samples, prob: float) -> np.ndarray:
    """Mark the few largest errors, if they lie outside their intervals and alone fail the batch."""
    y, kept = samples.observed, np.ones(len(samples.observed), bool)
    few = max(int(_FEW * len(y)), len(y) > _FEWEST_LEFT)
    for worst in np.argsort(-np.abs(samples.predicted - y))[:few]:
        if samples.lower[worst] <= y[worst] <= samples.upper[worst]:
            break
        kept[worst] = False
        if not references.of_numbers(samples.take(kept), prob).failures:
            return ~kept
    return np.zeros(len(y), bool)
