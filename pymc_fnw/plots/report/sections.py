"""What a report holds: first whether to believe the fit, then why, and last its posterior."""

from collections.abc import Iterator, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from pymc_fnw import plots
from pymc_fnw.exceptions import ConvergenceWarning, DataError, DataWarning, about, silenced
from pymc_fnw.plots.models import shared_parameters
from pymc_fnw.plots.posterior import draw_chains, draw_marginal
from pymc_fnw.plots.report import classes, curves, numbers, process, shared
from pymc_fnw.plots.report.batch import batch_section, history_sections
from pymc_fnw.plots.report.page import Notice, Section, image, write_page
from pymc_fnw.plots.style import panel_shape
from pymc_fnw.results import queries
from pymc_fnw.results.answers import answers
from pymc_fnw.results.description import glossary
from pymc_fnw.results.doubts import all_doubts
from pymc_fnw.results.paper import average, description, summaries
from pymc_fnw.results.prediction import overlap
from pymc_fnw.results.process.description import facts_of
from pymc_fnw.results.record import Record
from pymc_fnw.results.summaries import Draws
from pymc_fnw.results.validation.check import check

_MOST_PARAMETERS = 16


def _shape(record: Any) -> Any:
    """Return the module that has the sections for a record's kind of response."""
    problem = record.problem
    return classes if problem.has_classes else curves if problem.y.ndim > 1 else numbers


def write_report(path: str | PathLike[str], record: Record, test: Any) -> Path:
    """Describe a fit, or the average of a selection."""
    _warn_of(record, test)
    with silenced(DataWarning):
        return write_page(
            path,
            _shape(record).TITLE.format(record.problem.response),
            _sections(record, test, _checked(record, test)),
        )


def write_joint_report(
    path: str | PathLike[str], parts: Sequence[tuple[Record, Any]], batch: Any
) -> Path:
    """Describe several responses, each with the rows of a batch that have it, or None."""
    names = [record.problem.response for record, _ in parts]
    for name, (record, test) in zip(names, parts, strict=True):
        with about(name):
            _warn_of(record, test)

    def sections() -> Iterator[Section]:
        skills, notices, checks = {}, [], {}
        for name, (record, _) in zip(names, parts, strict=True):
            skills[name] = f"{len(record.problem.y)} rows. {_skill(record)}"
            checks[name] = _checked(record, batch)
            found = [*all_doubts(record), *_failure(checks[name])]
            notices += [Notice(f"For {name!r}: {text}", "bad") for text in found]
        yield Section("Overview", facts=skills, notices=notices)
        for name, (record, test) in zip(names, parts, strict=True):
            for own in _sections(record, test, checks[name]):
                yield own._replace(title=f"{name}: {own.title or 'Skill and doubts'}")

    with silenced(DataWarning):
        return write_page(path, f"Kernel models of {', '.join(names)}", sections(), len(parts))


def _warn_of(record: Record, test: Any) -> None:
    """Give the test rows' warnings, once and before the work."""
    if test is not None:
        queries.row_scores(record, test, 0.95, draws=1)


def _checked(record: Record, batch: Any) -> Any:
    return None if batch is None else check(record, batch)


def _failure(checked: Any) -> list[str]:
    if checked is None or checked.attrs["passed"]:
        return []
    return [f"The test rows do not pass their check. {checked.attrs['verdict']}"]


def _skill(record: Record) -> str:
    return answers(record).skill_sentence(record)


