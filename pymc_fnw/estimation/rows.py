"""What is known of the training rows before any fit, and the weights that they start with."""

from dataclasses import dataclass

import numpy as np

from pymc_fnw.data.ties import LEAST_COUNT, LEAST_SHARE
from pymc_fnw.likelihood.row_weights import RowWeights

IMPOSSIBLE = -1e3  # a log density
_FAR = 8  # robust deviations of the responses, beyond which a row starts with no say


@dataclass(frozen=True, eq=False)
class Rows:
    """What is known of the training rows before any fit."""

    y: np.ndarray  # on the scale of the regression
    censored: np.ndarray  # -1 if the truth is below y, 1 if it is above, and else 0
    stated: np.ndarray  # relative precisions, of which a typical row has 1
    unused: np.ndarray  # whether a row can have no say, for its weight of 0 or its broken curve
    groups: np.ndarray
    robust: bool
    heaped: float  # the share of the responses at heaps such as 0, or 1 if all are set levels

    @property
    def exact(self) -> np.ndarray:
        """Whether each response was measured, as far as is known."""
        return (self.censored == 0) & ~self.unused

    @property
    def shares(self) -> np.ndarray:
        """Each row's share of an independent one."""
        return 1 / np.bincount(self.groups)[self.groups]

    def log_wrong(self) -> np.ndarray:
        """Return each response's log density if it has nothing to do with its row.

        A swapped value is like any other response, and a slip can be of any size. Cauchy's density
        about the responses' median allows both. Beside a heap, such as of zeros, any ordinary value
        is possible for any row, and so only extreme ones can be wrong.
        """
        centre, spread = self.bulk()
        sizes = np.abs(self.y - centre) / spread
        found = -np.log(np.pi * spread) - 2 * np.log(np.hypot(1, sizes))
        return np.where(
            self.has_heaps & ((sizes < _FAR / 2) | (self.common & ~self.far)), IMPOSSIBLE, found
        )

    @property
    def common(self) -> np.ndarray:
        """Whether each row's value is shared by as many rows as make a heap."""
        _, places, counts = np.unique(self.y, return_inverse=True, return_counts=True)
        return counts[places] >= max(LEAST_COUNT, LEAST_SHARE * len(self.y))

    @property
    def has_heaps(self) -> bool:
        """Whether some rows share a value such as 0, and the others do not."""
        return 0 < self.heaped < 1

    @property
    def far(self) -> np.ndarray:
        """Whether each response lies so far from the others that it starts with no say."""
        centre, spread = self.bulk()
        zeros = self.common & (self.y == 0)  # unlike a heap of -999, these are usually meant
        return self.robust & (np.abs(self.y - centre) > _FAR * spread) & ~zeros

    def bulk(self) -> tuple[float, float]:
        """Return the responses' median, and a deviation that a tenth of wild ones do not sway."""
        y = self.y[~self.unused]
        sizes = np.abs(y - np.median(y))
        sizes = sizes[sizes > 0] if sizes.any() else np.ones(1)  # most may be one heap
        return float(np.median(y)), float(np.quantile(sizes, 0.85, method="lower") / 1.44)


def first_weights(rows: Rows) -> RowWeights | None:
    """Return the weights before any fit, or None if all rows are alike."""
    centre, spread = rows.bulk()
    absent = rows.unused | rows.far
    if not (absent.any() or rows.censored.any() or np.any(rows.stated != 1)):
        return None
    counts = np.where(absent, 0, np.where(rows.censored, 0.5, 1.0))
    return RowWeights(rows.stated, counts, np.where(absent, centre, rows.y), counts, spread)
