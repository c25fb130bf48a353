"""The default sampler, which needs no tuning.

The posterior is rough and may have several modes. So `sampling` first maps it, by a `shortcut` from
its peaks or else by `tempering` and `scouts`, and fits a mixture to what it found. Exact
Metropolis–Hastings `chains` then take their proposals from that mixture.
"""
