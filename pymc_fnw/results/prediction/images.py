"""Give a function of rows a single curve, or an image of curves, and keep the shape.

An image is any array of curves with leading dimensions. If Dask holds it, the result is lazy.
"""

import re
from collections.abc import Mapping
from operator import getitem
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.exceptions import DataError, DataWarning, listing, silenced
from pymc_fnw.problem import Training
from pymc_fnw.regressors.curve import CurveTerm
from pymc_fnw.results.prediction.pixels import DEAD, ByRow, Layer, Pixels
from pymc_fnw.results.prediction.support import LARGELY_FILLED
from pymc_fnw.runtime.progress import progress
from pymc_fnw.runtime.threads import limited

_WATCHED = 1000  # pixels; the test of drift looks at no more rows than this
_BANDS = re.compile(r"band|wave|lambda|channel|spectral|freq|^(wv?l|wn|nm)$|_(grid|point)$", re.I)
_PLACES = re.compile(r"[xyz]|lat\w*|lon\w*|rows?|col(umn)?s?|lines?|samples?|pixels?", re.I)
_NEAR = 0.1  # of the training range: another instrument's grid ends about where that does


def in_any_shape(function: ByRow, problem: Training, new: Any) -> xr.Dataset:
    """Apply a function of rows to rows, to a single curve, or to an image.

    The function returns a Dataset along the rows' dimension, whose variables may have other
    dimensions too, and may be numbers, flags or objects. For a cluster it must pickle. `problem`
    tells which columns it needs. In an image's result the coordinate ``dead`` marks the pixels that
    could not be used.
    """
    curves = {k: term for k, term in problem.terms.items() if isinstance(term, CurveTerm)}
    is_bare = isinstance(new, np.ndarray | xr.DataArray | pd.Series | list | tuple)
    if not curves:
        return function(new)
    if is_bare:
        new = _named(problem, new)
    if not isinstance(new, Mapping):
        return function(new)
    given = _given(new, curves)
    if given and all(_is_single(new[name]) for name in given):
        return _of_single(function, problem, new, given)
    arrays = [new[name] for name in given]
    is_image = any(getattr(array, "ndim", 2) > 2 for array in arrays)
    if not _is_by_position(problem):  # else one leading dimension can only be rows in time order
        labelled = [array for array in arrays if isinstance(array, xr.DataArray)]
        is_image |= any(is_bare or array.chunks is not None for array in labelled)
    if not is_image:
        return function(new)
    return _of_image(function, problem, _as_dataset(new, given), given)


def _named(problem: Training, curve: Any) -> dict[str, Any]:
    names = [regressor.name for regressor in problem.regressors]
    if len(names) > 1:
        raise DataError(
            f"A bare array can stand for one curve only, but the model needs {listing(names)}. "
            "Give a dict or a Dataset with each of them."
        )
    return {names[0]: curve}


def _given(new: Mapping[Any, Any], curves: dict[str, CurveTerm]) -> dict[str, CurveTerm]:
    """Find the curves under the names that the data give them."""
    names = {}
    if isinstance(new, xr.Dataset):
        names = {v.attrs["prefix"]: k for k, v in new.variables.items() if v.attrs.get("prefix")}
    found = {name if name in new else names.get(name): term for name, term in curves.items()}
    return {name: term for name, term in found.items() if name is not None}


def _is_single(curve: Any) -> bool:
    if isinstance(curve, list | tuple):
        return len(curve) > 1 and isinstance(curve[0], int | float | np.number)
    kind = getattr(getattr(curve, "dtype", None), "kind", "O")
    return getattr(curve, "ndim", 0) == 1 and kind in "iuf" and len(curve) > 1


def _is_by_position(problem: Training) -> bool:
    return bool(problem.serial) and problem.time is None


def _scalar_names(problem: Training, new: Mapping[Any, Any]) -> list[Any]:
    """Name the other columns that the model would use, if they are there."""
    names: list[Any] = [*problem.needed_columns(), problem.weight_column]
    for regressor in problem.regressors:
        if not isinstance(problem.terms[regressor.name], CurveTerm):
            names.append(regressor.name)
    return [name for name in dict.fromkeys(names) if name is not None and name in new]


