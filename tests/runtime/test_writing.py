"""A file is replaced only if it may be."""

import pytest

from pymc_fnw import DataError
from pymc_fnw.runtime.files import replacing


def test_a_read_only_file_is_kept(tmp_path):
    path = tmp_path / "fit"
    path.write_text("old")
    path.chmod(0o444)
    with pytest.raises(DataError, match="it is read-only"), replacing(path) as draft:
        draft.write_text("new")
    assert path.read_text() == "old"
    path.chmod(0o644)
    with replacing(path) as draft:
        draft.write_text("new")
    assert path.read_text() == "new"
