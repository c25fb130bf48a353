"""``pymc-fnw study``."""

from argparse import Namespace
from contextlib import ExitStack

import pymc_fnw as fnw
from pymc_fnw.cli.inputs import given
from pymc_fnw.exceptions import DataError, import_extra


def run(arguments: Namespace) -> int:
    """Run or resume a study. The status is 1 if any replication failed."""
    folder = arguments.out or f"study-{arguments.name}"
    options = given(arguments, "replications", "sizes")
    with ExitStack() as stack:
        if arguments.scheduler:
            try:
                client = import_extra("distributed", "dask").Client(arguments.scheduler, timeout=15)
            except (OSError, ValueError) as error:
                raise DataError(
                    f"No Dask scheduler answers at {arguments.scheduler}: {error}"
                ) from None
            options["executor"] = stack.enter_context(client)
        result = fnw.studies.run(
            arguments.name,
            folder,
            random_seed=arguments.seed,
            progressbar=not arguments.quiet,
            **options,
        )
    print(f"{result}\n\nThe tables and figures are in {folder}.")
    return int(len(result.failures) > 0)
