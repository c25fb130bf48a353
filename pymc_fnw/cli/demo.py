"""``pymc-fnw demo``."""

import sys
from argparse import Namespace
from contextlib import redirect_stdout
from pathlib import Path

from matplotlib.figure import Figure

import pymc_fnw as fnw
from pymc_fnw.cli.inputs import check_outputs
from pymc_fnw.results.description import number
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
        f"Predicting the fat content of meat.\n{data.credit}\nThe first run compiles for a while.\n"
    )
    model = fnw.Model(train, "fat", ["absorbance", "protein", "water"], groups="duplicates")
    with redirect_stdout(sys.stderr):
        fit = model.fit(
            random_seed=whole("--seed", arguments.seed), progressbar=not arguments.quiet
        )
    print(f"{fit}\n\nScores on {test.sizes['obs']} held-out rows")
    print("(msfe and mafe are the mean squared and absolute errors; the intervals are of 95%)")
    print(fit.score(test).to_string(float_format=number))
    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    fnw.plots.predictions(fit, test, ax=figure.subplots()).set_title("Tecator: held-out rows")
    with replacing(plot) as draft:
        figure.savefig(draft, dpi=130)
    fit.report(report, test)
    print(f"\nWrote {plot} and {report}.")
