"""Approximations of a posterior that can be drawn from: a `mixture`, on its `peaks`."""
