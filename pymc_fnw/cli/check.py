"""``pymc-fnw check``."""

import sys
from argparse import Namespace
from textwrap import fill

from pymc_fnw.cli.inputs import check_outputs, speaking_of_flags
from pymc_fnw.cli.saved import named, open_fit, read_for
from pymc_fnw.cli.tables import write_table
from pymc_fnw.exceptions import listing

FAILED = 3  # 1 is also what Python gives for a crash, and 2 is bad input


def run(arguments: Namespace) -> int:
    """Print the verdict, and return 0 if the batch has passed."""
    outputs = [arguments.out, arguments.report]
    check_outputs(outputs, [arguments.fit, arguments.file, arguments.join])
    fit = open_fit(arguments.fit)
    with speaking_of_flags():
        data = read_for(fit, arguments)
        checked = fit.check(data, arguments.prob, time=arguments.time)
    print(fill(checked.attrs["verdict"], 90))
    if arguments.out:
        columns = [name for name, x in checked.data_vars.items() if x.dims == ("obs",)]
        table = checked[columns].to_dataframe()[columns]
        write_table(named(table, fit, data, arguments).reset_index(), arguments.out)
    if arguments.report:
        from pymc_fnw.plots.report import write_check_report  # Matplotlib is slow to import

        write_check_report(arguments.report, fit.record, checked)
    if any(outputs) and not arguments.quiet:
        print(f"Wrote {listing(filter(None, outputs))}.", file=sys.stderr)
    return 0 if checked.attrs["passed"] else FAILED
