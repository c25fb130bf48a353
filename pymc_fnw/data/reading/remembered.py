"""Read a new file as an earlier one was read, as far as it is laid out alike."""

import json
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from pymc_fnw.data.reading.bytes.decoding import is_unicode
from pymc_fnw.data.reading.options import FORM, MEANING, Options, as_labels
from pymc_fnw.data.reading.table import read_dataset
from pymc_fnw.exceptions import DataError, DataWarning, silenced


class Reading(NamedTuple):
    """A file's Dataset, with the summary and the warnings that were held back."""

    data: xr.Dataset
    summary: str
    doubts: list[warnings.WarningMessage]


def recall(reading: str) -> dict[str, Any]:
    """Give the options in a Dataset's or a saved fit's record of how it was read."""
    try:
        options = json.loads(reading or "{}")
        return {name: options[name] for name in (*MEANING, *FORM) if name in options}
    except (TypeError, ValueError):
        raise DataError("The record of how the training file was read is damaged.") from None


def read_like(
    path: str | os.PathLike[str],
    given: Mapping[str, Any],
    earlier: Mapping[str, Any],
    check: Callable[[xr.Dataset], object] = lambda data: None,
) -> Reading:
    """Read with the `given` options over the `earlier`, dropping those of them that do not fit.

    `check` raises a DataError for a result that is of no use, which counts as not fitting.
    """
    given = dict(given)
    join = given.pop("join", None)
    earlier = dict(earlier)
    optional = {label for name in MEANING for label in as_labels(earlier.get(name))}
    optional -= {label for name in MEANING for label in as_labels(given.get(name))}
    for name in ("text", "missing_values"):  # the user's add to these
        given[name] = dict.fromkeys(as_labels(earlier.get(name)) + as_labels(given.get(name)))
    earlier = {name: value for name, value in earlier.items() if name not in given}
    file = Path(os.path.expanduser(path))
    if "encoding" in earlier and (not file.is_file() or is_unicode(file)):
        del earlier["encoding"]
    unread: list[DataError] = []
    unfit: list[tuple[int, DataError]] = []
    for defaults in _attempts(earlier):
        try:
            data, summary, doubts = _read(path, join, defaults | given, optional)
        except DataError as error:
            unread.append(error)
            continue
        try:
            with silenced(DataWarning):
                check(data)
        except DataError as error:
            numbers = sum(int(v.count()) for v in data.values() if v.dtype.kind in "iuf")
            unfit.append((numbers, error))
            continue
        if used := ", ".join(
            f"{name}={value!r}" for name, value in defaults.items() if value != []
        ):
            summary += f"\n  note: read as the training file was, with {used}"
        return Reading(data, summary, doubts)
    if unfit:
        # The reading that found the most numbers is the likeliest to be right.
        raise max(unfit, key=lambda each: each[0])[1]
    if str(unread[0]) == str(unread[-1]):
        raise unread[0]
    raise DataError(f"{unread[-1]} Read as the training file was, it fails too: {unread[0]}")


def _read(
    path: str | os.PathLike[str], join: Any, arguments: dict[str, Any], optional: set[str]
) -> Reading:
    options = Options.from_arguments(arguments)
    if options.grid is not None:  # a long file cannot do without its ids
        optional = optional - set(options.id)
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", DataWarning)
        data, summary = read_dataset(path, join, replace(options, optional=frozenset(optional)))
    return Reading(data, summary, doubts)


def _attempts(earlier: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield all the options, then all but one of the layout's, and last none of those."""
    form = [name for name in FORM if name in earlier]
    # A stated header is never questioned, so a wrong one would go unnoticed: look for it first.
    dropped = [["header_row"], [], *([name] for name in form), form, [*form, "id"]]
    seen = []
    for names in dropped:
        options = {name: value for name, value in earlier.items() if name not in names}
        if options not in seen:
            seen.append(options)
            yield options
