"""Fit one model under several priors, and see whether its conclusions move."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from html import escape
from itertools import combinations
from os import PathLike
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import ks_2samp

from pymc_fnw.exceptions import DataError, listing
from pymc_fnw.priors.distributions import HalfCauchy, InverseGamma
from pymc_fnw.priors.joint import Priors
from pymc_fnw.results import description
from pymc_fnw.results.checks.power_scaling import SENSITIVE, power_scaling
from pymc_fnw.results.checks.skill import skill_of
from pymc_fnw.results.record import Record, sampled
from pymc_fnw.results.storage import write
from pymc_fnw.results.summaries import named_draws
from pymc_fnw.runtime.tasks import run_all, seeds
from pymc_fnw.workflow.comparison import compare
from pymc_fnw.workflow.fit import Fit
from pymc_fnw.workflow.model import Model
from pymc_fnw.workflow.selection import Selection

PAPER_PRIORS = {
    "IG(1, 0.05)": InverseGamma(1, 0.05),
    "IG(5, 0.25)": InverseGamma(5, 0.25),
    "Cauchy": HalfCauchy(),
}
_MOVED = 0.4  # the gap between two CDFs when normal posteriors are a deviation apart
_SHIFTED = 0.2  # of the residuals' deviation
_PROBE_ROWS = 300


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity:
    """The result of `prior_sensitivity`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row a prior: each parameter's median and 95% interval, the evidence, and any scores.
        After power-scaling, a row a parameter: its sensitivity to the ``prior`` and to the
        ``likelihood``, where above 0.05 counts as sensitive, and a ``diagnosis``.
    fits : dict
        The `Fit` under each prior.
    moved : list of str
        What depends on the prior: parameters whose posterior CDFs differ by more than 0.4
        somewhere, and ``"predictions"`` if those differ by a fifth of the residuals' deviation.
    verdict : str
        That, in plain words.
    """

    table: pd.DataFrame
    fits: dict[str, Fit]
    moved: list[str]
    verdict: str

    def plot(self, ax: Any = None) -> Any:
        """Draw each parameter's posterior under each prior; see `plots.sensitivity`."""
        from pymc_fnw import plots  # Matplotlib is slow to import

        return plots.sensitivity(self, ax=ax)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the table and all the fits to one netCDF file, which `load` opens.

        Parameters
        ----------
        path : path-like
        """
        members = (replace(fit.record.best, name=str(name)) for name, fit in self.fits.items())
        table = self.table.rename(index=str).to_dict("split")
        notes = {
            "table": table,
            "rows": self.table.index.name,
            "moved": self.moved,
            "verdict": self.verdict,
        }
        write(path, Record(tuple(members)), notes)

    def report(self, path: str | PathLike[str]) -> Path:
        """Write one self-contained HTML page, with the verdict, the table and the plot.

        Parameters
        ----------
        path : path-like
        """
        from pymc_fnw.plots.report import write_sensitivity_report  # Matplotlib is slow to import

        return write_sensitivity_report(path, self, self._shown())

    def _shown(self) -> pd.DataFrame:
        return (self.table.T if "log_ml" in self.table else self.table).map(_cell)

    def __repr__(self) -> str:
        return f"{self._shown().to_string()}\n\n{fill(self.verdict, 90)}"

    def _repr_html_(self) -> str:
        table = description.table_html(self._shown())
        return description.notebook_html(f"<p>{escape(self.verdict)}</p>", table)


def prior_sensitivity(
    model: Model | Fit | Selection,
    priors: Mapping[str, Any] | None = None,
    *,
    test: Any = None,
    executor: Any = None,
    random_seed: Any = None,
    **kwargs: Any,
) -> Sensitivity:
    """Fit a model under several priors, and compare the results.

    Parameters
    ----------
    model : Model, Fit or Selection
        Given a fit, or a selection's best one, and no `priors`, nothing is fitted again. Its draws
        are reweighted to tell how each parameter would move (power-scaling), which takes a moment.
    priors : mapping, optional
        From a name to a `Priors`, or to one prior for all bandwidths on the model's own scale. By
        default the paper's three. They apply to ``b`` too, so none of them is a default fit's.
    test : Dataset, DataFrame or dict, optional
        Held-out rows to score.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where to run the fits. By default in turn, each on this machine's cores.
    random_seed : int or numpy.random.Generator, optional
    **kwargs
        For `Model.fit`.

    Returns
    -------
    Sensitivity
    """
    if not isinstance(model, Model):
        fit = model.best if isinstance(model, Selection) else model
        if priors is None and test is None and not sampled(fit).is_point:
            return _power_scaled(fit)
        model = fit.model
    chosen = PAPER_PRIORS if priors is None else priors
    if not isinstance(chosen, Mapping) or not chosen:
        raise DataError('priors must be a dict, such as {"wide": Priors(HalfCauchy())}.')
    if test is not None:
        model.density.problem.new_rows(
            model.density.problem.new_table(test, True)
        )  # before sampling
    models = [
        model.replace(
            priors=p if isinstance(p, Priors) else replace(model.priors, bandwidth=p, error=None)
        )
        for p in chosen.values()
    ]
    show = bool(kwargs.pop("progressbar", True))
    *own_seeds, evidence_seed = seeds(random_seed, len(models) + 1)
    jobs = [
        partial(each.fit, random_seed=seed, progressbar=False, **kwargs)
        for each, seed in zip(models, own_seeds, strict=True)
    ]
    fits = dict(zip(chosen, run_all(jobs, executor, "Fitting each prior", show), strict=True))
    table = pd.DataFrame({name: _row(fit, test) for name, fit in fits.items()}).T
    ranking = compare(fits, random_seed=evidence_seed, progressbar=show)
    evidence = ranking[["log_ml", "se", "probability"]].rename(columns={"se": "log_ml_se"})
    table = table.join(evidence).rename_axis("prior")
    table["converged"] = [fit.converged for fit in fits.values()]
    return Sensitivity(table, fits, *_judge(fits, table, test))


def restored(notes: dict[str, Any], fits: dict[str, Fit]) -> Sensitivity:
    """Undo `Sensitivity.save`."""
    return Sensitivity(
        pd.DataFrame(**notes["table"]).rename_axis(notes["rows"]),
        fits,
        notes["moved"],
        notes["verdict"],
    )


def _power_scaled(fit: Fit) -> Sensitivity:
    table = power_scaling(fit.record.best)
    moved = list(table.index[table.prior > SENSITIVE])
    verdict = "No posterior moves much with the strength of the prior."
    if moved:
        verdict = (
            f"The posterior of {listing(moved)} moves with the strength of the prior. That is "
            "common for bandwidths, and need not move the predictions. To find out, pass the "
            "fit's .model, which is fitted again under other priors."
        )
    verdict += (
        " The figures tell how fast each posterior moves as the prior, or the likelihood, is made "
        f"stronger. Above {SENSITIVE} counts as a pull."
    )
    care = "" if fit.converged else "This fit did not converge, so take care. "
    return Sensitivity(table, {"fit": fit}, moved, care + verdict)


def _row(fit: Fit, test: Any) -> pd.Series:
    row: dict[str, float] = {}
    for title, part in fit.summary().iterrows():
        row |= {
            title: part["median"],
            f"{title} lower": part["lower"],
            f"{title} upper": part["upper"],
        }
    return pd.Series(row if test is None else row | fit.score(test).to_dict())


def _judge(fits: dict[str, Fit], table: pd.DataFrame, test: Any) -> tuple[list[str], str]:
    first = next(iter(fits.values()))
    training = first.record.problem.table
    probe = training.take(np.arange(0, len(training), -(-len(training) // _PROBE_ROWS)))
    draws = [named_draws(fit.record.best)[0] for fit in fits.values()]
    predictions = {
        name: fit.predict(probe if test is None else test, draws=50).prediction.values
        for name, fit in fits.items()
    }
    moved = [
        title
        for title in draws[0]
        if any(
            ks_2samp(a[title].ravel(), b[title].ravel(), method="asymp").statistic > _MOVED
            for a, b in combinations(draws, 2)
        )
    ]
    gaps = {
        (a, b): float(np.sqrt(np.mean((predictions[a] - predictions[b]) ** 2)))
        for a, b in combinations(predictions, 2)
    }
    shift = max(gaps.values(), default=0) / float(skill_of(first.record).own.std())
    pair = ", between {!r} and {!r}".format(*max(gaps, key=gaps.__getitem__)) if gaps else ""
    where = f"The posterior of {listing(moved)} moves" if moved else "No posterior moves much"
    sentences = [
        f"{where} with the prior.",
        f"Predictions {'move' if shift > _SHIFTED else 'hold'}: they differ by up to {shift:.0%} "
        f"of the residuals' standard deviation{pair}.",
        f"The evidence favours {table.log_ml.idxmax()!r}, with probability "
        f"{table.probability.max():.2f}.",
    ]
    if not table.converged.all():
        sentences.insert(
            0, f"{listing(table.index[~table.converged])} did not converge, so take care."
        )
    return moved + ["predictions"] * (shift > _SHIFTED), " ".join(sentences)


def _cell(value: Any) -> str:
    return description.number(value) if isinstance(value, float) else str(value)
