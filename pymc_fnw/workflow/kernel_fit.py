"""The results of a kernel likelihood inside a user's own PyMC model."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import xarray as xr
from pytensor.graph import ancestors, clone_replace

from pymc_fnw.data.curves import numbers
from pymc_fnw.exceptions import DataError, FitWarning, choose, listing, warn
from pymc_fnw.posterior.op import KernelLogLikelihood
from pymc_fnw.results import description, doubts, queries
from pymc_fnw.results.paper.checks.confounding import of_effects
from pymc_fnw.results.paper.checks.skill import skill_of
from pymc_fnw.results.paper.forecast import WithOffset
from pymc_fnw.results.record import Fitted, Record
from pymc_fnw.runtime.arguments import generator
from pymc_fnw.runtime.compat import from_groups, groups_of
from pymc_fnw.samplers.running.groups import row_groups
from pymc_fnw.workflow.own_data import check_data


def kernel_fit(
    idata: Any, model: Any = None, name: str | None = None, *, random_seed: Any = 0
) -> "KernelFit":
    """Complete the trace of your own PyMC model, and predict from its `kernel_likelihood`.

    Parameters
    ----------
    idata : InferenceData or DataTree
        What ``pm.sample`` returned.
    model : pymc.Model, optional
        By default the one whose ``with`` block this is. Its data must be those that were sampled.
    name : str, optional
        The name of the kernel likelihood, if the model has several.
    random_seed : int or numpy.random.Generator
        For the posterior predictive draws.

    Returns
    -------
    KernelFit

    Warns
    -----
    FitWarning
        If the offset's parameters, or a ``beta``, cannot be read as effects.

    Examples
    --------
    >>> own = kernel_fit(idata, model)
    >>> az.loo(own.idata)
    >>> own.predict(new, offset=idata.posterior["slope"] * new["dose"])
    """
    model = pm.Model.get_context(error_if_none=False) if model is None else model
    found = {p.name: p for p in getattr(model, "potentials", []) if hasattr(p.tag, "kernel_model")}
    if not found:
        raise DataError(
            "kernel_fit needs the pm.Model in which kernel_likelihood was called. Pass it as "
            "model=."
        )
    potential = choose(
        "kernel likelihood", next(iter(found)) if name is None and len(found) == 1 else name, found
    )
    node = next(
        v.owner
        for v in ancestors([potential])
        if v.owner and isinstance(v.owner.op, KernelLogLikelihood)
    )
    groups, posterior = groups_of(idata), potential.tag.kernel_model.density
    check_data(potential, model, groups)
    theta, offsets = _at_draws(node.inputs, model, groups["posterior"])
    flat = offsets.reshape(-1, offsets.shape[2])
    rows, _ = row_groups(
        posterior,
        groups["posterior"],
        theta,
        generator(random_seed),
        True,
        offsets=flat - flat.mean(axis=1, keepdims=True),
    )
    for group, own in rows.items():  # the model may have observed variables too
        clash = (
            "obs" in groups.get(group, own).dims
            and groups.get(group, own).sizes["obs"] != own.sizes["obs"]
        )
        groups[group] = groups.get(group, xr.Dataset()).assign(
            own.rename(obs="kernel_obs") if clash else own
        )
    fitted = Fitted(posterior, theta, groups, offsets=offsets)
    for doubt in of_effects(fitted):
        warn(doubt, FitWarning)
    return KernelFit(Record((fitted,)))


class KernelFit:
    """The result of `kernel_fit`.

    If the likelihood had an offset, new rows need theirs. It is one number for each row, or a
    DataArray by ``chain``, ``draw`` and row, made from the posterior as your model makes it.

    Attributes
    ----------
    idata : InferenceData or DataTree
        Your trace, with ``log_likelihood``, ``observed_data`` and a leave-one-out
        ``posterior_predictive`` added. Save it with ArviZ.
    """

    def __init__(self, record: Record) -> None:
        self._record, self.idata = record, from_groups(record.best.trace)

    def predict(
        self, new: Any = None, prob: float = 0.95, *, offset: Any = None, draws: int = 200
    ) -> xr.Dataset:
        """Predict the response, with intervals.

        Parameters
        ----------
        new, prob, draws
            As for `Fit.predict`.
        offset : array_like or xarray.DataArray, optional
            That of the new rows.
        """
        return queries.predict(self._record, self._rows(new, offset), prob, draws=draws)

    def score(
        self, new: Any = None, prob: float = 0.95, *, offset: Any = None, draws: int = 200
    ) -> pd.Series:
        """Score rows whose response is known, as `Fit.score` does.

        Parameters
        ----------
        new, prob, offset, draws
            As for `predict`.
        """
        return queries.score(self._record, self._rows(new, offset), prob, draws=draws)

    def sample_predictive(
        self, new: Any = None, draws: int = 1000, random_seed: Any = None, *, offset: Any = None
    ) -> xr.DataArray:
        """Draw responses, as `Fit.sample_predictive` does.

        Parameters
        ----------
        new, offset
            As for `predict`.
        draws : int
        random_seed : int or numpy.random.Generator, optional
        """
        return queries.sample(self._record, self._rows(new, offset), draws, random_seed)

    def _rows(self, new: Any, offset: Any) -> Any:
        best = self._record.best
        if offset is None:
            if new is not None and np.any(best.offsets):
                raise DataError(
                    "This likelihood has an offset, so new rows need theirs. Pass offset=."
                )
            return new
        if new is None:
            raise DataError(
                "The training rows have their offsets already. Leave offset= out, or pass new rows."
            )
        if isinstance(offset, xr.DataArray) and {"chain", "draw"} <= set(offset.dims):
            offset = offset.transpose("chain", "draw", ...).values
            offset = offset[..., None] if offset.ndim == 2 else offset
        values, shape = (
            numbers("offset", offset),
            (*best.theta.shape[:2], len(best.problem.new_table(new))),
        )
        if (
            values.shape not in [(), shape[2:], (*shape[:2], 1), shape]
            or not np.isfinite(values).all()
        ):
            raise DataError(
                f"offset must be finite, with one value for each of {shape[2]} rows, or {shape} "
                f"values by chain, draw and row. Its shape is {values.shape}."
            )
        return WithOffset(new, np.broadcast_to(values, shape).reshape(-1, shape[2]))

    def __repr__(self) -> str:
        found = [*doubts.of_rows(self._record.problem), *of_effects(self._record.best)]
        return description.as_paragraphs([skill_of(self._record).sentence(), *found])


def _at_draws(tensors: list[Any], model: Any, posterior: xr.Dataset) -> list[np.ndarray]:
    """Evaluate tensors of a model at each draw of its free variables."""
    used = set(ancestors(tensors))
    free = [variable for variable in model.free_RVs if variable in used]
    if absent := [variable.name for variable in free if variable.name not in posterior]:
        raise DataError(f"The trace lacks {listing(absent)}. Give the whole trace of this model.")
    inputs = [variable.type() for variable in free]
    outputs = clone_replace(list(tensors), dict(zip(free, inputs, strict=True)))
    function = pytensor.function(inputs, outputs, mode="FAST_COMPILE", on_unused_input="ignore")
    values, shape = (
        [posterior[variable.name].values for variable in free],
        (posterior.sizes["chain"], posterior.sizes["draw"]),
    )
    found = [function(*(value[place] for value in values)) for place in np.ndindex(shape)]
    return [np.reshape(part, (*shape, -1)) for part in zip(*found, strict=True)]
