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

import pandas as pd
import scipy

from pymc_fnw.exceptions import ConvergenceWarning, DataError, FitWarning, listing, silenced, warn
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.priors.distributions import HalfCauchy, InverseGamma
from pymc_fnw.priors.joint import Priors
from pymc_fnw.results import description, queries
from pymc_fnw.results.answers import answers
from pymc_fnw.results.checks.power_scaling import SENSITIVE
from pymc_fnw.results.paper import average
from pymc_fnw.results.record import Record, record_of, sampled
from pymc_fnw.results.storage import write
from pymc_fnw.runtime.tasks import run_all, seeds
from pymc_fnw.workflow import prior_moves
from pymc_fnw.workflow.comparison import compare
from pymc_fnw.workflow.fit import Fit
from pymc_fnw.workflow.gaussian_process import GaussianProcess
from pymc_fnw.workflow.model import Model, model_of
from pymc_fnw.workflow.selection import Selection

PAPER_PRIORS = {
    "IG(1, 0.05)": InverseGamma(1, 0.05),
    "IG(5, 0.25)": InverseGamma(5, 0.25),
    "Cauchy": HalfCauchy(),
}
_MOVED = 0.4  # the gap between two CDFs when normal posteriors are a deviation apart
_FOR_PREDICTING = {"draws": 100, "chains": 2, "budget": 5}  # enough to tell a move of a twentieth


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
        The `Fit` under each prior. Of a selection, that of its heaviest member.
    moved : list of str
        What depends on the prior: parameters whose posterior CDFs differ by more than 0.4
        somewhere, ``"predictions"`` if those differ by a fifth of the leave-one-out RMSE, and
        ``"intervals"`` if their width does by a tenth.
    verdict : str
        That, in plain words.
    predictions : pandas.DataFrame
        A row a prior, against the fit or selection that was given, or else against the first
        prior. ``prediction`` and ``interval_ends`` are root mean squared moves, over the
        leave-one-out RMSE. ``width`` is the ratio of the 95% intervals' widths. For classes,
        ``probability`` is the mean share of it that moves to other classes, and ``changed`` is the
        share of the rows with another likeliest class. Above 0.05, ``"probabilities"`` have moved.
    averaged : bool
        Whether the study is of a selection.
    """

    table: pd.DataFrame
    fits: dict[str, Fit]
    moved: list[str]
    verdict: str
    predictions: pd.DataFrame | None = None
    averaged: bool = False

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
        records: Any = {str(name): fit.record for name, fit in self.fits.items()}
        if isinstance(next(iter(records.values())), Record):
            records = Record(tuple(replace(own.best, name=name) for name, own in records.items()))
        table = self.table.rename(index=str).to_dict("split")
        notes = {
            "table": table,
            "rows": self.table.index.name,
            "moved": self.moved,
            "verdict": self.verdict,
            "averaged": self.averaged,
            "predictions": None
            if self.predictions is None
            else self.predictions.rename(index=str).to_dict("split"),
        }
        write(path, records, notes)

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
        moves = [] if self.predictions is None else [self.predictions.round(2).to_string()]
        return "\n\n".join([self._shown().to_string(), *moves, fill(self.verdict, 90)])

    def _repr_html_(self) -> str:
        tables = (
            description.table_html(x) for x in (self.predictions, self._shown()) if x is not None
        )
        return description.notebook_html(f"<p>{escape(self.verdict)}</p>", *tables)


def prior_sensitivity(
    model: Model | GaussianProcess | Fit | Selection,
    priors: Mapping[str, Any] | None = None,
    *,
    test: Any = None,
    executor: Any = None,
    random_seed: Any = None,
    **kwargs: Any,
) -> Sensitivity:
    """Tell how far the predictions and the parameters move under other priors.

    Parameters
    ----------
    model : Model, GaussianProcess, Fit or Selection
        Given a fit or a selection alone, its draws are reweighted to tell how each parameter would
        move (power-scaling), and short runs under the paper's priors tell how the predictions do.
        An average keeps its members and their weights, and those with draws are sampled again.
    priors : mapping, optional
        From a name to a `Priors`, or to one prior for all bandwidths on the model's own scale. By
        default the paper's three. They apply to a `Model`'s ``b`` too, so none of them is a default
        fit's.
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
    given: Any = None if isinstance(model, Model | GaussianProcess) else model
    if given is not None and not isinstance(record_of(given), Record):
        model = given.best if isinstance(given, Selection) else given
    has_draws = given is not None and not (
        isinstance(given.record, Record) and sampled(given).is_point
    )
    scaled = has_draws and priors is None and test is None
    chosen = PAPER_PRIORS if priors is None else priors
    if not isinstance(chosen, Mapping) or not chosen:
        raise DataError('priors must be a dict, such as {"wide": Priors(HalfCauchy())}.')
    if test is not None:  # before sampling
        (model.density if given is None else given.record).problem.check_new(test, True)  # type: ignore[union-attr]
    show = bool(kwargs.pop("progressbar", True))
    *own_seeds, evidence_seed = seeds(
        0 if scaled and random_seed is None else random_seed, len(chosen) + 1
    )
    settings = (_FOR_PREDICTING if scaled else {}) | kwargs
    jobs = [
        partial(_refitted, model, prior, seed, settings)
        for prior, seed in zip(chosen.values(), own_seeds, strict=True)
    ]
    results = dict(zip(chosen, run_all(jobs, executor, "Fitting each prior", show), strict=True))
    fits, records = ({name: each[k] for name, each in results.items()} for k in (0, 1))
    table = prior_moves.moves(
        next(iter(records.values())) if given is None else given.record, records, test
    )
    if given is not None and scaled:
        return _power_scaled(given, table)
    _warn_of_each(fits, records)
    with silenced(ConvergenceWarning):  # it would not name the prior
        ranking = compare(fits, random_seed=evidence_seed, progressbar=show)
    for name in (k for k, fit in fits.items() if fit.converged and not ranking.reliable[k]):
        warn(
            f"Under the prior {name!r}, the evidence is unreliable. Ask for more draws.",
            ConvergenceWarning,
        )
    return _compared(fits, records, table, test, ranking)


