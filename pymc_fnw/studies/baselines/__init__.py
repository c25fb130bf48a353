"""Scalar-on-function regressions that the paper compares against.

Each is a function ``method(curves, y, new, *, groups=None, seed=0)`` of curves on one evenly
spaced grid. `METHODS` maps the paper's number for a method to a short label and that function.
"""

from collections.abc import Callable

import numpy as np

from pymc_fnw.studies.baselines.components import bootstrap_pcr, component_lasso, smooth_pcr
from pymc_fnw.studies.baselines.design_points import design_points
from pymc_fnw.studies.baselines.linear import adaptive_linear, penalised_functional
from pymc_fnw.studies.baselines.pls import penalised_pls
from pymc_fnw.studies.baselines.single_index import cv_single_index, reml_single_index

__all__ = ["METHODS"]

METHODS: dict[int, tuple[str, Callable[..., np.ndarray]]] = {
    1: ("Adaptive FLM", adaptive_linear),
    2: ("PFR", penalised_functional),
    3: ("FPCR", smooth_pcr),
    4: ("Bootstrap PCR", bootstrap_pcr),
    5: ("REML single index", reml_single_index),
    6: ("CV single index", cv_single_index),
    7: ("Penalised PLS", penalised_pls),
    8: ("Lasso on PCs", component_lasso),
    13: ("Design points", design_points),
}
