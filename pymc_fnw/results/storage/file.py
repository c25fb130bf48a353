"""The layout of the file: the first fit's ArviZ groups at the top, and all else under one group."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.data.reading.bytes.declared import check_hdf5
from pymc_fnw.data.table import Fault, Table
from pymc_fnw.exceptions import DataError
from pymc_fnw.problem import ClassProblem, Training
from pymc_fnw.results.process.trace import trace_of
from pymc_fnw.results.record import Fitted, Record
from pymc_fnw.results.storage import process, slimming
from pymc_fnw.results.storage.choices import encode, encode_label
from pymc_fnw.results.storage.columns import decode_table, encode_table
from pymc_fnw.results.storage.groups import read_groups
from pymc_fnw.results.storage.older.manifests import migrated
from pymc_fnw.results.storage.older.pool import decode_pool, encode_pool
from pymc_fnw.results.storage.weights import decode_weights, encode_weights
from pymc_fnw.runtime.files import replacing
from pymc_fnw.runtime.version import __version__
from pymc_fnw.samplers.running.groups import row_labels

FORMAT_VERSION = 4
_CHECKSUM = "checksum"
_MOST_BYTES = 12 * 2**30  # three groups of the largest fit, and a copy
_MOST_PACKING = 200  # a selection's file declares up to about seven times its own size
_VERSION, _MANIFEST, _DATA, _OTHERS = "pymc_fnw_format", "manifest", "/training_data", "/other_fits"
_VERSIONS = {_VERSION: FORMAT_VERSION, "pymc_fnw_version": __version__}
_RESPONSES, BASIS = "responses", "/basis"
_ROUNDED = "posterior_predictive", "prior"  # random draws, whose last digits would only take room


class Contents(NamedTuple):
    """A file as read: the rows, the manifest, and each fit's groups."""

    table: Table
    manifest: dict[str, Any]
    traces: list[dict[str, xr.Dataset]]
    has_checksum: bool


def write(path: str | PathLike[str], record: Any, sensitivity: Any = None) -> None:
    """Write fits of the same rows, atomically: a record, or Gaussian processes' by their names."""
    _write(path, *_nodes(record, sensitivity))


def write_several(path: str | PathLike[str], records: Sequence[Record]) -> None:
    """Write the selections of several responses, each under a group as if it were a file."""
    nodes = {"/": xr.Dataset(attrs=_VERSIONS | {_RESPONSES: len(records)})}
    encoding: dict[str, Any] = {}
    for k, record in enumerate(records):
        for whole, own in zip((nodes, encoding), _nodes(record, None), strict=True):
            whole |= {f"/{_RESPONSES}/{k}{place}".rstrip("/"): x for place, x in own.items()}
    _write(path, nodes, encoding)


def write_nodes(path: str | PathLike[str], nodes: dict[str, xr.Dataset], manifest: Any) -> None:
    """Write any groups, with a manifest, the versions and a checksum."""
    nodes = nodes | {_DATA: xr.Dataset(attrs={_MANIFEST: json.dumps(manifest)})}
    _write(path, nodes | {"/": xr.Dataset(attrs=_VERSIONS | {_CHECKSUM: _checksum(nodes)})}, {})


def _write(path: str | PathLike[str], nodes: dict[str, xr.Dataset], encoding: Any) -> None:
    tree = xr.DataTree.from_dict(nodes)
    with replacing(path) as draft:
        draft.write_bytes(tree.to_netcdf(engine="h5netcdf", encoding=encoding))


