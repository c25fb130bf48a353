"""Simulated spectra with a known truth, on one instrument or another."""

import numpy as np

GRID = np.linspace(1000, 1600, 61)
_CENTRES = np.array([1080, 1200, 1290, 1400, 1520])


def peak(centre, width=40):
    return np.exp(-(((GRID - centre) / width) ** 2))


def samples(n, seed):
    """Return true curves and their responses, which follow two of five peaks."""
    rng = np.random.default_rng(seed)
    heights = rng.uniform(0.5, 1.5, (n, 5))
    y = 10 + 4 * heights[:, 1] - 2 * heights[:, 3] + 0.1 * rng.normal(size=n)
    return 0.5 + heights @ peak(_CENTRES[:, None]), y


def scanned(curves, seed, second=False):
    """The second instrument has another gain, a bump, and a ripple that varies between scans."""
    rng = np.random.default_rng(seed)
    if second:
        ripples = 0.04 * rng.normal(size=(len(curves), 1)) * np.sin(GRID / 25)
        curves = 1.03 * curves + 0.3 * peak(1230, 70) + ripples
    return curves + 0.004 * rng.normal(size=curves.shape)


def spectra(n, seed, second=False):
    curves, y = samples(n, seed)
    return {"curve": scanned(curves, seed + 1000 + 1000 * second, second), "y": y}
