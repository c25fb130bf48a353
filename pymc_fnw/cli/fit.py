"""``pymc-fnw fit``."""

import sys
from argparse import Namespace
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from typing import Any

import pymc_fnw as fnw
from pymc_fnw.cli.inputs import check_outputs, given, read, speaking_of_flags
from pymc_fnw.exceptions import DataError, choose, listing
from pymc_fnw.runtime.arguments import whole


def run(arguments: Namespace) -> None:
    """Read, fit, save and report."""
    check_outputs([arguments.out, arguments.report], [arguments.file, arguments.join])
    if not arguments.select and given(arguments, "max_fits", "weights"):
        raise DataError("--max-fits and --weights belong to --select. Add it, or leave them out.")
    for name, value in given(arguments, "seed", "cores").items():
        whole(f"--{name}", value, int(name == "cores"))
    with speaking_of_flags(), redirect_stdout(sys.stderr):  # PyMC's progress goes to stdout
        result = _fit(read(arguments), arguments)
    result.save(arguments.out)
    print(result)
    if arguments.report:
        result.report(arguments.report)
    if not arguments.quiet:
        print(f"Wrote {listing(filter(None, [arguments.out, arguments.report]))}.", file=sys.stderr)


def _fit(data: Any, arguments: Namespace) -> Any:
    families = {"ig": fnw.InverseGamma, "cauchy": fnw.HalfCauchy, "uniform": fnw.Uniform}
    specs = {"bandwidth": arguments.prior, "error": arguments.error_prior}
    priors = {name: _build("prior", spec, families, float) for name, spec in specs.items() if spec}
    localised = arguments.error != "global" if arguments.error else arguments.select
    options: dict[str, Any] = given(
        arguments, "estimator", "groups", "time", "resolution", "missing"
    )
    options["error"] = fnw.KernelError(localised, arguments.heteroscedastic, arguments.ar)
    if priors or arguments.scale != "data":
        options["priors"] = fnw.Priors(**priors, scale=arguments.scale)
    sampling = given(arguments, "sampler", "draws", "tune", "chains", "cores")
    sampling |= {"random_seed": arguments.seed, "progressbar": not arguments.quiet}
    semimetric = _semimetric(arguments.semimetric) if arguments.semimetric else None
    regressors = _regressors(data, arguments, semimetric)
    if not arguments.select:
        return fnw.Model(data, arguments.response, regressors, **options).fit(**sampling)
    options |= given(arguments, "max_fits", "weights") | {
        "semimetrics": semimetric and [semimetric]
    }
    return fnw.select(data, arguments.response, regressors, **options, **sampling)


def _regressors(data: Any, arguments: Namespace, semimetric: Any) -> list[Any]:
    from pymc_fnw.data.table import is_curve

    typed: list[Any] = [
        *map(fnw.Linear, arguments.linear),
        *map(fnw.Unordered, arguments.unordered),
    ]
    for name, _, levels in (spec.partition("=") for spec in arguments.ordered):
        typed.append(fnw.Ordered(name, levels.split(",") if levels else None))
    names = arguments.regressors
    if names is None:  # other columns may be ids or further responses, so none is assumed
        names = [name for name in data.data_vars if is_curve(data, name)]
        if not names and not typed:
            raise DataError(
                f"The file has no curve. Name some --regressors: {listing(data.data_vars)}."
            )
    settings = given(arguments, "max_gap") | ({"semimetric": semimetric} if semimetric else {})
    plain = [name for name in names if name not in [regressor.name for regressor in typed]]
    if settings and not any(is_curve(data, name) for name in plain):
        raise DataError("--semimetric and --max-gap need a curve among the regressors.")
    return [*(fnw.Curve(n, **settings) if is_curve(data, n) else n for n in plain), *typed]


def _semimetric(spec: str) -> Any:
    if spec.lower().startswith("snv+"):
        return fnw.SNV(_semimetric(spec[4:]))
    kinds = [fnw.Derivative, fnw.PCA, fnw.PLS, fnw.Fourier, fnw.L2]
    return _build("semi-metric", spec, {kind.__name__.lower(): kind for kind in kinds}, int)


def _build(what: str, spec: str, choices: Mapping[str, Any], number: Callable[[str], Any]) -> Any:
    """Make an object from NAME or NAME:NUMBER,NUMBER."""
    name, _, numbers = spec.partition(":")
    kind = choose(what, name.lower(), choices)
    try:
        return kind(*map(number, numbers.split(",") if numbers else []))
    except DataError:
        raise
    except (TypeError, ValueError):
        raise DataError(
            f"Cannot read the {what} {spec!r}. See its form in pymc-fnw fit --help."
        ) from None