def write_sensitivity_report(path: str | PathLike[str], result: Any, table: pd.DataFrame) -> Path:
    """Describe a prior sensitivity study, with its table as it is printed."""
    records = {str(name): fit.record for name, fit in result.fits.items()}
    first, refitted = next(iter(records.values())), "log_ml" in result.table

    def sections() -> Iterator[Section]:
        verdict = Notice(result.verdict, "doubtful" if result.moved else "good")
        text = (
            "Each parameter has its posterior median and 95% interval under each prior. log_ml "
            "is the log evidence."
            if refitted
            else "Each figure is how fast a parameter's posterior moves when the prior, or the "
            "likelihood, is made stronger. Above 0.05 counts as sensitive."
        )
        shape = panel_shape(len(shared_parameters(result)) + 1) if refitted else (1, 1)
        size = (
            (3.2 * shape[1], (0.9 + 0.3 * len(records)) * shape[0])
            if refitted
            else (4.8, 1.4 + 0.4 * len(table))
        )
        picture = image(lambda ax: plots.sensitivity(result, ax=ax), size, shape)
        yield Section(
            "Does the prior matter?",
            text,
            table,
            [picture],
            notices=[verdict],
            columns="one" if refitted else "two",
        )
        if result.predictions is not None:
            yield Section(
                "How far the answer moves",
                _shape(first).MOVES,
                result.predictions,
            )
        if not result.averaged:  # a member alone lacks the allowance for its search
            skills = {name: _skill(record) for name, record in records.items()}
            found = [
                Notice(f"Under {name}: {doubt}" if refitted else doubt, "bad")
                for name, record in records.items()
                for doubt in all_doubts(record)
            ]
            yield Section("Skill", facts=skills, notices=found)
        title = "The heaviest member" if result.averaged else "Model"
        facts = (
            description.facts_of(first.best.posterior)
            if isinstance(first, Record)
            else facts_of(first.process)
        )
        yield Section(title, facts=shared.facts(facts))

    return write_page(path, f"Prior sensitivity for {first.problem.response}", sections())


def _sections(record: Record, test: Any, checked: Any) -> Iterator[Section]:
    notices = [
        Notice(_skill(record)),
        *(Notice(doubt, "bad") for doubt in [*all_doubts(record), *_failure(checked)]),
    ]
    if len(notices) == 1:
        notices.append(Notice("The checks of its skill and of its data raise no doubt.", "good"))
    checks, is_papers = answers(record).diagnose(record), isinstance(record, Record)
    if is_papers and _grade(record, checks) == "bad" and not record.best.is_point:
        notices.append(Notice(checks.attrs["verdict"], "bad"))
    if not is_papers and not record.mixing.converged:  # type: ignore[attr-defined]
        notices.append(Notice(checks.attrs["verdict"], "doubtful"))
    yield Section("", notices=notices)
    yield from history_sections(record)
    own = _shape(record)
    yield own.accuracy(record, None, "Accuracy, leaving each row out", own.SCORES)
    if test is not None:
        yield _test_rows(record, test, checked.extrapolated.size)
    if checked is not None:
        yield batch_section(checked)
    if not isinstance(record, Record):
        yield from (
            *process.coefficients(record),
            *own.explanations(record),
            *process.model(record),
        )
        return
    yield from own.explanations(record)
    yield from _model(record)
    if not record.best.is_point:
        yield from _posterior(record, checks)


def _test_rows(record: Record, test: Any, given: int) -> Section:
    table, notices = record.problem.new_table(test, True), []
    title, seen = "Held-out rows", overlap.training_rows(record.problem, table)
    if flattered := overlap.is_flattered(record.problem, table):
        title = "Test rows that the model has seen"
    if seen:
        text = f"{seen} of these {len(table)} rows equal training rows, and so predict themselves."
        notices.append(
            Notice(
                f"{text} The scores are too good." if flattered else text,
                "bad" if flattered else "plain",
            )
        )
    far = queries.predict(record, test, 0.95, draws=1).extrapolated.values
    text = "No row is extrapolated: all lie near training rows."
    if far.any():
        text = ""
        notices.append(
            Notice(
                f"Extrapolated: {table.name_rows(far)}, far from the training rows, novel in shape "
                "or largely filled in. Distrust those predictions.",
                "doubtful",
            )
        )
    if given > len(table):
        text = f"Only {len(table)} of the {given} test rows have this response. {text}"
    return _shape(record).accuracy(record, test, title, text, *notices)


