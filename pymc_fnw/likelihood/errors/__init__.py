"""Error models: filters that make the residuals exchangeable, and then their kernel density.

A filter takes out what one can foresee of a residual, such as its correlation with the one before
or its local size. What is left is scored by a kernel density of the others, of any shape.
"""

from pymc_fnw.likelihood.errors.kernel_error import ErrorDensity, KernelError, as_error

__all__ = ["ErrorDensity", "KernelError", "as_error"]
