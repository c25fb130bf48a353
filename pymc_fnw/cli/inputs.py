"""What the commands share: reading the user's file, and guarding it."""

import re
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pymc_fnw.cli.reading_flags import READING
from pymc_fnw.exceptions import DataError
from pymc_fnw.runtime.files import check_writable

_OPTIONS = "|".join([*READING, "missing", "groups", "time", "resolution"])
_AS_OPTION = re.compile(rf"\b({_OPTIONS})=(?:\[(.*?)\])?")


def given(arguments: Namespace, *names: str) -> dict[str, Any]:
    """Return the flags that the user set, so that the others keep the library's defaults."""
    return {
        name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None
    }


def read(arguments: Namespace) -> Any:
    """Read the command's file."""
    from pymc_fnw.data.reading import read_table

    return read_table(arguments.file, quiet=arguments.quiet, **given(arguments, *READING))


def check_outputs(outputs: Sequence[str | None], inputs: Sequence[str | None]) -> None:
    """Refuse outputs that cannot be written, or that would replace an input or each other."""
    taken = [Path(path).expanduser().resolve() for path in inputs if path]
    for path in (path for path in outputs if path is not None):
        target = check_writable(path)
        if target in taken:
            raise DataError(f"{path} is already an input or output of this command. Name another.")
        taken.append(target)


@contextmanager
def speaking_of_flags() -> Iterator[None]:
    """Let a refusal name the flag where the library's message names an option."""
    try:
        yield
    except DataError as error:
        raise DataError(_AS_OPTION.sub(_as_flag, str(error))) from None


def _as_flag(option: re.Match[str]) -> str:
    values = (option[2] or "").replace(", ", " ")
    return f"--{option[1].replace('_', '-')} {values}"
