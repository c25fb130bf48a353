"""Unpack a zip of samples' files, within the limits."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

from pymc_fnw.data.reading.bytes.declared import reading_as
from pymc_fnw.data.reading.bytes.signatures import ZIP, first_bytes
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.exceptions import DataError


def is_archive(path: Path) -> bool:
    """Tell a zip of files from a workbook, which is a zip too. A damaged one goes by its name."""
    if not first_bytes(path).startswith((ZIP, b"PK\x05\x06")):
        return False
    try:
        with reading_as("zip", path.name), ZipFile(path) as archive:
            names = archive.namelist()
    except DataError:
        return path.suffix.lower() == ".zip"
    return "[Content_Types].xml" not in names and not {"mimetype", "content.xml"} <= set(names)


@contextmanager
def unpacked_members(path: Path) -> Iterator[dict[str, Path]]:
    """Yield a temporary file for each name in a zip. No name decides where a file is written."""
    with TemporaryDirectory() as folder:
        files: dict[str, Path] = {}
        homes: dict[tuple[str, str], Path] = {}
        with reading_as("zip", path.name), ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            size = sum(member.file_size for member in members)
            check_size(f"{path.name}, unpacked,", bytes=size, rows=len(members))
            for number, member in enumerate(members):
                name = member.filename.replace("\\", "/")
                if name in files:
                    raise DataError(f"{path.name} has two files named {name!r}. Rename one.")
                parent, _, last = name.rpartition("/")
                # Files of one stem stay together, as a header and its data must.
                home = homes.setdefault((parent, last.partition(".")[0]), Path(folder, str(number)))
                home.mkdir(exist_ok=True)
                files[name] = home / (last.replace(":", "_") if last.strip(".") else "unnamed")
                with (
                    reading_as("zipped", f"{name} in {path.name}"),
                    archive.open(member) as packed,
                    files[name].open("xb") as plain,
                ):
                    shutil.copyfileobj(packed, plain)
        yield files
