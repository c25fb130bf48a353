"""Predictive distributions, and what follows from them."""
