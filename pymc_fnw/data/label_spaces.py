"""Labels that look alike, and that only spaces, case or the coding of an accent set apart."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any
from unicodedata import normalize

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u2060\ufeff"))  # soft hyphen, zero-width spaces
_ODD_SPACES = re.compile(r"(?<! ) *(?:[^\S\x00-\x7f] *)+")


def tidied(label: str) -> str:
    """Drop what is invisible, and make a no-break or thin space, and any beside it, one space."""
    if label.isascii():
        return label
    # An accent may be a character of its own, which would split one level in two.
    return _ODD_SPACES.sub(" ", normalize("NFC", label).translate(_INVISIBLE)).strip()


def folded(label: Any) -> str:
    """Give what is left of a label without its case and its spaces."""
    return "".join(tidied(str(label)).split()).casefold()


def alike(levels: Iterable[Any]) -> list[Any]:
    """List the levels that differ from another only in case or spaces."""
    groups = defaultdict(list)
    for level in levels:
        groups[folded(level)].append(level)
    return [level for group in groups.values() if len(group) > 1 for level in group]
