"""The likelihood as a PyTensor Op, with its analytic gradient."""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch import numba_funcify

from pymc_fnw.likelihood.leave_one_out import Likelihood

_VECTOR = numba.float64[::1]


class _VectorOp(Op):
    """An Op from three vectors at most to one, which `compute` gives from a likelihood."""

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood = likelihood

    def size(self) -> int:
        raise NotImplementedError

    def compute(self, *inputs: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def make_node(self, *inputs: Any) -> Apply:
        vectors = [pt.as_tensor_variable(x).astype("float64") for x in inputs]
        return Apply(self, vectors, [pt.tensor(dtype="float64", shape=(self.size(),))])

    def perform(self, node: Apply, inputs: Sequence[np.ndarray], outputs: list[list[Any]]) -> None:
        outputs[0][0] = self.quietly(*inputs)

    def quietly(self, *inputs: np.ndarray) -> np.ndarray:
        """Compute without NumPy's warnings: samplers try wild values, and get -inf for them."""
        with np.errstate(all="ignore"):
            return np.ascontiguousarray(self.compute(*(np.array(x) for x in inputs)))


class KernelLogLikelihood(_VectorOp):
    """Maps the flat parameters, and an offset to take off the response, to the n terms."""

    def size(self) -> int:
        """Count the terms."""
        return self.likelihood.design.size

    def compute(self, *inputs: np.ndarray) -> np.ndarray:
        """Return the terms, or -inf for parameters outside their ranges."""
        theta, offset = inputs
        if not self.likelihood.allows(theta):
            return np.full(self.size(), -np.inf)
        return self.likelihood.terms(theta[None], self.likelihood.regress(theta[None], offset))[0]

    def pullback(self, inputs: Sequence[Any], outputs: Any, cotangents: Sequence[Any]) -> list[Any]:
        """Return the gradients in the parameters and in the offset."""
        both = _Pullback(self.likelihood)(*inputs, *cotangents)
        return [both[: -self.size()], both[-self.size() :]]

    L_op = pullback  # its name in PyTensor 2


class _Pullback(_VectorOp):
    def size(self) -> int:
        return len(self.likelihood.space) + self.likelihood.design.size

    def compute(self, *inputs: np.ndarray) -> np.ndarray:
        theta, offset, cotangent = inputs
        if not self.likelihood.allows(theta):
            return np.zeros(self.size())
        return np.concatenate(self.likelihood.pullback(theta, cotangent, offset))


@numba_funcify.register(_VectorOp)
def _for_numba(op: _VectorOp, node: Apply, **kwargs: Any) -> Callable[..., np.ndarray]:
    """Call back into the same code as `perform`.

    The loops have their own cache. Nothing of them enters PyTensor's, so it cannot go stale.
    """
    compute = op.quietly

    def call(inputs: tuple[np.ndarray, ...]) -> np.ndarray:
        return compute(*inputs)

    @numba.njit
    def bridge(*inputs: np.ndarray) -> np.ndarray:
        with numba.objmode(result=_VECTOR):
            result = call(inputs)
        return result

    return bridge
