"""The scale on which a continuous response is normal: a stated one, or one that is learnt."""

from typing import Any

import numpy as np

from pymc_fnw.priors.distributions import LogNormal
from pymc_fnw.priors.parameters import Parameter, Values
from pymc_fnw.problem.transforms import Transform


class StatedScale:
    """A fixed transform, or none."""

    parameters: tuple[Parameter, ...] = ()

    def __init__(self, transform: Transform, y: np.ndarray) -> None:
        self.transform, self.name = transform, transform.name or "response's own"
        # Below the floor a response is recorded as 0. The root's slope has no limit at 0 itself.
        self.floor = y[y > 0].min() / 2 if transform.name == "sqrt" and y.min() == 0 else -np.inf
        self.is_linear = transform.name is None

    def forward(self, x: Values, y: Any, math: Any = np) -> tuple[Any, Any]:
        """Return responses on this scale, and the log of its slope there."""
        inside = self.transform.allows(y)
        held = np.where(inside, y, 0.5)  # every scale holds a half
        outside = np.where(y > 0.5, np.inf, -np.inf)
        with np.errstate(divide="ignore"):
            slope = np.log(self.transform.slope(held))
        return np.where(inside, self.transform.forward(held), outside), slope

    def back(self, x: Values, z: np.ndarray) -> np.ndarray:
        """Undo `forward`."""
        return self.transform.back(z)


class BentScale(StatedScale):
    """A response that cannot be negative, as the softplus of a normal value.

    The scale is the log well below `bend`, and the response's own well above it. So it holds both
    as limits, and never grows faster than a line. At the median its value and slope are those of
    the response.
    """

    def __init__(self, y: np.ndarray) -> None:
        self.median, self.name, self.is_linear = float(np.median(y[y > 0])), "learnt", False
        self.floor = y[y > 0].min() / 2 if (y == 0).any() else 0.0
        # Two thirds of this prior are as good as straight, and a tenth is as good as the log.
        self.parameters = (Parameter("bend", LogNormal(0.1, 3), scale=self.median),)

    def forward(self, x: Values, y: Any, math: Any = np) -> tuple[Any, Any]:
        """Return responses on this scale, and the log of its slope there."""
        bend = x["bend"][..., None]
        ratio, slope = y / self.median, -math.expm1(-1 / bend)
        logs = math.log(-math.expm1(-np.maximum(ratio, 1e-200) / bend) / slope)
        return self.median * (1 + slope * (ratio - 1 + bend * logs)), -logs

    def back(self, x: Values, z: np.ndarray) -> np.ndarray:
        """Undo `forward`."""
        bend = x["bend"][..., None]
        slope = -np.expm1(-1 / bend)
        t = ((z / self.median - 1) / slope + 1) / bend + np.log(slope)
        return self.median * bend * (np.maximum(t, 0) + np.log1p(np.exp(-np.abs(t))))
