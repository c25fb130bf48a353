"""Some rows beside the training rows, whatever is then predicted of them."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from pymc_fnw.results.drift.baseline import baselines
from pymc_fnw.results.paper.components import Component
from pymc_fnw.results.paper.novelty import unfamiliar
from pymc_fnw.results.paper.rows import Located, place
from pymc_fnw.results.paper.support import support_of, trust_in
from pymc_fnw.results.prediction.chunks import LONG_RUN, chunk_for, over_chunks
from pymc_fnw.results.prediction.support import Trust, warn_of_gaps
from pymc_fnw.results.record import Record
from pymc_fnw.runtime.threads import limited


class BaseForecast:
    """Some new rows, or else the training rows, with the members that are to predict them."""

    def __init__(
        self, record: Record, data: Any, components: list[Component], response: bool, noisy: bool
    ) -> None:
        self.record, self.problem, self.components = record, record.problem, components
        self.new = None if data is None else self.problem.new_table(data, response)
        self.table = self.problem.table if self.new is None else self.new
        self.noisy = noisy  # whether it is of the responses, and not of their true means
        self._judged: np.ndarray | None = None

    @cached_property
    def trust(self) -> Trust:
        """How far each row lies from the training rows, and how much of it was filled in."""
        if self.new is None:
            shares = np.array([[c.weight] for c in self.components])
            return trust_in(self.record, self.components, None, shares)
        return Trust(*self._judgement()[:2])

    @cached_property
    def extrapolated(self) -> np.ndarray:
        """Whether each row is far, was largely filled in, or has a curve of a novel shape."""
        if self.new is None:
            return self.trust.extrapolated
        return self.trust.extrapolated | (self._judgement()[2] > 0)

    def _over_new(self, function: Callable[[slice, Located, Trust], np.ndarray]) -> np.ndarray:
        """Place and judge each run of new rows. No features are kept, so memory stays flat."""
        record, table, problem = self.record, self.table, self.problem
        judged, horizons = np.empty((3, len(table))), None
        if problem.error.ar:  # without times, they follow from a row's place among all
            horizons = problem.clock.horizons(table, len(problem.table) + len(problem.dropped))

        def work(rows: slice) -> np.ndarray:
            located = place(record, self.components, table.run(rows))
            if horizons is not None:
                timed = [new._replace(horizons=horizons[rows]) for new in located.new]
                located = located._replace(new=timed)
            trust = trust_in(record, *located[1:])
            judged[:, rows] = *trust, unfamiliar(record, *located[1:])
            return function(rows, located, trust)

        n = len(problem.y)
        with limited(None):
            baselines(record)  # once, and not in every thread
            for each in self.components:
                support_of(record, each.member)
            chunk = chunk_for(n, LONG_RUN) if record.pool else chunk_for(n)  # by draw, or not
            found = over_chunks(work, len(table), n, chunk)
        if self._judged is None:
            self._judged = judged
            warn_of_gaps(self.table, judged[1])
        return found

    def _judgement(self) -> np.ndarray:
        """Return the new rows' distances, filled shares and novelty, found as they were placed."""
        if self._judged is None:
            self._over_new(lambda *_: np.empty(0))
        assert self._judged is not None
        return self._judged
