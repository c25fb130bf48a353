import os
import signal
import threading
import time

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose
from scipy import integrate

import pymc_fnw as fnw
from pymc_fnw import studies
from pymc_fnw.runtime.threads import limited
from pymc_fnw.studies import methods, running

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
SMALL = {"replications": 6, "sizes": [30], "progressbar": False}


@pytest.fixture(scope="module")
def reference():
    with limited(1):
        return studies.run("irrelevant", **SMALL)


def test_the_simulated_mean_is_the_papers():
    data = fnw.datasets.simulate(5, 2, random_seed=0)
    slope = fnw.Derivative(1).evaluate(data.curve.values, data.t.values)
    integral = integrate.simpson(data.t.values * np.cos(data.t.values) * slope**2, x=data.t.values)
    assert_allclose(
        data["mean"], integral + data.eta + data.omega + data.gamma + data.beta, atol=0.02
    )


@pytest.mark.parametrize("name", ["trimodal", "claw", "strongly_skewed"])
def test_error_samples_follow_their_density(name):
    density = fnw.datasets.marron_wand(name)
    below = integrate.quad(density.pdf, -9, 0.3, limit=200)[0]
    assert np.mean(density.sample(40_000, 0) < 0.3) == pytest.approx(below, abs=0.01)
    assert integrate.quad(density.pdf, -9, 9, limit=200)[0] == pytest.approx(1)


def test_disjoint_resamples_keep_twins_on_one_side():
    twins = np.arange(215) % 150
    train, test = methods.resample(twins, 160, "disjoint", np.random.default_rng(0))
    assert not set(twins[train]) & set(twins[test])
    assert len(train) in (160, 161)


def test_a_study_survives_a_failure_resumes_and_refuses_other_settings(
    reference, tmp_path, monkeypatch
):
    study, calls = running.STUDIES["irrelevant"], []

    def job(seed, replication, n):
        calls.append(replication)
        if len(calls) == 3:
            raise RuntimeError("unlucky")
        return study.job(seed, replication, n)

    monkeypatch.setitem(running.STUDIES, "irrelevant", study._replace(job=job))
    with limited(1):
        with pytest.warns(fnw.DataWarning, match="1 of 6 replications failed"):
            first = studies.run("irrelevant", tmp_path, **SMALL)
        assert list(first.failures.replication) == [2]
        resumed = studies.run("irrelevant", tmp_path, **SMALL)
    assert calls == [0, 1, 2, 3, 4, 5, 2]
    pd.testing.assert_frame_equal(resumed.records, reference.records)
    with pytest.raises(fnw.DataError, match="other settings"):
        studies.run("irrelevant", tmp_path, random_seed=1, **SMALL)


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_a_dask_cluster_gives_the_same_results_though_a_worker_is_killed(reference, tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        victim, finished = next(iter(client.run(os.getpid).values())), []

        def kill_part_way():
            deadline = time.monotonic() + 240
            while not finished and time.monotonic() < deadline:
                time.sleep(0.02)
                finished.extend(tmp_path.glob("replications/*.json"))
            os.kill(victim, signal.SIGKILL)

        killer = threading.Thread(target=kill_part_way)
        killer.start()
        found = studies.run("irrelevant", tmp_path, executor=client, **SMALL)
        killer.join()
    assert 0 < len(finished) < 6
    pd.testing.assert_frame_equal(found.records, reference.records)


@pytest.mark.parametrize(
    ("name", "size", "kept", "table", "rows", "figures"),
    [
        ("simulation", 30, 1, "mise", 4, ["simulated-curves"]),
        ("mcmc", 30, 1, "posterior", 12, ["prior-densities", "traces"]),
        ("tecator", 60, 2, "forecasts", 2, ["spectra", "intervals"]),
        ("methods", 80, 1, "rmsfe", 14, ["box-plots"]),
    ],
)
def test_each_study_writes_its_tables_and_figures(
    name, size, kept, table, rows, figures, tmp_path, monkeypatch
):
    study = running.STUDIES[name]
    monkeypatch.setattr("pymc_fnw.studies.mcmc.FULL_DRAWS", 200)
    monkeypatch.setitem(
        running.STUDIES, name, study._replace(cases=lambda n: study.cases(n)[-1:-9:-6][:kept])
    )
    with limited(1):
        found = studies.run(name, tmp_path, replications=1, sizes=[size], progressbar=False)
    assert len(pd.read_csv(tmp_path / f"{table}.csv")) == rows
    assert (found.tables[table].iloc[:, 0] > 0).all()
    assert {path.stem for path in tmp_path.glob("*.png")} == set(figures)
