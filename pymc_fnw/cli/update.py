"""``pymc-fnw update``."""

import sys
from argparse import Namespace
from contextlib import redirect_stdout

from pymc_fnw.cli.inputs import check_outputs, speaking_of_flags
from pymc_fnw.cli.saved import open_fit, read_for, save
from pymc_fnw.runtime.arguments import whole


def run(arguments: Namespace) -> None:
    """Add a file's rows to a saved fit, and save that as another."""
    check_outputs([arguments.out], [arguments.fit, arguments.file, arguments.join])
    fit, seed = open_fit(arguments.fit, arguments.response), whole("--seed", arguments.seed)
    with speaking_of_flags(), redirect_stdout(sys.stderr):  # PyMC's progress goes to stdout
        rows = read_for(fit, arguments, whole=False)
        updated = fit.update(rows, random_seed=seed, missing=arguments.missing)
    save(updated, arguments)