def _model(record: Record) -> Iterator[Section]:
    if record.ranking is not None:
        text = (
            "Everything above describes the weighted average of these models, "
            f"out of {len(record.ranking)} that were tried."
        )
        facts = shared.facts(description.selection_facts(record))
        yield Section(
            "Selection",
            f"{text} {description.members_key(record)}",
            description.members(record),
            facts=facts,
        )
    title = (
        "Model"
        if record.ranking is None
        else "The heaviest member"
        if record.best is record.predicting[0]
        else "The sampled member"
    )
    facts = shared.facts(
        description.fit_facts(record)
        if record.ranking is None
        else description.facts_of(record.best.posterior)
    )
    averaged = record.ranking is not None and "log_ml" not in description.members(record)
    evidence = {} if record.best.is_point or averaged else {"log evidence": _evidence(record)}
    yield Section(title, f"{description.sampling(record.best)}.", facts=facts | evidence)


def _posterior(record: Record, checks: pd.DataFrame) -> Iterator[Section]:
    best = record.best
    draws, logged = summaries.named_draws(best)
    shown = [m for m in best.posterior.prior.marginals if m.parameter.name != "weighting"][
        :_MOST_PARAMETERS
    ]
    names, whose = list(best.draws.data_vars), ""
    if record.ranking is None:
        table = summaries.summary(best, 0.95)
    else:
        table = average.by_member(record, lambda member: summaries.summary(member, 0.95))
        names = list(dict.fromkeys(title.partition("[")[0] for title in table.index))
        whose = " The number in brackets is the member's, and the plots are of the first."
    yield Section(
        "Posterior",
        f"{glossary(names)}{whose} Read the median first, since "
        "bandwidths have long right tails. The 95% interval is from lower to upper, and se is "
        "the posterior standard deviation. In the plots, the posterior is blue and the prior is "
        "orange.",
        table[["median", "mean", "lower", "upper", "se", "mcse_mean"]],
        [
            image(partial(draw_marginal, marginal=m, draws=draws, logged=logged), (2.6, 1.8))
            for m in shown
        ],
        columns="many",
    )
    text = (
        "r_hat compares the chains, and should be at most 1.01. ess_bulk is the number of "
        "independent draws that they are worth, and should be at least 400."
    )
    if chained := not best.weighted:
        text += (
            " The two tests look for drift in the worst chain, and fail below p = "
            f"{summaries.diagnose(best).attrs['level']:.2g}. Each plot has the chains and their "
            "autocorrelation."
        )
    else:
        text = (
            "The draws come from importance sampling, and so cannot drift. They can be trusted if "
            "pareto_k is at most 0.7. ess_bulk is the number of independent draws that they are "
            "worth."
        )
    yield Section(
        "Convergence",
        text,
        checks.drop(columns=["passed", "weight"], errors="ignore").dropna(axis=1, how="all"),
        [
            image(partial(_chains, m.parameter.title, draws, logged), (4.8, 1.6), (1, 2))
            for m in shown * chained
        ],
        notices=[Notice(checks.attrs["verdict"], _grade(record, checks))],
    )


def _grade(record: Record, checks: pd.DataFrame) -> str:
    """Chains that disagree are bad. Sound importance weights are at worst too few."""
    if not all(m.weighted or m.mixing.converged for m in average.sampled_members(record).values()):
        return "bad"
    return "good" if checks.passed.all() else "doubtful"


def _chains(title: str, draws: Draws, logged: Draws, ax: Any) -> None:
    draw_chains(ax[None], {title: draws[title]}, logged)


def _evidence(record: Record) -> str:
    if record.ranking is not None:
        row = record.ranking.loc[record.best.name]
        log_ml, se, doubt = row.log_ml, row.se, "" if row.reliable else "it needs more draws"
    else:
        try:
            with silenced(ConvergenceWarning):  # the page says it instead
                evidence = summaries.evidence(record.best)
        except DataError as error:
            return str(error)
        log_ml, se, doubt = evidence.log_ml, evidence.se, evidence.doubt
    return f"{log_ml:.2f} ± {se:.2g}" + (f"; unreliable: {doubt}" if doubt else "")
