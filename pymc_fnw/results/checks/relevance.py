"""The verdict on each regressor."""

from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.results.checks.paired import Gap

# A typical pair of rows keeps over 85% of the weight of identical rows: h is 2.5 deviations.
SMOOTHED_OUT = 0.16
STRENGTHS = ["kind", "bandwidth", "strength", "lower", "upper", "p_smoothed_out"]


def with_verdicts(
    table: pd.DataFrame, losses: dict[str, Gap], prob: float, can_be_flat: Any = True
) -> pd.DataFrame:
    """Add to the regressors' `STRENGTHS` how the RMSE rises without each, and what that shows."""
    gaps = [losses[name] for name in table.index]
    ratios = np.exp([gap.log_ratio for gap in gaps])
    otherwise = np.where((table.p_smoothed_out > 0.8) & can_be_flat, "smoothed out", "unclear")
    return table.rename_axis("regressor").assign(
        verdict=np.where([gap.confidence > prob for gap in gaps], "relevant", otherwise),
        loss=ratios - 1,
        loss_se=ratios * [gap.se for gap in gaps],
    )
