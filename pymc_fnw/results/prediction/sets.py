"""The classes that a row may well belong to.

Each class has a threshold of its own, which its members' leave-one-out probabilities pass as often
as is asked. So a rare class is held as surely as a common one (Sadinle, Lei and Wasserman, 2019).
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit, stdtrit

from pymc_fnw.problem.classes import FEWEST_SAMPLES

# Times the share that may be missed. Where the classes lie well apart the thresholds are near 1,
# and a row that falls between two classes would get only one of them.
_NEVER_LEFT_OUT = 3
_BORROWED = 4  # samples' worth of all classes' spread, which steadies that of a small class
_HALF_TRUSTED = 2.0  # beyond the training rows' reach, in its units; sound rows seldom lie so far
_FARTHEST = 1e3  # a distance, at which the probabilities are even but still keep their order


def thresholds(own: np.ndarray, codes: np.ndarray, samples: np.ndarray, prob: float) -> np.ndarray:
    """Return the least probability at which each class is plausible.

    `own` holds the sound rows' leave-one-out probabilities of their classes, which are `codes`.
    """
    own = logit(np.minimum(own, 1 - 1e-15))
    means = np.bincount(codes, own, len(samples)) / np.bincount(codes, None, len(samples)).clip(1)
    squares, found = (own - means[codes]) ** 2, np.zeros(len(samples))
    for k in np.intersect1d(
        np.flatnonzero(samples >= FEWEST_SAMPLES), codes
    ):  # else always plausible
        ranked, count = np.sort(own[codes == k]), samples[k]
        # A new member falls below the r-th of these samples with a chance of r / (count + 1).
        rank = int((1 - prob) * (count + 1) + 1e-9)
        limit = ranked[max(rank - 1, 0) * len(ranked) // count]
        if not rank:  # too few to show so far a tail, which Student's t then stands in for
            freedom = count - 1 + _BORROWED
            variance = (count * squares[codes == k].mean() + _BORROWED * squares.mean()) / freedom
            reach = stdtrit(freedom, prob) * np.sqrt(variance * (1 + 1 / count))
            limit = min(limit, means[k] - reach)
        found[k] = expit(limit)
    return np.minimum(found, _NEVER_LEFT_OUT * (1 - prob))


def evened(probabilities: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """Even out far rows' probabilities. A score there can be very sure, and mean nothing."""
    beyond = np.clip(distance[:, None], 1, _FARTHEST) - 1
    kept = 1 / (1 + (beyond / _HALF_TRUSTED) ** 2)
    return kept * probabilities + (1 - kept) / probabilities.shape[1]


def plausible(probabilities: np.ndarray, least: np.ndarray) -> np.ndarray:
    """Mark the plausible classes of (rows, classes) probabilities. The likeliest always is."""
    likeliest = probabilities == probabilities.max(axis=1, keepdims=True)
    return likeliest | (probabilities >= least * (1 - 1e-9))


def summarised(
    labels: pd.Index, found: np.ndarray, held: np.ndarray
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return a prediction's variables and coordinates, from probabilities and plausible classes."""
    columns = {
        "prediction": ((), labels.to_numpy()[found.argmax(axis=1)]),
        "probability": (("label",), found),
        "plausible": (("label",), held),
    }
    return columns, {"label": labels.to_numpy()}


def scored(codes: np.ndarray, found: np.ndarray, held: np.ndarray) -> pd.DataFrame:
    """Score (rows, classes) probabilities, and the plausible classes, against the observed ones."""
    own = codes[:, None] == np.arange(found.shape[1])
    columns = {
        "observed": codes,
        "predicted": found.argmax(axis=1),
        "log_score": np.log(found[np.arange(len(codes)), codes]),
        "brier": np.sum((found - own) ** 2, axis=1),
        "covered": np.any(held & own, axis=1),
        "set_size": held.sum(axis=1),
    }
    return pd.DataFrame(columns)
