"""Find curves and their grids in column labels.

Labels that differ only in one number form a run: ``850, 852, ...``, ``X850``, ``850nm``,
``NIR.900 nm``, ``cca_1``. A run is a curve from 8 labels on, or from 5 if no word comes
before the number. Shorter runs, such as ``x1, x2, x3``, are scalars. Times such as ``06:30``
count as hours, and dates such as ``2024-01-31`` as days since 1970.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

FEWEST_NAMED = 8
FEWEST_BARE = 5

# A hyphen or a point straight after a word is a separator: cca-1, NIR.900.
_NUMBER = re.compile(
    r"(?:(?<![^\W_])[-+−])?(?:[0-9]+(?:[.,][0-9]+)*|(?<![\w.])\.[0-9]+)(?:[eE][-+]?[0-9]{1,2}\b)?"
)
_CLOCK = re.compile(r"(\D*)([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9]))?")
_DAY = re.compile(r"(\D*)([0-9]{4}-[0-9]{2}-[0-9]{2})")
_DOTTED_INDEX = re.compile(r"([^\W\d].*[0-9]\.)([0-9]+)")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(?:[.,][0-9]{3})+|[0-9]{1,3}")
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
    """

    columns: list[Hashable]
    grid: np.ndarray
    prefix: str


class Run(NamedTuple):
    """Labels that differ only in a number, in the order given. The numbers may repeat."""

    before: str
    after: str
    positions: list[int]
    numbers: np.ndarray

    @property
    def prefix(self) -> str:
        """The word before the number."""
        return self.before.strip(_SEPARATORS)

    @property
    def is_distinct(self) -> bool:
        """Whether the numbers can be a grid."""
        return len(set(self.numbers.tolist())) == len(self.numbers)

    @property
    def is_long(self) -> bool:
        """Whether there are enough labels to take them for a curve unasked."""
        return len(self.positions) >= (FEWEST_NAMED if self.prefix else FEWEST_BARE)


def find_curves(labels: Sequence[Hashable]) -> dict[str, CurveColumns]:
    """Find the columns that form curves, from their labels alone.

    Parameters
    ----------
    labels : sequence of str or numbers
        All column labels of a table.

    Returns
    -------
    dict of str to CurveColumns
        A table's only curve is named ``curve``; several are named by their prefixes.
        A run whose numbers repeat is no curve.

    Examples
    --------
    >>> found = find_curves(["fat", "x1", "x2", *(f"wl{i}" for i in range(850, 860))])
    >>> list(found), found["curve"].prefix
    (['curve'], 'wl')
    """
    labels = list(labels)
    runs = [run for run in find_runs(labels) if run.is_long and run.is_distinct]
    curves = {}
    for name, run in zip(name_runs(runs, labels), runs, strict=True):
        order = np.argsort(run.numbers)
        columns = [labels[run.positions[i]] for i in order]
        curves[name] = CurveColumns(columns, run.numbers[order], run.prefix)
    return curves


def grid_from_labels(labels: Sequence[Hashable]) -> np.ndarray | None:
    """Read the number in each label.

    Parameters
    ----------
    labels : sequence of str or numbers
        The labels of one curve's columns.

    Returns
    -------
    numpy.ndarray or None
        The numbers in the order given; None if a label has none or they repeat.
    """
    labels = list(labels)
    grid = np.full(len(labels), np.nan)
    for run in find_runs(labels):
        grid[run.positions] = run.numbers
    usable = len(grid) and np.isfinite(grid).all() and len(np.unique(grid)) == len(grid)
    return grid if usable else None


def find_runs(labels: Sequence[Hashable]) -> list[Run]:
    """Group the labels that hold a number into runs of any length, in the table's order."""
    splits = [list(_splits(label)) for label in labels]
    sharing = Counter((before, after) for found in splits for before, _, after in found)
    members: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for position, found in enumerate(splits):
        if found:
            # The last number that varies enough: 850 in both ch1_850 and 850 cm-1.
            before, number, after = max(
                reversed(found), key=lambda split: min(sharing[split[0], split[2]], FEWEST_NAMED)
            )
            members[before, after][position] = number
    for before, after in list(members):
        # The hyphen of t-1 is a sign when t0 or t1 is there too.
        if before.endswith("-") and len(before) > 1 and (before[:-1], after) in members:
            negative = members.pop((before, after))
            members[before[:-1], after] |= {i: f"-{text}" for i, text in negative.items()}
    runs = []
    for (before, after), numbers in members.items():
        positions = sorted(numbers)
        run = Run(before, after, positions, _numbers([numbers[i] for i in positions]))
        runs += [run] if run.is_distinct else _split_at_dot(run, labels)
    return sorted(runs, key=lambda run: run.positions[0])


def name_runs(runs: Sequence[Run], labels: Sequence[Hashable]) -> list[str]:
    """Name each run, avoiding the labels of other columns."""
    taken = {str(label) for label in labels}
    prefixes = Counter(run.prefix for run in runs)
    names = []
    for run in runs:
        words = [run.prefix, run.after.strip(_SEPARATORS) * (prefixes[run.prefix] > 1)]
        name = "curve" if len(runs) == 1 else "_".join(filter(None, words)) or "curve"
        while name in taken:
            name += "_curve"
        taken.add(name)
        names.append(name)
    return names


def _splits(label: Hashable) -> Iterator[tuple[str, str, str]]:
    """Yield each way to cut a label into text, a number and text."""
    if isinstance(label, bool | np.bool_):
        return
    if isinstance(label, int | float | np.integer | np.floating):
        if np.isfinite(label):
            yield "", str(label), ""
    elif isinstance(label, str):
        text = label.strip()
        if clock := _CLOCK.fullmatch(text):
            hours = int(clock[2]) + int(clock[3]) / 60 + int(clock[4] or 0) / 3600
            yield clock[1], str(hours), ""
            return
        if day := _DAY.fullmatch(text):
            with suppress(ValueError):
                yield day[1], str(np.datetime64(day[2]).astype(int)), ""
            return
        for match in _NUMBER.finditer(text):
            if np.isfinite(_decimal(match[0])):
                yield text[: match.start()], match[0], text[match.end() :]


def _decimal(text: str) -> float:
    text = text.replace("−", "-")
    if "," in text and "." in text:
        text = text.replace("," if text.index(",") < text.index(".") else ".", "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return np.nan


def _numbers(texts: list[str]) -> np.ndarray:
    """Read 1,000 as a thousand only where that puts it in line with 998 and 999."""
    numbers = np.array([_decimal(text) for text in texts])
    if not _is_monotonic(numbers) and all(_THOUSANDS.fullmatch(text) for text in texts):
        grouped = np.array([float(re.sub("[.,]", "", text)) for text in texts])
        if _is_monotonic(grouped):
            return grouped
    return numbers


def _is_monotonic(numbers: np.ndarray) -> bool:
    steps = np.diff(numbers)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _split_at_dot(run: Run, labels: Sequence[Hashable]) -> list[Run]:
    """Read f1.1 ... f1.10 as ten points of f1, since as decimals they repeat."""
    members: dict[str, dict[int, float]] = defaultdict(dict)
    texts = [str(labels[position]).strip() for position in run.positions]
    for position, text in zip(run.positions, texts, strict=True):
        match = _DOTTED_INDEX.fullmatch(text)
        if match is None or len(set(texts)) < len(texts):
            return [run]
        members[match[1]][position] = float(match[2])
    return [
        Run(before, "", list(numbers), np.array(list(numbers.values())))
        for before, numbers in members.items()
    ]
