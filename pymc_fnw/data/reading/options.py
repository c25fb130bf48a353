"""The options of `read_table`, checked once."""

import codecs
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from pymc_fnw.data.label_spaces import tidied
from pymc_fnw.exceptions import DataError, unknown

# What the columns mean, and how the file is laid out. Rows to skip and a join belong to one file.
MEANING = ("id", "curves", "scalars", "text", "missing_values")
FORM = ("header_row", "sheet", "samples_in", "grid", "delimiter", "decimal", "encoding")
_LABELS = (*MEANING, "join_id")


@dataclass(frozen=True)
class Options:
    """What the caller said about a file. `read_table` describes the fields."""

    id: tuple[str, ...] = ()
    grid: str | None = None
    samples_in: str | None = None
    sheet: str | None = None
    curves: tuple[str, ...] = ()
    scalars: tuple[str, ...] = ()
    text: tuple[str, ...] = ()
    missing_values: tuple[str, ...] = ()
    header_row: int | None = None
    skip_rows: tuple[int, ...] = ()
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    join_id: tuple[str, ...] = ()
    join_sheet: str | None = None
    strict: bool = True
    optional: frozenset[str] = frozenset()  # labels in the options that the file need not have
    by_position: bool = True  # whether a join may do without ids

    @classmethod
    def from_arguments(cls, given: Mapping[str, Any]) -> "Options":
        """Take the options in any of the forms that `read_table` allows."""
        fields: dict[str, Any] = {k: as_labels(v) if k in _LABELS else v for k, v in given.items()}
        fields["skip_rows"] = as_tuple(given.get("skip_rows"))
        if given.get("delimiter") in ("tab", r"\t"):
            fields["delimiter"] = "\t"
        return cls(**fields)

    def remembered(self) -> str:
        """Give as JSON the options that may hold for another file, or nothing if there are none."""
        chosen = {name: getattr(self, name) for name in (*MEANING, *FORM)}
        chosen = {name: value for name, value in chosen.items() if value not in (None, ())}
        return json.dumps(chosen, default=int) if chosen else ""

    def __post_init__(self) -> None:
        for name in ("grid", "sheet", "join_sheet"):
            if not isinstance(getattr(self, name), str | None):
                raise DataError(f"{name} must be one name, not {getattr(self, name)!r}.")
        if self.samples_in not in (None, "rows", "columns"):
            raise unknown("samples_in", self.samples_in, ["rows", "columns"])
        if self.decimal not in (None, ".", ","):
            raise unknown("decimal", self.decimal, [".", ","])
        if self.delimiter is not None and (
            not isinstance(self.delimiter, str)
            or len(self.delimiter) != 1
            or self.delimiter in '"\r\n'
        ):
            raise DataError(f"delimiter must be one character or 'tab', not {self.delimiter!r}.")
        if self.header_row is not None and not _is_count(self.header_row, 0):
            raise DataError(f"header_row counts from 1, or is 0 for none; got {self.header_row!r}.")
        if not all(_is_count(row, 1) for row in self.skip_rows):
            raise DataError(f"skip_rows lists row numbers, from 1; got {list(self.skip_rows)}.")
        if self.grid is not None and (not self.id or self.grid in self.id):
            raise DataError("Long format needs id= too: another column, which names the sample.")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, TypeError):
                raise unknown("encoding", self.encoding, ["utf-8", "utf-16", "cp1252"]) from None


def as_tuple(given: object) -> tuple:
    """Let one item stand for a list of one."""
    if given is None:
        return ()
    return tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)


def as_labels(given: object) -> tuple[str, ...]:
    """Spell labels as the cells of a file are spelled."""
    return tuple(tidied(str(item).strip()) for item in as_tuple(given))


def _is_count(value: object, least: int) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least
