"""How much say each training row has in the regression."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

# A row with no say keeps this much, so that it can still be left out and predicted like the others.
LEAST_WEIGHT = 1e-7


@dataclass(frozen=True, eq=False)
class RowWeights:
    """Each row's weight, and the response that stands for it in the regression.

    Attributes
    ----------
    stated : the user's relative precisions, where a typical row has 1.
    learnt : the say that the errors' law gives each row on top of that, where 1 is ordinary.
    working : the response to fit. It is the given one, unless that is wrong, is only a limit, or
        has an error whose law is not symmetric.
    counts : how much of a measurement each row is: 1, a part if it is censored, or 0 if it is
        wrong.
    deviation : the typical size of a leave-one-out error.
    law : the errors' law, in a word.
    """

    stated: np.ndarray
    learnt: np.ndarray
    working: np.ndarray
    counts: np.ndarray
    deviation: float = 1.0
    law: str = "normal"

    @cached_property
    def noise(self) -> np.ndarray:
        """Each row's relative variance, as the regression takes it."""
        return 1 / (self.stated * np.maximum(self.learnt, LEAST_WEIGHT))

    @property
    def measured(self) -> np.ndarray:
        """Whether each row's error is known, and so tells of the error density."""
        return self.counts == 1

    def take(self, rows: np.ndarray | slice) -> "RowWeights":
        """Return those of some rows."""
        parts = (x[rows] for x in (self.stated, self.learnt, self.working, self.counts))
        stated, learnt, working, counts = parts
        return RowWeights(stated, learnt, working, counts, self.deviation, self.law)
