"""``python -m pymc_fnw`` is ``pymc-fnw``."""

from pymc_fnw.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
