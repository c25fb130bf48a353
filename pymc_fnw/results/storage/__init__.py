"""Saved fits: one netCDF file, without pickle. docs/saved-fits.md describes the format.

A file holds the training rows (`columns`), the user's `choices` as JSON, and the traces. All else
is learnt again from those when it is loaded.
"""

from pymc_fnw.results.storage.file import read, write, write_several

__all__ = ["read", "write", "write_several"]
