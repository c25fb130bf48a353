"""Work on runs of rows, so that memory does not grow with their number."""

from collections.abc import Callable

import numpy as np

from pymc_fnw.runtime.progress import progress
from pymc_fnw.runtime.threads import limited, map_chunks, threaded

_CHUNK_PAIRS = 2**19
# Rows at a time, where each takes little memory. Python's share of their time is then a tenth.
LONG_RUN = 1024


def chunk_for(n: int, most: int = 512) -> int:
    """Return how many rows to set against n training rows at a time."""
    return int(np.clip(_CHUNK_PAIRS // n, 16, most))


def over_chunks(
    function: Callable[[slice], np.ndarray], rows: int, n: int, chunk: int = 0
) -> np.ndarray:
    """Stack a function's results on runs of rows, so that memory does not grow with rows × n."""
    chunk = chunk or chunk_for(n)
    if 0 < rows <= chunk:  # no threads, so that this costs little for one row, or within a thread
        with limited(None):
            return function(slice(0, rows))
    with threaded(), progress("Predicting") as update:
        return np.concatenate(map_chunks(function, rows, chunk, update))
