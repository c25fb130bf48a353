"""The studies of the paper, and the methods that it compares against."""
