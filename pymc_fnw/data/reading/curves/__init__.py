"""The fourth stage: gather points into curves, and curves and scalars into a Dataset."""
