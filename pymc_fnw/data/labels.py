"""Find curves and their grids in column labels.

Labels that differ only in one number form a run: ``850, 852, ...``, ``X850``, ``850nm``,
``NIR.900 nm``, ``cca_1``. A run is a curve from 8 labels on, or from 5 if no word comes
before the number. Shorter runs, such as ``x1, x2, x3``, are scalars. Times such as ``06:30``
count as hours, and dates such as ``2024-01-31`` as days since 1970. `label_times` and
`label_numbers` know the spellings, and `label_doubts` the signs of a wrong reading.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pymc_fnw.data.label_numbers import find_joined, read_number, read_numbers
from pymc_fnw.data.label_times import Split, find_times

FEWEST_NAMED = 8
FEWEST_BARE = 5

# A hyphen or a point straight after a word is a separator: cca-1, NIR.900.
_NUMBER = re.compile(
    r"(?:(?<![^\W_])[-+−])?(?:[0-9]+(?:[.,][0-9]+)*|(?<![\w.])\.[0-9]+)"
    r"(?:[eE](?:[-+][0-9]{1,3}|[0-9]{1,2})(?![0-9]))?"
)
_DOTTED_INDEX = re.compile(r"([^\W\d].*[0-9]\.)([0-9]+)")
_LONGEST_LABEL = 200
_MOST_DETECTORS = 4
_SEPARATORS = " \t_.-:=/@#,;()[]"


class CurveColumns(NamedTuple):
    """The columns of one curve, in ascending order of its grid.

    Attributes
    ----------
    columns : list
        The labels as they were given.
    grid : numpy.ndarray
        The number in each label.
    prefix : str
        The word that the labels share, without separators; empty for bare numbers.
    doubt : str
        What the labels left open, if anything.
    """

    columns: list[Hashable]
    grid: np.ndarray
    prefix: str
    doubt: str = ""


class LabelRun(NamedTuple):
    """Labels that differ only in a number, in the order given. The numbers may repeat."""

    before: str
    after: str
    positions: list[int]
    numbers: np.ndarray
    doubt: str = ""

    @property
    def prefix(self) -> str:
        """The word before the number."""
        return self.before.strip(_SEPARATORS)

    @property
    def is_distinct(self) -> bool:
        """Whether the numbers can be a grid."""
        return len(set(self.numbers.tolist())) == len(self.numbers)

    @property
    def overlaps(self) -> bool:
        """Whether the numbers run on, but for a short way back where a new detector starts."""
        x = self.numbers * np.sign(self.numbers[-1] - self.numbers[0])
        parts = np.split(x, np.flatnonzero(np.diff(x) <= 0) + 1)
        return 1 < len(parts) <= _MOST_DETECTORS and all(
            len(b) > 1 and a[0] < b[0] and a[-1] < b[-1] for a, b in pairwise(parts)
        )

    @property
    def is_long(self) -> bool:
        """Whether there are enough labels to take them for a curve unasked."""
        return len(self.positions) >= (FEWEST_NAMED if self.prefix else FEWEST_BARE)


def find_curves(labels: Sequence[Hashable], decimal: str = ".") -> dict[str, CurveColumns]:
    """Find the columns that form curves, from their labels alone.

    Parameters
    ----------
    labels : sequence of str or numbers
        All column labels of a table.
    decimal : {".", ","}
        The table's decimal mark, which settles a label such as ``1,100``.

    Returns
    -------
    dict of str to CurveColumns
        A table's only curve is named ``curve``; several are named by their prefixes.
        A run whose numbers repeat is no curve, unless they do so where detectors overlap.

    Examples
    --------
    >>> found = find_curves(["fat", "x1", "x2", *(f"wl{i}" for i in range(850, 860))])
    >>> list(found), found["curve"].prefix
    (['curve'], 'wl')
    """
    labels = list(labels)
    runs = [
        run
        for run in find_runs(labels, decimal)
        if run.is_long and (run.is_distinct or run.overlaps)
    ]
    curves = {}
    for name, run in zip(name_runs(runs, labels), runs, strict=True):
        order = np.argsort(run.numbers, kind="stable")
        columns = [labels[run.positions[i]] for i in order]
        curves[name] = CurveColumns(columns, run.numbers[order], run.prefix, run.doubt)
    return curves


def grid_from_labels(labels: Sequence[Hashable], decimal: str = ".") -> np.ndarray | None:
    """Read the number in each label.

    Parameters
    ----------
    labels : sequence of str or numbers
        The labels of one curve's columns.
    decimal : {".", ","}
        As for `find_curves`.

    Returns
    -------
    numpy.ndarray or None
        The numbers in the order given; None if a label has none or they repeat.
    """
    labels = list(labels)
    grid = np.full(len(labels), np.nan)
    for run in find_runs(labels, decimal):
        grid[run.positions] = run.numbers
    usable = len(grid) and np.isfinite(grid).all() and len(np.unique(grid)) == len(grid)
    return grid if usable else None


def find_runs(labels: Sequence[Hashable], decimal: str = ".") -> list[LabelRun]:
    """Group the labels that hold a number into runs of any length, in the table's order."""
    texts = [label.strip() if isinstance(label, str) else "" for label in labels]
    texts = [text if len(text) <= _LONGEST_LABEL else "" for text in texts]
    settled = find_times(texts)
    settled |= find_joined(["" if i in settled else text for i, text in enumerate(texts)], decimal)
    splits = [
        [settled[i]] if i in settled else list(_splits(texts[i] or label))
        for i, label in enumerate(labels)
    ]
    sharing = Counter((split.before, split.after) for found in splits for split in found)
    members: dict[tuple[str, str], dict[int, Split]] = defaultdict(dict)
    for position, found in enumerate(splits):
        if found:
            # The last number that varies enough: 850 in both ch1_850 and 850 cm-1.
            split = max(
                reversed(found), key=lambda s: min(sharing[s.before, s.after], FEWEST_NAMED)
            )
            members[split.before, split.after][position] = split
    for before, after in list(members):
        # The hyphen of t-1 is a sign when t0 or t1 is there too.
        if before.endswith("-") and len(before) > 1 and (before[:-1], after) in members:
            negative = members.pop((before, after))
            members[before[:-1], after] |= {i: _negated(split) for i, split in negative.items()}
    runs = []
    for (before, after), chosen in members.items():
        positions = sorted(chosen)
        numbers = _numbers([chosen[i].number for i in positions], decimal)
        run = LabelRun(before, after, positions, numbers, chosen[positions[0]].doubt)
        runs += [run] if run.is_distinct or run.overlaps else _split_at_dot(run, labels)
    return sorted(runs, key=lambda run: run.positions[0])


