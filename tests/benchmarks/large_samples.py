"""Samples of 1,000 rows whose posteriors are not easy, and their exact answers by quadrature."""

from itertools import product

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

import pymc_fnw as fnw

ROWS = 1000


def two_modes(frequency, priors):
    """A faint ripple on a slope, as strong as makes following it and ignoring it equally good."""
    rng = np.random.default_rng(0)
    x, noise = rng.random(ROWS), rng.normal(size=ROWS)

    def model(ripple):
        return fnw.Model(
            {"x": x, "y": 4 * x + ripple * np.sin(frequency * x) + noise}, "y", ["x"], priors=priors
        )

    def lead(ripple):
        posterior, h = model(ripple).density, np.geomspace(0.4 / frequency, 0.15, 50)
        u = posterior.prior.axes.unconstrain(np.column_stack([h, np.full(len(h), 0.35)]))
        logp = posterior.log_density(u)
        return logsumexp(logp[h < 2 / frequency]) - logsumexp(logp[h >= 2 / frequency])

    return model(brentq(lead, 0.1, 1.5, xtol=1e-3))


def with_noise(kind):
    """An irrelevant number has a long tail, and an irrelevant category sits at its bound."""
    rng = np.random.default_rng(0)
    x, z = rng.random((2, ROWS))
    y = np.sin(5 * x) + 0.5 * rng.normal(size=ROWS)
    return fnw.Model({"x": x, "z": z if kind == "number" else z > 0.5, "y": y}, "y", ["x", "z"])


def quadrature(posterior):
    """Return each parameter's percentiles, and the log evidence."""
    guess = posterior.guess()
    steps = (
        [np.arange(-4.5, 4.5, 0.04)]
        if len(guess) == 2
        else [np.arange(-1.2, 1.2, 0.06), np.arange(-9, 9, 0.3)]
    )
    axes = [at + each for at, each in zip(guess, [*steps, np.arange(-1.2, 1, 0.1)], strict=True)]
    slices = []
    for bandwidths in product(*axes[:-1]):
        u = np.array([[*bandwidths, b] for b in axes[-1]])
        regressed = posterior.evaluate(u[:1]).regressed
        slices.append(posterior.evaluate(u, regressed.repeat(len(u), axis=0)).logp)
    logp, levels, found = np.reshape(slices, list(map(len, axes))), np.linspace(0, 1, 101), []
    for k, axis in enumerate(axes):
        masses = np.moveaxis(softmax(logp), k, 0).reshape(len(axis), -1).sum(axis=1)
        assert masses[[0, -1]].sum() < 0.002, "the grid must hold the posterior"
        ends = axis + (axis[1] - axis[0]) / 2
        found.append(np.interp(levels.clip(1e-4, 1 - 1e-4), masses.cumsum(), ends))
    theta = posterior.prior.axes.constrain(np.transpose(found))[0]
    return theta.T.tolist(), logsumexp(logp) + sum(np.log(axis[1] - axis[0]) for axis in axes)
