"""The sampler of a Gaussian process: Hamiltonian moves of its parameters, and Gibbs moves of its rows.

`chain` is one chain, `kinds` has its Gibbs moves, `running` runs several, and `step` lends the
chain to ``pm.sample``.
"""
