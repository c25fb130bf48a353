"""The families: how a response follows from a row's latent value in a `GaussianProcess`.

`base` says what the algebra asks of one. `scalar` adds quantiles, `linked` adds quadrature for a
family that only states its distribution, and `labelled` adds labels. Each other file is a family.
"""

from typing import Any

from pymc_fnw.data.curves import Curves
from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError, choose
from pymc_fnw.families.base import Family, Latent, Observed
from pymc_fnw.families.beta import Beta
from pymc_fnw.families.binomial import Binomial
from pymc_fnw.families.categorical import Categorical
from pymc_fnw.families.counts import NegativeBinomial, Poisson
from pymc_fnw.families.cumulative import Cumulative
from pymc_fnw.families.curves import CurveResponse
from pymc_fnw.families.discriminant import Discriminant
from pymc_fnw.families.normal import Gaussian, Lognormal
from pymc_fnw.families.unknown import Unknown
from pymc_fnw.problem import Classes, holds_classes
from pymc_fnw.problem.choices import response_name

__all__ = ["FAMILIES", "Family", "Latent", "Observed", "family_for"]

FAMILIES: dict[str, type[Family]] = {
    family.name: family
    for family in (
        Gaussian,
        Poisson,
        NegativeBinomial,
        Binomial,
        Beta,
        Cumulative,
        Lognormal,
        Categorical,
    )
}


def family_for(name: Any, table: Table, response: str | Classes) -> type[Family]:
    """Return the family that a user named, or else the one that the response's column implies."""
    column = table.columns[response_name(response)]
    if isinstance(column, Curves):
        if name not in (None, "gaussian"):
            raise DataError(
                f"A curve as the response has normal errors. Leave family={name!r} out."
            )
        return CurveResponse
    if name is not None:
        return choose("family", name, FAMILIES)
    if not holds_classes(table, response):
        return Unknown
    is_ordered = getattr(column.dtype, "ordered", False) and not isinstance(response, Classes)
    return Cumulative if is_ordered else Discriminant
