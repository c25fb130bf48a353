"""The user's data, as checked columns.

A Dataset, a DataFrame or a dict becomes a `table.Table`: copies of the columns that a model uses,
each either one value a row or `curves.Curves`. Everything later works on a Table, so it need not
know where the data came from. `labels` finds grids in column labels, `completion` fills gaps in
curves, `structure` finds what rows share, and `reading` turns files into Datasets.
"""
