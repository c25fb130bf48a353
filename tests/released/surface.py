"""Describe the installed package's public surface, as `interface.json` holds it.

To pin a new release: python tests/released/surface.py > tests/released/interface.json
"""

import argparse
import inspect
import json
import sys
import warnings
from importlib import import_module
from pathlib import Path

import pymc_fnw as fnw
from pymc_fnw.cli.arguments import build_parser


def spelled(default):
    """A module's repr holds its path, and that of the default priors names no distribution."""
    if inspect.ismodule(default):
        return default.__name__
    return (
        "Priors()" if isinstance(default, fnw.Priors) and default == fnw.Priors() else repr(default)
    )


def parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else spelled(p.default)]
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]


def ours(member):
    member = getattr(member, "fget", None) or getattr(member, "func", member)
    return str(getattr(member, "__module__", "")).startswith("pymc_fnw")


def signatures():
    """Map each public name to its parameters, or to None if it cannot be called."""
    public = {name: getattr(fnw, name) for name in fnw.__all__}
    public["sklearn"] = import_module("pymc_fnw.sklearn")
    for name, module in list(public.items()):
        if inspect.ismodule(module):
            public |= {f"{name}.{each}": getattr(module, each) for each in module.__all__}
    for name, cls in list(public.items()):
        if inspect.isclass(cls):
            members = inspect.getmembers(cls, ours)
            public |= {f"{name}.{k}": v for k, v in members if not k.startswith("_")}
    return {
        name: parameters(value) if callable(value) and not is_exception(value) else None
        for name, value in public.items()
    }


def is_exception(value):
    return inspect.isclass(value) and issubclass(value, Exception)


def flags():
    """Map each command's flags to their choices."""
    commands = next(a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{command} {flag}": list(action.choices or [])
        for command, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def columns(fit, chosen, new):
    """Map each result to the names of its columns, in order."""
    short = {"draws": 30, "chains": 2, "cores": 1, "progressbar": False, "random_seed": 0}
    priors = {"usual": fnw.Priors()}
    with warnings.catch_warnings(action="ignore"):
        results = {
            "predict": fit.predict(new).variables,
            "score": fit.score(new).index,
            "effect": fit.effect("x", points=3, draws=5).variables,
            "summary": fit.summary(),
            "diagnose": fit.diagnose(),
            "relevance": fit.relevance(),
            "compare": fnw.compare({"one": fit}),
            "select": chosen.table,
            "prior_sensitivity": fnw.prior_sensitivity(fit.model, priors, test=new, **short).table,
            **{f"idata.{k}": fit.idata[k].data_vars for k in ("posterior", "log_likelihood")},
        }
    return {name: list(result) for name, result in results.items()}


def surface(new):
    saved = Path(__file__).with_name("saved")
    with warnings.catch_warnings(action="ignore"):
        chosen = fnw.load(saved / "version-1-selection.nc")
    return {
        "signatures": signatures(),
        "flags": flags(),
        "columns": columns(chosen.best, chosen, new),
    }


if __name__ == "__main__":
    sys.path.append(str(Path(__file__).parents[1]))
    from examples import mixed_data

    lines = (
        f'"{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n}"
        for part, entries in surface(mixed_data(3, 1)).items()
    )
    print("{\n" + ",\n".join(lines) + "\n}")
