"""The layout of the file: the first fit's ArviZ groups at the top, and all else under one group."""

import json
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError
from pymc_fnw.results.record import Fitted, Record
from pymc_fnw.results.storage.choices import encode, encode_label
from pymc_fnw.results.storage.columns import decode_table, encode_table
from pymc_fnw.runtime.compat import groups_of
from pymc_fnw.runtime.files import replacing
from pymc_fnw.runtime.version import __version__

FORMAT_VERSION = 1
_VERSION, _MANIFEST, _DATA, _OTHERS = "pymc_fnw_format", "manifest", "training_data", "other_fits"


class Contents(NamedTuple):
    """A file as read: the rows, the manifest, and each fit's groups."""

    table: Table
    manifest: dict[str, Any]
    traces: list[dict[str, xr.Dataset]]


def write(path: str | PathLike[str], record: Record) -> None:
    """Write fits of the same rows, atomically."""
    fits, problem = record.members, record.best.problem
    data, notes = encode_table(problem.table, problem.time)
    manifest = {
        "response": problem.response,
        "groups": problem.grouping,
        "time": problem.time,
        "resolution": problem.resolution,
        "dropped": list(map(encode_label, problem.dropped)),
        "row_dimension": problem.table.dim,
        "columns": notes,
        "fits": [_describe(fit) for fit in fits],
        "ranking": None if record.ranking is None else record.ranking.to_dict("split"),
    }
    nodes = {
        "/": xr.Dataset(attrs={_VERSION: FORMAT_VERSION, "pymc_fnw_version": __version__}),
        _DATA: data.assign_attrs({_MANIFEST: json.dumps(manifest)}),
    }
    for k, fit in enumerate(fits):
        nodes |= {
            _prefix(k) + name: _writable(group) for name, group in groups_of(fit.idata).items()
        }
    with replacing(path) as draft:
        xr.DataTree.from_dict(nodes).to_netcdf(draft, engine="h5netcdf")


def read(path: str | PathLike[str]) -> Contents:
    """Read a whole file into memory, and close it."""
    if not Path(path).expanduser().is_file():
        raise DataError(f"There is no file {path}. Check the path.")
    try:
        with xr.open_datatree(Path(path).expanduser(), engine="h5netcdf") as opened:
            tree = opened.load()
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise DataError(
            f"{path} is not a saved fit, or it is truncated or damaged ({error}). "
            "Give a file written by save, or copy it again."
        ) from None
    if _VERSION not in tree.attrs:
        raise DataError(f"{path} was not saved by pymc-fnw. Give a file written by save.")
    if tree.attrs[_VERSION] != FORMAT_VERSION:
        raise DataError(
            f"{path} has format version {tree.attrs[_VERSION]}, newer than the {FORMAT_VERSION} "
            "that this release reads. Upgrade pymc-fnw."
        )
    manifest = json.loads(tree[_DATA].attrs[_MANIFEST])
    traces = [
        {
            name: node.to_dataset()
            for name, node in (tree[_prefix(k).rstrip("/")] if k else tree).children.items()
            if name not in (_DATA, _OTHERS)
        }
        for k in range(len(manifest["fits"]))
    ]
    labels = pd.Index(traces[0]["observed_data"]["obs"].values)
    table = decode_table(
        tree[_DATA].to_dataset(), manifest["columns"], labels, manifest["row_dimension"]
    )
    return Contents(replace(table, dropped=pd.Index(manifest["dropped"])), manifest, traces)


def _prefix(k: int) -> str:
    return f"{_OTHERS}/{k}/" if k else ""


def _describe(fit: Fitted) -> dict[str, Any]:
    problem, priors = fit.problem, fit.posterior.priors
    return {
        "name": fit.name,
        "weight": fit.weight,
        "regressors": [{"name": r.name} | encode(r) for r in problem.regressors],
        "estimator": encode(problem.estimator),
        "error": encode(replace(problem.error, block=problem.block)),
        "priors": encode(priors),
        "error_scale": fit.posterior.error_scale if priors.scale == "data" else None,
    }


def _writable(group: xr.Dataset) -> xr.Dataset:
    """Turn attributes that netCDF cannot hold into text, and drop statistics that are objects."""
    objects = [name for name, variable in group.data_vars.items() if variable.dtype == object]
    return group.drop_vars(objects).drop_attrs(deep=False).assign_attrs(_plain(group.attrs))


def _plain(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    return {
        k: v if np.ndim(v) == 0 and np.asarray(v).dtype.kind in "iuf" else str(v)
        for k, v in attrs.items()
    }
