"""``pymc-fnw predict``."""

import sys
from argparse import Namespace

from pymc_fnw.cli.inputs import check_outputs, given, speaking_of_flags
from pymc_fnw.cli.saved import named, open_fit, read_for
from pymc_fnw.cli.tables import write_table
from pymc_fnw.exceptions import DataWarning, listing, silenced, warn

_RESULTS = ["prediction", "lower", "upper", "extrapolated"]


def run(arguments: Namespace) -> None:
    """Predict each row, and write them in the file's order."""
    check_outputs([arguments.out], [arguments.fit, arguments.file, arguments.join])
    fit = open_fit(arguments.fit)
    with speaking_of_flags():
        data = read_for(fit, arguments)
        found = fit.predict(data, arguments.prob, arguments.method)
        table = found.to_dataframe()[_RESULTS]
        if limits := given(arguments, "above", "below"):
            with silenced(DataWarning):  # given just now
                table["probability"] = fit.probability(
                    data, method=arguments.method, **limits
                ).values
    table = named(table, fit, data, arguments)
    if table.extrapolated.any():
        warn(
            f"Rows {listing(table.index[table.extrapolated])} lie far from the training rows, or "
            "were largely filled in, or have a novel shape. Their predictions are doubtful.",
            DataWarning,
        )
    write_table(table.reset_index(), arguments.out)
    if arguments.out and not arguments.quiet:
        print(f"Wrote {arguments.out!r}.", file=sys.stderr)
