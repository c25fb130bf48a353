"""What the package raises and warns about, and the phrases that its messages share."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType
from typing import TypeVar

T = TypeVar("T")


class DataError(ValueError):
    """Input was refused. The message names the cause and the cure."""


class DataWarning(UserWarning):
    """Input was accepted, but something in it may mislead the fit."""


class ConvergenceWarning(UserWarning):
    """A Monte Carlo result is not yet reliable."""


def listing(items: Iterable[object], most: int = 8) -> str:
    """Quote the first few items for a message, and count the rest."""
    values = [getattr(item, "item", lambda item=item: item)() for item in items]
    shown = ", ".join(repr(v) if isinstance(v, str) else str(v) for v in values[:most])
    return shown if len(values) <= most else f"{shown} and {len(values) - most} more"


def unknown(what: str, name: object, choices: Iterable[object]) -> DataError:
    """Build the error for a name that is not among the choices."""
    options = list(choices)
    close = get_close_matches(str(name), [str(option) for option in options], n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return DataError(f"Unknown {what} {name!r}.{hint} Choose from: {listing(options, 12)}.")


def choose(what: str, name: object, choices: Mapping[str, T]) -> T:
    """Look an option up by its name."""
    if not isinstance(name, str) or name not in choices:
        raise unknown(what, name, choices)
    return choices[name]


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f'This needs {module}. Install it with: pip install "pymc-fnw[{extra}]"'
        ) from error
