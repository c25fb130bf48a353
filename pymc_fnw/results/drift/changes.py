"""How a batch's curves differ from the training curves, beyond what chance would give.

A batch of other samples has another mean too. So the direction in which the curves follow the
response is not held against it, unless a usual fault would explain the move just as well.
"""

from collections.abc import Callable
from itertools import combinations
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, stdtrit

from pymc_fnw.results.drift.baseline import Baseline, capped

# Of each test. Six of them share a false alarm rate of 2%, with room for tails that are heavier
# than the tests assume.
_LEVEL = 2e-4
_MEDIAN_DEVIATIONS = 4.5  # the normal quantile of that level, times a median's inefficiency
_LEAST_SCATTER = 1.5  # a ratio of sizes; a batch of somewhat more varied samples stays below it
_MOST_FREEDOM = 20  # a few large directions can hide among many small ones
_TRANSFER_FREEDOM = 2  # two instruments differ in few directions, which few standards pin down
_PLAIN_MEAN = 5  # standard errors, within which a mean curve is too near 0 to show a gain
_MOSTLY = 0.2  # of a change's size, which a fault may leave and still be named
_AS_WELL = 6.6  # chance variances that a fault may leave beyond a true change: a chi-square's 99%
_FEWEST_FOR_DIRECTIONS = 5  # rows, for their mean along one direction to be about normal


class Change(NamedTuple):
    """One way in which a batch differs, and a function that does the same to other curves."""

    words: str
    apply: Callable[[np.ndarray], np.ndarray]


