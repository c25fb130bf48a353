"""What samplers share: the settings of a `run`, PyMC `steps`, and the `groups` of a trace."""
