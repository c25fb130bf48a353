"""What predicting needs, whichever model predicts.

`support` judges how far rows lie from the training rows, `sets` finds the plausible classes, and
`scores` sums up. `images` and `pixels` give predictions the shape of what was asked about.
"""