class Comparison:
    """A batch of (m, p) curves beside their baseline."""

    def __init__(self, baseline: Baseline, values: np.ndarray) -> None:
        self.baseline, self.span, self.grid = baseline, baseline.span, baseline.term.grid
        span, self.values = self.span, values
        self.sizes = span.sizes(values) / baseline.leeway
        # One broken scan must not pass for a change in them all.
        weights = capped(self.sizes, max(span.limit, 3 * median(self.sizes.tolist())))
        self.difference = weights @ values / weights.sum() - span.centre
        repeats = len(baseline.rows) / baseline.samples
        self.samples = max(min(len(values) / repeats, baseline.distinct(values)), 1)
        # Scans of one sample vary far less than samples do, and their mean is no surer than one's.
        within = np.mean(span.sizes(values - self.difference)) / span.typical
        plain = values.var(axis=0).sum() / span.variances.sum()  # few directions, and so noisier
        own = max(1 / self.samples, 1 - 2 * within, 1 - 4 * plain)
        self.variance = baseline.leeway * (own + 1 / baseline.samples + 1 / baseline.standards)
        self._limit = self._mean_limit(1 / own)

    def changes(self) -> list[Change]:
        """List what differs: the mean curve, and the scatter about it."""
        found = [self._of_mean()] if self._is_shifted() else self._ambiguous()
        gain = self._gain() if found else 1.0
        centred = (self.values - self.span.centre - self.difference * bool(found)) / gain
        sizes = self.span.sizes(centred + self.span.centre) / self.baseline.leeway
        ratio = np.sort(sizes)[(len(sizes) - 1) // 2] / self.span.typical
        if ratio > self._scatter_limit(self.samples):
            found.append(self._of_scatter(centred, ratio))
        return found

    def chance(self) -> np.ndarray:
        """Return the standard error of the mean difference at each point."""
        return np.sqrt(self.variance / self.baseline.leeway) * self.baseline.values.std(axis=0)

    def unexplained(self) -> np.ndarray:
        """Return the part of the mean difference that no mix of training samples would give."""
        excess = np.sum(self._white(self.difference) ** 2) / self._limit
        return self.span.unexplained(self.difference, max(excess, 1))

    def _white(self, x: np.ndarray) -> np.ndarray:
        z = self.span.whitened(x)
        return z - np.multiply.outer(z @ self.baseline.free, self.baseline.free)

    def _scatter_limit(self, samples: float) -> float:
        doubt = np.sqrt(1 / samples + 1 / self.baseline.samples + 1 / self.baseline.standards)
        return max(np.exp(_MEDIAN_DEVIATIONS * self.span.spread * doubt), _LEAST_SCATTER)

    def _mean_limit(self, samples: float) -> float:
        """Match a chi-square to the held-out rows' sizes (Box, 1954)."""
        size, freedom = self.baseline.size_and_freedom
        transferred = np.isfinite(self.baseline.standards)
        freedom = np.clip(freedom, 1, _TRANSFER_FREEDOM if transferred else _MOST_FREEDOM)
        # The mean of a few rows has the heavy tail of one.
        tail = 1 + (self._scatter_limit(1) * self.span.typical / size - 1) / samples
        return float(self.variance * size * max(chdtri(freedom, _LEVEL) / freedom, tail))

    def _is_shifted(self) -> bool:
        z, baseline = self._white(self.difference), self.baseline
        if z @ z > self._limit:
            return True
        if self.samples < _FEWEST_FOR_DIRECTIONS or np.isfinite(baseline.standards):
            return False
        # A usual fault shows sooner along its own direction than among all of them.
        for shape in self._shapes().values():
            follows = self.span.whitened(baseline.along_response)
            share = self.span.whitened(shape) @ follows / (follows @ follows + 1e-300)
            held = self.span.held_along(shape - share * baseline.along_response) * baseline.kept
            along = self._white(shape)
            own = self._white(self.values - self.values.mean(axis=0)) @ along
            deviation = np.sqrt(self.variance * max(np.mean(held**2), np.mean(own**2)))
            if abs(z @ along) > -stdtrit(baseline.samples - 1, _LEVEL / 2) * deviation + 1e-6:
                return True
        return False

    def _ambiguous(self) -> list[Change]:
        """Find a fault that changes the curves as more or less of the response does."""
        baseline, z = self.baseline, self.span.whitened(self.difference)
        if self.samples < _FEWEST_FOR_DIRECTIONS or not baseline.along_response.any():
            return []
        fits = []
        for name, shape in self._shapes().items():
            along = self.span.whitened(shape)
            size = z @ along / (along @ along + 1e-300)
            held = self.span.held_along(shape) * baseline.kept
            deviation = np.sqrt(self.variance * np.mean(held**2))
            if abs(z @ along) > -stdtrit(baseline.samples - 1, _LEVEL / 2) * deviation + 1e-6:
                fits.append((float(np.sum((z - size * along) ** 2)), name, float(size)))
        other_samples = np.sum(self._white(self.difference) ** 2)
        if not fits or min(fits)[0] > other_samples + _AS_WELL * self.variance:
            return []
        words, apply = self._of_faults(dict([min(fits)[1:]]))
        return [Change(f"{words}, which cannot be told from a true change in the samples", apply)]

    def _shapes(self) -> dict[str, np.ndarray]:
        grid, mean = self.grid, self.span.centre
        return {
            "offset": np.ones(len(grid)),
            "tilt": (grid - grid[0]) / np.ptp(grid) - 0.5,
            "gain": mean,
            "shift": -np.gradient(mean, grid),
        }

    def _gain(self) -> float:
        """Return the factor between the two mean curves, if it is plainly not 1."""
        mean = self.span.centre
        if mean @ mean < _PLAIN_MEAN**2 * np.sum(self.chance() ** 2):
            return 1.0
        gain = 1 + self.difference @ mean / (mean @ mean + 1e-300)
        rest = self.difference - (gain - 1) * mean
        return float(gain) if gain > 0 and rest @ rest < 0.1 * np.sum(self.difference**2) else 1.0

    def _of_mean(self) -> Change:
        """Name the fewest usual faults that leave no more than chance, or else say where it is."""
        shapes, z = self._shapes(), self._white(self.difference)
        words = ""
        for count in 1, 2:
            fits = []
            for names in combinations(shapes, count):
                basis = self._white(np.array([shapes[name] for name in names]))
                sizes = np.linalg.lstsq(basis.T, z)[0]
                amounts = dict(zip(names, sizes.tolist(), strict=True))
                scale = max((1 + amounts.get("gain", 0)) ** 2, 1e-12)  # a gain scales chance too
                fits.append((np.sum((z - sizes @ basis) ** 2) / scale, scale, amounts))
            left, scale, amounts = min(fits, key=lambda fit: fit[0])
            if left < min(self._limit, z @ z):
                return self._of_faults(amounts)
            if not words and left * scale < _MOSTLY * (z @ z):
                words = f"{self._of_faults(amounts).words}, among other things"
        words = words or f"their mean has another shape, {self._where(np.abs(self.unexplained()))}"
        return Change(words, lambda x: x + self.difference)

    def _of_faults(self, amounts: dict[str, float]) -> Change:
        grid, shapes = self.grid, self._shapes()
        offset, tilt, gain, shift = (amounts.get(name, 0.0) for name in shapes)
        words = {
            "offset": f"an offset of {offset:.2g}",
            "tilt": f"a tilt of {tilt:.2g} from end to end",
            "gain": f"a gain of {1 + gain:.3g}" + ", as in other units" * (not -0.8 < gain < 4),
            "shift": f"a shift of {shift:.2g} along the axis",
        }

        def apply(x: np.ndarray) -> np.ndarray:
            x = x - shift * np.gradient(x, grid, axis=1)
            return (1 + gain) * x + offset + tilt * shapes["tilt"]

        return Change(f"they seem to have {' and '.join(words[k] for k in amounts)}", apply)

    def _of_scatter(self, centred: np.ndarray, ratio: float) -> Change:
        noise = self.span.unexplained(centred, ratio)
        words = (
            f"they stray {np.sqrt(ratio):.1f} times as far from the calibration's shapes, "
            f"{self._where(np.median(np.abs(noise), axis=0))}"
        )

        def apply(x: np.ndarray) -> np.ndarray:
            # This noise has lost its part along the training curves, which is what a model feels.
            # Moved along the grid, it gets such a part back.
            steps = 1 + np.arange(len(x)) % max(len(self.grid) // 10, 2)
            return x + [np.roll(noise[k % len(noise)], step) for k, step in enumerate(steps)]

        return Change(words, apply)

    def _where(self, sizes: np.ndarray) -> str:
        """Give the stretch that holds all sizes above half of the largest."""
        peak, high = int(sizes.argmax()), np.flatnonzero(sizes >= sizes.max() / 2)
        start, end = high[0], high[-1]
        if end - start > len(sizes) / 2:
            return f"along much of the curve and most at {self.grid[peak]:.4g}"
        if start == end:
            return f"most at {self.grid[peak]:.4g}"
        return f"most from {self.grid[start]:.4g} to {self.grid[end]:.4g}"
