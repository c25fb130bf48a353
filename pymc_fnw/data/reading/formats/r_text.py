"""Mend the text of a parsed R file, before rdata converts it and would lose some."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

_LATIN1, _UTF8 = 1 << 2, 1 << 3  # a string's own flags
REPEAT = "\x01"  # after a name that came before; no real name ends in this control character


def mend_text(parsed: Any, source: str, notes: list[str]) -> None:
    """Recode every string as UTF-8, and tell repeated names apart, which a dict would merge."""
    nodes = list(_nodes(parsed.object))
    for node in nodes:
        if node.info.type.name == "CHAR" and node.value and not node.value.isascii():
            # R reads its flag for Latin-1 as Windows' superset of it.
            own = "utf-8" if node.info.gp & _UTF8 else "cp1252" if node.info.gp & _LATIN1 else None
            text = _decoded(node.value, [own or parsed.extra.encoding or "utf-8", "utf-8"])
            if text is None:
                text = node.value.decode("cp1252", errors="replace")
                note = f"{source} does not say how its text is encoded: read as cp1252"
                notes += [] if note in notes else [note]
            node.value = text.encode()
    for node in nodes:
        if node.info.type.name == "VEC":
            seen: Counter[bytes] = Counter()
            for name in _names(node):
                written = name.value or b""
                name.value = written + REPEAT.encode() * seen[written]
                seen[written] += 1


def _decoded(text: bytes, encodings: list[str]) -> str | None:
    for encoding in encodings:
        with suppress(UnicodeError, LookupError):
            return text.decode(encoding)
    return None


def _nodes(top: Any) -> Iterator[Any]:
    """Walk the tree. References only point back into it, and are not followed."""
    waiting, seen = [top], set()
    while waiting:
        item = waiting.pop()
        if isinstance(item, list | tuple):
            waiting += item
        elif isinstance(item, type(top)) and id(item) not in seen:
            seen.add(id(item))
            waiting += [item.value, item.attributes, item.tag]
            yield item


def _names(node: Any) -> list[Any]:
    pair = node.attributes
    while pair is not None and pair.info.type.name == "LIST":
        symbol = pair.tag.referenced_object or pair.tag
        value, pair = pair.value
        if symbol.value.value == b"names":
            return value.value
    return []
