"""What the package raises and warns about, and the phrases that its messages share."""

import inspect
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType
from typing import TypeVar

T = TypeVar("T")
_silent: ContextVar[tuple[type[Warning], ...]] = ContextVar("silent", default=())
_subject: ContextVar[str] = ContextVar("subject", default="")


class DataError(ValueError):
    """Input was refused. The message names the cause and the cure."""


class DataWarning(UserWarning):
    """Input was accepted, but something in it may mislead the fit."""


class FitWarning(DataWarning):
    """A fit's predictions or intervals are in doubt, however well it has converged."""


class DriftWarning(DataWarning):
    """New rows are unlike the calibration, in a way that can move their predictions."""


class ConvergenceWarning(UserWarning):
    """A Monte Carlo result is not yet reliable."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the user's own line, unless this kind of warning is silenced."""
    if is_silenced(category):
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warnings.warn(_subject.get() + message, category, stacklevel=level)


@contextmanager
def about(response: str) -> Iterator[None]:
    """Let the warnings that this thread gives say which of several responses they concern."""
    token = _subject.set(f"For {response!r}: ")
    try:
        yield
    finally:
        _subject.reset(token)


def is_silenced(category: type[Warning]) -> bool:
    """Tell whether this kind of warning is held back, so that its checks can be spared."""
    return issubclass(category, _silent.get())


@contextmanager
def silenced(category: type[Warning]) -> Iterator[None]:
    """Hold back a warning that was given already, or is reported another way, in this thread."""
    token = _silent.set((*_silent.get(), category))
    try:
        yield
    finally:
        _silent.reset(token)


def listing(items: Iterable[object], most: int = 8) -> str:
    """Quote the first few items for a message, and count the rest."""
    values = [getattr(item, "item", lambda item=item: item)() for item in items]
    shown = ", ".join(repr(v) if isinstance(v, str) else str(v) for v in values[:most])
    return shown if len(values) <= most else f"{shown} and {len(values) - most} more"


def unknown(what: str, name: object, choices: Iterable[object]) -> DataError:
    """Build the error for a name that is not among the choices."""
    options = list(choices)
    close = get_close_matches(str(name), [str(option) for option in options], n=1)
    close = close or [str(option) for option in options if str(option).endswith(f"_{name}")]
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
