"""``pymc-fnw transfer``."""

from argparse import Namespace

from pymc_fnw.cli.inputs import check_outputs, speaking_of_flags
from pymc_fnw.cli.saved import open_fit, read_for, save
from pymc_fnw.runtime.arguments import whole


def run(arguments: Namespace) -> None:
    """Move a saved fit to the standards' instrument, and save that as another."""
    inputs = [arguments.fit, arguments.file, arguments.originals, arguments.join]
    check_outputs([arguments.out], inputs)
    fit = open_fit(arguments.fit, arguments.response)
    with speaking_of_flags():
        standards, originals = read_for(fit, arguments), None
        if arguments.originals:
            originals = read_for(fit, arguments, arguments.originals)
        moved = fit.transfer(standards, originals, random_seed=whole("--seed", arguments.seed))
    save(moved, arguments)
