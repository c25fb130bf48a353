"""Broken training curves are found, and sound ones of every kind are left alone."""

import numpy as np
import pytest
from examples import banded_data
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.ndimage import median_filter

from pymc_fnw.data.faults import _kinks, mended
from pymc_fnw.data.table import as_table


def faults_of(curves):
    table = mended(as_table({"curve": curves}, {"curve": None}))
    return table.columns["curve"].values, [(f.place, f.what, f.whole) for f in table.faults]


def test_each_kind_is_named_and_only_it_is_changed():
    curves = banded_data(50, 0)["curve"]
    broken = curves.copy()
    broken[3], broken[7, 20], broken[9, 5:8], broken[11] = 0.5, -1.23e34, 9999, 1e4 * curves[11]
    broken[13, 40] += 12
    values, faults = faults_of(broken)
    assert [(place, whole) for place, _, whole in faults] == [
        (3, True),
        (7, False),
        (9, False),
        (11, True),
        (13, False),
    ]
    assert [what for _, what, _ in faults[:2]] == ["is blank", "has -1.23e+34 at point 20"]
    assert "2 more such points" in faults[2][1]
    assert np.argwhere(np.isnan(values)).tolist() == [[7, 20], [9, 5], [9, 6], [9, 7], [13, 40]]
    assert_array_equal(
        np.delete(values, [3, 7, 9, 11, 13], 0), np.delete(curves, [3, 7, 9, 11, 13], 0)
    )


@settings(max_examples=25)
@given(st.integers(0, 50), st.sampled_from(["smooth", "noise", "counts", "rain", "walk", "gaps"]))
def test_sound_curves_have_no_fault(seed, kind):
    rng, smooth = np.random.default_rng(seed), banded_data(60, seed)["curve"]
    curves = {
        "smooth": smooth,
        "noise": rng.normal(size=(60, 40)),
        "counts": 1.0 * rng.poisson(rng.exponential(3, (60, 1)), (60, 40)),
        "rain": rng.exponential(size=(60, 40)) * (rng.random((60, 40)) < 0.05),
        "walk": rng.normal(size=(60, 40)).cumsum(axis=1),
        "gaps": np.where(rng.random(smooth.shape) < 0.05, np.nan, smooth),
    }[kind]
    assert faults_of(curves)[1] == []


def test_a_rough_curve_is_not_a_run_of_spikes():
    curves = banded_data(50, 0)["curve"]
    curves[0] += 6 * np.random.default_rng(0).normal(size=60)
    assert faults_of(curves)[1] == []


@pytest.mark.parametrize("shape", [(8, 60), (50, 6)])
def test_too_little_data_is_not_judged(shape):
    curves = np.random.default_rng(0).normal(size=shape)
    curves[0] = 0
    assert faults_of(curves)[1] == []


def test_kinks_against_a_median_filter():
    x = np.random.default_rng(0).normal(size=(4, 30))
    assert_array_equal(_kinks(x), x - median_filter(x, (1, 5), mode="mirror"))


@pytest.mark.parametrize("seed", range(5))
def test_floods_are_real_peaks_but_a_spike_among_them_is_not(seed):
    """Their sizes have a long tail, and each rises and falls over some hours."""
    rng, hours = np.random.default_rng(seed), np.arange(24)
    sizes, peaks = rng.lognormal(0, 2.5, (400, 1)), rng.uniform(0, 24, (400, 1))
    flows = 1 + sizes * np.exp(-np.abs(hours - peaks) / 3)
    assert faults_of(flows)[1] == []
    flows[sizes.argmin(), 12] += 0.1 * sizes.max()
    assert [place for place, *_ in faults_of(flows)[1]] == [sizes.argmin()]
