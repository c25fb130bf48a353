"""A Gaussian process's choices as JSON, and the state of its draws as a group of the file."""

from dataclasses import fields
from typing import Any

import numpy as np
import xarray as xr

from pymc_fnw.problem import Classes
from pymc_fnw.process.density import Process
from pymc_fnw.process.problem import PROCESS_OPTIONS
from pymc_fnw.process.surface import Surface
from pymc_fnw.results.process.record import Library, ProcessRecord
from pymc_fnw.results.storage.choices import encode
from pymc_fnw.samplers.process.running import Draws

STATE = "sampler_state"


def describe(record: ProcessRecord) -> dict[str, Any]:
    """Return what is needed, besides the rows, to build the same process again."""
    choices, priors = record.problem.choices(), record.process.priors
    return {
        "regressors": [{"name": r.name} | encode(r) for r in record.process.regressors],
        "priors": encode(priors) | ({"error": None} if priors.error is priors.bandwidth else {}),
        "options": {name: encode(getattr(choices, name)) for name in PROCESS_OPTIONS},
        "classes": isinstance(choices.response, Classes),
        "given_rows": record.problem.given_rows,
        "notes": record.notes,
        # Afresh, as `load` will find it. The chain's own came from sites that had another start.
        "log_likelihood": record.state(-1).log_likelihood,
    }


def state_of(record: ProcessRecord) -> xr.Dataset:
    """Return the arrays of a record. Only `restored` reads them, so no dimension is shared."""
    arrays = {field.name: getattr(record.draws, field.name) for field in fields(Draws)}
    arrays |= {"weights": record.weights, "samples": record.process.samples}
    if library := record.library:
        arrays |= {f"library_{k}": getattr(library, k) for k in ("places", "left_out", "kinds")}
        for name in "weights", "roots", "scans":
            arrays[f"surface_{name}"] = np.array([getattr(own, name) for own in library.surfaces])
    return xr.Dataset(
        {k: ([f"{k}_{axis}" for axis in range(x.ndim)], x) for k, x in arrays.items() if x.size}
    )


def restored(process: Process, state: xr.Dataset, notes: dict[str, Any]) -> ProcessRecord:
    """Undo `state_of`."""
    arrays = {str(name): variable.values for name, variable in state.items()}
    arrays.setdefault("effects", np.zeros((*arrays["u"].shape[:2], process.family.columns, 0)))
    draws, library = Draws(*(arrays[field.name] for field in fields(Draws))), None
    if "library_places" in arrays:
        process, covariance = process.of_some(arrays["samples"]), process.covariance
        each = zip(
            draws.flat("u")[arrays["library_places"]],
            *(arrays[f"surface_{name}"] for name in ("weights", "roots", "scans")),
            strict=True,
        )
        surfaces = [
            Surface(
                covariance,
                process.values(u),
                covariance.training.take(scans),
                weights,
                list(roots),
                scans,
            )
            for u, weights, roots, scans in each
        ]
        library = Library(
            arrays["library_places"], surfaces, arrays["library_left_out"], arrays["library_kinds"]
        )
    return ProcessRecord(process, draws, arrays["weights"], library, notes)
