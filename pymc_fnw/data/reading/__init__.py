"""Read files as people have them into a Dataset that a model takes.

`sources` tells a file's format by its content, and `declared` checks its size. Text becomes a grid
of cells (`delimited`, `workbook`) and then labelled columns (`layout`). Other programs' and
instruments' files (`formats`, `folder`) give such columns too, with curves that are ready. Two
tables are matched up (`joining`), and only then does text become numbers (`values`) and curves
(`wide`, `long`). Nothing is typed before the whole column has been seen, so every refusal can name
its place.
"""

from pymc_fnw.data.reading.table import read_table

__all__ = ["read_table"]
