"""What is estimated, and what is believed about it beforehand.

Each part of a model declares its `parameters`, with a range, a natural size and the name of a
prior. `joint` gives each its distribution in the data's units, truncated to that range, and `axes`
maps them all to the unconstrained, unit-free coordinates in which samplers move. Each density in
`distributions` is written once, for NumPy and PyTensor alike.
"""
