"""Keep a calibration in use: move it to another instrument, add rows, and choose rows to measure.

A transferred or updated fit is an ordinary one, of other training rows. So it predicts, explains
itself and is saved like any other, and only its history tells the difference.
"""
