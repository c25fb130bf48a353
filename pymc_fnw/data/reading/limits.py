"""The largest input that is read."""

from collections.abc import Sequence
from math import prod

from pymc_fnw.exceptions import DataError

LIMITS = {"bytes": 2_000_000_000, "cells": 100_000_000, "rows": 5_000_000, "columns": 100_000}


def check_size(source: str, **sizes: int) -> None:
    """Refuse a size past its limit."""
    for unit, size in sizes.items():
        if size > LIMITS[unit]:
            raise DataError(
                f"{source} has more than {LIMITS[unit]:,} {unit}, which is the limit. "
                "Keep fewer rows or a coarser grid."
            )


def check_shapes(source: str, shapes: Sequence[Sequence[int]]) -> None:
    """Refuse arrays that pass a limit whichever way round they lie."""
    longest = max((max(shape, default=0) for shape in shapes), default=0)
    check_size(source, cells=sum(prod(shape) for shape in shapes), rows=longest)


def most_array_bytes() -> int:
    """Give the limit on a file of binary numbers, once it is unpacked."""
    return min(LIMITS["bytes"], 8 * LIMITS["cells"])
