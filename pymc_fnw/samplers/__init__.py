"""Samplers, each a function from a `Run` to the groups of a trace, and the evidence.

The posterior is rough and may have several modes. So the default sampler, `auto`, first maps it,
by a `shortcut` from its `peaks` or else by `tempering` and `scouts`, and fits a `mixture` to what
it found. Exact Metropolis–Hastings `chains` then take their proposals from that mixture. `standard`
holds the paper's sampler and PyMC's own.
"""

from collections.abc import Callable

from pymc_fnw.samplers import standard
from pymc_fnw.samplers.adaptive import AdaptiveMetropolis
from pymc_fnw.samplers.auto import sample_auto
from pymc_fnw.samplers.run import Groups, Run

__all__ = ["SAMPLERS", "AdaptiveMetropolis", "Groups", "Run"]

SAMPLERS: dict[str, Callable[[Run], Groups]] = {
    "auto": sample_auto,
    "adaptive": standard.sample_adaptive,
    "metropolis": standard.sample_metropolis,
    "slice": standard.sample_slice,
    "nuts": standard.sample_nuts,
    "smc": standard.sample_smc,
}
