"""The diagnostic report: one HTML page that needs no other file."""

import base64
import io
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from pymc_fnw import plots
from pymc_fnw.exceptions import ConvergenceWarning, DataError, silenced
from pymc_fnw.plots.style import panel_shape, panels
from pymc_fnw.regressors import Curve
from pymc_fnw.results import description, summaries
from pymc_fnw.results.description import glossary, table_html
from pymc_fnw.results.prediction import queries, scores
from pymc_fnw.results.record import Record
from pymc_fnw.runtime.files import check_writable, replacing
from pymc_fnw.runtime.progress import progress
from pymc_fnw.runtime.version import __version__

_SLOPES = (
    " This estimator also fits a slope to each regressor, so one with no strength may still "
    "matter a great deal: see its effect."
)
_ENDS = (
    "The distance between curves compares the derivative on the right. If that is mostly noise at "
    "the two ends, try a lower order, or select."
)


class _Section(NamedTuple):
    title: str
    text: str
    table: pd.DataFrame | None = None
    image: str | None = None


def write_report(path: str | PathLike[str], record: Record, test: Any) -> Path:
    """Describe the best member. Held-out rows are scored by the average of all."""
    fit = Record((replace(record.best, weight=1.0),))
    check_writable(path)
    sections = []
    with progress("Writing the report") as update:
        for section in _sections(fit, record, test):
            sections.append(section)
            update(len(sections) / 9)
    checks, (facts, regressors) = (
        summaries.diagnose(fit.best),
        description.facts_of(fit.best.posterior),
    )
    environment = jinja2.Environment(autoescape=True, trim_blocks=True)
    environment.filters["table"] = table_html
    page = environment.from_string(
        files(__package__).joinpath("report.html").read_text("utf-8")
    ).render(
        response=fit.problem.response,
        sampling=description.sampling(fit.best),
        verdict=checks.attrs["verdict"],
        grade="good" if checks.passed.all() else "doubtful" if fit.best.mixing.converged else "bad",
        facts=facts | {"log evidence": _evidence(fit)},
        regressors=regressors,
        sections=sections,
        version=__version__,
    )
    with replacing(path) as draft:
        draft.write_text(page, "utf-8")
    return Path(path)


def _sections(fit: Record, record: Record, test: Any) -> Iterator[_Section]:
    if record.ranking is not None:
        yield _Section(
            "Selection",
            "Predictions average the fitted models by weight. Unless you chose otherwise, the "
            "weights minimise the average's leave-one-out error (stacking), so they need not "
            "follow the probability of being the single best model. log_ml is the log evidence, "
            "and se its Monte Carlo error. The verdict, and every section but the held-out one, "
            "describe the model with the best evidence.",
            record.ranking.dropna(subset="log_ml"),
        )
    if test is not None:
        yield _Section(
            "Held-out rows",
            "msfe and mafe are the mean squared and absolute errors. Coverage and width are those "
            "of 95% predictive intervals. A higher log score is better, and a lower CRPS. Where "
            "the coverage curve falls below its band, the intervals are too narrow.",
            scores.mean_scores(queries.row_scores(record, test, 0.95)).to_frame("held out").T,
            _image(
                (1, 2),
                lambda ax: (
                    plots.predictions(record, test, ax=ax[0]),
                    plots.calibration(record, test, ax=ax[1]),
                ),
            ),
        )
    summary, count = summaries.summary(fit.best, 0.95), fit.best.theta.shape[2]
    yield _Section(
        "Posterior",
        f"{glossary(fit.best.idata['posterior'].data_vars)} Read the median first: "
        "bandwidths have long "
        "right tails. The 95% interval is from lower to upper. As in the paper, se is the "
        "posterior standard deviation, sif is about the draws for each effective one, and batch_se "
        "is se × √sif. In the plots, each density is scaled to its own peak.",
        summary,
        _image(panel_shape(count), lambda ax: plots.prior_posterior(fit, ax=ax), 2.1),
    )
    checks = summaries.diagnose(fit.best)
    yield _Section(
        "Convergence",
        "Each test shows its worst chain, on the log scale for positive parameters. Allowing for "
        f"their number, a test fails below p = {checks.attrs['level']:.2g}. Geweke's p is by "
        "Student's t, and the larger of those of the draws and of their ranks.",
        checks.drop(columns="passed"),
        _image((len(summary), 2), lambda ax: plots.trace(fit, ax=ax), 1.4),
    )
    yield _Section(
        "Errors",
        "The band shows the uncertainty of the parameters only, not that of the residuals.",
        image=_image(
            (1, 2), lambda ax: (plots.error_density(fit, ax=ax[0]), plots.residuals(fit, ax=ax[1]))
        ),
    )
    yield from _regressor_sections(fit)


def _regressor_sections(fit: Record) -> Iterator[_Section]:
    relevance, names = (
        summaries.relevance(fit.best, 0.95),
        [regressor.name for regressor in fit.problem.regressors],
    )
    if len(relevance):
        yield _Section(
            "Relevance",
            "Strength is how much a regressor matters in choosing a row's neighbours: the "
            "log-weight that it takes from a typical pair of rows."
            + _SLOPES
            * fit.problem.estimator.has_slopes,
            relevance,
            _image((1, 1), lambda ax: plots.relevance(fit, ax=ax), 0.9 + 0.35 * len(relevance)),
        )

    def effects(ax: Any) -> None:
        for each, name in zip(panels(ax, len(names)), names, strict=True):
            plots.effect(fit, name, ax=each)

    if names:
        yield _Section(
            "Effects",
            "The fitted mean along each regressor, averaged over the others. The bands show the "
            "uncertainty of the parameters only, and so are narrower than confidence bands.",
            image=_image(panel_shape(len(names)), effects, 2.7),
        )
    for curve in (r for r in fit.problem.regressors if isinstance(r, Curve)):
        order = getattr(getattr(curve.semimetric, "semimetric", curve.semimetric), "order", 0)

        draw = partial(_draw_curves, fit, curve.name, sorted({0, order}))
        yield _Section(
            f"The curves of {curve.name!r}",
            _ENDS * bool(order),
            image=_image((1, 1 + bool(order)), draw),
        )


def _draw_curves(fit: Record, name: str, orders: list[int], ax: Any) -> None:
    for each, order in zip(panels(ax, len(orders)), orders, strict=True):
        plots.curves(fit, name, derivative=order, ax=each)


def _evidence(fit: Record) -> str:
    try:
        with silenced(ConvergenceWarning):  # the page says it instead
            evidence = summaries.evidence(fit.best)
    except DataError as error:
        return str(error)
    return f"{evidence.log_ml:.2f} ± {evidence.se:.2g}" + f"; unreliable: {evidence.doubt}" * bool(
        evidence.doubt
    )


def _image(shape: tuple[int, int], draw: Callable[[Any], Any], height: float = 3.5) -> str:
    """Draw on a figure that pyplot does not know of, so that no window or notebook shows it."""
    figure, buffer = Figure(figsize=(9, height * shape[0]), layout="constrained"), io.BytesIO()
    draw(figure.subplots(*shape))
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return base64.b64encode(buffer.getvalue()).decode()
