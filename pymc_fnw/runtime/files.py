"""Writing files so that a failure never damages one that exists."""

import gc
import os
import shutil
import sys
import tempfile
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pymc_fnw.exceptions import DataError


def check_writable(path: str | os.PathLike[str]) -> Path:
    """Refuse a path that no file can be written to, before any long work."""
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"Give the path to write to first, not a {type(path).__name__}.")
    target = Path(path).expanduser().resolve()
    if target.exists() and not target.is_file():
        raise DataError(f"Cannot write {path}: it is a folder or a device. Give a file's name.")
    # Replacing a file asks only the folder's leave, and an administrator has leave for anything.
    if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
        raise DataError(f"Cannot write {path}: it is read-only. Allow writing, or name another.")
    if not target.parent.is_dir():
        raise DataError(
            f"Cannot write {path}: the folder {target.parent} does not exist. Create it."
        )
    try:
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise DataError(f"Cannot write {path}: {error.strerror}. Choose another folder.") from None
    return target


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` once the block has succeeded.

    Let HDF5 and zip libraries write to memory, and write their bytes here. After a failed write
    they cannot close their file, and HDF5 then takes the process down.
    """
    target = check_writable(path)
    try:
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=target.parent) as folder:
            draft = Path(folder, target.name)
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        _discard_writers(error)
        kept = " The file that was there is unchanged." * target.exists()
        failure = type(error)(
            f"Cannot write {path}: {error.strerror or error}.{kept} Make room, or write elsewhere."
        )
        failure.errno = error.errno
        raise failure from None


def _discard_writers(error: OSError) -> None:
    """Collect what a failed writer left open, which would fail again later, with a traceback."""
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        traceback.clear_frames(error.__traceback__)
        gc.collect()
    finally:
        sys.unraisablehook = hook
