"""The generative model: a Gaussian process prior on the mean, and a family for the response.

`problem` reads the rows. `metric` and `covariance` give the prior of their latent values, and
`conditioning` is the algebra of a normal prior and normal readings. `density` joins them into the
posterior of the parameters, and `graph` writes the same model in PyMC.
"""
