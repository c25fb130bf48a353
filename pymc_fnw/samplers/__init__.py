"""Samplers, each a function from a `Run` to the groups of a trace.

`auto` is the default, and `standard` holds the paper's (`adaptive`) and PyMC's own. `trace` names
them, and runs any of them. It needs PyMC, so the layers above import it only when they sample.
`process` has the Gaussian process's chain, which needs no PyMC.
"""
