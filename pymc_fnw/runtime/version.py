"""The release, for the layers that write it into files."""

__version__ = "0.2.0"
