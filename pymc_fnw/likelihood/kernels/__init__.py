"""The compiled loops: arrays in, arrays out.

Each loop runs on one thread and releases the GIL. Parallelism comes from outside, as threads over
a batch or as processes over chains, so nothing here fights a forked chain or BLAS.
"""
