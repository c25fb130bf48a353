"""``pymc-fnw check``."""

import sys
from argparse import Namespace
from textwrap import fill

from pymc_fnw.cli.inputs import check_outputs, speaking_of_flags
from pymc_fnw.cli.saved import by_row, named, open_fit, parts, read_for
from pymc_fnw.cli.tables import write_table
from pymc_fnw.exceptions import listing

FAILED = 3  # 1 is also what Python gives for a crash, and 2 is bad input


def run(arguments: Namespace) -> int:
    """Print the verdict, and return 0 if the batch has passed."""
    outputs = [arguments.out, arguments.report]
    check_outputs(outputs, [arguments.fit, arguments.file, arguments.join])
    fit = open_fit(arguments.fit, arguments.response)
    with speaking_of_flags():
        data = read_for(fit, arguments)
        each = parts(fit)
        checked = {
            k: own.check(data, arguments.prob, time=arguments.time) for k, own in each.items()
        }
    verdicts = (
        f"For {k!r}: " * (len(each) > 1) + own.attrs["verdict"] for k, own in checked.items()
    )
    print("\n\n".join(fill(verdict, 90) for verdict in verdicts))
    if arguments.out:
        write_table(named(by_row(checked), fit, data, arguments).reset_index(), arguments.out)
    if arguments.report:
        from pymc_fnw.plots.report import write_check_report  # Matplotlib is slow to import

        write_check_report(arguments.report, [(each[k].record, checked[k]) for k in each])
    if any(outputs) and not arguments.quiet:
        print(f"Wrote {listing(filter(None, outputs))}.", file=sys.stderr)
    return 0 if all(own.attrs["passed"] for own in checked.values()) else FAILED
