"""Saved fits: one netCDF file, without pickle. docs/saved-fits.md describes the format."""

from pymc_fnw.storage.file import Saved, read, write

__all__ = ["Saved", "read", "write"]
