"""Give an older manifest the keys that later formats added."""

from typing import Any


def migrated(manifest: dict[str, Any], version: int) -> dict[str, Any]:
    """Return the manifest as today's format would describe the same fits."""
    if version < 2:
        manifest = _from_version_1(manifest)
    if version < 3:
        manifest = _from_version_2(manifest)
    return {"history": [], "classes": False} | manifest


def _from_version_1(manifest: dict[str, Any]) -> dict[str, Any]:
    """Those fits keep the likelihood that they were sampled under, which had no guards."""
    for fit in manifest["fits"]:
        fit["error"]["guards"] = False
    return manifest | {
        "transform": None,
        "reading": "",
        "axes": {},
        "pool": None,
        "sensitivity": None,
    }


def _from_version_2(manifest: dict[str, Any]) -> dict[str, Any]:
    """Those fits weigh all rows alike, and their pool's errors follow no driver."""
    for fit in manifest["fits"]:
        fit |= {"row_weights": None, "idle": []}
    pool = manifest["pool"] and manifest["pool"] | {"spread": [[], []], "draws": None}
    unweighted = {"robust": False, "censored": False, "sample_weight": None, "faults": None}
    return manifest | unweighted | {"pool": pool}
