"""What follows from a fit of classes, where that differs from a number's.

`forecast` gives rows their probabilities, and `sets` turns those into the plausible classes.
`queries` labels and scores them, `checks` finds the doubts, and `batches` judges new batches.
"""
