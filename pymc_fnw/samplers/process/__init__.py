"""The sampler of a Gaussian process: Hamiltonian moves of parameters, and Gibbs moves of rows.

`chain` is one chain, `kinds` has its Gibbs moves, `running` runs several, and `step` lends the
chain to ``pm.sample``.
"""
