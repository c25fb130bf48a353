"""What the commands share: reading the user's file, and guarding it."""

import re
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pymc_fnw.cli.reading_flags import READING
from pymc_fnw.exceptions import DataError, listing, warn
from pymc_fnw.runtime.files import check_writable

_OPTIONS = "|".join(
    [
        *READING,
        "missing",
        "groups",
        "time",
        "resolution",
        "censored",
        "sample_weight",
        "transform",
        "family",
        "trials",
        "exposure",
    ]
)
_SWITCHES = {
    "estimators= and weights=": "--estimator and --weights",
    "robust=True": "--robust",
    "robust=False": "--no-robust",
    "transform=None": "--transform none",
}
_AS_OPTION = re.compile(rf"\b({_OPTIONS})=(?:\[(.*?)\])?")


def given(arguments: Namespace, *names: str) -> dict[str, Any]:
    """Return the flags that the user set, so that the others keep the library's defaults."""
    return {
        name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None
    }


def read(arguments: Namespace, path: str | None = None) -> Any:
    """Read the command's file, or another that is read like it, such as a test set.

    The other takes the joined file only if it lacks the response, and never by position.
    """
    from pymc_fnw.data.table import is_curve

    flags = given(arguments, *READING)
    if classes := getattr(arguments, "classes", []):  # a label of 3 must not come back as 3.0
        flags["text"] = [*flags.get("text", []), *classes]
    if path is None:
        return read_as(arguments.file, flags, {}, arguments.quiet)
    joining = {name: flags.pop(name) for name in ("join", "join_id", "join_sheet") if name in flags}
    flags.pop("skip_rows", None)
    responses = getattr(arguments, "response", [])

    def has_response(data: Any) -> None:
        if responses and not any(name in data or is_curve(data, name) for name in responses):
            raise DataError(f"{path} has no column {listing(responses)}. Add the responses to it.")

    try:
        return read_as(path, {}, flags, arguments.quiet, has_response)
    except DataError:
        if "join" not in joining:
            raise
    return read_as(path, joining | {"by_position": False}, flags, arguments.quiet, has_response)


def read_as(
    path: str,
    flags: Mapping[str, Any],
    earlier: Mapping[str, Any],
    quiet: bool,
    check: Callable[[Any], object] = lambda data: None,
) -> Any:
    """Read with flags over an earlier file's options. A faulty column is refused only when used."""
    from pymc_fnw.data.reading.remembered import read_like

    found = read_like(path, {**flags, "strict": False}, earlier, lambda d: check(_from_one(d)))
    if not quiet:
        print(with_flags(found.summary), file=sys.stderr)
    for doubt in found.doubts:
        warn(with_flags(str(doubt.message)), doubt.category)
    return _from_one(found.data)


def _from_one(data: Any) -> Any:
    """Count rows without ids from 1, so that messages and output name them alike."""
    import pandas as pd

    rows = data.get_index("obs")
    is_counted = isinstance(rows, pd.RangeIndex)
    return data.assign_coords(obs=pd.RangeIndex(1, len(rows) + 1)) if is_counted else data


def check_outputs(outputs: Sequence[str | None], inputs: Sequence[str | None]) -> None:
    """Refuse outputs that cannot be written, or that would replace an input or each other."""
    taken = [Path(path).expanduser().resolve() for path in inputs if path]
    for path in (path for path in outputs if path is not None):
        target = check_writable(path)
        # Where names ignore case, two spellings can be one file.
        if target in taken or any(_is_same(target, other) for other in taken):
            raise DataError(f"{path} is already an input or output of this command. Name another.")
        taken.append(target)


def _is_same(first: Path, second: Path) -> bool:
    return first.exists() and second.exists() and first.samefile(second)


@contextmanager
def speaking_of_flags() -> Iterator[None]:
    """Let a refusal name the flag where the library's message names an option."""
    try:
        yield
    except DataError as error:
        raise DataError(with_flags(str(error))) from None


def with_flags(message: str) -> str:
    """Write the options that a message names as flags."""
    for option, flag in _SWITCHES.items():
        message = message.replace(option, flag)
    return _AS_OPTION.sub(_as_flag, message)


def _as_flag(option: re.Match[str]) -> str:
    values = (option[2] or "").replace(", ", " ")
    return f"--{option[1].replace('_', '-')} {values}"
