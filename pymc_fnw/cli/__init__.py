"""The command line: a thin layer over the library."""

import sys
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module

from pymc_fnw.cli.arguments import build_parser
from pymc_fnw.cli.process import allow_any_text, hasten
from pymc_fnw.exceptions import DataError

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``pymc-fnw``.

    Return 2 for bad input, 3 for a failed check, 4 if rows were left empty, and 130 after Ctrl-C.
    """
    allow_any_text()
    arguments = build_parser().parse_args(argv)
    if argv is None:  # the process is the command's own
        hasten(arguments.command)
    from pymc_fnw.cli.inputs import with_flags
    from pymc_fnw.runtime.progress import quiet

    try:
        with warnings.catch_warnings(), quiet() if arguments.quiet else nullcontext():
            warnings.showwarning = lambda text, *_, **__: _say(f"warning: {with_flags(str(text))}")
            warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
            # Each command imports what it needs, so that --help is instant.
            return import_module(f"{__name__}.{arguments.command}").run(arguments) or 0
    except (DataError, ImportError, OSError) as error:
        _say(f"error: {error}")
        return 2
    except KeyboardInterrupt:
        _say("interrupted")
        return 130


def _say(message: str) -> None:
    print(f"pymc-fnw: {message}", file=sys.stderr)
