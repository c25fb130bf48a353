"""What follows from a fit of classes, where that differs from a number's.

`forecast` gives rows their probabilities, and `typicality` tells whether they are like their class.
`queries` scores them, and `checks` finds the doubts.
"""
