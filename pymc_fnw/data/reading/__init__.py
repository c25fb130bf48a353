"""Read files as people have them into a Dataset that a model takes.

The stages are folders, and each imports only from those before it: `bytes`, `cells`, `layout`,
`curves` and `joins`. Other programs' and instruments' files (`formats`) use them to give the same
labelled columns as text does. `files`, `folder` and `sources` choose a reader by the content, and
`table` runs the whole. Nothing is typed before the whole column has been seen and any second file
has been matched, so every refusal can name its place.
"""

from pymc_fnw.data.reading.table import read_table

__all__ = ["read_table"]
