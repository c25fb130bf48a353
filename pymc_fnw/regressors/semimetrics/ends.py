"""The check that a derivative is not mostly noise at the ends of the grid."""

from typing import Any

import numpy as np

_END = 0.15  # of the features, on each side
_MOST_NOISE = 0.5  # of the squared distances


def noisy_ends(curves: np.ndarray, matrix: Any) -> str:
    """Say so if noise in the outer features makes most of the distance, given the linear map."""
    if curves.shape[1] < 8:
        return ""
    centred = curves - curves.mean(axis=0)
    # Fourth differences take out a smooth signal, and multiply the variance of white noise by 70.
    noise = np.pad(np.mean(np.diff(centred, 4) ** 2, axis=0) / 70, 2, mode="edge")
    variances = np.mean((centred @ matrix) ** 2, axis=0)
    from_noise = np.minimum(noise @ (matrix * matrix), variances)
    count = int(np.ceil(_END * len(variances)))
    share = (from_noise[:count].sum() + from_noise[-count:].sum()) / variances.sum()
    if share <= _MOST_NOISE:
        return ""
    return (
        f"its derivative is mostly noise at the two ends of the grid, which makes {share:.0%} of "
        "the squared distance between curves. Try a lower order, SavitzkyGolay, or select."
    )
