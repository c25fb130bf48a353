"""Designs with a known mean, in which x has a clear, additive effect and z has none."""

import numpy as np
from scipy.stats import norm

import pymc_fnw as fnw

GRID = np.linspace(0, 1, 40)


def random_curves(n, rng):
    """Return smooth curves with a little noise, and the four scores that made them."""
    scores = rng.normal(size=(n, 4))
    waves = np.sin(np.pi * np.outer(np.arange(1, 5), GRID)) / np.arange(1, 5)[:, None]
    return scores @ waves + 0.003 * rng.normal(size=(n, len(GRID))), scores


def assembled(x, effect, rest, errors, rng, **others):
    mean = effect(x) + rest
    return {
        "x": x,
        "z": rng.normal(size=len(x)),
        "mean": mean,
        "y": mean + errors,
        "effect": effect,
    } | others


def sine(n, rng):
    errors, density = 0.3 * rng.normal(size=n), norm(0, 0.3).pdf
    return assembled(rng.random(n), lambda x: np.sin(5 * x), 0, errors, rng, density=density)


def curve(n, rng):
    """A bent function of a curve, with skewed errors."""
    curves, scores = random_curves(n, rng)
    errors = 0.3 * (rng.gamma(2, size=n) - 2)
    return assembled(
        rng.uniform(-1, 1, n),
        lambda x: 2 * x**2 + x,
        np.tanh(scores[:, 0]),
        errors,
        rng,
        curve=curves,
    )


def fan(n, rng):
    """A straight line, whose noise grows fivefold."""
    x = rng.random(n)
    return assembled(x, lambda x: 2 * x, 0, (0.1 + 0.4 * x) * rng.normal(size=n), rng)


def visits(n, rng):
    """Four visits of each subject, who has an x and an error of their own."""
    subject = np.arange(n) // 4
    x, own = rng.random(n)[subject] + 0.02 * rng.normal(size=n), 0.25 * rng.normal(size=n)[subject]
    return assembled(
        x, lambda x: np.cos(4 * x), 0, own + 0.2 * rng.normal(size=n), rng, subject=subject
    )


DESIGNS = {
    "sine": (sine, ["x", "z"], {}),
    "curve": (curve, [fnw.Curve("curve", fnw.L2(), GRID), "x", "z"], {}),
    "fan": (fan, ["x", "z"], {"error": fnw.KernelError(heteroscedastic=True)}),
    "visits": (visits, ["x", "z"], {"groups": "subject"}),
}
