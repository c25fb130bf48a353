"""The second stage: split text and sheets into cells, and say what a column of cells holds."""
