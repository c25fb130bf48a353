"""The largest input that is read."""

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
