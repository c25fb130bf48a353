"""What a user calls: build a model, fit it, compare it, select among many, and load it again.

These classes and functions check arguments and carry the public docstrings. They are thin: each
hands a posterior to a sampler, or a record of fitted models to `results` and `plots`.
"""
