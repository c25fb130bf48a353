"""Which part of a curve, and which regressor, the predictions rest on."""

from copy import copy
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.families import Latent
from pymc_fnw.process.covariance import Places
from pymc_fnw.process.density import Process
from pymc_fnw.process.surface import Surface
from pymc_fnw.regressors import Linear
from pymc_fnw.results.checks.paired import Gap, gap
from pymc_fnw.results.checks.probing import swap_pairs, swaps_at, variance_of_mean
from pymc_fnw.results.checks.relevance import SMOOTHED_OUT, STRENGTHS, with_verdicts
from pymc_fnw.results.process.predictive import Predictive
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.process.shapes import shape_of
from pymc_fnw.results.record import remembered
from pymc_fnw.runtime.progress import progress
from pymc_fnw.runtime.threads import limited
from pymc_fnw.samplers.process.running import left_out_weights, log_terms

_SWAPS, _DRAWS = 150, 16  # for each stretch


@remembered
def rises(
    record: ProcessRecord, name: str, count: int, seed: int
) -> tuple[np.ndarray, np.ndarray, None]:
    """Return each stretch's rise in the squared error, and its deviation over draws and rows.

    That is taken for a normal one, and so has no degrees of freedom.
    """
    process, by_draw = record.process, []
    rows, donors = swap_pairs(len(process.rows), _SWAPS, seed)
    groups = record.problem.groups[process.scans]
    with limited(None), progress("Swapping parts of the curves") as update:
        swapped = _swapped(process, name, rows, donors, count)
        for done, place in enumerate(places := record.thinned(_DRAWS)):
            state = record.state(place)
            found, weights = state.found, Surface.of(state).weights_without(groups, rows)
            shared = (
                process.covariance.between(state.x, own, process.places, False) for own in swapped
            )
            means = np.array([np.einsum("rs,crs->cr", each, weights) for each in shared])
            # A row counts by its precision, so that a wrong or censored one has its due say.
            change, precision = means[1:] - means[0], found.precisions[:, rows]
            error = found.sites.mean[:, rows] - found.left_out(process.together).mean[:, rows]
            total = np.sum(1 + precision.mean(axis=1) * means[0].var(axis=1))
            by_draw.append(np.sum(precision * change * (change - 2 * error), axis=1) / total)
            update(done / len(places))
    by_row = np.mean(by_draw, axis=0)
    variance = variance_of_mean(by_row, groups[rows]) + np.mean(by_draw, axis=2).var(axis=0)
    return by_row.mean(axis=1), np.sqrt(variance), None


def _swapped(
    process: Process, name: str, rows: np.ndarray, donors: np.ndarray, count: int
) -> list[Places]:
    """Return some samples as they are, and with each stretch in turn from their donors.

    A local feature is swapped itself, since a splice in the curve would put spikes in a derivative.
    """
    problem, metric, places = process.problem, process.covariance.metric, process.places.take(rows)
    term, found = problem.terms[name], np.tile(places.features, (count + 1, 1, 1))
    own, other = (term.values(problem.table.take(process.scans[k])) for k in (rows, donors))
    for block, span in zip(metric.blocks, metric.spans, strict=True):
        if block.owner != name or block.view is None:
            continue
        if block.view.places is None:
            swaps = swaps_at(np.linspace(0, count - 1, len(term.grid)), count)
            found[..., span] = [block.view(own + swap * (other - own)) for swap in swaps]
        else:
            swaps = swaps_at(block.view.places * count - 0.5, count)[:, None]
            found[..., span] += swaps * (process.places.features[donors, span] - found[0][:, span])
    return [places._replace(features=features) for features in found]


def relevance(record: ProcessRecord, prob: float) -> pd.DataFrame:
    """Return a row for each regressor. Only one in the kernel has a bandwidth and a strength."""
    process, metric, rows = record.process, record.process.covariance.metric, {}
    each = [record.x(place) for place in record.thinned(200)]
    parts = np.array([process.covariance.weights(x) for x in each]) * process.places.features.var(
        axis=0
    )
    sizes = np.median([process.covariance.metric_values(x) for x in each], axis=0)
    for regressor in record.problem.regressors:
        own = [k for k, block in enumerate(metric.blocks) if block.owner == regressor.name]
        row: list[Any] = ["linear" if isinstance(regressor, Linear) else "group", *[np.nan] * 5]
        if own:
            strength, best = (
                parts[:, np.isin(metric.owners, own)].sum(axis=1),
                own[sizes[own].argmin()],
            )
            share = strength / parts.sum(axis=1)
            row = [
                record.problem.terms[regressor.name].parameter.dim,
                sizes[best] * metric.blocks[best].parameter.scale,
                *np.quantile(strength, [0.5, (1 - prob) / 2, (1 + prob) / 2]),
                np.mean((strength < SMOOTHED_OUT) & (share < SMOOTHED_OUT**2)),
            ]
        rows[regressor.name] = row
    table = pd.DataFrame.from_dict(rows, orient="index", columns=STRENGTHS)
    return with_verdicts(table, _losses(record), prob)


@remembered
def _losses(record: ProcessRecord) -> dict[str, Gap]:
    """Condition again without each regressor, and compare the leave-one-out errors."""
    process, problem, places = record.process, record.problem, record.thinned(_DRAWS)
    u, kinds = record.draws.flat("u")[places], record.draws.flat("kinds")[places].astype(np.int64)
    heads, found = problem.heads[process.samples], {}
    kept = record.measured[heads]

    def cavities(own: Process) -> np.ndarray:
        return np.array([own.at(*each).left_out for each in zip(u, kinds, strict=True)])

    def errors(cavity: np.ndarray) -> np.ndarray:
        weights = left_out_weights(log_terms(process, u, cavity))
        latent = Latent(cavity[:, 0], cavity[:, 1])
        own = Predictive(process.family, process.values(u), process.rows, latent, weights)
        return shape_of(record).losses(own)[kept]

    with limited(None), progress("Leaving each regressor out") as update:
        full = errors(cavities(process))
        for regressor in problem.regressors:
            reduced = copy(process)
            reduced.places = process.covariance.without(regressor.name, process.places)
            rise = gap(errors(cavities(reduced)), full, problem.groups[heads][kept])
            # The other parameters were learnt beside it, which is worth about one row's error.
            found[regressor.name] = rise._replace(se=float(np.hypot(rise.se, 1 / kept.sum())))
            update(len(found) / len(problem.regressors))
    return found
