"""Unpack a file that gzip, bzip2 or xz has packed, within the limits."""

import bz2
import gzip
import lzma
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pymc_fnw.data.reading.bytes.declared import check_unpacked, reading_as
from pymc_fnw.data.reading.bytes.signatures import first_bytes
from pymc_fnw.data.reading.limits import LIMITS

_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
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
