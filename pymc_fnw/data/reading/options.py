"""The options of `read_table`, checked once."""

import codecs
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral

from pymc_fnw.exceptions import DataError, unknown


@dataclass(frozen=True)
class Options:
    """What the caller said about a file. `read_table` describes the fields."""

    id: str | None = None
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

    def __post_init__(self) -> None:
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
        if self.grid is not None and self.id in (None, self.grid):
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
    return tuple(str(item).strip() for item in as_tuple(given))


def _is_count(value: object, least: int) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least
