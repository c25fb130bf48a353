"""A model in words, for reprs and reports."""

from collections.abc import Iterable
from html import escape
from textwrap import fill
from typing import NamedTuple

import numpy as np
import pandas as pd

from pymc_fnw.problem import GROUPS, REPLICATES, Training

_MEANINGS = {
    "delta": "a curve's bandwidth",
    "h": "a number's bandwidth",
    "lam": "how much a category borrows from its other levels",
    "k": "the number of neighbours",
    "ridge_curve": "the penalty on the curves' local slopes",
    "ridge_scalar": "the penalty on the other local slopes",
    "ridge_curvature": "the penalty on local squares and products",
    "weighting": "one wave of the log weights along a curve",
    "ridge": "the ratio of noise to signal",
    "linear_part": "the variance of the linear part over that of the rest",
    "white_noise": "the share of the residuals' deviation that is not correlated in time",
    "beta": "a linear effect",
    "log_odds": "a linear effect on a class's log odds against the first",
    "sharpness": "how far a difference in the classes' scores moves their log odds",
    "balance": "how far a class's size moves its log odds",
    "mislabelled": "the share of the labels that seem to be drawn at random",
    "b": "the error density's bandwidth",
    "tau": "how fast b grows with a residual's size",
    "rho": "the errors' autoregression",
    "pacf": "the errors' partial autocorrelation",
    "sigma": "the standard deviation of the sound errors",
    "sigma_group": "that of a group's intercepts",
    "alpha": "the counts' shape, where less is more spread",
    "kappa": "the proportions' precision",
    "gap": "the distance between two grades' thresholds",
    "amplitude": "the prior deviation of the mean's nonlinear part",
    "linear_amplitude": "that of its linear part",
    "roughness": "the odds of the rough shape in the kernel, against the smooth one",
    "noise": "the deviation of the errors' core",
    "signal": "the size of a component's mean",
    "bend": "the response below which its scale is the log",
    "second_odds": "the odds of the second normal, which gives skew or two peaks",
    "second_shift": "its place",
    "second_width": "its width",
    "tail_odds": "the odds of a wide or a wild error",
    "tail_shift": "how far those lean to one side",
    "wrong_odds": "the odds of a wrong response",
    "scan_noise": "the deviation of a scan's own error",
    "shared_noise": "that of the error which a group's rows share",
    "serial_noise": "that of the autoregressive error",
    "sigma_delta": "a curve's bandwidth for the errors' scale",
    "sigma_h": "a number's bandwidth for the errors' scale",
    "sigma_lam": "a category's bandwidth for the errors' scale",
}
BRIEF = ["median", "lower", "upper", "ess_bulk", "r_hat"]  # of a summary's columns


class Printout(NamedTuple):
    """What a model says of its fit, after the skill and the doubts."""

    title: str
    facts: tuple[dict[str, str], dict[str, str]]  # of the model, and of its regressors
    tables: list[tuple[pd.DataFrame, str]]  # each with its key
    verdict: str


def row_facts(problem: Training, censored: np.ndarray) -> dict[str, str]:
    """Say which rows there are, and how they belong together."""
    facts = {"response": f"{problem.response}, {len(problem.y)} rows"}
    if len(problem.dropped):
        facts["response"] += f" ({len(problem.dropped)} more dropped for missing values)"
    if censored.any():
        sides = {"below": np.sum(censored < 0), "above": np.sum(censored > 0)}
        facts["censored"] = " and ".join(
            f"{count} {side} a limit" for side, count in sides.items() if count
        )
    if problem.grouping is not None:
        sources = {GROUPS: "", REPLICATES: ", since some rows look like replicates"}
        source = sources.get(problem.grouping, f", from {problem.grouping!r}")
        facts["groups"] = f"{problem.groups.max() + 1} left out in turn{source}"
    if problem.time is not None:
        facts["time"] = problem.time
    return facts


def as_paragraphs(paragraphs: Iterable[str]) -> str:
    """Wrap paragraphs for a terminal."""
    return "\n\n".join(fill(paragraph, 90) for paragraph in paragraphs)


def paragraphs_html(paragraphs: Iterable[str]) -> str:
    """Return paragraphs as HTML, with their text escaped."""
    return "".join(f"<p>{escape(paragraph)}</p>" for paragraph in paragraphs)


def glossary(names: Iterable[str]) -> str:
    """Say what the posterior's variables are, as far as they are the package's own."""
    known = [f"{name}, {_MEANINGS[name]}" for name in names if name in _MEANINGS]
    return f"Parameters: {'; '.join(known)}."


def as_text(title: str, facts: dict[str, str], regressors: dict[str, str]) -> str:
    """Lay the facts out in aligned lines."""
    lines = [*facts.items(), ("regressors", "" if regressors else "none")]
    lines += [(f"  {name}", text) for name, text in regressors.items()]
    width = max(len(name) for name, _ in lines)
    return "\n".join([title, *(f"  {name:{width}}  {text}".rstrip() for name, text in lines)])


def as_html(title: str, facts: dict[str, str], regressors: dict[str, str]) -> str:
    """Lay the facts out in a table."""
    lines = [*facts.items(), *((f"regressor {name}", text) for name, text in regressors.items())]
    cell = ' style="text-align: left"'
    rows = "".join(
        f"<tr><th{cell}>{escape(k)}</th><td{cell}>{escape(v)}</td></tr>" for k, v in lines
    )
    return notebook_html(f"<strong>{escape(title)}</strong><table>{rows}</table>")


def notebook_html(*parts: str) -> str:
    """Wrap HTML so that a notebook does not read dollar signs in it as mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def number(x: float) -> str:
    """Round a number for a table: three digits or so, and one decimal for log densities."""
    if 0.9 < x < 1.1 and x != round(x, 2):  # R-hat needs its third decimal
        return f"{x:.3f}"
    return f"{x:.3g}" if not 100 <= abs(x) < 1e6 else f"{x:.1f}" if x < 0 else f"{x:.0f}"


def table_html(table: pd.DataFrame) -> str:
    """Return a table as HTML, with its text escaped."""
    with pd.option_context("display.max_colwidth", None):
        return table.to_html(float_format=number, border=0, index_names=False, na_rep="–")
