"""The centred kernel's leading eigenfunctions, by Nyström's method (Williams and Seeger, 2001).

They fade away from the training rows, which would make an interval there falsely narrow. So a few
more features carry the variance that they miss, as in Rasmussen and Quiñonero-Candela (2005). Those
are 0 in a training row, so their weights keep their prior.
"""

from typing import NamedTuple

import numpy as np
import scipy

from pymc_fnw.process.kernel import kernel
from pymc_fnw.results.prediction.support import edge_of

SPARE = 10  # features for the missed variance; unrelated rows then correlate by about 0.3
_LANDMARKS = 2000  # rows whose kernel is decomposed, which then takes about a second
_FAINTEST = 1e-10  # of the first eigenvalue; below it an eigenvector is mostly rounding
_PAIRS = 2**22  # at a time, which bounds the memory
_SAME = 1e-6  # of the points' spread; nearer rows differ only by rounding


class Expansion(NamedTuple):
    """All that turns a point into features. Each part is saved, since rounding could flip it."""

    landmarks: np.ndarray  # places among the training rows
    means: np.ndarray  # of each landmark's kernel with the others
    projection: np.ndarray  # (landmarks, size)
    directions: np.ndarray  # (coordinates, SPARE)
    linear_part: np.ndarray
    unit: np.ndarray  # gives the training rows an average prior variance of 1

    @classmethod
    def learn(cls, points: np.ndarray, size: int, linear_part: np.ndarray) -> "Expansion":
        """Decompose the kernel of centred training points."""
        rng = np.random.default_rng(0)
        landmarks = np.sort(rng.permutation(len(points))[:_LANDMARKS])
        own, count = points[landmarks], len(landmarks)
        matrix = kernel(own, own, linear_part).values
        means = matrix.mean(axis=0)
        matrix += means.mean() - means - means[:, None]
        values, vectors = scipy.linalg.eigh(
            matrix, subset_by_index=[max(count - size, 0), count - 1]
        )
        kept = np.flatnonzero(values > _FAINTEST * values[-1])[::-1]
        projection = vectors[:, kept] / np.sqrt(values[kept])
        projection *= np.where(np.sqrt(np.arange(count)) @ projection < 0, -1, 1)
        directions = rng.normal(size=(points.shape[1], SPARE))
        unit = np.sqrt(values[kept].sum() / count)
        return cls(landmarks, means, projection, directions, linear_part, unit)

    def leading(self, new: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the eigenfunctions at new points, and the variance that they miss there."""
        own, found, level = points[self.landmarks], [], []
        for part in _parts(new, len(own)):
            matrix = kernel(part, own, self.linear_part).values - self.means
            level.append(matrix.mean(axis=1))
            found.append((matrix - level[-1][:, None]) @ self.projection)
        values = np.vstack(found)
        whole = 1 + self.linear_part * np.sum(new**2, axis=1)
        missed = whole - 2 * np.concatenate(level) - self.means.mean() - np.sum(values**2, axis=1)
        return values / self.unit, np.maximum(missed, 0) / self.unit**2

    def features(self, new: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Return the eigenfunctions, and then the spare features."""
        values, missed = self.leading(new, points)
        steps = steps_to(new, points)
        # No more than the variance of the step from the nearest training row, to its first order.
        most = (3 + self.linear_part) * np.sum(steps**2, axis=1) / self.unit**2
        # Rows that leave the training rows the same way share their error.
        spare = steps @ self.directions
        spare /= np.maximum(np.linalg.norm(spare, axis=1, keepdims=True), np.finfo(float).tiny)
        return np.hstack([values, spare * np.sqrt(np.minimum(missed, most))[:, None]])

    def changes(self, pairs: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the eigenfunctions' mean changes over (moves, 2, rows, coordinates) points.

        With them comes the (moves, moves) covariance that they miss.
        """
        count, _, rows, size = pairs.shape
        signs = np.kron(np.eye(count), np.repeat([-1 / rows, 1 / rows], rows))
        new = pairs.reshape(-1, size)
        found = signs @ self.leading(new, points)[0]
        whole = signs @ kernel(new, new, self.linear_part).values @ signs.T
        return found, whole / self.unit**2 - found @ found.T


def steps_to(new: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return each new point less the nearest of the others, or 0 if it is one of them."""
    halves = np.sum(points**2, axis=1) / 2
    nearest = [(halves - part @ points.T).argmin(axis=1) for part in _parts(new, len(points))]
    steps = new - points[np.concatenate(nearest)]
    return steps * (np.sum(steps**2, axis=1, keepdims=True) > _SAME**2 * points.var(axis=0).sum())


def reach_of(points: np.ndarray) -> float:
    """Return how far from these points a row may lie, before it counts as extrapolated."""
    squares = np.sum(points**2, axis=1)
    pairs = squares[:, None] + squares - 2 * points @ points.T
    pairs[pairs <= _SAME**2 * points.var(axis=0).sum()] = np.nan  # a twin is no other sample
    typical = np.nanmedian(pairs)
    return edge_of(np.sqrt(np.nanmin(pairs, axis=1) / typical)) * float(np.sqrt(typical))


def _parts(new: np.ndarray, others: int) -> list[np.ndarray]:
    return np.array_split(new, len(new) * others // _PAIRS + 1)
