"""Check data before anything is chosen for it."""

from dataclasses import replace
from typing import Any

from pymc_fnw.data.table import is_curve
from pymc_fnw.problem import Choices, Classes, Problem, problem_of
from pymc_fnw.regressors import Curve
from pymc_fnw.regressors.semimetrics import L2


def plain_problem(
    data: Any, response: str | Classes, given: list[Any], options: dict[str, Any]
) -> tuple[Problem, list[Curve | None]]:
    """Return the problem under the one semi-metric that every curve can bear, with no fit made.

    With it come the user's own descriptions of the curves, or None for each bare name.
    """
    curves = {
        k: r
        for k, r in enumerate(given)
        if isinstance(r, Curve) or (isinstance(r, str) and is_curve(data, r))
    }
    plain = {
        k: replace(r, semimetric=L2(), windows=0) if isinstance(r, Curve) else Curve(r, L2())
        for k, r in curves.items()
    }
    if isinstance(options.get("transform"), str) and options["transform"] == "auto":
        options = options | {"transform": None}
    problem = problem_of(
        data, Choices(response, [plain.get(k, r) for k, r in enumerate(given)], **options)
    )
    return problem, [r if isinstance(r, Curve) else None for r in curves.values()]
