"""Whether new rows are like the calibration.

The distance to the nearest training curve misses a change that is small beside the spread between
samples, even when it ruins the predictions. So departures are measured against how much the
training curves vary in that very direction (`span`). `novelty` judges single rows, `changes` a
batch's curves, and `batch` whether they move the predictions enough to matter.
"""
