"""Tell what a path holds by its content, and read it into a table."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pymc_fnw.data.reading.bytes.archive import is_archive, unpacked_members
from pymc_fnw.data.reading.bytes.compressed import unpacked
from pymc_fnw.data.reading.cells.columns import FileTable
from pymc_fnw.data.reading.files import holds_one_sample, read_file
from pymc_fnw.data.reading.folder import files_in, read_samples, worth_reading
from pymc_fnw.data.reading.options import Options
from pymc_fnw.exceptions import DataError


def find_source(path: str | os.PathLike[str]) -> Path:
    """Check that a path is a file or a folder."""
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"Expected the path of a file, not a {type(path).__name__}.")
    source = Path(os.path.expanduser(path))
    if not os.path.isfile(source) and not os.path.isdir(source):
        reason = "is not a regular file" if os.path.exists(source) else "does not exist"
        raise DataError(f"{source} {reason}.")
    return source.resolve() if source.name in ("", "..") else source


def read_source(
    path: Path, options: Options, sheet_option: str, notes: list[str], leaving: Path | None = None
) -> FileTable:
    """Read a file, a folder or a zip. `leaving` is a file in the folder that is no sample."""
    try:
        with _members(path, leaving) as members:
            if members is None:
                with unpacked(path) as file:
                    return read_file(file, options, sheet_option, notes)
            files = worth_reading(members, path, notes)
            only = next(iter(files.values()))
            if len(files) == 1 and not holds_one_sample(only, options):
                with unpacked(only) as file:
                    return read_file(file, options, sheet_option, notes)
            return read_samples(files, path.name, options, notes)
    except OSError as error:
        raise DataError(f"{error.filename or path} cannot be read: {error.strerror}.") from None


@contextmanager
def _members(path: Path, leaving: Path | None) -> Iterator[dict[str, Path] | None]:
    if path.is_dir():
        yield files_in(path, leaving)
    elif is_archive(path):
        with unpacked_members(path) as members:
            yield members
    else:
        yield None
