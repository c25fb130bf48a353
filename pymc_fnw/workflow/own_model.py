"""The kernel likelihood as one part of a user's own PyMC model."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from pymc_fnw.data.curves import numbers
from pymc_fnw.exceptions import DataError
from pymc_fnw.posterior.op import KernelLogLikelihood
from pymc_fnw.problem import OPTIONS
from pymc_fnw.workflow.fit import OFFSET_MARK
from pymc_fnw.workflow.model import Model
from pymc_fnw.workflow.own_data import note_data


def kernel_likelihood(
    name: str,
    data: Any,
    response: str,
    regressors: Sequence[Any],
    bandwidths: Mapping[str, Any],
    *,
    offset: Any = 0,
    **rest: Any,
) -> Any:
    """Add the leave-one-out kernel likelihood to the current ``pm.Model``, as a Potential.

    The priors are all yours. For a rounded response, the Potential is minus infinity where a random
    ``b`` is below half the rounding step, which shuts out a false mode. Start ``b`` above that, or
    pass ``resolution=0``. After sampling, `kernel_fit` gives the log-likelihood and predictions.

    Parameters
    ----------
    name : str
        The Potential's name.
    data, response, regressors
        As for `Model`.
    bandwidths : mapping
        From each kernel regressor's name to its delta, h or lam: a random variable or a number.
    offset : tensor_like
        Taken off the response, such as your own linear predictor. The likelihood ignores a shift
        of all rows, so an intercept in it is not identified.
    **rest
        `Model`'s options, and the other parameters by their names (``b=``, ``tau=``, ``beta=``).

    Returns
    -------
    TensorVariable
        The Potential, with one term for each row.

    Examples
    --------
    >>> with pm.Model():
    ...     h, b = pm.HalfNormal("h"), pm.HalfNormal("b")
    ...     kernel_likelihood("y", data, "y", ["x"], {"x": h}, b=b)
    ...     idata = pm.sample()
    """
    options = {option: rest.pop(option) for option in OPTIONS if option in rest}
    model = Model(data, response, regressors, **options)
    problem = model.density.problem
    problem.check_numbers("kernel_likelihood")
    if problem.learns_weights and (hasattr(offset, "owner") or np.any(offset)):
        raise DataError(
            "Robust weights and censored responses are learnt from a fit that knows nothing of "
            "your offset. Leave out the offset, or pass robust=False and censored=False."
        )
    values = [pt.as_tensor_variable(v) for v in problem.likelihood.arrange(bandwidths, rest)]
    for parameter, value in zip(problem.likelihood.space.parameters, values, strict=True):
        if value.ndim:
            raise DataError(f"{parameter.title} must be a scalar. Index the variable.")
    if not hasattr(offset, "owner"):
        offset = numbers("offset", offset)
        if not np.isfinite(offset).all():
            raise DataError("offset has NaN or infinite values. Correct them.")
    if hasattr(offset, "owner") or offset.any():
        pm.Data(name + OFFSET_MARK, 1)  # lets `Fit` tell that it cannot predict from the trace
    offset = pt.as_tensor_variable(offset)
    if offset.type.shape not in [(), (None,), (problem.given_rows,)]:
        raise DataError(
            f"offset must be a scalar or have one value for each of {problem.given_rows} rows."
        )
    by_row = (offset + np.zeros(problem.given_rows))[problem.kept]
    theta = pt.stack([value.astype("float64") for value in values])
    terms = KernelLogLikelihood(problem.likelihood)(theta, by_row)
    floor = max(parameter.floor for parameter in problem.likelihood.space.parameters)
    if floor and hasattr(rest["b"], "owner"):
        terms += pt.switch(rest["b"] < floor, -np.inf, 0.0)
    potential = pm.Potential(name, terms)
    potential.tag.kernel_model = model
    note_data(potential, problem, offset)
    return potential
