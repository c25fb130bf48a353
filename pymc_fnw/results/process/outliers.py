"""Training rows that are odd in their regressors, or in their response."""

import numpy as np
import pandas as pd

from pymc_fnw.results.checks.outliers import odd_in, residual_limit
from pymc_fnw.results.process.errors import normal_scores
from pymc_fnw.results.process.predictive import left_out
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.process.support import support_of
from pymc_fnw.results.record import remembered


@remembered
def oddness(record: ProcessRecord) -> pd.DataFrame:
    """Return all training rows, each with its distance, its residual and what is odd about it."""
    problem, own, table = record.problem, left_out(record), record.problem.table
    distance, large = support_of(record).own, record.p_wrong > 0.5
    columns = {"observed": problem.given, "prediction": own.expected}
    if problem.has_classes:
        columns["prediction"] = problem.spelt(own.expected.argmax(axis=1))
        columns["probability"] = own.expected[np.arange(len(table)), problem.y.astype(int)]
    else:
        columns = {name: x.reshape(len(x), -1).mean(axis=1) for name, x in columns.items()}
        columns["residual_z"] = z = normal_scores(own)
        large = large | (np.abs(z) > residual_limit(len(z))) & ~table.broken
    kinds = (
        record.library.kinds if record.library else record.draws.flat("kinds")[record.thinned(500)]
    )
    says = record.family.says(kinds).mean(axis=0)[problem.samples] * (record.p_wrong <= 0.5)
    columns |= {
        "distance": distance,
        "odd_in": odd_in(table, distance, large),
        "weight": says * problem.rows.weight,
        "p_wrong": record.p_wrong,
    }
    return pd.DataFrame(columns).set_axis(table.labels)