def _of_single(
    function: ByRow, problem: Training, new: Mapping[Any, Any], given: dict[str, CurveTerm]
) -> xr.Dataset:
    row, kept = dict[str, Any](), dict[Any, Any]()
    for name in _scalar_names(problem, new):
        if np.size(new[name]) != 1:
            raise DataError(
                f"{next(iter(given))!r} is a single curve, but {name!r} has {np.size(new[name])} "
                "values. Give one, or give the curves as a 2-D array of rows by points."
            )
        row[name] = np.ravel(new[name])
    for name, term in given.items():
        curve = new[name]
        if isinstance(curve, xr.DataArray):
            kept |= {k: coordinate for k, coordinate in curve.coords.items() if not coordinate.ndim}
            row[term.name] = curve.reset_coords(drop=True).expand_dims(f"{curve.dims[0]}_row")
        elif isinstance(curve, pd.Series):
            row[term.name] = curve.to_frame().T
        else:
            row[term.name] = np.asanyarray(curve)[None]
    found = function(row).isel(obs=0).drop_vars("obs")
    kept = {name: value for name, value in kept.items() if name not in found.variables}
    return found.assign_coords(kept) if kept else found


def _as_dataset(new: Mapping[Any, Any], given: dict[str, CurveTerm]) -> xr.Dataset:
    """Give plain arrays the dimensions dim_0, dim_1 and so on, with a curve's points last."""
    if isinstance(new, xr.Dataset):
        return new
    variables = {}
    for name, value in new.items():
        if not isinstance(value, xr.DataArray):
            dims = [f"dim_{k}" for k in range(np.ndim(value))]
            value = xr.DataArray(
                value, dims=[*dims[:-1], f"{name}_point"] if name in given else dims
            )
        variables[name] = value
    try:
        return xr.Dataset(variables)
    except ValueError as error:
        raise DataError(f"The image's arrays differ in shape ({error}). Make them agree.") from None


def _axis(problem: Training, curve: xr.DataArray, term: CurveTerm) -> str:
    """Find the bands by their name, else their coordinate, else their number; or take the last."""
    known = problem.table.axes.get(term.name, [None])[0]
    grid = term.grid if term.labelled_grid is None else term.labelled_grid
    ends = np.array([np.nanmin(grid), np.nanmax(grid)])

    def signs(dim: Any) -> tuple[bool, ...]:
        x, is_place = curve[dim].values, bool(_PLACES.fullmatch(str(dim)))
        has_grid = dim in curve.coords and x.dtype.kind in "iuf" and len(x) > 1
        is_own = dim == known and not is_place and not str(dim).startswith("dim_")  # or by chance
        return (
            is_own or bool(_BANDS.search(str(dim))),
            has_grid and bool(np.abs([x.min(), x.max()] - ends).max() <= _NEAR * np.ptp(ends)),
            len(x) == term.width and not is_place,
            dim == known and len(x) == term.width,
        )

    others = [dim for dim in curve.dims if dim != problem.table.dim]
    axis = max(reversed(others or curve.dims), key=signs)
    if any(axis in each.dims and each.ndim > 1 for each in curve.coords.values()):
        raise DataError(
            f"The pixels of {curve.name!r} each have a grid of their own. Put them on one grid, or "
            "stack them into rows."
        )
    return str(axis)


def _of_image(
    function: ByRow, problem: Training, image: xr.Dataset, given: dict[str, CurveTerm]
) -> xr.Dataset:
    if _is_by_position(problem):
        raise DataError(
            "This model's errors follow the rows' order, which an image's pixels lack. Stack them "
            "into rows in time order, or fit it with time=."
        )
    axes = {name: (_axis(problem, image[name], term),) for name, term in given.items()}
    axes |= dict.fromkeys(_scalar_names(problem, image), ())
    sizes, layers = dict[Any, int](), []
    for name, axis in axes.items():
        sizes |= {dim: size for dim, size in image[name].sizes.items() if dim not in axis}
        coords = {dim: image.variables[dim] for dim in axis if dim in image.variables}
        layers.append(Layer(given[name].name if axis else name, axis, coords, image[name].attrs))
    pixels = Pixels(function, problem, layers)
    others = {dim for variable in pixels.outputs.values() for dim in variable.dims[1:]}
    if clash := sizes.keys() & {*pixels.outputs, *others, DEAD}:
        raise DataError(f"The image's dimension {listing(clash)} is a result's name. Rename it.")
    arrays = [
        image.variables[name].set_dims(sizes | {dim: image.sizes[dim] for dim in axis}).data
        for name, axis in axes.items()
    ]
    _check(pixels, arrays)
    if any(image.variables[name].chunks is not None for name in axes):
        found = _lazily(pixels, arrays, len(sizes))
    else:
        found = pixels(*arrays)
        _watch(pixels, arrays, found[DEAD])
    return _labelled(pixels, found, image, list(sizes))


