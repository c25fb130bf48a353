"""The training rows that carry each prediction."""

from typing import Any

import numpy as np
import xarray as xr

from pymc_fnw.results.prediction.components import at_medians, over_chunks
from pymc_fnw.results.prediction.rows import locate
from pymc_fnw.results.prediction.support import support_of
from pymc_fnw.results.record import Record
from pymc_fnw.runtime.arguments import whole


def neighbours(record: Record, data: Any, k: int) -> xr.Dataset:
    """Return the k training rows with the largest weight in each row's prediction."""
    problem, (table, *located) = record.problem, locate(record, at_medians(record), data)
    k = min(whole("k", k, 1), len(problem.y))
    each = [
        (c, c.smoother, support_of(record, c.member), new, share)
        for c, new, share in zip(*located, strict=True)
    ]

    def work(rows: slice) -> np.ndarray:
        weights, distances = np.zeros((2, rows.stop - rows.start, len(problem.y)))
        for component, smoother, support, new, share in each:
            pairs = component.pairs(new, rows)
            weights += share[rows, None] * smoother.influence(pairs)
            distances += share[rows, None] * support.between(pairs)
        top = np.argsort(-weights, axis=1, kind="stable")[:, :k]
        return np.stack(
            [top, *(np.take_along_axis(x, top, 1) for x in (distances, weights))], axis=1
        )

    places, distances, weights = np.moveaxis(over_chunks(work, len(table), len(problem.y)), 1, 0)
    rows, dims = places.astype(int), (table.dim, "rank")
    columns = {
        "label": problem.table.labels.to_numpy()[rows],
        "distance": distances,
        "weight": weights,
        "observed": problem.given[rows],
    }
    found = xr.Dataset({name: (dims, values) for name, values in columns.items()}, table.coords())
    return found.assign_coords(rank=np.arange(1, k + 1))
