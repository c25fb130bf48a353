"""JCAMP-DX files, by the library jcamp."""

import io
import re
from contextlib import redirect_stdout
from pathlib import Path

from pymc_fnw.data.reading.curves.stacking import Spectrum
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.exceptions import DataError, import_extra

_DATA = re.compile(r"^##XY(DATA|POINTS)\s*=", re.I | re.M)
_COUNT = re.compile(r"^##NPOINTS\s*=\s*([-+.\deE]+)", re.I | re.M)


def recognises(head: bytes) -> bool:
    """Tell the two records that every such file starts with."""
    return all(re.search(rb"(?i)##\s*%s" % word, head) for word in (rb"TITLE\s*=", b"JCAMP"))


def spectra(path: Path, notes: list[str]) -> list[Spectrum]:
    """Read each block that has a spectrum. Those of peaks or structures are passed over."""
    library = import_extra("jcamp", "formats")
    text = path.read_text("utf-8-sig", errors="replace")
    text = re.sub(r"\$\$.*|^[ \t]+|\x1a", "", text, flags=re.M)
    blocks = [each for each in re.split(r"(?im)^(?=##TITLE\s*=)", text) if _DATA.search(each)]
    if not blocks:
        raise DataError(
            f"{path.name} is JCAMP-DX, but has no XYDATA or XYPOINTS. Export the spectrum as CSV."
        )
    counts = [abs(int(float(count))) for count in _COUNT.findall(text)]
    check_size(path.name, columns=max(counts, default=0), cells=sum(counts))
    found = []
    for number, block in enumerate(blocks, 1):
        with redirect_stdout(io.StringIO()) as printed:  # where the library reports failed checks
            record = library.read(block.splitlines())
        place = f"block {number} of {path.name}" if len(blocks) > 1 else path.name
        failed = re.findall(r"Y-Check failed.* (\S+)\.$", printed.getvalue(), re.M)
        # Some programs end with a line whose check value is zero.
        if failed not in ([], ["0.0"]) or len(record["y"]) != record.get(
            "npoints", len(record["y"])
        ):
            raise DataError(
                f"{place} fails its own checks of the values or their number, so it is damaged or "
                "cut short. Export it again."
            )
        units = f"{record.get('yunits', 'values')} against {record.get('xunits', 'x')}".lower()
        found.append(Spectrum(place, record["x"], record["y"], units, str(record.get("title", ""))))
    return found
