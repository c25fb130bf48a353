"""Progress for long work outside PyMC. It appears only once the work has taken a while."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import Any

_PATIENCE = 2.0  # seconds
_LONG = 15.0  # seconds
_WIDTH = 30
_inside: ContextVar[bool] = ContextVar("inside", default=False)
_showing: "ContextVar[_Line | None]" = ContextVar("showing", default=None)
_quiet = threading.Event()  # the whole process's, since a new thread does not inherit `_inside`


@contextmanager
def quiet() -> Iterator[None]:
    """Show no progress in any thread."""
    _quiet.set()
    try:
        yield
    finally:
        _quiet.clear()


@contextmanager
def progress(title: str, show: bool = True) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share of the work that is done. Only the outermost shows."""
    line = _Line(title) if show and _may_show() else None
    token, shown = _inside.set(True), _showing.set(line or _showing.get())
    try:
        yield line.update if line else lambda share: None
    finally:
        _inside.reset(token)
        _showing.reset(shown)
        if line and line.shown > line.start:
            line.write("")


def wants_progress(options: dict[str, Any]) -> bool:
    """Tell whether these options for PyMC leave the progress bars on."""
    return bool(options.get("progressbar", True)) and not options.get("quiet")


def pulse() -> None:
    """Bring the bar's clock up to date, from inside a step that takes long."""
    if line := _showing.get():
        line.update(line.share)


def announce(seconds: float, work: str, caveat: str) -> None:
    """Say how long some work will take, if that is long and no outer work is shown or hushed."""
    if seconds >= _LONG and _may_show():
        wait = (
            f"{round(seconds, -1):.0f} seconds" if seconds < 90 else f"{seconds / 60:.0f} minutes"
        )
        _console().print(
            f"{work} should take about {wait}, {caveat}.",
            highlight=False,
        )


def _console() -> Any:
    from rich.console import Console  # quick work shows nothing, and need not wait for this

    return Console(stderr=True)


def _may_show() -> bool:
    return not (_inside.get() or _quiet.is_set())


class _Line:
    """A bar that overwrites itself in a terminal or a notebook. A log gets a line now and then."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.start = self.shown = time.monotonic()
        self.handle: Any = None
        self.share = 0.0

    @cached_property
    def console(self) -> Any:
        return _console()

    @cached_property
    def live(self) -> bool:
        return self.console.is_terminal or self.console.is_jupyter

    def update(self, share: float) -> None:
        now, self.share = time.monotonic(), share
        if now - self.start >= _PATIENCE and now - self.shown >= (0.2 if self.live else 30):
            self.shown = now
            bar = "#" * round(_WIDTH * share)
            self.write(
                f"{self.title} [{bar:.<{_WIDTH}}] {share:.0%} after {now - self.start:.0f} s"
            )

    def write(self, text: str) -> None:
        if self.console.is_jupyter:
            from IPython.display import display

            self.handle = self.handle or display({"text/plain": ""}, raw=True, display_id=True)
            self.handle.update({"text/plain": text}, raw=True)
        elif self.live:
            print(f"\r{text:79}\r", end="", file=self.console.file, flush=True)
        elif text:
            print(text, file=self.console.file, flush=True)
