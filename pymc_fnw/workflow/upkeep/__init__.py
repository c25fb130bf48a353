"""Keep a calibration in use: move it to another instrument, add rows, and choose rows to measure.

Each is a function of a record. A transferred or updated one is an ordinary record of other training
rows. So it predicts, explains itself and is saved like any other, and only its history differs.
"""
