"""Terms that were learnt already, so that a search computes each curve's features once."""

from dataclasses import fields
from typing import Any

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.regressors.base import KernelRegressor, Term
from pymc_fnw.regressors.curve import Curve, CurveTerm

_MOST_BYTES = 3e8  # of features; a search of a large library learns the others again


def blocks_of(term: Term, table: Table) -> list[np.ndarray]:
    """Return some rows' features for a term, and after them those for any windows."""
    if isinstance(term, CurveTerm):
        return term.blocks(term.embedding.features(term.values(table)))
    return [term.features(table)]


class Learnt:
    """The curves' terms, with their training rows' features, for tables cut from one set of data.

    Responses that the same rows have share them. They stay behind when work goes to a cluster.
    """

    def __init__(self) -> None:
        self._known: dict[Any, tuple[Term, list[np.ndarray]]] = {}
        self._bytes = 0

    def __reduce__(self) -> Any:
        return Learnt, ()

    def term(
        self, regressor: KernelRegressor, table: Table, y: np.ndarray
    ) -> tuple[Term, list[np.ndarray]]:
        """Return a regressor's term, and its blocks for these rows."""
        key = None
        if isinstance(regressor, Curve) and not regressor.semimetric.supervised:
            key = table.places.tobytes(), type(regressor), *map(_part, _values(regressor))
        if key in self._known:
            return self._known[key]
        term = regressor.learn(table, y)
        found = term, blocks_of(term, table)
        size = sum(block.nbytes for block in found[1])
        if key is not None and self._bytes + size < _MOST_BYTES:
            self._known[key], self._bytes = found, self._bytes + size
        return found

    def close(self) -> None:
        """Let go of all terms, and keep no more, since later rows may be others."""
        self._known, self._bytes = {}, int(_MOST_BYTES)


def _values(curve: Curve) -> list[Any]:
    return [getattr(curve, field.name) for field in fields(curve)]


def _part(value: Any) -> Any:
    """Return a value for a key. One with no hash goes by its identity, which its term keeps."""
    if isinstance(value, np.ndarray):
        return value.tobytes()
    try:
        hash(value := tuple(value) if isinstance(value, list) else value)
    except TypeError:
        return id(value)
    return value
