"""``pymc-fnw predict``."""

import sys
from argparse import Namespace
from contextlib import nullcontext

import numpy as np

from pymc_fnw.cli.inputs import check_outputs, given, speaking_of_flags
from pymc_fnw.cli.saved import by_row, named, open_fit, parts, read_for, unusable
from pymc_fnw.cli.tables import write_table
from pymc_fnw.exceptions import DataError, DataWarning, about, listing, silenced, warn

INCOMPLETE = 4  # after 2 for bad input, and 3 for a failed check
_RESULTS = ["prediction", "lower", "upper", "plausible", "probability", "extrapolated"]


def run(arguments: Namespace) -> int:
    """Predict each row, and write them in the file's order. Return 0 unless some are left empty."""
    check_outputs([arguments.out], [arguments.fit, arguments.file, arguments.join])
    fit = open_fit(arguments.fit, arguments.response)
    with speaking_of_flags():
        rows = read_for(fit, arguments, whole=False)
        empty = unusable(fit, rows)
        data = rows.isel(obs=~empty)
        each, limits, found = parts(fit), given(arguments, "above", "below"), {}
        if limits and len(each) > 1:
            raise DataError("--above and --below need one response. Pick it with --response.")
        for name, own in each.items():
            with about(name) if len(each) > 1 else nullcontext():
                found[name] = own.predict(data, arguments.prob, arguments.method)
        table = by_row(found, _RESULTS)
        if limits:
            with silenced(DataWarning):  # given just now
                chances = fit.probability(data, method=arguments.method, **limits)
            table["probability"] = chances.values
    if empty.any():
        table = table.set_axis(np.flatnonzero(~empty)).reindex(range(len(empty)))
    table = named(table.set_axis(rows.get_index("obs")), fit, rows, arguments)
    if empty.any():
        warn(
            "These rows have a blank scan or lack a regressor, and are left empty: "
            f"{listing(table.index[empty])}. Measure them again.",
            DataWarning,
        )
    if (far := np.any([own.extrapolated for own in found.values()], axis=0)).any():
        warn(
            "These rows lie far from the training rows, or were largely filled in, or have a novel "
            f"shape, so their predictions are doubtful: {listing(table.index[~empty][far])}.",
            DataWarning,
        )
    write_table(table.reset_index(), arguments.out)
    if arguments.out and not arguments.quiet:
        print(f"Wrote {arguments.out!r}.", file=sys.stderr)
    return INCOMPLETE if empty.any() else 0
