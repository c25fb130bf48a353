"""The commands and their flags. Nothing here imports a heavy library."""

from argparse import ArgumentParser, BooleanOptionalAction, RawDescriptionHelpFormatter
from collections.abc import Callable
from typing import Any

from pymc_fnw.cli.reading_flags import READING
from pymc_fnw.runtime.version import __version__

_FAMILIES = [  # spelt out, since the families import NumPy
    "gaussian",
    "poisson",
    "negativebinomial",
    "binomial",
    "beta",
    "cumulative",
    "lognormal",
    "categorical",
]
_EXAMPLES = {
    "demo": ["demo"],
    "fit": [
        "fit spectra.csv --response fat --select --out fit.nc --report fit.html",
        "fit spectra.csv --response fat --regressors curve protein --test new.csv --out fit.nc",
        "fit spectra.csv --response fat --response water --response species --out fit.nc",
        "fit scans.csv --response score --groups subject --missing drop --out fit.nc",
        "fit days.csv --response deaths --family poisson --group city --out fit.nc",
    ],
    "predict": ["predict fit.nc new.csv --out predictions.csv"],
    "check": ["check fit.nc today.csv --report today.html"],
    "transfer": [
        "transfer fit.nc standards.csv --out moved.nc",
        "transfer fit.nc standards.csv --originals before.csv --out moved.nc",
    ],
    "update": ["update fit.nc measured.csv --out updated.nc"],
    "suggest": ["suggest fit.nc today.csv --count 10"],
    "study": [
        "study tecator",
        "study simulation --replications 10 --scheduler tcp://localhost:8786",
    ],
}
_ONE_RESPONSE = "of a fit of several responses, the only one to use (default: all)"


