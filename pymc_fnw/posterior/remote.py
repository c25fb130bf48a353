"""A posterior whose batches are evaluated on an executor or a Dask cluster."""

import pickle
from functools import lru_cache
from typing import Any

import cloudpickle
import numpy as np

from pymc_fnw.posterior.density import Posterior
from pymc_fnw.runtime.progress import pulse
from pymc_fnw.runtime.tasks import check_executor
from pymc_fnw.runtime.threads import limited

_TASK_TIME = 200_000  # microseconds: far more than it takes to send a task


class RemotePosterior(Posterior):
    """It gives the same values as the posterior that it is made from."""

    def __init__(self, posterior: Posterior, executor: Any) -> None:
        self.executor, self._options = check_executor(executor), {}
        with limited(None):
            pilot, scale = posterior.pilot, posterior.error_scale
        super().__init__(posterior.problem, posterior.priors, pilot, scale)
        self._payload: Any = cloudpickle.dumps(Posterior(posterior.problem, posterior.priors))
        if hasattr(executor, "get_executor"):
            # As a task's result it goes to each worker once, and Dask can remake it if they die.
            self._payload, self._options = executor.submit(bytes, self._payload), {"pure": False}

    def both_stages(
        self, theta: np.ndarray, known: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Send the regressions out in chunks. One alone, or the second stage alone, runs here."""
        if known is not None or len(theta) == 1:
            return super().both_stages(theta, known)
        chunk = max(int(_TASK_TIME // self.cost), 4)
        futures = [
            self.executor.submit(
                _both_stages, self._payload, theta[lo : lo + chunk], **self._options
            )
            for lo in range(0, len(theta), chunk)
        ]
        try:
            regressed, terms = zip(*map(_awaited, futures), strict=True)
        finally:
            for future in futures:
                future.cancel()
        return np.concatenate(regressed), np.concatenate(terms)


def _awaited(future: Any) -> Any:
    pulse()
    return future.result()


@lru_cache(maxsize=1)
def _unpacked(payload: bytes) -> Posterior:
    return pickle.loads(payload)


def _both_stages(payload: bytes, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    with limited(1):
        return _unpacked(payload).both_stages(theta)
