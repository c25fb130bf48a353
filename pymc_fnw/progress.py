"""Progress bars for long work outside PyMC. They appear only once the work has taken a while."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

_PATIENCE = 2.0  # seconds


@contextmanager
def progress(title: str, show: bool = True) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share of the work that is done."""
    console, start = Console(stderr=True), time.monotonic()
    columns = (
        TextColumn(title, markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    bar = Progress(*columns, console=console, auto_refresh=False, transient=True)
    task, shown = bar.add_task(title, total=1), start

    def update(share: float) -> None:
        nonlocal shown
        live = console.is_terminal or console.is_jupyter
        now = time.monotonic()
        if not show or now - start < _PATIENCE or now - shown < (0.1 if live else 30):
            return
        shown = now
        if live:
            bar.start()
            bar.update(task, completed=share, refresh=True)
        else:  # a log file gets a line now and then
            console.print(f"{title}: {share:.0%} after {now - start:.0f} s", markup=False)

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()
