"""Find what the size of the errors follows: a band of a curve, a scalar, or the prediction.

Each possible driver enters by its rank among the training rows, with a slope and a bend in the log
scale. Drivers are added one at a time, while a score test passes a limit that allows for their
number. So constant noise is nearly always left constant.
"""

from typing import NamedTuple

import numpy as np
import scipy

from pymc_fnw.data.table import Table
from pymc_fnw.likelihood.design import Design
from pymc_fnw.regressors.curve import CurveTerm
from pymc_fnw.regressors.linear import LinearTerm

_BANDS = 20  # of a curve: about as many as it has distinct features
_MOST_DRIVERS = 3
_FALSE_ALARM = 0.05  # the chance, by Bonferroni, that constant noise is given some driver
_PRIOR = np.array([0.6, 0.25])  # deviations of a slope and a bend: a tenfold change is ordinary
_FLAT = 8  # times the variation that leaving a row out gives a plain mean
_CLIP = 4.0  # times the mean size; one larger error is a tail, and no evidence of a trend


class Spread(NamedTuple):
    """The chosen drivers, and the (drivers, 2) slopes and bends of the log scale in them."""

    chosen: tuple[int, ...] = ()
    slopes: tuple[tuple[float, float], ...] = ()

    def scale(self, training: np.ndarray, drivers: np.ndarray) -> np.ndarray:
        """Return the relative scale at some rows, given (rows, drivers) values for both."""
        chosen = list(self.chosen)
        basis = _basis(training[:, chosen], drivers[:, chosen])
        return np.exp(np.sum(basis * np.reshape(self.slopes, (-1, 2)), axis=(1, 2)))


def drivers_of(design: Design, table: Table) -> tuple[np.ndarray, list[str]]:
    """Return the (rows, drivers) values that the noise might follow, and their names."""
    columns, names = [np.empty((0, len(table)))], []
    for name, term in sorted(design.by_name.items()):
        if isinstance(term, CurveTerm):
            parts = np.array_split(np.arange(len(term.grid)), min(_BANDS, len(term.grid)))
            values, places = term.values(table), np.array([term.grid[p].mean() for p in parts])
            bands = np.array([values[:, part].mean(axis=1) for part in parts])
            # A band's own height can be lost in a baseline, which the other three ignore.
            kinds = [bands, bands - bands.mean(axis=0), bands[2:] - bands[:-2]]
            kinds.append(2 * bands[2:-2] - bands[4:] - bands[:-4])
            for kind in kinds:
                inner = places[(len(places) - len(kind)) // 2 :][: len(kind)]
                columns.append(kind)
                names += [f"{name!r} near {place:.4g}" for place in inner]
        else:
            own = (
                term.columns(table)
                if isinstance(term, LinearTerm)
                else term.slopes(term.features(table), 1)
            )
            columns.append(own)
            names += [repr(name)] * len(columns[-1])
    return np.vstack(columns).T, names


def ranked(drivers: np.ndarray) -> np.ndarray:
    """Return what `find_spread` makes of the training rows' drivers, to be given to it again."""
    return _basis(drivers, drivers)


def find_spread(
    drivers: np.ndarray, errors: np.ndarray, shares: np.ndarray, others: np.ndarray | None = None
) -> Spread:
    """Choose drivers for some errors' sizes. A row with a share of 0 is not looked at.

    The first driver is the leave-one-out prediction. The `others` may be `ranked` already.
    """
    sizes = np.abs(errors - np.median(errors[shares > 0]))
    others = ranked(drivers[:, 1:]) if others is None else others
    basis, spread = np.hstack([ranked(drivers[:, :1]), others]), Spread()
    centred = basis - np.tensordot(shares / shares.sum(), basis, 1)
    information = np.tensordot(shares, centred**2, 1)
    for _ in range(_MOST_DRIVERS if drivers.size else 0):
        left = sizes / spread.scale(drivers, drivers)
        left = np.minimum(left / (np.average(left, weights=shares) + 1e-300), _CLIP)
        left -= np.average(left, weights=shares)
        variance = np.average(left**2, weights=shares) + 1e-300
        scores = np.tensordot(shares * left, centred, 1)
        # The prior keeps a column that hardly varies, such as a binary driver's bend, out of it.
        gains = np.sum(scores**2 / (variance * (information + _PRIOR**-2)), axis=1) / 2
        gains[[*spread.chosen, *[0] * is_flat(drivers[:, 0], errors, shares)]] = 0
        if gains.max() < np.log(len(gains) / _FALSE_ALARM):
            break
        chosen = (*spread.chosen, int(gains.argmax()))
        columns = np.column_stack([np.ones(len(sizes)), basis[:, chosen].reshape(len(sizes), -1)])
        prior = np.append(np.inf, np.tile(_PRIOR, len(chosen)))
        slopes = log_scale_slopes(columns, sizes, shares, prior)[1:].reshape(-1, 2)
        spread = Spread(chosen, tuple(map(tuple, slopes.tolist())))
    return spread


def robust_deviation(errors: np.ndarray) -> float:
    """Return the deviation that the quartiles imply, but at least a fifth of the plain one."""
    plain = errors.std()
    return float(np.clip(np.ptp(np.quantile(errors, [0.25, 0.75])) / 1.349, 0.2 * plain, plain))


def is_flat(predictions: np.ndarray, errors: np.ndarray, shares: np.ndarray) -> bool:
    """Tell whether predictions vary too little to drive anything.

    A mean of the other rows falls as a row's own response rises, and so would foretell its error.
    """
    rows = shares > 0
    return bool(predictions[rows].std() < _FLAT * errors[rows].std() / shares.sum())


def log_scale_slopes(
    basis: np.ndarray, sizes: np.ndarray, shares: np.ndarray, prior: np.ndarray
) -> np.ndarray:
    """Regress the log scale on a basis, by Laplace's likelihood, which outliers sway little."""
    sizes = np.where(shares > 0, sizes / (np.average(sizes, weights=shares) or 1), 0) + 1e-3

    def loss(slopes: np.ndarray) -> tuple[float, np.ndarray]:
        ratios, pull = sizes * np.exp(-basis @ slopes), slopes / prior**2
        value = shares @ (basis @ slopes + ratios) + 0.5 * pull @ slopes
        return value, (shares * (1 - ratios)) @ basis + pull

    return scipy.optimize.minimize(
        loss, np.zeros(basis.shape[1]), jac=True, bounds=[(-9, 9)] * basis.shape[1]
    ).x


def _basis(training: np.ndarray, drivers: np.ndarray) -> np.ndarray:
    """Return (rows, drivers, 2): each value's rank with unit variance, and its centred square."""
    ranks = np.empty(drivers.shape)
    for k, known in enumerate(training.T):
        values, counts = np.unique(known, return_counts=True)
        middles = (np.cumsum(counts) - counts / 2) / len(known)
        ranks[:, k] = 12**0.5 * (np.interp(drivers[:, k], values, middles) - 0.5)
    return np.stack([ranks, ranks**2 - 1], axis=2)
