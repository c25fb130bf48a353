"""``pymc-fnw fit``."""

import sys
from argparse import Namespace
from contextlib import redirect_stdout
from typing import Any

import pymc_fnw as fnw
from pymc_fnw.cli import specs
from pymc_fnw.cli.inputs import check_outputs, given, read, speaking_of_flags
from pymc_fnw.cli.saved import parts
from pymc_fnw.data.table import is_curve
from pymc_fnw.exceptions import DataError, DataWarning, listing, silenced, unknown
from pymc_fnw.problem import Training
from pymc_fnw.problem.choices import WherePresent
from pymc_fnw.process.problem import ProcessChoices, ProcessProblem
from pymc_fnw.results.prediction.scores import scores_text
from pymc_fnw.runtime.arguments import whole
from pymc_fnw.workflow.plain import plain_problem

_OF_FAMILIES = "family", "trials", "exposure"


def run(arguments: Namespace) -> None:
    """Read, fit, save and report."""
    check_outputs(
        [arguments.out, arguments.report], [arguments.file, arguments.join, arguments.test]
    )
    for name in set(arguments.classes) - set(arguments.response):
        raise unknown("response in --classes", name, arguments.response)
    for name, value in given(arguments, "seed", "cores").items():
        whole(f"--{name}", value, int(name == "cores"))
    with speaking_of_flags(), redirect_stdout(sys.stderr):  # PyMC's progress goes to stdout
        data, test = read(arguments), arguments.test and read(arguments, arguments.test)
        arguments.select |= len(arguments.response) > 1 or _needs_process(data, arguments)
        if not arguments.select and given(arguments, "max_fits", "weights"):
            raise DataError(
                "--max-fits and --weights belong to --select. Add it, or leave them out."
            )
        result = _fit(data, test, arguments)
    result.save(arguments.out)
    print(result)
    with speaking_of_flags():
        if arguments.test:
            _print_scores(result, test, repr(arguments.test))
        if arguments.report:
            with silenced(DataWarning):  # those of the test rows were given just now
                result.report(arguments.report, test)
    if not arguments.quiet:
        print(f"Wrote {listing(filter(None, [arguments.out, arguments.report]))}.", file=sys.stderr)


def _needs_process(data: Any, arguments: Namespace) -> bool:
    """Tell whether anything is asked for that the paper's model has not."""
    has_curve = any(is_curve(data, name) for name in arguments.response)
    return bool(has_curve or arguments.group or given(arguments, *_OF_FAMILIES))


def _print_scores(result: Any, test: Any, rows: str) -> None:
    scores = result.score(test)
    for name, own in parts(result).items():
        if own is result:
            print(f"\n{scores_text(scores, rows)}")
        elif name in scores.index:
            print(f"\n{scores_text(scores.loc[name], f'{rows}, for {name!r}')}")


def _fit(data: Any, test: Any, arguments: Namespace) -> Any:
    given_priors = {"bandwidth": arguments.prior, "error": arguments.error_prior}
    priors = {name: specs.prior(spec) for name, spec in given_priors.items() if spec}
    localised = arguments.error != "global" if arguments.error else arguments.select
    options: dict[str, Any] = given(
        arguments,
        "estimator",
        "groups",
        "time",
        "resolution",
        "missing",
        "transform",
        "robust",
        "censored",
        "sample_weight",
        *_OF_FAMILIES,
    )
    if arguments.transform == "none":
        options["transform"] = None
    if arguments.error or arguments.heteroscedastic or arguments.ar:
        options["error"] = fnw.KernelError(localised, arguments.heteroscedastic, arguments.ar)
    if priors or arguments.scale != "data":
        options["priors"] = fnw.Priors(**priors, scale=arguments.scale)
    sampling = given(arguments, "sampler", "draws", "tune", "chains", "cores", "budget")
    sampling |= {"random_seed": arguments.seed, "progressbar": not arguments.quiet}
    semimetric = specs.semimetric(arguments.semimetric) if arguments.semimetric else None
    regressors = _regressors(data, arguments, semimetric)
    responses = [fnw.Classes(k) if k in arguments.classes else k for k in arguments.response]
    response: Any = responses if len(responses) > 1 else responses[0]
    if arguments.test:  # so that a fault in it does not wait for the end of the fit
        choices = {name: option for name, option in options.items() if name != "priors"}
        with silenced(DataWarning):
            if len(responses) > 1:  # the options may suit only some of them
                choices = {"missing": WherePresent(choices.get("missing", "raise"))}
            problem: Training = (
                ProcessProblem(data, ProcessChoices(responses[0], regressors, **choices))
                if _needs_process(data, arguments)
                else plain_problem(data, responses[0], regressors, choices)[0]
            )
            problem.check_new(test, len(responses) == 1)
    if not arguments.select:
        return fnw.Model(data, response, regressors, **options).fit(**sampling)
    options |= given(arguments, "max_fits", "weights") | {
        "semimetrics": semimetric and [semimetric]
    }
    return fnw.select(data, response, regressors, **options, **sampling)


def _regressors(data: Any, arguments: Namespace, semimetric: Any) -> list[Any]:
    typed: list[Any] = [
        *map(fnw.Linear, arguments.linear),
        *map(fnw.Unordered, arguments.unordered),
        *map(fnw.Group, arguments.group),
    ]
    for name, _, levels in (spec.partition("=") for spec in arguments.ordered):
        typed.append(fnw.Ordered(name, levels.split(",") if levels else None))
    names = arguments.regressors
    if names is None:  # other columns may be ids or further responses, so none is assumed
        names = [k for k in data.data_vars if is_curve(data, k) and k not in arguments.response]
        if any(k not in data and is_curve(data, k) for k in arguments.response):
            names = []  # the file's only curve, under the name that its columns share
        if not names and not typed:
            raise DataError(
                f"The file has no curve to predict from. Name some --regressors: "
                f"{listing(data.data_vars)}."
            )
    settings = given(arguments, "max_gap", "windows") | (
        {"semimetric": semimetric} if semimetric else {}
    )
    plain = [name for name in names if name not in [regressor.name for regressor in typed]]
    if settings and not any(is_curve(data, name) for name in plain):
        raise DataError("--semimetric, --windows and --max-gap need a curve among the regressors.")
    return [*(fnw.Curve(n, **settings) if is_curve(data, n) else n for n in plain), *typed]
