"""Tell whether a user's PyMC model still has the data that its trace was sampled from."""

import zlib
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from pytensor.graph import ancestors
from pytensor.tensor.sharedvar import TensorSharedVariable
from pytensor.tensor.variable import TensorConstant

from pymc_fnw.data.curves import Curves
from pymc_fnw.exceptions import DataError, listing
from pymc_fnw.problem import Problem
from pymc_fnw.runtime.compat import Groups

_CHECKSUM = "_data_checksum"  # ends the name of what is left in a trace
_EXACT = 2**24  # whole numbers below this survive a trace in single precision


def note_data(potential: Any, problem: Problem, offset: Any) -> None:
    """Leave a checksum of the fixed data for the trace, and keep what can be set as it is now."""
    inputs = list(ancestors([potential], blockers=pm.modelcontext(None).free_RVs))
    shared = (v for v in inputs if isinstance(v, TensorSharedVariable))
    potential.tag.first_values = [(v, v.get_value()) for v in shared]
    arrays = [
        own.values if isinstance(own, Curves) else pd.util.hash_array(own.to_numpy(str).astype("O"))
        for _, own in sorted(problem.table.columns.items())
    ]
    constants = (v.data for v in ancestors([offset]) if isinstance(v, TensorConstant))
    arrays += [x for x in constants if problem.given_rows in x.shape]
    checksum = sum(zlib.crc32(np.ascontiguousarray(x, "<f8").tobytes()) for x in arrays)
    pm.Data(potential.name + _CHECKSUM, checksum % _EXACT)


def check_data(potential: Any, model: Any, groups: Groups) -> None:
    """Refuse changed data. What the trace did not record must be as when the model was built."""
    recorded = groups.get("constant_data", {})
    then = dict(potential.tag.first_values)
    then |= {v: recorded[v.name].values for v in model.data_vars if v.name in recorded}
    changed = [
        str(v.name)
        for v, value in then.items()
        if not np.array_equal(np.ravel(v.get_value()), np.ravel(value), equal_nan=True)
    ]
    if any(name.endswith(_CHECKSUM) for name in changed):
        raise DataError(
            "This model was built from other data than the trace was sampled from. Pass the model "
            "that was sampled, or sample this one."
        )
    if changed:
        raise DataError(
            f"The model's data have changed since it was sampled: {listing(changed)}. Set them "
            "back with pm.set_data, or sample again. To predict, give the new rows and their "
            "offset= to the result's predict."
        )
