"""A study's folder: its settings, and a file for each finished replication."""

import json
import re
from os import PathLike
from pathlib import Path
from typing import Any

from pymc_fnw.exceptions import DataError
from pymc_fnw.runtime.files import replacing


class Store:
    """Keeps finished jobs, on disk if there is a folder. Only the calling process writes."""

    def __init__(self, folder: str | PathLike[str] | None, settings: dict[str, Any]) -> None:
        self.folder = None if folder is None else Path(folder).expanduser()
        if self.folder is None:
            return
        path = self.folder / "settings.json"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            known = json.loads(path.read_text()) if path.exists() else None
        except (OSError, ValueError) as error:
            raise DataError(f"Cannot use the folder {folder}: {error}. Choose another.") from None
        if known is None and any(not p.name.startswith(".") for p in self.folder.iterdir()):
            raise DataError(f"{folder} holds other files. Give an empty or a new folder.")
        if known is None:
            _write(path, settings)
        elif known != settings:
            raise DataError(
                f"{folder} was made with other settings: {known}, not {settings}. "
                "Use those to resume it, or give a new folder."
            )
        (self.folder / "replications").mkdir(exist_ok=True)

    def get(self, key: dict[str, Any]) -> Any:
        """Return a finished job's records, or None. A damaged file counts as not finished."""
        try:
            return json.loads(self._path(key).read_text()) if self.folder else None
        except (FileNotFoundError, ValueError):
            return None

    def put(self, key: dict[str, Any], records: Any) -> None:
        """Keep a job's records."""
        if self.folder:
            _write(self._path(key), records)

    def _path(self, key: dict[str, Any]) -> Path:
        name = "_".join(re.sub(r"[^\w.]+", "-", f"{k}-{v}") for k, v in key.items())
        return Path(self.folder or "", "replications", f"{name}.json")


def _write(path: Path, content: Any) -> None:
    with replacing(path) as draft:
        draft.write_text(json.dumps(content))
