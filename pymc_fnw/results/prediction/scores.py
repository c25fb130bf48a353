"""Average the rows' scores, and state them. The columns tell what kind of response they are of."""

from textwrap import fill

import numpy as np
import pandas as pd


def mean_scores(rows: pd.DataFrame) -> pd.Series:
    """Average the rows' scores. Figures that are not of these rows alone are in their `attrs`."""
    of_kind = _of_classes if "brier" in rows else _of_curves if "inside" in rows else _of_numbers
    return pd.Series(of_kind(rows) | rows.attrs)


def scores_text(scores: pd.Series, rows: str) -> str:
    """State the main scores of some test rows. Among several responses', others' scores are NaN."""
    known = scores.dropna()
    if "accuracy" in known:
        return fill(
            f"On {rows}: accuracy {scores.accuracy:.1%}, balanced accuracy "
            f"{scores.balanced_accuracy:.1%}, log score {scores.log_score:.3g} and Brier score "
            f"{scores.brier:.3g}. The plausible classes hold the true one in {scores.coverage:.0%} "
            f"of the rows, and are {scores.set_size:.2f} on average.",
            90,
        )
    text = (
        f"On {rows}: RMSE {scores.rmse:.3g}, R² {scores.r2:.3f}, bias {scores.bias:.3g} and RPD "
        f"{scores.rpd:.3g}. The 95% intervals cover {scores.coverage:.0%}, and are "
        f"{scores.width:.3g} wide on average."
    )
    if "simultaneous_coverage" in known:
        held = scores.simultaneous_coverage
        text += f" The simultaneous bands hold {held:.0%} of the whole curves."
    more = f"\nThe concordance is {scores.concordance:.3f}." if "concordance" in known else ""
    return fill(text, 90) + more


def class_skill(rows: pd.DataFrame) -> str:
    """State the scores of rows that were left out, beside those of the classes' shares alone."""
    own, shares = mean_scores(rows), rows.observed.value_counts(normalize=True)
    return (
        f"Leave-one-out accuracy {own.accuracy:.1%}, balanced accuracy "
        f"{own.balanced_accuracy:.1%} and Brier score {own.brier:.3f}. The classes' shares alone "
        f"have {shares.max():.1%}, {1 / len(shares):.1%} and {1 - np.sum(shares**2):.3f}."
    )


def errors_of_mean(y: np.ndarray, measured: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Return each response less the mean of the measured ones outside its group."""
    sums, counts = np.bincount(groups, y * measured), np.bincount(groups, measured)
    return y - ((sums.sum() - sums) / np.maximum(counts.sum() - counts, 1))[groups]


def figures(e: np.ndarray, variance: float) -> str:
    """State the RMSE and the R² of some errors."""
    return f"RMSE {np.sqrt(np.mean(e**2)):.3g} and R² {_r2(np.mean(e**2) / variance)}"


def _r2(unexplained: float) -> str:
    digits = int(np.clip(1 - np.floor(np.log10(unexplained + 1e-300)), 2, 6))
    return f"{round(1 - unexplained, digits) + 0.0:.{digits}f}"


def _of_numbers(rows: pd.DataFrame) -> dict[str, float]:
    msfe, variance = np.mean(rows.error**2), rows.observed.var(ddof=0)
    return {
        "msfe": msfe,
        "mafe": rows.error.abs().mean(),
        "coverage": rows.observed.between(rows.lower, rows.upper).mean(),
        "width": np.mean(rows.upper - rows.lower),
        "log_score": rows.log_score.mean(),
        "crps": rows.crps.mean(),
        "rmse": np.sqrt(msfe),
        "r2": 1 - msfe / variance if variance else np.nan,
        "bias": -rows.error.mean(),
        "rpd": rows.observed.std() / np.sqrt(msfe) if variance and msfe else np.nan,
    }


def _of_classes(rows: pd.DataFrame) -> dict[str, float]:
    right = rows.predicted == rows.observed
    return {
        "accuracy": right.mean(),
        "balanced_accuracy": right.groupby(rows.observed).mean().mean(),
        "log_score": rows.log_score.mean(),
        "brier": rows.brier.mean(),
        "coverage": rows.covered.mean(),
        "set_size": rows.set_size.mean(),
    } | ({"rps": rows.rps.mean()} if "rps" in rows else {})


def _of_curves(rows: pd.DataFrame) -> dict[str, float]:
    """Average over all points. ``simultaneous_coverage`` is that of the whole curves."""
    own = rows.drop(columns="pit").mean()
    rmse, variance = own.squared**0.5, own.variance or np.nan
    found = {"msfe": own.squared, "mafe": own.absolute, "coverage": own.covered}
    found |= {name: own[name] for name in ("width", "log_score", "crps")}
    found |= {"rmse": rmse, "r2": 1 - own.squared / variance, "bias": -own.error}
    return found | {"rpd": variance**0.5 / rmse, "simultaneous_coverage": own.inside}
