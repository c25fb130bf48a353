"""Find the encoding of a text file."""

import codecs
import re
from pathlib import Path

from charset_normalizer import from_bytes

from pymc_fnw.exceptions import DataError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WINDOWS_PAGES = ["cp932", "gb18030", "cp949", "cp950", *(f"cp{n}" for n in range(1250, 1259))]
# What another code page looks like through cp1252: runs of accents, or a symbol inside a word.
_GARBLED = re.compile(r"[^\x00-\x7f]{4}|[A-Za-z][£¥¹³¾¿¼ƒ†‡‰ˆ˜¤¦¨¬¯¸�][A-Za-z]|�")
_CHUNK = 1 << 20


def find_encoding(path: Path, notes: list[str]) -> str:
    """Trust a byte-order mark, then UTF-8; a code page is a guess, and is reported as one."""
    with path.open("rb") as file:
        head = file.read(4096)
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        wide = "utf-16-be" if even > odd else "utf-16-le"
        if not _is_binary(head.decode(wide, errors="replace")):
            return wide
    # Some instruments pad a line of their remarks with zeros.
    unpadded = re.sub(rb"(?<=[ -~])\0+(?=[\r\n]|\Z)", b"", head)
    if b"\0" in unpadded or _is_binary(unpadded.decode("latin-1")):
        raise DataError(
            f"{path.name} is in an unknown format: it is not a text file, a workbook, netCDF, "
            "MATLAB, R, Parquet, or an instrument's file that is read. Export it as text or CSV."
        )
    if _is_utf8(path):
        return "utf-8"
    encoding = _code_page(path)
    notes.append(
        f"{path.name} is not UTF-8: read as {encoding}; if labels look wrong, set encoding="
    )
    return encoding


def _is_binary(text: str) -> bool:
    return len(re.findall(r"[\x00-\x08\x0e-\x19]", text)) > 2 + len(text) / 50


def decoded(content: bytes) -> str:
    """Read a header or a name whose format states no encoding."""
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def is_unicode(path: Path) -> bool:
    """Tell whether a file shows its own encoding, by a mark or as valid UTF-8."""
    with path.open("rb") as file:
        return file.read(4).startswith(tuple(_MARKS)) or _is_utf8(path)


def _is_utf8(path: Path) -> bool:
    try:
        with path.open(encoding="utf-8", newline="") as file:
            while file.read(_CHUNK):
                pass
    except UnicodeDecodeError:
        return False
    return True


def _code_page(path: Path) -> str:
    # Only the words tell code pages apart: the numbers would drown them.
    words: dict[bytes, None] = {}
    with path.open("rb") as file:
        while len(words) < 2000 and (chunk := file.read(_CHUNK) + file.readline(_CHUNK)):
            if not chunk.isascii():
                cells = re.split(rb'[,;\t"\r\n]', chunk)
                words |= dict.fromkeys(cell for cell in cells if not cell.isascii())
    sample = b" ".join(words)
    if 2 * sum(map(_is_multibyte_utf8, words)) >= len(words):
        raise DataError(
            f"{path.name} mixes UTF-8 with another encoding. Save it again as UTF-8, or set "
            "encoding=."
        )
    if not _GARBLED.search(sample.decode("cp1252", errors="replace")):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_WINDOWS_PAGES).best()
    if best is None:
        raise DataError(
            f"{path.name} is not UTF-8, and its code page cannot be told. Set encoding=, "
            "such as 'cp1252' or 'cp1251', or save it as UTF-8."
        )
    return best.encoding


def _is_multibyte_utf8(word: bytes) -> bool:
    return "�" not in word.decode("utf-8", errors="replace")
