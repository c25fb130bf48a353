"""`transfer` with ten standards, beside PLS with a bias correction and with direct standardisation.

Its RMSEs are over that of the better of the two.

python tests/benchmarks/transfer.py DATA CACHE [FIRST STANDARD, by its place in the training rows]
"""

import sys
import time
import warnings
from itertools import product

import numpy as np
import pandas as pd
import peers
from real_tasks import Task
from upkeep_tasks import instrument_pairs, of_pair

import pymc_fnw as fnw

HALF_WINDOWS, RIDGES = (0, 2, 5, 12), (1e-3, 1e-1, 10)


def piecewise(second, first, curves, half, ridge):
    """Predict each first-instrument point from a window (Wang et al., 1991).

    The ridge, relative to the window's variance, draws each small regression towards no change.
    """

    def windows(x):
        padded = np.pad(x - second.mean(axis=0), [(0, 0), (half, half)], "edge")
        return np.lib.stride_tricks.sliding_window_view(padded, 2 * half + 1, 1).transpose(1, 0, 2)

    x, differences = windows(second), first - second
    gram = x.mT @ x
    gram += ridge * np.trace(gram, axis1=1, axis2=2)[:, None, None] * np.eye(2 * half + 1)
    slopes = np.linalg.solve(gram, x.mT @ (differences - differences.mean(axis=0)).T[..., None])
    return curves + differences.mean(axis=0) + (windows(curves) @ slopes)[..., 0].T


def rivals(pair, standards):
    """Return PLS's test errors with each cure. The second is tuned by leaving standards out."""
    first, second, count = pair.first[standards], pair.second[standards], len(standards)
    blocks = [first, second, pair.second[pair.test]]
    for settings in product(HALF_WINDOWS, RIDGES):
        left_out = [
            piecewise(np.delete(second, k, 0), np.delete(first, k, 0), second[[k]], *settings)
            for k in range(count)
        ]
        blocks += [np.vstack(left_out), piecewise(second, first, blocks[2], *settings)]
    curves, n = np.vstack([pair.first[pair.train], *blocks]), len(pair.train)
    task, train = Task({"curve": curves}, {"curve": None}, [], None, []), np.arange(n)
    inputs = [peers.inputs(task, train, order, snv) for snv in (0, 1) for order in range(3)]
    found = peers.pls(inputs, pair.y[pair.train], train, np.arange(n, len(curves)), train)
    own, raw, test, *tuned = np.split(found, np.cumsum(list(map(len, blocks)))[:-1])
    best = np.argmin([np.mean((x - own) ** 2) for x in tuned[::2]])
    y = pair.y[pair.test]
    return test - np.mean(raw - pair.y[standards]) - y, tuned[1::2][best] - y


def outcome(fit, rows):
    with warnings.catch_warnings(record=True, action="always") as caught:
        scores = fit.score(rows)
    return scores.rmse, scores.coverage, any(w.category is fnw.DriftWarning for w in caught)


def main(folder, cache, start=0):
    found = {}
    pairs = instrument_pairs(folder)
    plain = pairs["protein, m5 to mp5"]
    gain = np.linspace(0.6, 1.4, plain.second.shape[1])
    pairs["protein, sloping gain"] = plain._replace(second=gain * plain.second)
    for name, pair in pairs.items():
        standards, fit = pair.train[int(start) :][:10], of_pair(cache, pair)
        pls, pds = (np.sqrt(np.mean(e**2)) for e in rivals(pair, standards))
        first, second = pair.rows(pair.first, standards), pair.rows(pair.second, standards)
        test, row = pair.rows(pair.second, pair.test), {"PLS": pls, "PDS": pds}
        for way, given in {"both": (second, first), "references": (second,)}.items():
            begun = time.process_time()
            with warnings.catch_warnings(action="ignore"):
                moved = fit.transfer(*given)
            row[f"{way} s"] = time.process_time() - begun
            rmse, coverage, warned = outcome(moved, test)
            row |= {way: rmse / min(pls, pds), f"{way} cover": coverage, f"{way} warned": warned}
        # Other samples on the first instrument: nothing has changed.
        same, rest = (pair.rows(pair.first, rows) for rows in np.split(pair.test, [10]))
        if name.endswith(("to mp6", "tablets")):  # each calibration once
            with warnings.catch_warnings(action="ignore"):
                row["no change"] = outcome(fit.transfer(same), rest)[0] / outcome(fit, rest)[0]
        found[name] = row
    table = pd.DataFrame(found).T.astype(float)
    print(table.round(3).to_string())
    print(np.exp(np.log(table[["both", "references", "no change"]]).mean()).round(3))


if __name__ == "__main__":
    main(*sys.argv[1:])
