"""Single rows whose curves have a shape that the calibration has not seen."""

from typing import Any

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.results.drift.baseline import baselines
from pymc_fnw.results.prediction.chunks import LONG_RUN, over_chunks


def novelty(record: Any, table: Table) -> np.ndarray:
    """Return the largest novelty of each row's curves as they were measured."""

    def work(run: slice) -> np.ndarray:
        part = table.run(run)
        found = [each.novelty(each.term.values(part)) for each in known]
        return np.max([np.zeros(len(part)), *found], axis=0)

    known = baselines(record)
    return over_chunks(work, len(table), 1, LONG_RUN)
