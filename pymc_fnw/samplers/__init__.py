"""Samplers, each a function from a `Run` to the groups of a trace.

`auto` is the default, and `standard` holds the paper's (`adaptive`) and PyMC's own. `importance` is
the quick one that `select` uses for its members. `trace` runs any of them.
"""

from collections.abc import Callable

from pymc_fnw.samplers import standard
from pymc_fnw.samplers.adaptive import AdaptiveMetropolis
from pymc_fnw.samplers.auto.sampling import sample_auto
from pymc_fnw.samplers.running.run import Groups, Run

__all__ = ["SAMPLERS", "AdaptiveMetropolis", "Groups", "Run"]

SAMPLERS: dict[str, Callable[[Run], Groups]] = {
    "auto": sample_auto,
    "adaptive": standard.sample_adaptive,
    "metropolis": standard.sample_metropolis,
    "slice": standard.sample_slice,
    "nuts": standard.sample_nuts,
    "smc": standard.sample_smc,
}
