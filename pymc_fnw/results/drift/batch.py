"""Whether a batch is unlike the calibration in a way that can matter, from its regressors alone."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DriftWarning, warn
from pymc_fnw.problem import Training
from pymc_fnw.regressors import Group
from pymc_fnw.results.drift.baseline import Baseline, baselines, with_curves
from pymc_fnw.results.drift.changes import Change, Comparison
from pymc_fnw.runtime.threads import limited

# Of the leave-one-out RMSE. A move of 0.9 takes a 95% interval's coverage to 85%, and the
# estimate of a move is rough.
MATTERS = 0.5
_CLASSES_MATTER = 0.05  # of the rows; as many as the plausible classes may miss
_MOST_ROWS = 1000  # of a batch; the calibration's own mean is never known better than theirs
_PROBES = 60  # training rows, which give a root mean square to about a tenth
_USUALLY_FAR, _LEVEL = 0.08, 1e-3  # a generous share of odd rows, and the level of its test
_PART = 0.1  # of the rows; if so many are missed, 95% intervals cover 85%
_OTHER_UNITS = 20  # a ratio of sizes, well below the 100 of per cent
_FEWEST = 5  # rows; fewer that are odd say nothing of a batch, and their flags tell of them


@dataclass(frozen=True)
class Drift:
    """What was found in a batch. The move and the RMSE are in the response's units."""

    comparisons: list[Comparison]
    findings: list[str]
    move: float
    rmse: float
    beyond: bool  # whether the rows lie where no move can be estimated
    spoilt = "intervals"
    cure = (
        "A scan of a sample that you have kept tells a change in the instrument from one in the "
        "samples. For the first use transfer, and for the second measure some and use update."
    )

    def warn(self) -> None:
        """Warn, if the difference matters."""
        if self.matters:
            warn(
                f"These rows are unlike the calibration, so their {self.spoilt} may not hold. "
                f"{self.words()} Use check for the details. {self.cure}",
                DriftWarning,
            )

    @property
    def matters(self) -> bool:
        """Whether the intervals may no longer hold."""
        return self.beyond or self.move > MATTERS * self.rmse

    def words(self) -> str:
        """Say what differs, and how much that can matter."""
        found = " ".join(self.findings)
        if self.beyond or not np.isfinite(self.move):
            return found
        return f"{found} {self.consequence()}"

    def consequence(self) -> str:
        """Say how much it can matter."""
        return (
            f"That could move the predictions by about {self.move:.2g}, beside a "
            f"leave-one-out RMSE of {self.rmse:.2g}."
        )


class ClassDrift(Drift):
    """Its `move` is a share of the rows, and its `rmse` is the leave-one-out error rate."""

    spoilt = "probabilities"

    @property
    def matters(self) -> bool:
        return self.beyond or self.move > _CLASSES_MATTER

    def consequence(self) -> str:
        return (
            f"That could change the class of about {self.move:.0%} of such rows, beside a "
            f"leave-one-out error rate of {self.rmse:.0%}."
        )


class Probe(NamedTuple):
    """Some training rows' places, and those rows without and with a change to their curves."""

    rows: np.ndarray
    before: Table
    after: Table


def drift_in(
    forecast: Any, moves: Callable[[Any, list[Probe]], tuple[list[float], float]]
) -> Drift:
    """Compare a forecast's new rows with the training rows.

    Given the forecast, `moves` tells how far each probe's predictions move, and the typical error.
    """
    record, problem, table = forecast.record, forecast.problem, forecast.table
    some = table
    if len(table) > _MOST_ROWS:
        some = table.take(np.sort(np.random.default_rng(0).permutation(len(table))[:_MOST_ROWS]))
    findings, probes = _other_units(problem, table), []
    far = forecast.trust.distance > 1
    if _are_most(far):
        findings.append(f"{far.sum()} of {len(far)} rows lie far from all training rows.")
    beyond, comparisons = bool(findings), []
    with limited(None):
        for baseline in baselines(record):
            comparison, changes, which = _compared(baseline, baseline.term.values(some))
            comparisons.append(comparison)
            if changes:
                words = ", and ".join(change.words for change in changes)
                findings.append(f"The curves of {baseline.term.name!r} differ{which}: {words}.")
                probes += [_probe(baseline, change) for change in changes]
        each, error = moves(forecast, probes)
    move = float(np.linalg.norm(each))
    if not problem.has_classes:
        return Drift(comparisons, findings, move, error, beyond)
    if not beyond and _are_most(odd := forecast.untypical):
        beyond = True
        findings.append(f"{odd.sum()} of {len(odd)} rows are unlike the class that they are given.")
    return ClassDrift(comparisons, findings, min(move, 1), error, beyond)


def _probe(baseline: Baseline, change: Change) -> Probe:
    some = np.unique(np.linspace(0, len(baseline.rows) - 1, _PROBES).astype(int))
    table = baseline.table.take(some)
    changed = with_curves(table, {baseline.term: change.apply(baseline.term.values(table))})
    return Probe(baseline.rows[some], table, changed)


def _compared(baseline: Baseline, values: np.ndarray) -> tuple[Comparison, list[Change], str]:
    """Compare all curves, or the novel ones alone if they are too many to be stray scans."""
    novel = baseline.novelty(values) > 1
    if _PART <= novel.mean() <= 0.5 and _are_many(novel):
        part = Comparison(baseline, baseline.comparable(values[novel]))
        if changes := part.changes():
            return part, changes, f" in {novel.mean():.0%} of the rows"
    whole = Comparison(baseline, baseline.comparable(values))
    return whole, whole.changes(), ""


def _are_most(marked: np.ndarray) -> bool:
    """Tell whether most of a batch's rows are marked, and too many for chance."""
    return bool(marked.mean() >= 0.5 and marked.sum() >= _FEWEST and _are_many(marked))


def _are_many(marked: np.ndarray) -> bool:
    return bool(bdtrc(marked.sum() - 1, len(marked), _USUALLY_FAR) < _LEVEL)


def _other_units(problem: Training, table: Table) -> list[str]:
    """Find numbers whose level and spread have both changed by a large factor."""
    found = []
    for name in (
        r.name
        for r in problem.regressors
        if r.name not in problem.idle and not isinstance(r, Group)
    ):
        pair = problem.table.columns[name], table.columns[name]
        if not all(isinstance(x, pd.Series) and pd.api.types.is_numeric_dtype(x) for x in pair):
            continue
        old, new = (np.asarray(x, float) for x in pair)
        if len(np.unique(new)) >= _FEWEST:
            sizes = np.median(np.abs(new)), np.abs(old).mean(), np.ptp(new), np.ptp(old)
            ratios = np.array([sizes[0] / sizes[1], sizes[2] / sizes[3]])
            if ratios.min() > _OTHER_UNITS or ratios.max() < 1 / _OTHER_UNITS:
                factor = float(f"{ratios[0]:.1g}")
                found.append(f"{name!r} is about {factor:g} times its usual size. Check its units.")
    return found