def _check(pixels: Pixels, arrays: list[Any]) -> None:
    """Refuse now what would kill every pixel: a column that is absent, or a grid that is wrong."""
    problem, row = pixels.problem, {}
    for layer, array in zip(pixels.layers, arrays, strict=True):
        values = np.ones((1, *array.shape[-1:][: len(layer.axis)]))
        row[layer.name] = xr.DataArray(values, layer.coords, (pixels.dim, *layer.axis))
    with silenced(DataWarning):
        table = problem.new_table(xr.Dataset(row))
    for term in problem.terms.values():
        if isinstance(term, CurveTerm):
            term.values(table)


def _watch(pixels: Pixels, arrays: list[np.ndarray], dead: np.ndarray) -> None:
    """Let the function warn of drift once, from a sample of the whole image."""
    living = np.flatnonzero(~dead)
    if not len(living):
        return
    some = np.random.default_rng(0).choice(living, min(len(living), _WATCHED), replace=False)
    with silenced(DataWarning):
        table = pixels.table(arrays, np.sort(some))
    # Pixels with wide gaps are flagged already, and a warning would count only the sample's.
    filled = [term.filled(table) for term in pixels.problem.curves]
    whole = np.flatnonzero(np.max([np.zeros(len(table)), *filled], axis=0) <= LARGELY_FILLED)
    if len(whole):
        pixels.function(table.take(whole))


def _lazily(pixels: Pixels, arrays: list[Any], count: int) -> dict[str, Any]:
    import dask
    import dask.array as da

    leading, arguments = tuple(range(count)), list[Any]()
    chunks = next(array.chunks[:count] for array in arrays if isinstance(array, da.Array))
    for k, array in enumerate(arrays):
        own = (*chunks, -1)[: array.ndim]  # a curve must be whole
        array = array.rechunk(own) if isinstance(array, da.Array) else da.from_array(array, own)
        arguments += [array, (*leading, count + k)[: array.ndim]]
    shared = dask.delayed(pixels, traverse=False)  # one copy for a worker, and not one for a chunk
    meta = np.empty((0,) * count, object)
    # One chunk speaks for the image, since a sample of all would need them all at once.
    middle = da.zeros(arrays[0].shape[:count], chunks=chunks, dtype=bool)
    if middle.size:
        middle[tuple(size // 2 for size in middle.shape)] = True
    arguments = [shared, None, middle, leading, *arguments]
    blocks = da.blockwise(_block, leading, *arguments, concatenate=True, meta=meta)
    found = {}
    for name in [*pixels.outputs, DEAD]:
        like = np.empty(0, bool) if name == DEAD else pixels.blank(name, 0)
        more = dict(enumerate(like.shape[1:], count))
        meta = np.empty((0,) * (count + len(more)), like.dtype)
        found[name] = da.blockwise(
            getitem, (*leading, *more), blocks, leading, name, None, new_axes=more, meta=meta
        )
    return found


def _block(pixels: Pixels, middle: np.ndarray, *arrays: np.ndarray) -> dict[str, np.ndarray]:
    with limited(1), progress("", False):  # Dask has the threads, and shows the progress
        found = pixels(*arrays)
        if middle.any():
            _watch(pixels, list(arrays), found[DEAD])
    return found


def _labelled(
    pixels: Pixels, found: dict[str, Any], image: xr.Dataset, dims: list[Any]
) -> xr.Dataset:
    template = pixels.template
    made = {
        name: xr.Variable((*dims, *like.dims[1:]), found[name], like.attrs)
        for name, like in pixels.outputs.items()
    }
    made[DEAD] = xr.Variable(dims, found[DEAD])
    foreign = [
        name
        for name, coordinate in image.coords.items()
        if not set(coordinate.dims) <= set(dims) or name in made
    ]
    result = template.drop_dims(pixels.dim).assign_coords(
        image.coords.to_dataset().drop_vars(foreign).coords
    )
    return result.assign(made).set_coords([k for k in made if k not in template.data_vars])
