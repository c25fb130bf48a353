"""What the posterior has found of the errors, in words: their shape, size, scale and order."""

import numpy as np
import scipy
from scipy.special import ndtr

from pymc_fnw.families.unknown import Unknown
from pymc_fnw.results.process.predictive import left_out
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.process.shapes import shape_of

_DRAWS, _MOST = 100, 0.9  # a shape is named if it shows in this share of so many draws
_GRID = np.linspace(-15, 15, 1201)  # in deviations of the errors' core, which holds 99% of them
_DIP = 0.8  # of the lower of two peaks; a shallower valley does not show in a plot
_FAINT = (
    0.05  # of the highest peak; a valley must be deeper by this, or a tail's ripple would count
)
_SKEW = 0.15  # the share of the middle 90% by which one side is longer; an exponential has 0.56
_TAILS = 4.8  # the middle 99% over the middle half: 3.8 if normal, and 5.5 for Student's t on 5
_DEVIATIONS = 3.0  # from zero; chance gives so many to one estimate in 370
_NEARLY = 0.25  # of a Box–Cox power, which is halfway from 0 or 1 to the square root
_CORRELATION = 0.15  # of neighbouring errors; less changes an interval's width by about 1%
_SORTED = 0.95  # a rank correlation; rows sorted by the response err alike, and nothing is amiss


def findings(record: ProcessRecord) -> dict[str, str]:
    """Return a fact for each thing that is plain, if the errors' density was unknown."""
    if not isinstance(family := record.family, Unknown):
        return {}
    x = record.x(record.thinned(_DRAWS))
    found = {
        "scale": _scale(record, family, x),
        "errors": _shape(family, x),
        "noise": _followed(record, x),
        "row order": _order(record),
    }
    return {name: words for name, words in found.items() if words}


def _shape(family: Unknown, x: dict[str, np.ndarray]) -> str:
    shares, means, variances = (part[..., None] for part in family.mixture(x))
    cdf = np.sum(shares * ndtr((_GRID - means) / np.sqrt(variances)), axis=1)
    levels = [0.005, 0.05, 0.25, 0.5, 0.75, 0.95, 0.995]
    least, low, first, middle, third, high, most = np.transpose(
        [np.interp(levels, own, _GRID) for own in cdf]
    )
    density, skew = np.diff(cdf), (high + low - 2 * middle) / (high - low)
    before, after = (np.maximum.accumulate(own, axis=1) for own in (density, density[:, ::-1]))
    lower_peak = np.minimum(before, after[:, ::-1])
    dips = np.max(_DIP * lower_peak - density, axis=1) > _FAINT * density.max(axis=1)
    shown = {
        "two-peaked": dips.mean(),
        "skewed": max(np.mean(skew > _SKEW), np.mean(skew < -_SKEW)),
        "heavy-tailed": np.mean(most - least > _TAILS * (third - first)),
    }
    shape = next((name for name, share in shown.items() if share >= _MOST), None)
    return f"learnt from the rows' errors, which are {shape}" if shape else ""


def _followed(record: ProcessRecord, x: dict[str, np.ndarray]) -> str:
    """Name the regressors that the size of the noise follows. A curve has several drivers."""
    if "noise_slope" not in x:
        return ""
    slopes, terms = x["noise_slope"], record.problem.terms
    drivers = [str(p.label) for p in record.family.parameters if p.name == "noise_slope"]
    plain = np.abs(slopes.mean(axis=0)) > _DEVIATIONS * slopes.std(axis=0)
    names = (k if k in terms else k.rpartition(" ")[0] for k in np.array(drivers)[plain].tolist())
    listed = " and ".join(map(repr, dict.fromkeys(names)))
    return f"its size follows {listed}" if listed else ""


def _scale(record: ProcessRecord, family: Unknown, x: dict[str, np.ndarray]) -> str:
    """Compare a learnt scale with the power that bends as much over the bulk of the responses."""
    if not family.warp.parameters:
        return ""
    y = record.problem.y[record.measured]
    ends = np.quantile(y[y > 0], [0.1, 0.9])
    if ends[0] == ends[1]:
        return ""
    log_slopes = family.warp.forward(x, ends)[1]
    power = 1 + np.median(np.diff(log_slopes)) / np.log(ends[1] / ends[0])
    if _NEARLY <= power <= 1 - _NEARLY:
        return "learnt: the response is modelled between its log and its own scale"
    return (
        f"learnt: the response is modelled on {'the log' if power < _NEARLY else 'its own'} scale"
    )


def _order(record: ProcessRecord) -> str:
    """Tell of rows that follow each other and err alike, which leaving one out would flatter."""
    problem, rank = record.problem, scipy.stats.rankdata
    rows = np.flatnonzero(record.measured)
    apart = np.diff(problem.groups[rows]) != 0
    if problem.serial or not apart.any() or not np.ptp(problem.y[rows]):
        return ""
    if abs(np.corrcoef(rank(problem.y[rows]), rows)[0, 1]) > _SORTED:
        return ""
    z = scipy.stats.zscore(rank(shape_of(record).losses(left_out(record))[rows]))
    if not np.mean((z[1:] * z[:-1])[apart]) > max(_CORRELATION, _DEVIATIONS / apart.sum() ** 0.5):
        return ""
    return (
        "rows that follow each other err alike, so new rows may err more than the intervals "
        "allow; name the batches with groups=, or the order with time="
    )
