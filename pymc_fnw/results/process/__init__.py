"""Everything that is read from the posterior of a Gaussian process.

`record` holds the draws, and `forecast` turns them into predictive distributions. `numbers`,
`labels` and `curves` present those for each shape of response. The other files answer one question
each, and `answers` gathers them all.
"""