def build_parser() -> ArgumentParser:
    """Return the parser of all commands."""
    parser = ArgumentParser(
        prog="pymc-fnw",
        description="Predict a number or a class from curves, by Bayesian kernel regression.",
        **_examples([lines[0] for lines in _EXAMPLES.values()]),
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, summary, add_flags in [
        ("demo", "predict fat from Tecator's meat spectra, and write a plot and a report", _demo),
        ("fit", "fit a model to a file, and save it", _fit),
        ("predict", "predict a file's rows from a saved fit", _predict),
        ("check", "tell whether a file's rows are like the calibration; exit 3 if not", _check),
        ("transfer", "move a saved fit to another instrument", _transfer),
        ("update", "add rows with reference values to a saved fit", _update),
        ("suggest", "list the rows that are most worth a reference measurement", _suggest),
        ("study", "run one of the paper's studies", _study),
    ]:
        command = commands.add_parser(
            name, help=summary, description=summary, **_examples(_EXAMPLES[name])
        )
        add_flags(command)
        command.add_argument("--quiet", action="store_true", help="show no progress")
    return parser


def _examples(lines: list[str]) -> dict[str, Any]:
    epilog = "examples:\n" + "\n".join(f"  pymc-fnw {line}" for line in lines)
    return {"epilog": epilog, "formatter_class": RawDescriptionHelpFormatter, "allow_abbrev": False}


def _demo(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out", default=".", metavar="FOLDER", help="where to write (default: here)"
    )
    parser.add_argument("--seed", type=int, default=1, help="the random seed (default: 1)")


def _fit(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a table, an instrument's file, or a folder or zip of them")
    add(
        "--response",
        required=True,
        action="append",
        metavar="NAME",
        help="the column or curve to predict; a curve, or several responses, implies --select",
    )
    add("--regressors", nargs="*", metavar="NAME", help="columns and curves (default: the curves)")
    add("--out", required=True, metavar="FIT.nc", help="where to save the fit")
    add("--report", metavar="FIT.html", help="where to write a diagnostic report")
    add("--test", metavar="FILE", help="held-out rows to score, read as the first file is")
    add = parser.add_argument_group("model").add_argument
    add(
        "--classes",
        nargs="+",
        default=[],
        metavar="NAME",
        help="responses whose numbers are classes",
    )
    add("--linear", nargs="+", default=[], metavar="NAME", help="regressors with a linear effect")
    add("--unordered", nargs="+", default=[], metavar="NAME", help="numbers that are categories")
    add("--ordered", nargs="+", default=[], metavar="NAME[=A,B,C]", help="ordered categories")
    add(
        "--semimetric",
        metavar="SPEC",
        help="derivative:ORDER[,KNOTS], savgol:ORDER[,WINDOW[,DEGREE]], pca:K, pls:K, "
        "fourier:HARMONICS[,ORDER], quantiles, convolutions[:PATTERNS] or l2. Before it may come "
        "any of snv+, msc+, emsc[:DEGREE]+, detrend[:DEGREE]+ and range:FROM,TO[,FROM,TO...]+ "
        "(default: derivative:2)",
    )
    add("--windows", type=int, metavar="N", help="learn weights for N windows along each curve")
    add("--max-gap", type=float, metavar="SHARE", help="the widest gap to bridge (default: 0.3)")
    add("--estimator", choices=["nw", "local_linear", "knn", "kernel_ridge"], help="(default: nw)")
    add(
        "--transform",
        choices=["log", "sqrt", "logit", "none", "auto"],
        help="the scale to model the response on (default: none, or auto with --select)",
    )
    add(
        "--robust",
        action=BooleanOptionalAction,
        help="let the errors weigh the rows, so that wrong ones do no harm "
        "(default: with --select)",
    )
    add(
        "--censored",
        metavar="COLUMN",
        help="-1 where the truth is below the response, 1 where above "
        "(default: from cells like <0.5)",
    )
    add("--sample-weight", metavar="COLUMN", help="each response's relative precision")
    add(
        "--error",
        choices=["global", "localised", "localized"],
        help="(default: global, or localised in a choice among the paper's models)",
    )
    add("--heteroscedastic", action="store_true", help="let the errors' scale vary")
    add("--ar", type=int, default=0, metavar="P", help="the order of autoregressive errors")
    add("--time", metavar="COLUMN", help="what orders the rows, for --ar")
    add(
        "--groups",
        metavar="COLUMN",
        help="rows to leave out together, 'duplicates' or 'replicates'",
    )
    add("--resolution", type=float, metavar="STEP", help="the response's rounding (default: found)")
    add("--missing", choices=["raise", "drop"], help="what to do with incomplete rows")
    add = parser.add_argument_group("families and groups, which imply --select").add_argument
    add(
        "--family",
        choices=_FAMILIES,
        metavar="NAME",
        help=f"{', '.join(_FAMILIES)} (default: errors of unknown density, or classes for text)",
    )
    add("--trials", metavar="COLUMN", help="each row's number of trials, for binomial")
    add("--exposure", metavar="COLUMN", help="each row's exposure, for counts")
    add("--group", nargs="+", default=[], metavar="NAME", help="columns with a random intercept")
    add = parser.add_argument_group("priors").add_argument
    add("--prior", metavar="SPEC", help="ig:ALPHA,BETA, cauchy[:SCALE] or uniform:LOW,HIGH")
    add("--error-prior", metavar="SPEC", help="the same for b (default: --prior, or else ig:3,1)")
    add(
        "--scale", choices=["data", "raw"], default="data", help="the priors' units (default: data)"
    )
    add = parser.add_argument_group("selection").add_argument
    add("--select", action="store_true", help="fit a Gaussian process, which predicts best")
    add(
        "--max-fits",
        type=int,
        metavar="N",
        help="the most of the paper's models to sample (default: 3)",
    )
    add(
        "--weights",
        choices=["stacking", "evidence", "best"],
        help="choose among the paper's models instead, and weigh them so; --estimator does too",
    )
    add = parser.add_argument_group("sampling").add_argument
    add("--sampler", choices=["auto", "adaptive", "metropolis", "slice", "nuts", "smc"])
    for name, text in {
        "draws": "kept draws of each chain (default: the sampler's)",
        "tune": "warm-up draws of each chain (default: the sampler's)",
        "chains": "(default: 4, or select's own)",
        "cores": "(default: all)",
        "seed": "the random seed, to repeat a fit",
    }.items():
        add(f"--{name}", type=int, metavar="N", help=text)
    add(
        "--budget",
        type=float,
        metavar="SECONDS",
        help="sample until the chains converge, for at most about so many core seconds",
    )
    _reading(parser)


def _predict(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("fit", metavar="FIT.nc", help="a saved fit")
    add("file", metavar="FILE", help="the rows to predict; the response is not needed")
    add("--out", metavar="OUT.csv", help="a CSV or xlsx file (default: standard output)")
    add("--prob", type=float, default=0.95, help="the intervals' probability (default: 0.95)")
    add(
        "--above", type=float, metavar="LIMIT", help="also give the chance of a response above this"
    )
    add("--below", type=float, metavar="LIMIT", help="or below this; with both, between the two")
    add("--method", choices=["posterior", "plugin"], default="posterior")
    add("--response", metavar="NAME", help=_ONE_RESPONSE)
    _reading(parser)


def _check(parser: ArgumentParser) -> None:
    add = _from_fit(parser, "the batch, with any reference values that it has")
    add("--out", metavar="OUT.csv", help="a CSV or xlsx file for each row's results")
    add("--report", metavar="CHECK.html", help="where to write a page with the control chart")
    add("--time", metavar="COLUMN", help="what orders the rows (default: the file's order)")
    add("--prob", type=float, default=0.95, help="the intervals' probability (default: 0.95)")


def _transfer(parser: ArgumentParser) -> None:
    add = _from_fit(parser, "the standards on the new instrument, with any reference values")
    add("--originals", metavar="FILE", help="the same samples on the first one, by their ids")
    add("--seed", type=int, default=0, help="the random seed (default: 0)")
    add("--out", required=True, metavar="NEW.nc", help="where to save the new fit")


def _update(parser: ArgumentParser) -> None:
    add = _from_fit(parser, "the rows to add, with their reference values")
    add(
        "--missing",
        choices=["raise", "drop"],
        default="raise",
        help="what to do with incomplete rows",
    )
    add("--out", required=True, metavar="NEW.nc", help="where to save the new fit")
    add("--seed", type=int, default=0, help="the random seed (default: 0)")


def _suggest(parser: ArgumentParser) -> None:
    add = _from_fit(parser, "the rows to choose from; the response is not needed")
    add("--count", "-k", type=int, required=True, metavar="N", help="how many to choose")
    add("--out", metavar="OUT.csv", help="a CSV or xlsx file (default: standard output)")
    add("--seed", type=int, default=0, help="the random seed (default: 0)")


def _from_fit(parser: ArgumentParser, rows: str) -> Callable[..., Any]:
    parser.add_argument("fit", metavar="FIT.nc", help="a saved fit, which is only read")
    parser.add_argument("file", metavar="FILE", help=rows)
    parser.add_argument("--response", metavar="NAME", help=_ONE_RESPONSE)
    _reading(parser)
    return parser.add_argument


def _study(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("name", choices=["simulation", "mcmc", "irrelevant", "tecator", "methods"])
    add("--out", metavar="FOLDER", help="where to write, and to resume from (default: study-NAME)")
    add("--replications", type=int, metavar="N", help="(default: the paper's)")
    add("--sizes", type=int, nargs="+", metavar="N", help="training rows (default: the paper's)")
    add("--seed", type=int, default=0, help="the random seed (default: 0)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler (default: this machine's cores)")


def _reading(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file")
    for name, settings in READING.items():
        group.add_argument(f"--{name.replace('_', '-')}", **settings)
