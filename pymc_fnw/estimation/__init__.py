"""Point estimates: quick, deterministic, and without the user's priors.

`least_squares` is the paper's cross-validation, and `tuning` adds a steadier criterion for
kernel ridge. `weighing` lets the errors' `laws` decide how much say each row has. `baseline` is
the plain ridge regression that a fit should at least meet.
"""
