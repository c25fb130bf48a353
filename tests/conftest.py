import warnings
from contextlib import contextmanager

import matplotlib
import pytest

import pymc_fnw as fnw

with warnings.catch_warnings(action="ignore"):  # ArviZ 0.23 announces its successor once a day
    import arviz  # noqa: F401
    import pymc  # noqa: F401
from examples import banded_data, mixed_data, quick_select, short_fit
from hypothesis import settings

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    return mixed_data(70, seed=1)


@pytest.fixture(scope="session")
def new():
    return mixed_data(25, seed=2)


@pytest.fixture(scope="session")
def model(data):
    return fnw.Model(data, "y", [fnw.Curve("curve", fnw.L2()), "x", "kind"])


@pytest.fixture(scope="session")
def fit(model):
    return short_fit(model, None, 4, 1)


@pytest.fixture(scope="session")
def chosen():
    return quick_select(banded_data(60, 0), semimetrics=[fnw.L2(), fnw.SNV(), fnw.PCA(2)])


@pytest.fixture(scope="session")
def average():
    """Give a choice among the paper's models."""
    options = {
        "semimetrics": [fnw.L2(), fnw.SavitzkyGolay(1)],
        "estimators": ["kernel_ridge", "nw"],
    }
    return quick_select(banded_data(50, 0), draws=1000, **options)


@pytest.fixture(scope="session")
def tecator():
    data = fnw.datasets.load_tecator()
    data["group"] = data.fat > 20
    return data.isel(obs=slice(160)), data.isel(obs=slice(160, None))


@pytest.fixture
def small_files():
    """Give a context in which a write past 2 kB fails, as on a full disk."""
    resource = pytest.importorskip("resource")

    @contextmanager
    def limited():
        before = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, before[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)

    return limited
