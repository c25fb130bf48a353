"""What a file's first bytes say about it."""

from pathlib import Path

from pymc_fnw.data.reading.limits import check_size

ZIP = b"PK\x03\x04"
COMPOUND = b"\xd0\xcf\x11\xe0"  # Microsoft's container, of xls and of some instruments' files


def first_bytes(path: Path) -> bytes:
    """Check a file's size, and give enough of it to tell its format."""
    check_size(path.name, bytes=path.stat().st_size)
    with path.open("rb") as stream:
        return stream.read(4096)
