"""Data as laboratories have them, on two designs with a known mean, for `calibration.py`.

Each check gives errors against the true mean. A ratio is taken between their means over the seeds.
"""

import warnings

import numpy as np
from designs import GRID, random_curves
from sklearn.cross_decomposition import PLSRegression
from sklearn.model_selection import cross_val_predict

import pymc_fnw as fnw

FINE = np.linspace(0, 1, 60)
TEST_ROWS = 500


def peaks(n, rng):
    """Five peaks on a sloping baseline. Two matter, and a third can drive the noise."""
    heights = rng.uniform(0.2, 1.8, (n, 5))
    shapes = np.exp(-0.5 * ((FINE - np.linspace(0.12, 0.88, 5)[:, None]) / 0.06) ** 2)
    baseline = 0.05 * rng.normal(size=(n, 2)) @ [1 + 0 * FINE, FINE]
    curves = heights @ shapes + baseline + 0.01 * rng.normal(size=(n, len(FINE)))
    return curves, 2 * heights[:, 1] + 0.8 * np.sin(1.5 * heights[:, 3]), (heights[:, 4] - 1) / 0.46


def waves(n, rng):
    """Smooth random curves. The mean is a bent function of two scores."""
    curves, scores = random_curves(n, rng)
    band = curves[:, np.abs(GRID - 0.75).argmin()]
    return curves, 3 + np.tanh(scores[:, 0]) + 0.6 * scores[:, 1], band / band.std()


DESIGNS = {"peaks": peaks, "waves": waves}
ERRORS = {  # of variance 1, but for Student's t, whose scale is 1
    "normal": lambda n, rng: rng.normal(size=n),
    "two modes": lambda n, rng: 0.92 * rng.choice([-1, 1], n) + 0.39 * rng.normal(size=n),
    "skew": lambda n, rng: (rng.lognormal(size=n) - np.exp(0.5)) / np.sqrt(np.e * (np.e - 1)),
    "t2": lambda n, rng: rng.standard_t(2, n),
}


def drawn(design, n, seed, noise=0.2, errors="normal"):
    rng = np.random.default_rng(seed)
    curves, mean, driver = DESIGNS[design](n + TEST_ROWS, rng)
    e = noise * ERRORS[errors](n + TEST_ROWS, rng)
    return {"curve": curves, "mean": mean, "driver": driver, "e": e, "y": mean + e}, rng


def split(rows):
    return (
        {k: v[part].copy() for k, v in rows.items()}
        for part in (slice(-TEST_ROWS), slice(-TEST_ROWS, None))
    )


def judged(data, new, seed, regressors=("curve",), **options):
    """Return the selection, its predictions, and its figures."""
    with warnings.catch_warnings(action="ignore"):
        chosen = fnw.select(
            data, "y", list(regressors), draws=30, random_seed=seed, progressbar=False, **options
        )
        found = chosen.predict(new)
    covered = ((found.lower <= new["y"]) & (new["y"] <= found.upper)).values
    figures = {
        "error": float(np.sqrt(np.mean((found.prediction - new["mean"]) ** 2))),
        "covers": covered.mean(),
        "width": float(np.mean(found.upper - found.lower)),
        "warns": float(bool(chosen.doubts)),
    }
    return chosen, found.assign(covered=("obs", covered)), figures


def corrupted(y, rows, rng, first=0):
    """Give some rows, in turn, a slip of the decimal point, another row's value, or -999."""
    y = y.copy()
    for k, row in enumerate(rows, first):
        y[row] = [10 * y[row], y[rng.integers(len(y))], -999, y[row] / 10][k % 4]
    return y


def plain(design, noise, errors, seed):
    return judged(*split(drawn(design, 120, seed, noise, errors)[0]), seed)[2]


def unweighed(design, seed):
    """Clean data, with all that guards against dirty data switched off."""
    return judged(*split(drawn(design, 120, seed)[0]), seed, robust=False, transform=None)[2]


def wrong_values(design, seed):
    rows, rng = drawn(design, 120, seed)
    data, new = split(rows)
    given = corrupted(data["y"], range(6), rng)
    chosen, _, figures = judged(data | {"y": given}, new, seed)
    gross, wrong = np.abs(given - data["y"]) > 1.5, chosen.record.p_wrong > 0.5
    return figures | {"named": wrong[gross].mean(), "falsely": float(wrong[6:].sum())}


def wrong_samples(design, share, seed):
    """Three scans of each of 60 samples, which share its response."""
    rows, rng = drawn(design, 60, seed)
    data, new = split(rows)
    data["y"], sample = corrupted(data["y"], range(round(60 * share)), rng), np.arange(180) // 3
    data = {k: v[sample] for k, v in data.items()}
    for part in data, new:
        part["curve"] = part["curve"] + 0.01 * rng.normal(size=part["curve"].shape)
    return judged(data, new, seed, groups=sample)[2]


