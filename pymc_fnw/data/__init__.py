"""Turning what users have into checked arrays."""
