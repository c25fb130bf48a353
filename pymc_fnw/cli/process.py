"""Settings for a process that runs one command and ends. Most of a short one's time is imports."""

import atexit
import gc

# New objects between two collections. Importing makes a million and frees few, and at Python's own
# threshold they would be looked through again and again.
_OBJECTS = 200_000
_SHORT = ("predict", "suggest")


def hasten(command: str) -> None:
    """Spare a command that only reads a saved fit the work that it has no use for."""
    if command in _SHORT:
        gc.set_threshold(_OBJECTS)
        atexit.register(gc.freeze)  # or all would be looked through once more at the end
