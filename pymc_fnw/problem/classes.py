"""A response of classes: how it is told from a number, checked, and bound to its likelihood."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.data.table import Table, as_table
from pymc_fnw.estimation.rows import Rows
from pymc_fnw.exceptions import DataError, DataWarning, listing, silenced
from pymc_fnw.likelihood.classes import ClassLikelihood, Coding
from pymc_fnw.likelihood.design import Design
from pymc_fnw.likelihood.row_weights import RowWeights
from pymc_fnw.problem.choices import Choices, Classes
from pymc_fnw.problem.problem import Problem
from pymc_fnw.problem.response import precisions
from pymc_fnw.problem.training import Training
from pymc_fnw.problem.transforms import as_transform
from pymc_fnw.regressors.levels import level_codes, seen_levels

FEWEST_SAMPLES = 3  # of a class: with one left out, two still show what its members share
_FEW_NUMERALS = 8  # distinct ones in text; more that are rare or not whole are measurements
_MOST_NAMED = 12
_INSTEAD = "Its predict gives each class's probability, and the classes that are plausible."


def problem_of(data: Any, choices: Choices) -> Problem:
    """Check the data under the kind of response that it has."""
    kind = ClassProblem if holds_classes(data, choices.response) else Problem
    return kind(data, choices)


def holds_classes(data: Any, response: Any) -> bool:
    """Tell whether a response is text or categories, and not numbers that were stored as such."""
    if not isinstance(response, str):
        return isinstance(response, Classes)
    try:
        with silenced(DataWarning):
            column = as_table(data, {response: None}).scalar(response).dropna().infer_objects()
    except DataError:  # the problem says what is amiss, in its own words
        return False
    if pd.api.types.is_numeric_dtype(column) or column.dtype.kind in "mM" or not len(column):
        return False
    counts = column.astype(str).value_counts()
    values = pd.to_numeric(counts.index.to_series(), errors="coerce")
    words = values.isna()
    if (~words).sum() < max(_FEW_NUMERALS, 3 * words.sum()):
        return True
    if (values.dropna() % 1 == 0).all() and counts.min() >= FEWEST_SAMPLES:
        return True
    if words.any():
        raise DataError(
            f"{response!r} must be numeric, but holds {listing(counts.index[words])} among its "
            f"numbers. Correct those cells, or write Classes({response!r}) if these are classes."
        )
    return False


def for_numbers_only(what: str, response: str) -> DataError:
    """Build the error for something that classes lack."""
    return DataError(
        f"{what} needs a response of numbers, but {response!r} holds classes. {_INSTEAD}"
    )


def class_labels(name: str, column: pd.Series) -> pd.Index:
    """Return the classes that a response has, in a Categorical's order or else sorted."""
    if column.nunique() < 2:
        raise DataError(f"{name!r} has only one class. Add rows of another.")
    levels = seen_levels(name, column)
    if odd := [x for x in levels if not isinstance(x, str | int | float)]:
        raise DataError(
            f"The label {odd[0]!r} of {name!r} is neither text nor a number, and could not be "
            "saved. Convert the labels with astype(str)."
        )
    return pd.Index(levels)


def class_samples(training: Training, used: np.ndarray) -> np.ndarray:
    """Count the groups in which each class has a row that is used."""
    pairs = np.unique(np.array([training.y.astype(int), training.groups])[:, used], axis=1)
    return np.bincount(pairs[0], minlength=int(training.y.max()) + 1)


def check_class_sizes(training: Training, labels: pd.Index, samples: np.ndarray) -> None:
    """Refuse classes of which too few are large enough to learn from."""
    enough = samples >= FEWEST_SAMPLES
    if enough.sum() < 2 or enough[training.y.astype(int)].mean() < 0.5:
        unit = "rows" if training.grouping is None else "groups"
        raise DataError(
            f"The classes {listing(labels[~enough])} of {training.response!r} have fewer than "
            f"{FEWEST_SAMPLES} {unit} each, which leaves too little to learn from. Add rows, "
            "or join classes. If this column names the samples, it is not the response."
        )


