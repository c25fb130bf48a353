"""What both models use to check a fit: paired tests, probes, and the rows that are to blame."""
