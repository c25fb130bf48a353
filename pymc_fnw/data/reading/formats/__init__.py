"""Other programs' and instruments' files, a module each.

A module has `recognises(head)`, which looks at a file's first bytes. One for tables has
`read(path, options, notes)`, and one for an instrument has `spectra(path, notes)`. Each checks the
sizes that a file declares before its library reads it, and none runs code from a file.
"""

from pymc_fnw.data.reading.formats import jcamp, matlab, netcdf, opus, parquet, r, spc

TABLES = {"MATLAB": matlab, "netCDF": netcdf, "Parquet": parquet, "R": r}
INSTRUMENTS = {"JCAMP-DX": jcamp, "OPUS": opus, "SPC": spc}
