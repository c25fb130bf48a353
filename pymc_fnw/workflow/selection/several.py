"""The selections of several responses, as one result."""

from collections.abc import Callable, Iterator, Mapping
from html import escape
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError, about, listing, unknown
from pymc_fnw.results import description
from pymc_fnw.results.doubts import opening
from pymc_fnw.results.joint import side_by_side
from pymc_fnw.results.storage import write_several
from pymc_fnw.workflow.selection.result import Selection


class _UnknownResponse(DataError, KeyError):
    __str__ = DataError.__str__  # a KeyError would quote its message


class Selections(Mapping[str, Selection]):
    """The result of `select` for a list of responses. It maps each name to its `Selection`.

    What concerns one response, such as ``importance`` or ``idata``, is asked of that selection.
    """

    def __init__(self, selections: Mapping[str, Selection]) -> None:
        self._selections = dict(selections)

    def __getitem__(self, name: str) -> Selection:
        if name not in self._selections:
            raise _UnknownResponse(str(unknown("response", name, self._selections)))
        return self._selections[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._selections)

    def __len__(self) -> int:
        return len(self._selections)

    @property
    def doubts(self) -> list[str]:
        """Every reason found to distrust the predictions, each under its response's name."""
        return [f"For {name!r}: {doubt}" for name, own in self.items() for doubt in own.doubts]

    def predict(self, new: Any = None, prob: float = 0.95, **options: Any) -> xr.Dataset:
        """Predict every response.

        Parameters
        ----------
        new, prob, **options
            As for `Selection.predict`.

        Returns
        -------
        xarray.Dataset
            What each selection gives, along the new dimension ``response``. A number has NaN for
            ``probability``, and a class has NaN for ``lower`` and ``upper``. Without `new`, so has
            a row that lacked the response.
        """
        found = self._each(lambda own: own.predict(new, prob, **options))
        tables = [own.record.problem.table for own in self.values()] if new is None else None
        return side_by_side(found, tables)

    def score(self, new: Any = None, prob: float = 0.95, **options: Any) -> pd.DataFrame:
        """Score each response, on the rows that have it.

        Parameters
        ----------
        new, prob, **options
            As for `Selection.score`.

        Returns
        -------
        pandas.DataFrame
            A row for each response that `new` has. A score of the other kind of response is NaN.
        """
        rows = dict.fromkeys(self) if new is None else self._labelled(new)
        found = self._each(lambda own: own.score(rows[_name(own)], prob, **options), rows)
        return pd.DataFrame(list(found.values()), pd.Index(list(found), name="response"))

    def check(
        self, new: Any, prob: float = 0.95, *, time: str | None = None
    ) -> dict[str, xr.Dataset]:
        """Check a batch for each response, and return the results by name.

        Parameters
        ----------
        new, prob, time
            As for `Selection.check`.
        """
        return self._each(lambda own: own.check(new, prob, time=time))

    def update(self, rows: Any, *, random_seed: Any = 0, missing: str = "raise") -> "Selections":
        """Add rows to each response that they have a value for.

        Parameters
        ----------
        rows, random_seed, missing
            As for `Selection.update`.
        """
        known = self._labelled(rows)
        moved = self._each(
            lambda own: own.update(known[_name(own)], random_seed=random_seed, missing=missing),
            known,
        )
        return Selections({**self, **moved})

    def transfer(
        self, standards: Any, originals: Any = None, *, random_seed: Any = 0
    ) -> "Selections":
        """Move every response's calibration to another instrument.

        Parameters
        ----------
        standards, originals, random_seed
            As for `Selection.transfer`.
        """
        return Selections(
            self._each(lambda own: own.transfer(standards, originals, random_seed=random_seed))
        )

    def suggest(self, pool: Any, k: int, *, random_seed: Any = 0) -> pd.Index:
        """Choose the rows that are most worth measuring. The responses take turns to choose.

        Parameters
        ----------
        pool, k, random_seed
            As for `Selection.suggest`.
        """
        each = list(self._each(lambda own: own.suggest(pool, k, random_seed=random_seed)).values())
        picks = dict.fromkeys(chain.from_iterable(zip(*each, strict=True)))
        return pd.Index(list(picks)[:k], name=each[0].name)

    def save(self, path: str | PathLike[str]) -> None:
        """Write all selections to one netCDF file, which `load` opens.

        Parameters
        ----------
        path : path-like
        """
        write_several(path, [own.record for own in self.values()])

    def report(self, path: str | PathLike[str], test: Any = None) -> Path:
        """Write one self-contained HTML page: an overview, and then each response's report.

        Parameters
        ----------
        path, test
            As for `Selection.report`.
        """
        from pymc_fnw.plots.report import write_joint_report  # Matplotlib is slow to import

        rows = {} if test is None else self._labelled(test)
        return write_joint_report(
            path, [(own.record, rows.get(k)) for k, own in self.items()], test
        )

    def _each(self, function: Callable[[Selection], Any], names: Any = None) -> dict[str, Any]:
        found = {}
        for name in names or self:
            with about(name):
                found[name] = function(self[name])
        return found

    def _labelled(self, data: Any) -> dict[str, Table]:
        """Return the rows that have each response, for the responses that any row has."""
        tables = {name: own.record.problem.with_response(data) for name, own in self.items()}
        if not (found := {name: rows for name, rows in tables.items() if rows}):
            raise DataError(f"The rows have no value of {listing(self)}. Add their responses.")
        return found

    def _openings(self) -> dict[str, list[str]]:
        return {
            f"{name}, {len(own.record.problem.y)} rows": opening(own.record)
            for name, own in self.items()
        }

    def _key(self) -> str:
        return (
            "The report has each response's members and posterior. In Python, index this result "
            f"by the response's name, as in result[{next(iter(self))!r}]."
        )

    def __repr__(self) -> str:
        parts = [f"{k}\n{description.as_paragraphs(own)}" for k, own in self._openings().items()]
        return "\n\n".join([*parts, description.as_paragraphs([self._key()])])

    def _repr_html_(self) -> str:
        parts = (
            f"<strong>{escape(title)}</strong>{description.paragraphs_html(own)}"
            for title, own in self._openings().items()
        )
        return description.notebook_html(*parts, description.paragraphs_html([self._key()]))


def _name(selection: Selection) -> str:
    return selection.record.problem.response
