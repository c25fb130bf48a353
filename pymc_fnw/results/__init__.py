"""What follows from a fit: predictions, tables, words and files.

`queries`, `explanations`, `doubts` and `printout` put each question once, to either model. `paper`
and `process` find the numbers, and `answers` tells which of them holds a record. What those two
share lies below them. Nothing here knows of a fit or a selection, which only hand down a record.
"""
