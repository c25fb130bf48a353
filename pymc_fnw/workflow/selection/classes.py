"""The search for classes: what it tries beyond a number's, and how it weighs the labels."""

from collections.abc import Sequence

import numpy as np

from pymc_fnw.estimation.idle import idle_scalars
from pymc_fnw.estimation.tuning import as_ridge
from pymc_fnw.estimation.weighing import Use
from pymc_fnw.problem import ClassProblem, Problem
from pymc_fnw.regressors.semimetrics import L2, Convolutions, SemiMetric
from pymc_fnw.regressors.semimetrics.differenced import Differenced
from pymc_fnw.regressors.semimetrics.weighted import Standardised
from pymc_fnw.results.record import Fitted
from pymc_fnw.workflow.selection.candidates import LINEAR, Candidate
from pymc_fnw.workflow.selection.screening import FINALISTS, SMALL, Screening
from pymc_fnw.workflow.selection.trial import Screened

_PATTERNS = 128  # shared among the curves; more predict little better, and take longer
_FEWEST_PATTERNS, _FEWEST_POINTS = 32, 8


class ClassScreening(Screening):
    """The candidates for a response of classes. Their errors are those of the contrasts."""

    base: ClassProblem
    measure_name = "cv_error"

    def measure(self, errors: np.ndarray) -> float:
        """Return the share of the rows whose own class lacks the highest score."""
        return error_rate(self.base, errors)

    def more_inputs(self, sizes: Sequence[int]) -> list[tuple[SemiMetric, ...]]:
        """Add patterns in the curves' steps, which tell many kinds of series apart."""
        steps = Differenced(Convolutions(max(_PATTERNS // max(len(sizes), 1), _FEWEST_PATTERNS)))
        return [tuple(steps if size >= _FEWEST_POINTS else L2() for size in sizes)]

    def inflation(self, members: list[Fitted]) -> float:
        """Return 1, since probabilities have no width to inflate."""
        return 1.0

    def _prepared(self, best: Screened, pruning: bool, transforming: bool, most: Use) -> Problem:
        problem = self.fixed(best)[0]
        if pruning:
            whole = problem.varied(idle=()) if problem.idle else problem
            if (idle := idle_scalars(as_ridge(whole.likelihood))) != problem.idle:
                problem = whole.varied(idle=idle)
        assert isinstance(problem, ClassProblem)
        # A poor input is sure of rows that a good one is not, so the first look names no label.
        return problem if most is Use.WRONG_VALUES else problem.weighed(best.values)

    def _learn_weights(self, parents: list[Screened], points: int) -> None:
        """Learn none. Labels say too little for so many weights, which then fit their accidents."""

    def _other_fits(self, ranked: list[Screened]) -> list[Candidate]:
        """Try the best inputs standardised, and with a linear fit.

        Classes often differ in a faint band, or part along a plane.
        """
        grids = [term.grid for term in self.base.design.curves.values()]
        count = FINALISTS if self.base.design.size <= SMALL else 1
        parents = [each.candidate for each in ranked if each.candidate.follows(grids)][:count]
        even = [c._replace(semimetrics=tuple(map(Standardised, c.semimetrics))) for c in parents]
        plain = [each.candidate for each in ranked[:count]] + even[:1]
        return even + [c._replace(estimator=LINEAR) for c in plain]


def error_rate(problem: ClassProblem, errors: np.ndarray) -> float:
    """Return the share of the rows that these errors of the contrasts would misclassify."""
    scores = problem.likelihood.coding.scores(problem.modelled - errors)
    return float(np.mean((scores.argmax(axis=0) != problem.codes)[problem.scored]))
