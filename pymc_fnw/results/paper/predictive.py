"""The predictive distribution of some rows, from which every number about them is read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pymc_fnw.likelihood.kernels import mixture
from pymc_fnw.problem.transforms import Transform
from pymc_fnw.results.paper.errors import Errors


@dataclass(frozen=True, eq=False)
class SmootherPredictive:
    """At each draw, a row's response is a mean plus a scaled error, with any transform undone.

    Attributes
    ----------
    mean : (rows, draws), on the scale of the regression.
    noise : (rows, draws), the scale of the errors there.
    scale : that, widened where the row is unlike the training rows.
    errors : the shape of the errors at each draw.
    """

    mean: np.ndarray
    noise: np.ndarray
    scale: np.ndarray
    errors: Errors
    transform: Transform

    def expected(self) -> np.ndarray:
        """Return the predictions. A scale that was widened out of doubt does not move them."""
        return self.errors.expected(self.transform, self.mean, self.noise)

    def quantiles(self, levels: Sequence[float]) -> np.ndarray:
        """Return (rows, levels) quantiles of the response."""
        return self.transform.back(self.modelled_quantiles(levels))

    def modelled_quantiles(self, levels: Sequence[float]) -> np.ndarray:
        """Return them on the scale of the regression."""
        return self.errors.quantiles(levels, self.mean, self.scale)

    def modelled_cdf(self, x: np.ndarray) -> np.ndarray:
        """Return the CDF at (rows, points) values on the scale of the regression."""
        return mixture.cdf(self.errors.tables, np.ascontiguousarray(x), self.mean, self.scale)

    def cdf(self, y: np.ndarray) -> np.ndarray:
        """Return the chance that each row's response is at most its y, which may be infinite."""
        inside = self.transform.allows(y) & np.isfinite(y)
        x = self.transform.forward(np.where(inside, y, 0.5))  # every scale holds a half
        return np.where(inside, np.clip(self.modelled_cdf(x[:, None])[:, 0], 0, 1), y > 0.5)

    def modelled_log_density(self, x: np.ndarray) -> np.ndarray:
        """Return the log density at one value for each row, on the scale of the regression."""
        return self.errors.log_density((x[:, None] - self.mean).T, self.scale.T)

    def sample(
        self, draws: np.ndarray, picks: np.ndarray, normals: np.ndarray, shifts: Any = 0.0
    ) -> np.ndarray:
        """Turn (rows, size) uniform and normal numbers into responses, at `size` given draws."""
        centres, widths = self.errors.centres, self.errors.widths
        kernels = (picks * centres.shape[1]).astype(int)
        z = centres[draws, kernels] + widths[draws, kernels] * normals
        return self.transform.back(self.mean[:, draws] + shifts + self.scale[:, draws] * z)
