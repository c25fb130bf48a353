import json
import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from examples import mixed_data
from numpy.testing import assert_allclose, assert_array_equal

import pymc_fnw as fnw
from pymc_fnw.likelihood.kernels.lanes import UNDERFLOW, WIDTH, decay, load, padded, store


@numba.njit
def decays(x, wide, single):
    for j in range(0, x.size, WIDTH):
        store(wide, j, decay(load(x, j)))
    for j in range(x.size):
        single[j] = decay(x[j])


def test_decay_is_the_exponential_until_it_underflows():
    x = np.append(np.geomspace(1e-9, UNDERFLOW - 1, 100 * WIDTH - 3), [0, UNDERFLOW, np.inf])
    wide, single = np.empty((2, x.size))
    decays(x, wide, single)
    for found in wide, single:
        assert_allclose(found[:-3], np.exp(-x[:-3]), rtol=2e-13)
        assert_array_equal(found[-3:], [1, 0, 0])


@pytest.mark.parametrize(("size", "length"), [(1, 16), (16, 16), (17, 32)])
def test_padding_fills_whole_lanes(size, length):
    array = padded(3, size)
    assert array.shape == (3, length)
    assert array.ctypes.data % 64 == 0


def scalars(n):
    data = mixed_data(n, n)
    return data, fnw.Model(data, "y", ["x"]).density.likelihood


@pytest.mark.parametrize("n", [15, 16, 17, 33, 127, 128, 129, 257])
def test_rows_at_the_ends_of_lanes_and_tiles_count_once(n):
    data, likelihood = scalars(n)
    x, y = np.asarray(data["x"]), np.asarray(data["y"])
    weights = np.exp(-0.5 * (np.subtract.outer(x, x) / 0.4) ** 2) - np.eye(n)
    expected = y - weights @ y / weights.sum(axis=1)
    assert_allclose(likelihood.residuals(np.array([[0.4, 1.0]]))[0], expected, atol=1e-9)


def test_a_value_does_not_depend_on_the_rest_of_its_batch():
    likelihood = scalars(150)[1]
    theta = np.exp(np.random.default_rng(0).normal(-1, 1.5, (37, 2)))
    alone = [likelihood.terms(row, likelihood.regress(row))[0] for row in theta[:, None]]
    assert_array_equal(likelihood.terms(theta, likelihood.regress(theta)), alone)


ON_GENERIC = """
import numpy as np
import pymc_fnw as fnw

x, y = np.random.default_rng(0).normal(size=(2, 37))
print(fnw.Model({"x": x, "y": y}, "y", ["x"]).log_likelihood({"x": 0.4}, b=0.5).tolist())
"""


def test_the_likelihood_is_right_on_the_generic_target():
    """That has no wide vectors, no fused multiply and no instruction that rounds."""
    settings = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    done = subprocess.run(
        [sys.executable, "-c", ON_GENERIC], env=settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    x, y = np.random.default_rng(0).normal(size=(2, 37))
    weights = np.exp(-0.5 * (np.subtract.outer(x, x) / 0.4) ** 2) - np.eye(37)
    e = y - weights @ y / weights.sum(axis=1)
    kernels = np.exp(-0.5 * (np.subtract.outer(e, e) / 0.5) ** 2) - np.eye(37)
    expected = np.log(kernels.sum(axis=1) / 36 / (0.5 * np.sqrt(2 * np.pi)))
    assert_allclose(json.loads(done.stdout), expected, atol=1e-8)
