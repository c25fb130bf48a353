"""``pymc-fnw demo``."""

import sys
from argparse import Namespace
from contextlib import redirect_stdout
from pathlib import Path

from matplotlib.figure import Figure

import pymc_fnw as fnw
from pymc_fnw.cli.inputs import check_outputs
from pymc_fnw.exceptions import FitWarning, silenced
from pymc_fnw.results.prediction.scores import scores_text
from pymc_fnw.runtime.arguments import whole
from pymc_fnw.runtime.files import replacing


def run(arguments: Namespace) -> None:
    """Fit the first 160 rows of Tecator, and score the last 55."""
    Path(arguments.out).mkdir(parents=True, exist_ok=True)
    plot, report = (
        Path(arguments.out, f"tecator-{name}") for name in ("predictions.png", "report.html")
    )
    check_outputs([str(plot), str(report)], [])
    data = fnw.datasets.load_tecator()
    train, test = data.isel(obs=slice(160)), data.isel(obs=slice(160, None))
    print(
        f"Predicting the fat content of meat from its spectrum.\n{data.credit}\nThe first run "
        "compiles for a while.\n"
    )
    options = {"random_seed": whole("--seed", arguments.seed), "progressbar": not arguments.quiet}
    with redirect_stdout(sys.stderr):
        fit = fnw.select(train, "fat", ["absorbance"], **options)  # type: ignore[arg-type]
        with silenced(FitWarning):  # its printout has them
            paper = fnw.Model(train, "fat", ["absorbance"], groups="duplicates").fit(**options)  # type: ignore[arg-type]
    rows = f"{test.sizes['obs']} held-out rows"
    print(f"What select found\n\n{fit}\n\n{scores_text(fit.score(test), rows)}")
    print(
        f"\nThe paper's model, for comparison\n\n{paper}\n\n{scores_text(paper.score(test), rows)}"
    )
    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    fnw.plots.predictions(fit, test, ax=figure.subplots())
    figure.suptitle("Tecator: held-out rows")
    with replacing(plot) as draft:
        figure.savefig(draft, dpi=130)
    fit.report(report, test)
    print(f"\nWrote {plot} and {report}.")
