"""The leave-one-out kernel likelihood: arrays in, arrays out, with no PyMC.

An estimator predicts each row from the others, which leaves the residuals e_i. An error model
then scores each residual by a kernel density of the others:

    log L = sum_i log mean_{j != i} N(e_i; e_j, b^2).

`problem` checks a user's choices, and builds the `design` (the regressors as learnt) and its
`pairs` of rows. `leave_one_out` joins one of the `estimators` to one of the `errors`, and `kernels`
holds their compiled loops. `least_squares` finds the point that minimises the residuals instead.
"""
