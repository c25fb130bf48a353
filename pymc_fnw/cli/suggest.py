"""``pymc-fnw suggest``."""

import sys
from argparse import Namespace

import pandas as pd

from pymc_fnw.cli.inputs import check_outputs, speaking_of_flags
from pymc_fnw.cli.saved import named, open_fit, read_for
from pymc_fnw.cli.tables import write_table
from pymc_fnw.runtime.arguments import whole


def run(arguments: Namespace) -> None:
    """List the rows that are most worth a reference measurement, the best first."""
    check_outputs([arguments.out], [arguments.fit, arguments.file, arguments.join])
    count, seed = whole("--count", arguments.count, 1), whole("--seed", arguments.seed)
    fit = open_fit(arguments.fit, arguments.response)
    with speaking_of_flags():
        data = read_for(fit, arguments, whole=False)
        labels = fit.suggest(data, count, random_seed=seed)
    table = pd.DataFrame({"rank": range(1, count + 1)}, labels)
    write_table(named(table, fit, data, arguments).reset_index(), arguments.out)
    if arguments.out and not arguments.quiet:
        print(f"Wrote {arguments.out!r}.", file=sys.stderr)
