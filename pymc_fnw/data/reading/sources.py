"""Tell what a path holds by its content, and read it into a table."""

import bz2
import gzip
import lzma
import os
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pymc_fnw.data.reading.archive import is_archive, unpacked_members
from pymc_fnw.data.reading.cells import Table
from pymc_fnw.data.reading.declared import check_unpacked, reading_as
from pymc_fnw.data.reading.files import first_bytes, holds_one_sample, read_file
from pymc_fnw.data.reading.folder import files_in, read_samples, worth_reading
from pymc_fnw.data.reading.limits import LIMITS
from pymc_fnw.data.reading.options import Options
from pymc_fnw.exceptions import DataError

_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}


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
) -> Table:
    """Read a file, a folder or a zip. `leaving` is a file in the folder that is no sample."""
    try:
        with _members(path, leaving) as members:
            if members is None:
                with _unpacked(path) as file:
                    return read_file(file, options, sheet_option, notes)
            files = worth_reading(members, path, notes)
            only = next(iter(files.values()))
            if len(files) == 1 and not holds_one_sample(only, options):
                with _unpacked(only) as file:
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


@contextmanager
def _unpacked(path: Path) -> Iterator[Path]:
    """Yield a compressed file's content under its own name, as R's files mostly need."""
    head = first_bytes(path)
    opener = next((each for start, each in _COMPRESSED.items() if re.match(start, head)), None)
    if opener is None:
        yield path
        return
    with TemporaryDirectory() as folder:
        file = Path(folder, path.name)
        with reading_as("compressed", path.name):
            check_unpacked(lambda: opener(path), path.name, LIMITS["bytes"])
            with opener(path) as packed, file.open("wb") as plain:
                shutil.copyfileobj(packed, plain)
        yield file
