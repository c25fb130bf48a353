"""The unconstrained coordinates that samplers and optimisers move in.

They are a logit between two bounds, a log from one, and linear without any. Each is in units of
the parameter's own size, so a change of the data's units leaves them as they were.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np


class Axes:
    """Maps between parameters and coordinates, on NumPy arrays or (with `math`) on tensors."""

    def __init__(self, lower: Sequence[float], upper: Sequence[float], sizes: Any) -> None:
        low, high = np.isfinite(lower), np.isfinite(upper)
        self.bounded, self.free = (low & high).astype(float), ~(low | high)
        self.origin = np.where(low, lower, np.where(high, upper, 0.0))
        self.width = np.where(low & high, np.subtract(upper, lower), np.where(high, -1, 1) * sizes)
        self._log_width, self._curved = np.log(np.abs(self.width)), (low | high).astype(float)

    def constrain(self, u: Any, math: Any = np) -> tuple[Any, Any]:
        """Return the parameters at some coordinates, and the log Jacobian of each."""
        bend = self.bounded * math.logaddexp(0, u)
        share = math.where(self.free, u, math.exp(self._curved * (u - bend)))
        return self.origin + self.width * share, self._log_width + self._curved * (u - 2 * bend)

    def unconstrain(self, theta: Any, math: Any = np) -> Any:
        """Return the coordinates of some parameters."""
        share = (theta - self.origin) / self.width
        odds = math.where(self.free, 1.0, share) / (1 - self.bounded * share)
        return math.where(self.free, share, math.log(odds))
