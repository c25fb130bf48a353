"""The distances that a term may ask the kernel to measure between features.

The compiled loops freeze these numbers into their cache, so add to them but never renumber.
"""

SQUARED, MISMATCH, ABSOLUTE = 0, 1, 2
