"""Other programs' and instruments' files, a module each.

A module has `recognises(head, path)`, which mostly looks at a file's first bytes. One for tables
has `read(path, options, notes)`, and one for an instrument has `spectra(path, notes)`. Each checks
the sizes that a file declares before its library reads it, and none runs code from a file.
"""

from pymc_fnw.data.reading.formats import (
    asd,
    avantes,
    envi,
    jasco,
    jcamp,
    matlab,
    netcdf,
    omnic,
    opus,
    parquet,
    perkinelmer,
    r,
    renishaw,
    spc,
)

TABLES = {"MATLAB": matlab, "netCDF": netcdf, "Parquet": parquet, "R": r}
# ENVI comes first, since its bare numbers may look like anything, and SPC has the weakest sign.
INSTRUMENTS = {
    "ENVI": envi,
    "ASD": asd,
    "AvaSoft": avantes,
    "JASCO": jasco,
    "JCAMP-DX": jcamp,
    "OMNIC": omnic,
    "OPUS": opus,
    "PerkinElmer": perkinelmer,
    "Renishaw": renishaw,
    "SPC": spc,
}
