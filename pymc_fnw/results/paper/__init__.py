"""Everything that is read from the paper's model, alone or as an average.

At one draw of the parameters, a row's response is a fitted mean plus a scaled error, whose density
is the kernel density of the training residuals. `forecast` mixes those over draws, or takes a
robust fit's own errors (`pooling`), and widens them beyond the training rows' `support`. `bands`
are for the mean itself. `answers` gathers them all.
"""
