"""Read files as people have them into a Dataset that a model takes.

A file becomes a grid of text (`delimited`, `workbook`), then labelled columns (`layout`,
`joining`), and only then numbers (`values`) and curves (`wide`, `long`). Nothing is typed
before the whole column has been seen, so every refusal can name its place.
"""

from pymc_fnw.data.reading.table import read_table

__all__ = ["read_table"]
