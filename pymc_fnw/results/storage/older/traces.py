"""Bring a trace that an earlier release wrote to today's meaning."""

from pymc_fnw.problem import Problem
from pymc_fnw.results.storage.slimming import has_total, slim
from pymc_fnw.runtime.compat import Groups

_OWN_BETA = "beta_in_likelihood"  # 0.2.0 kept the draws that predict here, and others as `beta`


def up_to_date(groups: Groups, problem: Problem) -> Groups:
    """Return a trace's groups as they would be written now: the very same, if nothing differs."""
    if _OWN_BETA in groups.get("sample_stats", ()):
        stats = groups["sample_stats"]
        groups = groups | {
            "posterior": groups["posterior"].assign(beta=stats[_OWN_BETA]),
            "sample_stats": stats.drop_vars(_OWN_BETA),
        }
    if problem.weights and groups.get("log_likelihood") and not has_total(groups):
        groups = slim(groups)  # its terms are the stand-ins', so they are to be computed afresh
    return groups
