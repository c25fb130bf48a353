"""Settings for a process that runs one command and ends."""

import atexit
import codecs
import gc
import io
import sys
from typing import Any

# New objects between two collections. Importing makes a million and frees few, and at Python's own
# threshold they would be looked through again and again.
_OBJECTS = 200_000
_SHORT = ("predict", "suggest")
_PLAIN = str.maketrans({"²": "2", "±": "+/-", "×": "x", "−": "-", "–": "-", "…": "...", "≥": ">="})


def hasten(command: str) -> None:
    """Spare a command that only reads a saved fit the work that it has no use for."""
    if command in _SHORT:
        gc.set_threshold(_OBJECTS)
        atexit.register(gc.freeze)  # or all would be looked through once more at the end


def allow_any_text() -> None:
    """Let the output spell what its encoding lacks, as a Windows code page lacks most things."""
    codecs.register_error(__name__, _spelt)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=__name__)


def _spelt(error: Any) -> tuple[str, int]:
    lacking = error.object[error.start : error.end].translate(_PLAIN)
    return lacking.encode("ascii", "backslashreplace").decode(), error.end
