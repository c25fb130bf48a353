"""Jobs on an executor that goes away."""

from concurrent.futures import Future, ThreadPoolExecutor
from threading import Event, Thread

from pymc_fnw.runtime.tasks import run_all


class Closing(ThreadPoolExecutor):
    """Shuts down once it has a job, which is still waiting for its only worker."""

    def submit(self, *job):
        release = Event()
        super().submit(release.wait)
        future = super().submit(*job)
        self.shutdown(wait=False, cancel_futures=True)
        release.set()
        return future


def test_cancelled_jobs_end_the_wait():
    outcome = Future()

    def run():
        try:
            outcome.set_result(run_all([int], Closing(1), "", show=False))
        except RuntimeError as error:
            outcome.set_result(str(error))

    Thread(target=run, daemon=True).start()
    assert outcome.result(timeout=30) == "The job was cancelled."


def test_results_come_in_the_order_of_the_jobs():
    with ThreadPoolExecutor(2) as pool:
        assert run_all([lambda k=k: k for k in range(5)], pool, "", show=False) == [0, 1, 2, 3, 4]
