"""A folder or a zip with a file for each sample, whose name is the sample's id."""

import re
from collections import defaultdict
from pathlib import Path, PurePosixPath

import numpy as np

from pymc_fnw.data.reading.cells.columns import FileTable
from pymc_fnw.data.reading.cells.typed import typed_column
from pymc_fnw.data.reading.curves.stacking import Spectrum, stack
from pymc_fnw.data.reading.files import read_spectra, sample_names
from pymc_fnw.data.reading.formats.envi import header_of
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.data.reading.options import Options
from pymc_fnw.exceptions import DataError, listing

_LITTER = re.compile(r"(^|/)(\.[^./]|~\$|__MACOSX/|thumbs\.db$|desktop\.ini$)", re.I)
_PROSE = re.compile(r"(^|/)(read ?me|licen[cs]e)[^/]*$", re.I)


def files_in(folder: Path, leaving: Path | None) -> dict[str, Path]:
    """List the files in a folder and in those under it."""
    return {
        path.relative_to(folder).as_posix(): path
        for path in folder.rglob("*")
        if not path.is_dir() and not (leaving and path.exists() and path.samefile(leaving))
    }


def worth_reading(files: dict[str, Path], source: Path, notes: list[str]) -> dict[str, Path]:
    """Pass over what systems leave behind, and sort the rest so that S2 comes before S10."""
    names = [name for name in files if not _LITTER.search(name)]
    if prose := [name for name in names if _PROSE.search(name)]:
        notes.append(f"not samples, so left out: {listing(prose)}")
    # ENVI's header is read with its data, and the statistics that it leaves are no samples.
    headers = {header_of(files[name]) for name in names if name not in prose} - {None}
    extras = (".sta", ".enp", ".aux.xml") if headers else ()
    names = [n for n in names if not (n in prose or files[n] in headers or n.endswith(extras))]
    if not names:
        kind = "is not a regular file, and as a folder" if source.is_dir() else "is a zip, but"
        raise DataError(f"{source} {kind} it has no files to read.")
    for name in names:
        if not files[name].is_file():
            raise DataError(f"{name} in {source} is not a regular file. Take it out.")
    names.sort(key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.lower()))
    return {name: files[name] for name in names}


def read_samples(
    files: dict[str, Path], source: str, options: Options, notes: list[str]
) -> FileTable:
    """Give a row for each file. The first that cannot be read is named, with a count of others."""
    check_size(source, bytes=sum(path.stat().st_size for path in files.values()))
    paths = {name: PurePosixPath(name) for name in files}
    # Subfolders are part of an id only where the files' own names repeat.
    is_flat = len({path.name for path in paths.values()}) == len(paths)
    curves: dict[str, list[Spectrum]] = defaultdict(list)
    ids: list[str] = []
    in_full: list[str] = []
    faults: dict[str, str] = {}
    own_notes: list[str] = []
    cells = 0
    for name, file in files.items():
        try:
            found = read_spectra(file, options, own_notes)
            if curves and list(found) != list(curves):
                raise DataError(f"It has the curves {listing(found)}, not {listing(curves)}.")
        except DataError as error:
            faults[name] = str(error)
            continue
        for label, spectra in found.items():
            curves[label] += spectra
            cells += sum(len(each.y) for each in spectra)
        check_size(source, cells=cells)
        path = PurePosixPath(paths[name].name) if is_flat else paths[name]
        untitled = [each._replace(name="") for each in spectra]
        ids += sample_names(str(path).removesuffix(path.suffix), untitled)
        in_full += sample_names(str(path), untitled)
    if faults:
        first, *others = faults
        more = f" Nor can {listing(others)} be read." if others else ""
        raise DataError(f"{first} in {source} cannot be read. {faults[first]}{more}")
    notes += dict.fromkeys(own_notes)
    stacked = {label: stack(spectra, source, notes) for label, spectra in curves.items()}
    names, suffixed = (typed_column("", np.array(e, dtype=object), source) for e in (ids, in_full))
    return FileTable(source, {}, names, stacked, suffixed)
