"""The posterior of a selection: its sampled members side by side, and their average's predictions.

A member is known by its rank in weight, from 1. So ``delta[2, curve]`` is the second member's.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.results.paper import summaries
from pymc_fnw.results.paper.kinds import kind_of
from pymc_fnw.results.record import Fitted, Record, remembered
from pymc_fnw.runtime.progress import progress
from pymc_fnw.runtime.threads import map_chunks, threaded
from pymc_fnw.samplers.running.groups import by_row


def sampled_members(record: Record) -> dict[int, Fitted]:
    """Return the members that predict and have draws, by their rank."""
    found = {k: member for k, member in enumerate(record.predicting, 1) if not member.is_point}
    return found or {0: record.best}  # an older file's one sampled member may have no weight


def by_member(record: Record, tabulate: Callable[[Fitted], pd.DataFrame]) -> pd.DataFrame:
    """Stack a table of each sampled member's parameters, under the titles that ArviZ gives them."""
    parts = [
        tabulate(member)
        .rename(lambda title, k=rank: _titled(title, k))
        .assign(weight=member.weight)
        for rank, member in sampled_members(record).items()
    ]
    return pd.concat(parts).rename_axis("parameter")


def diagnose(record: Record) -> pd.DataFrame:
    """Return each sampled member's checks, with one verdict for all."""
    members = sampled_members(record)
    tables = {member: summaries.diagnose(member) for member in members.values()}
    table = by_member(record, tables.__getitem__)
    share = sum(member.weight for member in members.values())
    worst = min(members, key=lambda k: (tables[members[k]].passed.all(), members[k].mixing.ess))
    count = "One member" if len(members) == 1 else f"{len(members)} members"
    which = "" if len(members) == 1 else f" This is the verdict on the weakest, member {worst}."
    table.attrs = {
        "verdict": f"{count} with {share:.0%} of the weight {'is' if len(members) == 1 else 'are'} "
        f"sampled.{which} {tables[members[worst]].attrs['verdict']}"
    }
    if all(member.is_point for member in record.members):  # as after an update
        table.attrs["verdict"] = "No member is sampled. Point estimates are enough to predict."
    return table


@remembered
def trace_groups(record: Record) -> dict[str, xr.Dataset]:
    """Return the groups of a trace. A row whose error is not known has a term of 0."""
    members = sampled_members(record)
    shape = next(iter(members.values())).theta.shape[:2]
    posterior = _side_by_side(members, shape)
    problem, rng = record.problem, np.random.default_rng(0)
    terms, predicted, known = kind_of(problem).by_draw(record, _shifts(members, shape), rng)
    rows = by_row(problem, posterior, np.where(known, terms, 0.0), predicted)
    return {"posterior": posterior, **rows}


def _titled(title: str, rank: int) -> str:
    name, _, label = title.partition("[")
    return f"{name}[{rank}, {label}" if label else f"{name}[{rank}]"


def _places(member: Fitted, shape: tuple[int, ...]) -> np.ndarray:
    """Thin or stretch a member's chains to so many draws. Repeats add no effective ones."""
    return np.arange(shape[1]) * member.theta.shape[1] // shape[1]


def _side_by_side(members: dict[int, Fitted], shape: tuple[int, ...]) -> xr.Dataset:
    """Give each variable a dimension along the members that have it."""
    parts = {
        rank: member.draws.isel(
            chain=np.arange(shape[0]) % len(member.theta), draw=_places(member, shape)
        ).assign_coords(chain=np.arange(shape[0]), draw=np.arange(shape[1]))
        for rank, member in members.items()
    }
    variables = {}
    for name in dict.fromkeys(name for part in parts.values() for name in part.data_vars):
        own = {rank: part[name] for rank, part in parts.items() if name in part}
        dim = "member" if len(own) == len(parts) else f"{name}_member"
        joined = xr.concat(list(own.values()), pd.Index(list(own), name=dim))
        variables[name] = joined.transpose("chain", "draw", dim, ...)
    notes = {f"member_{rank}": member.name for rank, member in members.items()}
    return xr.Dataset(variables, attrs=notes | {"inference_library": "pymc_fnw"})


def _shifts(members: dict[int, Fitted], shape: tuple[int, ...]) -> np.ndarray:
    """Return how far each joint draw moves the average's leave-one-out fits, by draw."""
    total = 0.0
    with threaded(), progress("Predicting at each draw") as update:
        for done, member in enumerate(members.values(), 1):
            chains = member.theta[np.arange(shape[0]) % len(member.theta)]
            theta = chains[:, _places(member, shape)].reshape(-1, chains.shape[2])
            distinct, places = np.unique(theta, axis=0, return_inverse=True)
            e = _residuals(member, distinct)[places.ravel()]
            total = total + member.weight * (e.mean(axis=0) - e)
            update(done / len(members))
    return np.asarray(total)


def _residuals(member: Fitted, theta: np.ndarray) -> np.ndarray:
    likelihood = member.problem.likelihood
    return np.concatenate(map_chunks(lambda run: likelihood.residuals(theta[run]), len(theta), 20))
