"""A Gaussian process in words, for reprs and reports."""

from functools import partial
from textwrap import fill

import numpy as np
import pandas as pd

from pymc_fnw.priors.joint import Marginal
from pymc_fnw.process.covariance import INTERCEPT, SLOPE
from pymc_fnw.process.density import Process
from pymc_fnw.process.library import SUPPORT
from pymc_fnw.process.problem import SIZE
from pymc_fnw.results.description import row_facts
from pymc_fnw.results.process.findings import findings
from pymc_fnw.results.process.record import ProcessRecord

_SHOWN = 6  # parts of the distance


def facts_of(process: Process) -> tuple[dict[str, str], dict[str, str]]:
    """Return the facts of a model, and those of its regressors."""
    problem, priors, blocks = process.problem, process.priors, process.covariance.metric.blocks
    facts = row_facts(problem, problem.rows.censored)
    facts = {"response": facts.pop("response")} | problem.family.facts() | facts
    if len(problem.heads) < len(problem.y):
        facts["replicates"] = f"{len(problem.y)} rows are scans of {len(problem.heads)} samples"
    if problem.serial:
        facts["autoregression"] = f"of order {problem.serial}"
    if problem.size_column:
        facts[problem.family.options[0]] = problem.size_column.replace(SIZE, "as given")
    if problem.weight_column:
        facts["row weights"] = "as given by sample_weight"
    is_default = priors.is_unstated(priors.bandwidth)
    facts["priors"] = (
        "the defaults" if is_default else f"{priors.bandwidth!r}, {priors.scale} scale"
    )
    regressors = {name: term.description for name, term in problem.terms.items()}
    for term in problem.curves:
        views = [
            block.view.semimetric for block in blocks if block.view and block.owner == term.name
        ]
        regressors[term.name] = (
            f"{term.shape}, {views[0] if len(views) == 1 else f'{len(views)} semi-metrics'}"
        )
    return facts, regressors


def fit_facts(record: ProcessRecord) -> tuple[dict[str, str], dict[str, str]]:
    """Return those, with what the sampling adds."""
    facts, regressors = facts_of(record.process)
    facts |= findings(record)
    if record.library:
        count = len(record.problem.heads)
        facts["approximation"] = (
            f"the parameters are sampled on {len(record.process.rows):,} of the {count:,} samples, "
            f"and {len(record.library.places)} draws predict from all"
            + f", through {SUPPORT:,} inducing rows each"
            * (count > SUPPORT)
        )
    return facts, regressors


def sampling(record: ProcessRecord) -> str:
    """Say how the draws were made."""
    chains, draws, _ = record.draws.u.shape
    counted = "1 chain" if chains == 1 else f"{chains} chains"
    cut = ", interrupted" * ("interrupted" in record.notes) + ", stacked" * record.is_stacked
    return f"Gaussian process: {counted} of {draws} draws{cut}"


def shares(record: ProcessRecord) -> pd.DataFrame:
    """Return the heaviest parts of the squared distance between rows, by their posterior shares."""
    covariance = record.process.covariance
    metric, variances = covariance.metric, record.process.places.features.var(axis=0)
    each = np.array(
        [
            np.bincount(metric.owners, covariance.weights(record.x(k)) * variances)
            for k in record.thinned(200)
        ]
    )
    each = each / each.sum(axis=1, keepdims=True)
    columns = {
        "share": each.mean(axis=0),
        "lower": np.quantile(each, 0.025, 0),
        "upper": np.quantile(each, 0.975, 0),
    }
    table = pd.DataFrame(columns, [block.parameter.label for block in metric.blocks])
    return table.sort_values("share", ascending=False).head(_SHOWN).round(2)


def statement(process: Process) -> str:
    """Write the model out, with every prior as it was used."""
    covariance, family = process.covariance, process.family
    terms = [f"intercept, Normal({family.centre:.4g}, {INTERCEPT * family.unit:.3g})"]
    if covariance.metric.blocks:
        terms.append(
            "a Gaussian process with the covariance amplitude² k + linear_amplitude² <x, x'>. The "
            "shape k mixes exp(-3 d² / 2) with (1 + √3 d) exp(-√3 d), which has the odds "
            "roughness. d² adds up each regressor's squared distance over its squared bandwidth, "
            "and <x, x'> is the inner product that goes with d, scaled to a mean square of 1"
            + ". A curve's squared distance is the mean over its semi-metrics, each over its own "
            "delta², and the log of each point's weight in it is a cosine series with the "
            "coefficients weighting" * bool(process.problem.curves)
        )
    each = zip(covariance.labels, covariance.spreads, covariance.stated, strict=True)
    terms += [
        f"beta × {label}" + f", Normal(0, {SLOPE * family.unit / spread:.3g})" * (not stated)
        for label, spread, stated in each
    ]
    terms += [f"an intercept for each {t.name}, Normal(0, sigma_group)" for t in covariance.groups]
    terms += [
        "an error that a group's rows share, of size shared_noise"
    ] * covariance.has_group_errors
    terms += ["each scan's error, of size scan_noise"] * covariance.has_scans
    terms += [f"an AR({process.problem.serial}) error, of size serial_noise"] * bool(
        process.problem.serial
    )
    alike: dict[tuple[str, str], list[Marginal]] = {}
    for own in process.whitening.marginals:
        alike.setdefault((own.parameter.name, repr(own.distribution)), []).append(own)
    parts = {
        f"{process.problem.response}: {family.description}.": family.equations(),
        f"On the {family.scale} scale, a row's latent value is the sum of:": terms,
        "Priors:": [_prior_of(each) for each in alike.values()],
    }
    indent = partial(fill, width=90, initial_indent="  ", subsequent_indent="      ")
    return "\n".join(line for title, own in parts.items() for line in [title, *map(indent, own)])


def _prior_of(each: list[Marginal]) -> str:
    """State one prior of some parameters that have one name, and may differ in their units."""
    first, scales = each[0], {own.scale for own in each}
    name = first.parameter.title if len(each) == 1 else f"each {first.parameter.name}"
    over = (
        " / its own spread" if len(scales) > 1 else f" / {first.scale:.3g}" * bool(first.scale != 1)
    )
    floor = ", truncated below" * bool(first.parameter.floor > 0)
    return f"{name}{over} ~ {first.distribution!r}{floor}"


def scale_sentence(record: ProcessRecord) -> str:
    """Say what scale the main parameters are on."""
    family, name = record.family, record.problem.response
    if family.scale == "learnt":
        median = family.warp.median  # type: ignore[attr-defined]
        return (
            f"Effects and errors are in the units of {name!r}. Where the learnt scale bends, they "
            f"hold for responses near the median, {median:.3g}."
        )
    return f"Effects and errors are on the {family.scale} scale."