def _refitted(model: Any, prior: Any, seed: int, settings: dict[str, Any]) -> tuple[Any, Any]:
    """Return the fit under a prior, and the record that predicts. Warnings are left for later."""

    def under(own: Any) -> Priors:
        return (
            prior
            if isinstance(prior, Priors)
            else replace(own.priors, bandwidth=prior, error=None, centres=())
        )

    with silenced(ConvergenceWarning), silenced(FitWarning):
        if not isinstance(model, Selection):
            own = getattr(model, "model", model)
            fit = own.replace(priors=under(own)).fit(
                random_seed=seed, progressbar=False, **settings
            )
            return fit, fit.record
        fits = {}
        for member in average.sampled_members(model.record).values():
            priors = under(model.fits[member.name].model)
            posterior = Posterior(member.problem, priors, member.posterior.pilot)
            fits[member.name] = model_of(posterior).fit(
                random_seed=seed, progressbar=False, **settings
            )
    members = {name: fit.record.best for name, fit in fits.items()}
    return next(iter(fits.values())), prior_moves.with_members(model.record, members)


def _warn_of_each(fits: dict[str, Fit], records: dict[str, Record]) -> None:
    for name, fit in fits.items():
        if not fit.converged:
            warn(
                f"Under the prior {name!r}, the fit has not converged: "
                f"{answers(fit).mixings(fit.record)[0].describe()}. Ask for more draws.",
                ConvergenceWarning,
            )
        for doubt in answers(fit).of_fit(records[name]):
            warn(f"Under the prior {name!r}: {doubt}", FitWarning)


def restored(notes: dict[str, Any], fits: dict[str, Fit]) -> Sensitivity:
    """Undo `Sensitivity.save`."""
    moves = notes.get("predictions")
    return Sensitivity(
        pd.DataFrame(**notes["table"]).rename_axis(notes["rows"]),
        fits,
        notes["moved"],
        notes["verdict"],
        moves and pd.DataFrame(**moves).rename_axis("prior"),
        notes.get("averaged", False),
    )


def _power_scaled(given: Fit | Selection, moves: pd.DataFrame) -> Sensitivity:
    fit = given.best if isinstance(given, Selection) else given
    table = answers(given).power_scaling(given.record)
    moved, (results, verdict) = (
        list(table.index[table.prior > SENSITIVE]),
        prior_moves.judged(moves),
    )
    if moved:
        verdict += (
            f" The posterior of {listing(moved)} moves with the strength of the prior, which is "
            "common for bandwidths."
        )
    else:
        verdict += " No posterior moves much with the strength of the prior."
    verdict += (
        " The parameters' figures tell how fast each posterior moves as the prior, or the "
        f"likelihood, is made stronger. Above {SENSITIVE} counts as a pull."
    )
    care = "" if given.converged else "The draws are few or have not converged, so take care. "
    averaged = isinstance(given, Selection) and isinstance(given.record, Record)
    return Sensitivity(table, {"fit": fit}, moved + results, care + verdict, moves, averaged)


def _compared(
    fits: dict[str, Fit],
    records: dict[str, Record],
    moves: pd.DataFrame,
    test: Any,
    ranking: pd.DataFrame,
) -> Sensitivity:
    table = pd.DataFrame({name: _row(fit, records[name], test) for name, fit in fits.items()}).T
    evidence = ranking[["log_ml", "se", "probability"]].rename(columns={"se": "log_ml_se"})
    table = table.join(evidence).rename_axis("prior")
    table["converged"] = [fit.converged for fit in fits.values()]
    draws = [answers(fit).named_draws(fit.record)[0] for fit in fits.values()]
    moved = [
        title
        for title in draws[0]
        if all(title in own for own in draws)
        and any(
            scipy.stats.ks_2samp(a[title].ravel(), b[title].ravel(), method="asymp").statistic
            > _MOVED
            for a, b in combinations(draws, 2)
        )
    ]
    results, said = prior_moves.judged(moves)
    where = f"The posterior of {listing(moved)} moves" if moved else "No posterior moves much"
    sentences = [
        f"{where} with the prior.",
        said,
        f"The evidence favours {table.log_ml.idxmax()!r}, with probability "
        f"{table.probability.max():.2f}{'' if ranking.reliable.all() else ', but is unreliable'}.",
    ]
    if averaged := next(iter(records.values())).ranking is not None:
        sentences.append(
            "Predictions, intervals and scores are the average's. The parameters and the evidence "
            "are its heaviest member's."
        )
    if not table.converged.all():
        sentences.insert(
            0, f"{listing(table.index[~table.converged])} did not converge, so take care."
        )
    return Sensitivity(table, fits, moved + results, " ".join(sentences), moves, averaged)


def _row(fit: Fit, record: Record, test: Any) -> pd.Series:
    row: dict[str, float] = {}
    for title, part in fit.summary().iterrows():
        row |= {
            title: part["median"],
            f"{title} lower": part["lower"],
            f"{title} upper": part["upper"],
        }
    if test is not None:
        row |= queries.score(record, test).to_dict()
    return pd.Series(row)


def _cell(value: Any) -> str:
    return description.number(value) if isinstance(value, float) else str(value)
