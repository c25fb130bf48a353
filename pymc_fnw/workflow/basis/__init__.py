"""The kernel as one term of a user's own model: fixed features, times weights with a normal prior.

`space` places rows in a fixed metric, `expansion` turns the places into the kernel's leading
eigenfunctions, and `term` is what the user calls.
"""

from pymc_fnw.workflow.basis.term import KernelBasis

__all__ = ["KernelBasis"]
