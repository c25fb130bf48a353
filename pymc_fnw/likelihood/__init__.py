"""The leave-one-out kernel likelihood: arrays in, arrays out, with no PyMC.

An estimator predicts each row from the others, which leaves the residuals e_i. An error model
then scores each residual by a kernel density of the others:

    log L = sum_i log mean_{j != i} N(e_i; e_j, b^2).

The `design` holds the regressors as learnt, and their `pairs` of rows. `leave_one_out` joins one of
the `estimators` to one of the `errors`, and `kernels` holds their compiled loops.
"""
