"""Tables of a posterior's draws: the paper's summary, and the tests of convergence."""

from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.diagnostics import coda
from pymc_fnw.diagnostics.convergence import LEAST_ESS, MOST_RHAT
from pymc_fnw.diagnostics.stationarity import drift, level_of
from pymc_fnw.exceptions import listing
from pymc_fnw.runtime.compat import chain_statistic

Draws = dict[str, np.ndarray]


def tabulated(draws: Draws, prob: float, places: Any = slice(None)) -> pd.DataFrame:
    """Summarise (chain, draw) arrays. The estimates are from the draws at these places."""
    rows = {}
    for title, x in draws.items():
        own = x.ravel()[places]
        lower, median, upper = np.quantile(own, [(1 - prob) / 2, 0.5, (1 + prob) / 2])
        enough = x.shape[1] >= coda.FEWEST_DRAWS
        sif = coda.sif(coda.tested_scale(x)) if enough else np.nan
        se = own.std(ddof=1) if x.size > 1 else np.nan
        rows[title] = {
            "median": median,
            "mean": own.mean(),
            "lower": lower,
            "upper": upper,
            "se": se,
            "batch_se": se * np.sqrt(sif) if se else 0.0,
            "sif": sif,
            "ess_bulk": chain_statistic("ess", x, method="bulk"),
            "ess_tail": chain_statistic("ess", x, method="tail", prob=(0.05, 0.95)),
            "mcse_mean": chain_statistic("mcse", x, method="mean"),
            "r_hat": chain_statistic("rhat", x),
        }
    return pd.DataFrame(rows).T.rename_axis("parameter")


def tested(plain: Draws) -> pd.DataFrame:
    """Test (chain, draw) arrays, and sum the tests up in `attrs`."""
    chains, draws = next(iter(plain.values())).shape
    tests = 2 * chains * len(plain)
    level, rows = level_of(chains, len(plain)), {}
    for title in plain:
        row: dict[str, Any] = {
            "r_hat": chain_statistic("rhat", plain[title]),
            "ess_bulk": chain_statistic("ess", plain[title], method="bulk"),
        }
        faults = ["the chains disagree"] * (not row["r_hat"] <= MOST_RHAT)
        faults += ["too few effective draws"] * (not row["ess_bulk"] >= LEAST_ESS)
        if draws >= coda.FEWEST_DRAWS:
            found = drift(plain[title], level)._asdict()
            faults += found.pop("faults")
            row |= {"sif": coda.sif(coda.tested_scale(plain[title])), **found}
        rows[title] = row | {"passed": not faults, "verdict": "; ".join(faults) or "ok"}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("parameter")
    alone = " With one chain, R-hat only compares its halves." * (chains == 1)
    table.attrs["verdict"] = _verdict(table, tests) + alone
    table.attrs["level"] = level
    return table


def _verdict(table: pd.DataFrame, tests: int) -> str:
    if table.passed.all():
        return (
            f"Converged. R-hat is at most {table.r_hat.max():.3f}, bulk ESS is at least "
            f"{table.ess_bulk.min():.0f}, and none of the {tests} Geweke and Heidelberger–Welch "
            "tests fails, allowing for their number."
        )
    failed = table[~table.passed]
    faults = " ".join(f"{listing(rows.index)}: {why}." for why, rows in failed.groupby("verdict"))
    if (table.r_hat <= MOST_RHAT).all() and (table.ess_bulk >= LEAST_ESS).all():
        return (
            f"Probably converged: R-hat and ESS are good, but one or more of {tests} tests fail. "
            f"{faults} That happens by chance in up to one fit in twenty; try another seed."
        )
    return f"Not converged. {faults} Sample for longer before you rely on this fit."
