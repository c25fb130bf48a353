"""Whether to believe a fit: its skill, its doubts, and which regressors and rows are to blame.

A fit can converge and still be useless. So every verdict here rests on how well rows are predicted
when they are left out, and on the uncertainty of that, never on the posterior alone.
"""