def _nodes(record: Any, sensitivity: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return a file's groups by their paths, and how to compress them."""
    if not isinstance(record, Record):
        return _process_nodes(record if isinstance(record, dict) else {"fit": record}, sensitivity)
    fits, problem = record.members, record.best.problem
    data, notes = encode_table(problem.table, problem.time)
    variables, weights = encode_weights(fits)
    manifest = {
        "response": problem.response,
        "classes": isinstance(problem, ClassProblem),
        "groups": problem.grouping,
        "time": problem.time,
        "resolution": problem.resolution,
        "transform": problem.transform.name,
        "robust": problem.robust,
        "censored": problem.censored_column or False,
        "sample_weight": problem.weight_column,
        **_of_rows(problem, notes),
        "fits": [
            _describe(fit) | {"row_weights": own} for fit, own in zip(fits, weights, strict=True)
        ],
        "ranking": None if record.ranking is None else record.ranking.to_dict("split"),
        "pool": encode_pool(record),
        "history": record.history,
        "sensitivity": sensitivity,
    }
    nodes = {
        "/": xr.Dataset(attrs=dict(_VERSIONS)),
        _DATA: data.assign(variables).assign_attrs({_MANIFEST: json.dumps(manifest)}),
    }
    encoding: dict[str, Any] = {}
    for k, fit in enumerate(fits):
        groups = (fit.groups or {}) if k else fit.trace  # ArviZ opens the first, so it is whole
        if record.ranking is not None:
            by_row = {} if k else slimming.rounded(groups)
            groups = slimming.slim(groups) | by_row
            encoding |= {
                f"/{name}": {key: slimming.packed(values) for key, values in group.items()}
                for name, group in by_row.items()
            }
        nodes |= {_prefix(k) + name: _writable(group) for name, group in groups.items()}
    nodes["/"].attrs[_CHECKSUM] = _checksum(nodes)
    return nodes, encoding


def _of_rows(problem: Training, notes: Any) -> dict[str, Any]:
    return {
        "faults": problem.table.faults,
        "reading": problem.table.reading,
        "axes": problem.table.axes,
        "dropped": list(map(encode_label, problem.dropped)),
        "row_dimension": problem.table.dim,
        "columns": notes,
    }


def _process_nodes(
    records: dict[str, Any], sensitivity: Any
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The first's ArviZ groups are there for other programs. `load` reads the samplers' states."""
    first = next(iter(records.values()))
    problem, groups = first.problem, trace_of(first)
    data, notes = encode_table(problem.table, problem.time)
    manifest = {
        "response": problem.response,
        **_of_rows(problem, notes),
        "fits": [{"name": name, "process": process.describe(own)} for name, own in records.items()],
        "ranking": None if first.ranking is None else first.ranking.to_dict("split"),
        "history": first.history,
        "sensitivity": sensitivity,
    }
    data = data.assign_coords(row=row_labels(problem.table.labels))
    nodes = {
        "/": xr.Dataset(attrs=dict(_VERSIONS)),
        _DATA: data.assign_attrs({_MANIFEST: json.dumps(manifest)}),
    }
    by_row = {name: groups[name].astype(np.float32) for name in _ROUNDED}
    nodes |= {f"/{name}": _writable(group) for name, group in (groups | by_row).items()}
    nodes |= {
        _prefix(k) + process.STATE: process.state_of(own) for k, own in enumerate(records.values())
    }
    nodes["/"].attrs[_CHECKSUM] = _checksum(nodes)
    return nodes, {}


def read(path: str | PathLike[str]) -> Contents | list[Contents]:
    """Read a whole file into memory, and close it. One of several responses gives a list."""
    nodes = read_nodes(path)
    if BASIS in nodes:
        raise DataError(f"{path} holds a basis, and no fit. Open it with KernelBasis.load.")
    root = nodes["/"].attrs
    if _RESPONSES not in root:
        return _contents(nodes, path)
    starts = [f"/{_RESPONSES}/{k}" for k in range(root[_RESPONSES])]
    return [_contents(_under(nodes, start), path) for start in starts]


def read_nodes(path: str | PathLike[str]) -> dict[str, xr.Dataset]:
    """Return the groups of a file that this release can read, by their paths."""
    if not Path(path).expanduser().is_file():
        raise DataError(f"There is no file {path}. Check the path.")
    try:
        file = Path(path).expanduser()
        check_hdf5(file, min(_MOST_PACKING * file.stat().st_size, _MOST_BYTES))
        nodes = read_groups(file)
    except (OSError, ValueError, LookupError, RuntimeError, TypeError) as error:
        raise DataError(
            f"{path} is not a saved fit, or it is truncated or damaged ({error}). "
            "Give a file written by save, or copy it again."
        ) from None
    root = nodes["/"].attrs
    if _VERSION not in root:
        raise DataError(f"{path} was not saved by pymc-fnw. Give a file written by save.")
    if root[_VERSION] not in range(1, FORMAT_VERSION + 1):
        raise DataError(
            f"{path} has format version {root[_VERSION]}, newer than the {FORMAT_VERSION} "
            "that this release reads. Upgrade pymc-fnw."
        )
    return nodes


def _under(nodes: dict[str, xr.Dataset], start: str) -> dict[str, xr.Dataset]:
    own = (place for place in nodes if f"{place}/".startswith(f"{start}/"))
    return {place.removeprefix(start) or "/": nodes[place] for place in own}


def check_numbers(nodes: dict[str, xr.Dataset], path: str | PathLike[str]) -> dict[str, Any]:
    """Refuse numbers that do not match their checksum, and return the manifest."""
    root = nodes["/"].attrs
    manifest, is_old = json.loads(nodes[_DATA].attrs[_MANIFEST]), root[_VERSION] == 1
    if (not is_old or _CHECKSUM in root) and root.get(_CHECKSUM) != _checksum(nodes):
        raise DataError(
            f"{path} is damaged: its numbers were altered after it was saved, and no longer match "
            "its checksum. Copy or save it again."
        )
    return manifest


def _contents(nodes: dict[str, xr.Dataset], path: str | PathLike[str]) -> Contents:
    root = nodes["/"].attrs
    manifest, is_old = check_numbers(nodes, path), root[_VERSION] == 1
    manifest = migrated(manifest, root[_VERSION])
    data, faults = nodes[_DATA], manifest["faults"]
    if is_papers := "process" not in manifest["fits"][0]:
        manifest["pool"] = decode_pool(manifest["pool"])
        for fit in manifest["fits"]:
            fit["row_weights"] = decode_weights(data, fit["row_weights"])
    traces = [
        {
            name: node
            for place, node in nodes.items()
            if (name := place.rpartition("/")[2])
            and place == _prefix(k) + name
            and place not in (_DATA, _OTHERS)
        }
        for k in range(len(manifest["fits"]))
    ]
    if manifest["ranking"] is not None:  # its groups by row were rounded
        traces = [slimming.slim(own) if slimming.has_total(own) else own for own in traces]
    labels = pd.Index((traces[0]["observed_data"]["obs"] if is_papers else data["row"]).values)
    table = decode_table(data, manifest["columns"], labels, manifest["row_dimension"])
    return Contents(
        replace(
            table,
            dropped=pd.Index(manifest["dropped"]),
            reading=manifest["reading"],
            axes=manifest["axes"],
            faults=faults if faults is None else tuple(Fault(*fault) for fault in faults),
        ),
        manifest,
        traces,
        not is_old,
    )


def _checksum(nodes: Mapping[str, xr.Dataset]) -> str:
    """Hash the manifest and every numeric variable, whatever type netCDF gives them back in."""
    digest = hashlib.sha256(nodes[_DATA].attrs[_MANIFEST].encode())
    for place, node in sorted(nodes.items()):
        for name in sorted(node.data_vars):
            if (variable := node.variables[name]).dtype.kind in "biuf":
                digest.update(f"{place}/{name}{variable.shape}".encode())
                values = np.ascontiguousarray(variable.values, "<f8")
                digest.update(
                    np.where(np.isnan(values), np.nan, values).data
                )  # NaN has many spellings
    return digest.hexdigest()


def _prefix(k: int) -> str:
    return f"{_OTHERS}/{k}/" if k else "/"


def _describe(fit: Fitted) -> dict[str, Any]:
    problem, priors = fit.problem, fit.posterior.priors
    return {
        "name": fit.name,
        "weight": fit.weight,
        "regressors": [{"name": r.name} | encode(r) for r in problem.regressors],
        "idle": problem.idle,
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
