"""Families whose response is one of some labels, which it holds by their places."""

from abc import abstractmethod
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.data.table import Table
from pymc_fnw.families.base import Family, Latent, Observed
from pymc_fnw.priors.parameters import Values
from pymc_fnw.problem.choices import Choices
from pymc_fnw.problem.classes import class_labels
from pymc_fnw.regressors.levels import level_codes

_MOST_NAMED = 12


class Labelled(Family):
    """Its mean is each label's probability."""

    def __init__(self, table: Table, response: str, choices: Choices) -> None:
        super().__init__(table, response, choices)
        self.labels: pd.Index = class_labels(response, table.scalar(response))
        self.sizes = np.bincount(self.read(table).astype(int))

    @abstractmethod
    def probabilities(self, x: Values, rows: Observed, latent: Latent) -> np.ndarray:
        """Return the (draws, rows, labels) probabilities."""

    def read(self, table: Table) -> np.ndarray:
        """Return each row's place among the labels, or -1 for an unknown one."""
        return level_codes(table, self.response, self.labels.tolist(), None).astype(float)

    def expected(self, x: Values, rows: Observed, latent: Latent) -> np.ndarray:
        """Return the probabilities, rid of the quadrature's error in their sum."""
        found = self.probabilities(x, rows, latent)
        return found / found.sum(axis=-1, keepdims=True)

    def mean_coords(self) -> dict[str, Any]:
        """Return the labels."""
        return {"label": self.labels.to_numpy()}

    def facts(self) -> dict[str, str]:
        """List the labels, with their sizes."""
        named = [f"{label} ({size})" for label, size in zip(self.labels, self.sizes, strict=True)]
        more = f", and {len(named) - _MOST_NAMED} more" * (len(named) > _MOST_NAMED)
        return super().facts() | {"classes": ", ".join(named[:_MOST_NAMED]) + more}
