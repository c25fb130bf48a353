"""Ctrl-C. One fit keeps its draws so far, but work made of many fits stops."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_whole: ContextVar[bool] = ContextVar("whole", default=False)


@contextmanager
def whole_fits_only() -> Iterator[None]:
    """Make an interrupted fit raise, so that its few draws never pass for a result."""
    token = _whole.set(True)
    try:
        yield
    finally:
        _whole.reset(token)


def pass_on_if_whole() -> None:
    """Raise the interrupt that was just caught, if only whole fits will do."""
    if _whole.get():
        raise KeyboardInterrupt


def stop_later_chains(length: int, callback: Callable[..., None] | None) -> Callable[..., None]:
    """Return a callback for chains that run in turn, where PyMC would stop only the current one."""
    made = 0

    def watch(trace: Any, draw: Any) -> None:
        nonlocal made
        if made < draw.chain * length:
            raise KeyboardInterrupt
        made += 1
        if callback is not None:
            callback(trace=trace, draw=draw)

    return watch
