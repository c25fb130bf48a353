"""The likelihood times the priors, in two forms that share one implementation.

`density` evaluates batches in NumPy, for the package's own samplers. `graph` builds the same
posterior as a PyMC model, whose Potential is the PyTensor `op` that calls the same likelihood.
"""
