"""Each of the two models answers the same questions, in a module with the same names."""

from typing import Any

from pymc_fnw.problem import Problem, Training
from pymc_fnw.results.record import Recorded, record_of


def answers(result: Recorded) -> Any:
    """Return `paper.answers` or `process.answers`, whichever answers for a fit or its record."""
    return answers_for(record_of(result).problem)


def answers_for(problem: Training) -> Any:
    """Return the same for a model's problem. Only one is needed, and each is slow to import."""
    if isinstance(problem, Problem):
        from pymc_fnw.results.paper import answers as paper

        return paper
    from pymc_fnw.results.process import answers as process

    return process