def wrong_curves(design, seed):
    data, new = split(drawn(design, 120, seed)[0])
    data["curve"][0] = 0
    data["curve"][1, 17] += 3
    data["curve"][2, 25] = -1.23e34
    chosen, _, figures = judged(data, new, seed)
    return figures | {"named": float({f.place for f in chosen.record.problem.faults} == {0, 1, 2})}


def varying(design, by, seed):
    """The noise's deviation follows a band of the curve, or a scalar, from 0.12 to 0.55."""
    rows, rng = drawn(design, 200, seed, 0.25)
    rows["x"] = rng.normal(size=len(rows["y"]))
    driver = rows["driver" if by == "band" else "x"]
    rows["y"] = rows["mean"] + rows["e"] * np.exp(0.55 * driver)
    _, found, figures = judged(*split(rows), seed, ["curve", "x"])
    fifths = found.covered.values[driver[-TEST_ROWS:].argsort()].reshape(5, -1).mean(axis=1)
    return figures | {f"fifth {k}": x for k, x in enumerate(fifths, 1)}


def log_normal(design, transform, seed):
    rows = drawn(design, 120, seed, 0.3)[0]
    rows["y"], rows["mean"] = np.exp(rows["y"]), np.exp(rows["mean"] + 0.3**2 / 2)
    _, found, figures = judged(*split(rows), seed, transform=transform)
    return figures | {"negative": float((found.lower < 0).any())}


def idle(design, effect, seed):
    """Twenty scalars, of which the first has this effect."""
    rows, rng = drawn(design, 120, seed)
    scalars = {f"x{k}": rng.normal(size=len(rows["y"])) for k in range(20)}
    for name in "y", "mean":
        rows[name] = rows[name] + effect * scalars["x0"]
    chosen, _, figures = judged(*split(rows | scalars), seed, ["curve", *scalars])
    kept = set(scalars) & set(chosen.relevance().query("verdict == 'relevant'").index)
    return figures | {"first kept": float("x0" in kept), "others kept": len(kept - {"x0"})}


def censored(design, seed):
    """The lowest quarter of the responses and the highest tenth are known only by a limit."""
    data, new = split(drawn(design, 120, seed)[0])
    low, high = np.quantile(data["y"], [0.25, 0.9])
    sides = 1 * (data["y"] > high) - (data["y"] < low)
    return judged(data | {"y": data["y"].clip(low, high)}, new, seed, censored=sides)[2]


def weighted(design, told, seed):
    """Half the responses come from a rough method, with five times the noise."""
    rows, rng = drawn(design, 120, seed)
    rows["w"] = rng.choice([1, 1 / 25], len(rows["y"]))
    rows["y"] = rows["mean"] + rows["e"] / np.sqrt(rows["w"])
    return judged(*split(rows), seed, sample_weight="w" if told else None)[2]


def small_linear(n, seed):
    """Mixtures of eight overlapping constituents, of which one is the response."""
    rng = np.random.default_rng(seed)
    centres, widths = rng.random((2, 8, 3, 1))
    pure = np.exp(-0.5 * ((np.linspace(0, 1, 150) - centres) / (0.03 + 0.1 * widths)) ** 2).sum(1)
    shares = rng.random((n + TEST_ROWS, 8))
    curves = shares @ pure + 0.02 * rng.normal(size=(len(shares), 150))
    y = shares[:, 0] + 0.02 * rng.normal(size=len(shares))
    data, new = split({"curve": curves, "mean": shares[:, 0], "y": y})
    rivals = [PLSRegression(k, scale=False) for k in range(1, 13)]
    best = min(
        rivals,
        key=lambda m: np.var(cross_val_predict(m, data["curve"], data["y"], cv=10) - data["y"]),
    )
    e = best.fit(data["curve"], data["y"]).predict(new["curve"]) - new["mean"]
    return judged(data, new, seed)[2] | {"PLS error": float(np.sqrt(np.mean(e**2)))}


def checks():
    """Name each check, with its function and its arguments."""
    found = {f"small linear, {n}": (small_linear, n) for n in (25, 50, 80)}
    for design in DESIGNS:
        own = {
            "clean": (plain, 0.2, "normal"),
            "clean, not robust": (unweighed,),
            "wrong values": (wrong_values,),
            "scans, clean": (wrong_samples, 0),
            "scans, wrong": (wrong_samples, 0.05),
            "wrong curves": (wrong_curves,),
            **{f"noisy, {errors}": (plain, 0.5, errors) for errors in ERRORS},
            **{f"varying with a {by}": (varying, by) for by in ("band", "scalar")},
            **{f"log-normal, {name}": (log_normal, name) for name in ("log", "auto")},
            "idle": (idle, 0),
            "idle, one matters": (idle, 0.15),
            "censored": (censored,),
            "weights, told": (weighted, True),
            "weights, not told": (weighted, False),
        }
        found |= {
            f"{name}; {design}": (check, design, *rest) for name, (check, *rest) in own.items()
        }
    return found
