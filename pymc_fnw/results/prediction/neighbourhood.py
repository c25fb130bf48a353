"""What a new row's neighbours tell directly: quantiles and the mode."""

from collections.abc import Callable

import numpy as np

Statistic = Callable[[np.ndarray, np.ndarray], np.ndarray]


def weighted_quantiles(levels: np.ndarray) -> Statistic:
    """Return the statistic that inverts the weighted empirical CDF."""
    return lambda w, y: np.quantile(y, levels, axis=1, weights=w, method="inverted_cdf").T


def weighted_mode(w: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the peak of each row's weighted kernel density, whose width is Silverman's rule."""
    places = weighted_quantiles(np.linspace(0.02, 0.98, 25))(w, y)
    deviation = np.sqrt(np.sum(w * (y - np.sum(w * y, axis=1, keepdims=True)) ** 2, axis=1))
    width = np.maximum(
        0.9 * deviation * np.sum(w**2, axis=1) ** 0.2, 1e-9 * np.ptp(y, axis=1) + 1e-300
    )

    def heights(at: np.ndarray) -> np.ndarray:
        return w * np.exp(-0.5 * ((y - at[:, None]) / width[:, None]) ** 2)

    best = np.argmax([heights(at).sum(axis=1) for at in places.T], axis=0)
    mode = places[np.arange(len(y)), best]
    for _ in range(30):  # mean shift climbs to the peak
        pull = heights(mode)
        mode = np.sum(pull * y, axis=1) / pull.sum(axis=1)
    return mode[:, None]