class ClassProblem(Problem):
    """A problem whose `y` numbers each row's class among the `labels`."""

    has_classes = True
    labels: pd.Index
    likelihood: ClassLikelihood

    @property
    def codes(self) -> np.ndarray:
        """Each row's place among the labels."""
        return self.y.astype(np.int64)

    @property
    def given(self) -> np.ndarray:
        """Each row's label."""
        return self.labels.to_numpy()[self.codes]

    @property
    def modelled(self) -> np.ndarray:
        """The (classes - 1, n) contrasts that are regressed."""
        return self.likelihood.y

    @property
    def rows(self) -> Rows:
        """What is known of the rows before any fit. No code is far from the others."""
        stated = precisions(self.table, self.weight_column, self.table)
        unused, stated = (stated == 0) | self.table.broken, np.where(stated > 0, stated, 1.0)
        return Rows(self.y, self.censored, stated, unused, self.groups, False, 0.0)

    @property
    def samples(self) -> np.ndarray:
        """The number of groups in which each class has a row that is used."""
        return class_samples(self, ~self.rows.unused)

    @property
    def scored(self) -> np.ndarray:
        """Whether each row is used, and has others of its class to be predicted from."""
        return ~self.rows.unused & (self.samples > 1)[self.codes]

    def codes_in(self, table: Table, cure: str | None) -> np.ndarray:
        """Return new rows' places among the labels. See `level_codes` for unknown ones."""
        return level_codes(table, self.response, self.labels.tolist(), cure)

    def y_in(self, table: Table) -> np.ndarray:
        """Return some rows' codes, with -1 for an unknown label."""
        return self.codes_in(table, None).astype(float)

    def log_probabilities(
        self, theta: np.ndarray, regressed: np.ndarray, terms: np.ndarray
    ) -> np.ndarray:
        """Take each row's weight out of its term. A row with no weight keeps its 0."""
        return terms / np.where(self.scored, self.likelihood.coding.weights, 1.0)

    def choices(self) -> Choices:
        """Return the choices that give this problem again, from its own table."""
        return replace(super().choices(), response=Classes(self.response))

    def response_facts(self) -> dict[str, str]:
        """List the classes, with their sizes."""
        sizes = zip(self.labels, np.bincount(self.codes), strict=True)
        named = [f"{label} ({size})" for label, size in sizes]
        more = f", and {len(named) - _MOST_NAMED} more" * (len(named) > _MOST_NAMED)
        return {"classes": ", ".join(named[:_MOST_NAMED]) + more}

    def check_numbers(self, what: str) -> None:
        """Refuse what only a number has."""
        raise for_numbers_only(what, self.response)

    def _read_response(self, choices: Choices) -> None:
        name, error = self.response, self.error
        given = {
            "transform": choices.transform is not None,
            "censored": self.censored_column is not None,
            "resolution": choices.resolution not in ("auto", 0),
            "error": error.localised or error.heteroscedastic or error.ar,
        }
        for option in (option for option, is_given in given.items() if is_given):
            raise DataError(
                f"{name!r} holds classes, which have no use for {option}=. Leave it out."
            )
        self.labels = class_labels(name, self.table.scalar(name))
        self.y = self.y_in(self.table)
        self.transform, self.censored = as_transform(None), np.zeros(len(self.y), np.int64)

    def _settle(self, design: Design, choices: Choices) -> None:
        self.resolution = 0.0
        check_class_sizes(self, self.labels, self.samples)

    def _taught(self, weights: RowWeights | None) -> np.ndarray:
        return np.eye(len(self.labels))[self.codes]

    def _bind(self, design: Design, weights: RowWeights | None) -> None:
        self.weights, self.design = weights, design.weighed(weights)
        say = self.rows.stated * self.scored
        coding = Coding(self.labels.tolist(), self.codes, say / say[self.scored].mean())
        self.likelihood = ClassLikelihood(self.design, coding, self.estimator)
