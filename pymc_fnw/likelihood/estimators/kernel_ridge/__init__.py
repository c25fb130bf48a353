"""Kernel ridge regression: the product kernel as a covariance.

With K the kernel matrix, A = (K + 1 + ridge I)^-1 and a = A y, leaving out a set S of rows gives
their residuals exactly, as (A_SS)^-1 a_S, with relative variances diag (A_SS)^-1. So one
factorisation serves all rows.

`covariance` builds K from the kernel's costs, `precision` holds A in an exact or a low-rank form,
`held_out` leaves rows out, and `estimator` joins them.
"""

from pymc_fnw.likelihood.estimators.kernel_ridge.estimator import KernelRidge

__all__ = ["KernelRidge"]
