"""What a report says of a Gaussian process itself: its slopes, its model and its posterior."""

from collections.abc import Iterator
from functools import partial

from pymc_fnw import plots
from pymc_fnw.plots.posterior import draw_chains, draw_marginal
from pymc_fnw.plots.report import shared
from pymc_fnw.plots.report.page import Notice, Section, image
from pymc_fnw.results.description import glossary
from pymc_fnw.results.process import description, summaries
from pymc_fnw.results.process.printout import SHARES
from pymc_fnw.results.process.record import ProcessRecord

_MOST_PLOTS = 8


def coefficients(record: ProcessRecord) -> Iterator[Section]:
    """Yield the slope along each curve."""
    if record.problem.curves:
        yield Section(
            "Slopes along the curves",
            "The coefficient is how fast the mean changes as the curve rises at one place, on "
            f"average and on the {record.family.scale} scale. In a linear model it is the "
            "coefficient function. Only directions in which the training curves vary count. "
            "Neighbouring points stand in for each other, so its sign is known only where the 95% "
            "band leaves zero.",
            images=[
                image(partial(shared.draw, plots.coefficient, record, t.name))
                for t in record.problem.curves
            ],
        )


def model(record: ProcessRecord) -> Iterator[Section]:
    """Yield the model, its posterior and its convergence."""
    facts = shared.facts(description.fit_facts(record))
    shares = (
        description.shares(record) if len(record.process.covariance.metric.blocks) > 1 else None
    )
    text = f"{description.sampling(record)}. {SHARES * (shares is not None)}"
    yield Section("Model", text, shares, facts=facts)
    table, (draws, logged) = summaries.summary(record, 0.95), summaries.named_draws(record)
    names = dict.fromkeys(title.partition("[")[0] for title in table.index)
    shown = [m for m in summaries.marginals(record) if m.parameter.name != "delta"][
        : 2 * _MOST_PLOTS
    ]
    yield Section(
        "Posterior",
        f"{glossary(names)} {description.scale_sentence(record)} The 95% interval is from lower to "
        "upper. In the plots, the posterior is blue and the prior is orange.",
        table[["median", "lower", "upper", "ess_bulk", "r_hat"]],
        [
            image(partial(draw_marginal, marginal=m, draws=draws, logged=logged), (2.6, 1.8))
            for m in shown
        ],
        columns="many",
    )
    main = [title for title in draws if title.partition("[")[0] in (*summaries.MAIN, "amplitude")]
    grade = "good" if record.mixing.converged else "doubtful"
    yield Section(
        "Convergence",
        "r_hat compares the chains, and should be at most 1.01. ess_bulk is the number of "
        "independent draws that they are worth, and should be at least 400. Each plot has the "
        "chains and their autocorrelation.",
        images=[
            image(lambda ax, k=k: draw_chains(ax[None], {k: draws[k]}, logged), (4.8, 1.6), (1, 2))  # type: ignore[misc]
            for k in main[:_MOST_PLOTS]
        ],
        notices=[Notice(summaries.diagnose(record).attrs["verdict"], grade)],
    )
