"""Error models: filters that make the residuals exchangeable, and then their kernel density."""

from pymc_fnw.errors.kernel_error import ErrorDensity, KernelError, as_error

__all__ = ["ErrorDensity", "KernelError", "as_error"]
