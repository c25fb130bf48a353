"""``pymc-fnw predict``."""

import sys
from argparse import Namespace
from contextlib import nullcontext

import numpy as np

from pymc_fnw.cli.inputs import check_outputs, given, speaking_of_flags
from pymc_fnw.cli.saved import by_row, named, open_fit, parts, read_for
from pymc_fnw.cli.tables import write_table
from pymc_fnw.exceptions import DataError, DataWarning, about, listing, silenced, warn

_RESULTS = ["prediction", "lower", "upper", "plausible", "probability", "extrapolated"]


def run(arguments: Namespace) -> None:
    """Predict each row, and write them in the file's order."""
    check_outputs([arguments.out], [arguments.fit, arguments.file, arguments.join])
    fit = open_fit(arguments.fit)
    with speaking_of_flags():
        data = read_for(fit, arguments)
        each, limits, found = parts(fit), given(arguments, "above", "below"), {}
        if limits and len(each) > 1:
            raise DataError("--above and --below need a fit of one response. Leave them out.")
        for name, own in each.items():
            with about(name) if len(each) > 1 else nullcontext():
                found[name] = own.predict(data, arguments.prob, arguments.method)
        table = by_row(found, _RESULTS)
        if limits:
            with silenced(DataWarning):  # given just now
                chances = fit.probability(data, method=arguments.method, **limits)
            table["probability"] = chances.values
    table = named(table, fit, data, arguments)
    if (far := np.any([own.extrapolated for own in found.values()], axis=0)).any():
        warn(
            "These rows lie far from the training rows, or were largely filled in, or have a novel "
            f"shape, so their predictions are doubtful: {listing(table.index[far])}.",
            DataWarning,
        )
    write_table(table.reset_index(), arguments.out)
    if arguments.out and not arguments.quiet:
        print(f"Wrote {arguments.out!r}.", file=sys.stderr)