def told_apart(labels: Sequence[Hashable]) -> list[Hashable]:
    """Add spaces after a label that repeats, which make it distinct and leave its number alone."""
    seen: Counter[Hashable] = Counter()
    distinct = []
    for label in labels:
        distinct.append(str(label).ljust(len(str(label)) + seen[label]) if seen[label] else label)
        seen[label] += 1
    return distinct


def name_runs(runs: Sequence[LabelRun], labels: Sequence[Hashable]) -> list[str]:
    """Name each run, avoiding the labels of other columns."""
    taken = {str(label) for label in labels}
    prefixes = Counter(run.prefix for run in runs)
    names = []
    for run in runs:
        words = [run.prefix, run.after.strip(_SEPARATORS) if prefixes[run.prefix] > 1 else ""]
        name = "curve" if len(runs) == 1 else "_".join(filter(None, words)) or "curve"
        while name in taken:
            name += "_curve"
        taken.add(name)
        names.append(name)
    return names


def _splits(label: Hashable) -> Iterator[Split]:
    """Yield each way to cut a label into text, a number and text."""
    if isinstance(label, bool | np.bool_):
        return
    if isinstance(label, int | float | np.integer | np.floating):
        if np.isfinite(label):
            yield Split("", float(str(label)), "")
    elif isinstance(label, str) and len(label) <= _LONGEST_LABEL:
        for match in _NUMBER.finditer(label):
            if np.isfinite(read_number(match[0])):
                yield Split(label[: match.start()], match[0], label[match.end() :])


def _negated(split: Split) -> Split:
    number = split.number
    return split._replace(number=f"-{number.lstrip('-+−')}" if isinstance(number, str) else -number)


def _numbers(found: list[str | float], decimal: str) -> np.ndarray:
    read = iter(read_numbers([x for x in found if isinstance(x, str)] or ["0"], decimal))
    return np.array([next(read) if isinstance(x, str) else x for x in found])


def _split_at_dot(run: LabelRun, labels: Sequence[Hashable]) -> list[LabelRun]:
    """Read f1.1 ... f1.10 as ten points of f1, since as decimals they repeat."""
    members: dict[str, dict[int, float]] = defaultdict(dict)
    texts = [str(labels[position]).strip() for position in run.positions]
    for position, text in zip(run.positions, texts, strict=True):
        match = _DOTTED_INDEX.fullmatch(text)
        if match is None or len(set(texts)) < len(texts):
            return [run]
        members[match[1]][position] = float(match[2])
    return [
        LabelRun(before, "", list(numbers), np.array(list(numbers.values())))
        for before, numbers in members.items()
    ]
